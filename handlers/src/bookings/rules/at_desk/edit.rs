//! The desk's changes to a booking that stands: its time, its details, or both at once.

use jiff::civil::{Date, DateTime, Time};
use orbit_hooks_records::Error;

use super::add::{DESK, instant};
use crate::{
    bookings::{
        booking::{Actor, Booking, holder, read_stored_booking},
        rules::diary::{
            amendment::{Amendment, after_move},
            changes::replace_writes,
            days::{Diary, read_diary},
            schedule::{DayPlan, Reason, span},
            slot::SlotQuery,
        },
    },
    businesses::Businesses,
    config::{Agent, Phone},
    speech::Confirmation,
};

/// What the desk wants changed. Whatever is left at its default stays as it is.
#[derive(Default)]
#[non_exhaustive]
pub struct Edit {
    /// The new start, in the business's zone.
    pub at: Option<DateTime>,
    /// Other staff, another service or another length.
    pub wanted: SlotQuery,
    /// Whether to ignore opening and working hours.
    pub outside_hours: bool,
    /// The new details.
    pub amendment: Amendment,
    /// Replaces [the number to ring](Booking::phone). `Some(None)` removes it.
    pub phone: Option<Option<Phone>>,
    /// Replaces [the number that gets the texts and may change the booking](Booking::owner). With it, `phone` is
    /// only ever a number to call back. `Some(None)` removes it.
    pub owner: Option<Option<Phone>>,
    /// Whether they want texts about it. A booking that could get none stays that way.
    pub wants_texts: Option<bool>,
    /// The [revision](Booking::revision) that the person was looking at.
    pub revision: Option<u32>,
}

/// How an [`Edit`] ended.
#[non_exhaustive]
pub enum EditOutcome {
    /// The booking is now like this.
    Done(Box<Booking>),
    /// This business has no such booking, or it is cancelled.
    NotFound,
    /// Someone else has changed it since that revision.
    Outdated,
    /// That time or that party cannot be had.
    NotFree(Reason),
    /// It would overlap this booking of the same person.
    Overlaps(Confirmation),
}

fn with_details(old: &Booking, edit: &Edit) -> Booking {
    let mut new = edit.amendment.applied_to(old, DESK);
    new.wants_texts = new
        .wants_texts
        .map(|wanted| edit.wants_texts.unwrap_or(wanted));
    if let Some(owner) = &edit.owner {
        let to_ring = edit.phone.clone().unwrap_or_else(|| new.callback.clone());
        new.callback = to_ring.filter(|phone| {
            owner
                .as_ref()
                .is_none_or(|owner| !owner.is_same_person(phone))
        });
        if *owner != old.owner {
            new.holder = holder(owner.as_ref(), DESK, &new.name);
            new.owner.clone_from(owner);
        }
        return new;
    }
    match edit
        .phone
        .clone()
        .filter(|phone| phone.as_ref() != old.phone())
    {
        Some(phone) if old.callback.is_some() => {
            new.callback = phone.filter(|phone| old.owner.as_ref() != Some(phone))
        }
        // A number that was typed wrongly must stop getting the texts, and must no longer own the booking.
        Some(phone) => (new.holder, new.owner) = (holder(phone.as_ref(), DESK, &new.name), phone),
        None => {}
    }
    new
}

/// A booking of the same person that `new` would overlap. One that was asked for as one more may overlap another.
async fn overlapped(
    businesses: &Businesses,
    diary: &Diary<'_>,
    new: &Booking,
) -> Result<Option<Confirmation>, Error> {
    if new.additional {
        return Ok(None);
    }
    let mut theirs = diary.held_by(std::slice::from_ref(&new.holder), &new.place.interval());
    // Without a number, one name at two times may be two people.
    theirs.retain(|hold| new.owner.is_some() || hold.place.start == new.place.start);
    for hold in theirs {
        let Some(other) = &hold.confirmation else {
            continue;
        };
        if read_stored_booking(businesses, other)
            .await?
            .is_none_or(|stored| !stored.booking.additional)
        {
            return Ok(Some(other.clone()));
        }
    }
    Ok(None)
}

/// Makes every change in `edit`, or none. Making it again changes nothing.
pub async fn edit_booking(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    edit: &Edit,
) -> Result<EditOutcome, Error> {
    let decide = || async {
        let refused = |outcome| Ok((Vec::new(), outcome));
        let stored = read_stored_booking(businesses, confirmation).await?;
        let Some(stored) =
            stored.filter(|it| !it.booking.cancelled && it.booking.agent == agent.id)
        else {
            return refused(EditOutcome::NotFound);
        };
        let old = &stored.booking;
        let mut new = with_details(&stored.booking, edit);
        let was_at = agent.time_zone.to_datetime(old.place.start);
        let at = edit.at.unwrap_or(was_at);
        let moves = at != was_at || !edit.wanted.is_met_by(&old.place);
        if !moves && new == *old {
            return refused(EditOutcome::Done(Box::new(new)));
        }
        if edit
            .revision
            .is_some_and(|revision| revision != old.revision)
        {
            return refused(EditOutcome::Outdated);
        }
        let mut diary =
            read_diary(businesses, &agent.id, &span(agent, at.date(), at.date())).await?;
        diary.forget(&old.hold);
        let wanted = after_move(agent, &new, &edit.wanted);
        let day = DayPlan::new(agent, &wanted, at.date(), &diary);
        if moves {
            match instant(agent, at)
                .ok_or(Reason::Closed)
                .and_then(|start| day.fit(start, !edit.outside_hours))
            {
                Ok(place) if place.end <= businesses.clock().business() => {
                    return refused(EditOutcome::NotFree(Reason::TooSoon));
                }
                Ok(place) => (new.place, new.staff_chosen) = (place, wanted.staff.is_some()),
                Err(reason) => return refused(EditOutcome::NotFree(reason)),
            }
        } else if new.party_size > old.party_size && !day.has_seats(&old.place.interval()) {
            return refused(EditOutcome::NotFree(Reason::Taken));
        }
        if (moves || new.holder != old.holder)
            && let Some(other) = overlapped(businesses, &diary, &new).await?
        {
            return refused(EditOutcome::Overlaps(other));
        }
        Ok((
            replace_writes(businesses, &diary, &stored, &new, Actor::Desk)?,
            EditOutcome::Done(Box::new(new)),
        ))
    };
    businesses.records.transact(decide).await
}

/// The times on `date` that the desk can offer, for a new booking or for one that is `moving`.
pub async fn free_times(
    businesses: &Businesses,
    agent: &Agent,
    date: Date,
    wanted: &SlotQuery,
    moving: Option<&Booking>,
) -> Result<Vec<Time>, Error> {
    let mut diary = read_diary(businesses, &agent.id, &span(agent, date, date)).await?;
    moving
        .iter()
        .for_each(|booking| diary.forget(&booking.hold));
    let wanted = moving.map_or_else(
        || wanted.clone(),
        |booking| after_move(agent, booking, wanted),
    );
    let slots =
        DayPlan::new(agent, &wanted, date, &diary).slots_from(businesses.clock().business());
    Ok(slots
        .into_iter()
        .filter_map(|(time, fitted)| fitted.ok().map(|_| time))
        .collect())
}
