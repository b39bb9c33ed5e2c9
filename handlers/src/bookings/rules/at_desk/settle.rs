//! Lists a business's clashes, and settles one by giving it to a colleague, moving it or cancelling it.

use jiff::{SignedDuration, civil::DateTime};
use orbit_hooks_records::Error;

use super::{
    bookings::bookings_in,
    edit::{Edit, EditOutcome, edit_booking},
    to_tell::note_to_tell,
};
use crate::{
    bookings::{
        booking::{Actor, Booking, read_stored_booking},
        rules::diary::{
            amendment::{after_move, in_place},
            changes::cancel_writes,
            clash::{Clash, clashes_in, is_clash},
            days::{Diary, HORIZON, read_diary},
            reason::Reason,
            schedule::DayPlan,
            slot::SlotQuery,
        },
    },
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

/// Far enough for all that is beside a booking that has begun.
const LOOK_BACK: SignedDuration = SignedDuration::from_hours(36);

/// A booking that is still to settle.
pub struct OpenClash {
    /// As it stands.
    pub booking: Booking,
    /// What has fallen on it.
    pub clash: Clash,
    /// The keys of the other members of staff who could take it at its own time.
    pub free_colleagues: Vec<String>,
}

/// What to do with a clash, other than [keep](super::keep::keep_booking) it.
#[derive(Clone)]
pub enum Remedy {
    /// To this member of staff, or to whoever is free.
    Reassign(Option<String>),
    /// To this time, in the business's zone.
    Move(DateTime),
    /// It is called off.
    Cancel,
}

/// How settling a clash ended. Only `Done` has changed anything.
pub enum SettleOutcome {
    /// The booking is now like this.
    Done(Box<Booking>),
    /// It is over, cancelled, gone or no longer a clash.
    NoClash,
    /// Someone has changed it since that revision.
    Outdated,
    /// Nobody can take it then.
    NotFree(Reason),
    /// It would overlap this booking of the same person.
    Overlaps(Confirmation),
}

/// Every clash, the soonest first.
pub async fn open_clashes(businesses: &Businesses, agent: &Agent) -> Result<Vec<OpenClash>, Error> {
    let now = businesses.clock().business();
    let diary = read_diary(businesses, &agent.id, &(now - LOOK_BACK..now + HORIZON)).await?;
    let mut holds = diary.holds(&(now..now + HORIZON));
    let found = clashes_in(businesses, agent, &diary, &holds).await?;
    holds.retain(|hold| found.has(hold));
    let bookings = bookings_in(businesses, &holds).await?;
    let open = |booking: Booking| {
        Some(OpenClash {
            clash: found.of(&booking)?.clone(),
            free_colleagues: free_colleagues(agent, &diary, &booking),
            booking,
        })
    };
    Ok(bookings.into_iter().filter_map(open).collect())
}

fn free_colleagues(agent: &Agent, diary: &Diary<'_>, booking: &Booking) -> Vec<String> {
    let date = agent.time_zone.to_datetime(booking.place.start).date();
    let is_free = |key: &&String| {
        let asked = SlotQuery {
            staff: Some((*key).clone()),
            ..SlotQuery::default()
        };
        let wanted = in_place(&booking.place, after_move(agent, booking, &asked));
        let day = DayPlan::without(agent, &wanted, date, diary, Some(&booking.hold));
        booking.place.staff.as_ref() != Some(key)
            && !booking.place.is_former_window(agent)
            && day.fit(booking.place.start, true).is_ok()
    };
    agent.staff().keys().filter(is_free).cloned().collect()
}

/// Settles the booking if it is a clash and still has the `revision` that was seen. Its customer is then
/// on the list of those to tell.
pub async fn settle(
    businesses: &Businesses,
    agent: &Agent,
    (confirmation, revision): (&Confirmation, u32),
    remedy: &Remedy,
) -> Result<SettleOutcome, Error> {
    let check_or_cancel = || async {
        let stored = read_stored_booking(businesses, confirmation).await?;
        let Some(stored) = stored.filter(|it| it.booking.agent == agent.id) else {
            return Ok((Vec::new(), Some(SettleOutcome::NoClash)));
        };
        let old = &stored.booking;
        if !is_clash(businesses, agent, old).await? {
            return Ok((Vec::new(), Some(SettleOutcome::NoClash)));
        }
        if old.revision != revision {
            return Ok((Vec::new(), Some(SettleOutcome::Outdated)));
        }
        // A colleague would not bring the window back.
        if matches!(remedy, Remedy::Reassign(_)) && old.place.is_former_window(agent) {
            return Ok((Vec::new(), Some(SettleOutcome::NotFree(Reason::NotASlot))));
        }
        if !matches!(remedy, Remedy::Cancel) {
            return Ok((Vec::new(), None));
        }
        let cancelled = Booking {
            cancelled: true,
            ..old.clone()
        };
        let mut writes = cancel_writes(businesses, &stored, Actor::Desk);
        writes.extend(note_to_tell(businesses, agent, (old, &cancelled)).await?);
        Ok((writes, Some(SettleOutcome::Done(Box::new(cancelled)))))
    };
    if let Some(outcome) = businesses.records.transact(check_or_cancel).await? {
        return Ok(outcome);
    }

    let mut edit = Edit {
        revision: Some(revision),

        ..Edit::default()
    };
    match remedy {
        Remedy::Move(at) => edit.at = Some(*at),
        Remedy::Reassign(staff) => {
            edit.wanted.anyone = staff.is_none();
            edit.wanted.staff.clone_from(staff);
            edit.must_fit_again = true;
        }
        Remedy::Cancel => {}
    }
    Ok(
        match edit_booking(businesses, agent, confirmation, &edit).await? {
            EditOutcome::Done(booking) => SettleOutcome::Done(booking),
            EditOutcome::NotFound => SettleOutcome::NoClash,
            EditOutcome::Outdated => SettleOutcome::Outdated,
            EditOutcome::NotFree(reason) => SettleOutcome::NotFree(reason),
            EditOutcome::Overlaps(other) => SettleOutcome::Overlaps(other),
            // It was to move to where it is.
            EditOutcome::Unchanged(_) => SettleOutcome::NotFree(Reason::StaffAway),
        },
    )
}
