//! The desk's changes to a booking that stands: its time, its details, or both at once.

use jiff::{Timestamp, civil::DateTime};
use orbit_hooks_records::Error;

use super::{
    add::{DESK, instant},
    to_tell::note_to_tell,
};
use crate::{
    bookings::{
        booking::{Actor, Booking, holder, read_stored_booking},
        rules::diary::{
            amendment::{Amendment, after_move, in_place},
            changes::replace_writes,
            days::{Diary, read_diary},
            reason::Reason,
            schedule::{DayPlan, span},
            slot::{SlotKind, SlotQuery},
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
    /// It is no longer for any one service.
    pub(crate) removes_service: bool,
    /// What becomes of its member of staff, beyond what `wanted` says.
    pub(crate) staff: StaffEdit,
    /// It needs a free member of staff even if it stays where it is.
    pub(crate) must_fit_again: bool,
}

/// What a form says of the member of staff.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum StaffEdit {
    #[default]
    NotSaid,
    /// Only the one that is wanted may take it, now and after a move.
    Chosen,
    /// Anyone may.
    Anyone,
    /// It stays with someone who has left the config.
    Former,
}

/// How an [`Edit`] ended.
#[non_exhaustive]
pub enum EditOutcome {
    /// The booking is now like this.
    Done(Box<Booking>),
    /// It was like this already, so nothing was written.
    Unchanged(Box<Booking>),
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
    match edit.staff {
        StaffEdit::Chosen => new.staff_chosen = true,
        StaffEdit::Anyone => new.staff_chosen = false,
        StaffEdit::NotSaid | StaffEdit::Former => {}
    }
    if edit.removes_service {
        new.place.service = None;
    }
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
    // Without a number, one name may be two people.
    if new.additional || new.owner.is_none() {
        return Ok(None);
    }
    for hold in diary.held_by(std::slice::from_ref(&new.holder), &new.place.interval()) {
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

/// Gives `new` the place that the edit asks for, which may be the one that it has.
fn place(
    agent: &Agent,
    diary: &Diary<'_>,
    edit: &Edit,
    (old, new): (&Booking, &mut Booking),
    now: Timestamp,
) -> Result<(), Reason> {
    let at = edit
        .at
        .unwrap_or(agent.time_zone.to_datetime(old.place.start));
    let mut wanted = after_move(agent, new, &edit.wanted);
    if edit.at.is_none_or(|at| old.place.stays_at(agent, at)) {
        wanted = in_place(&old.place, wanted);
    }
    let day = DayPlan::new(agent, &wanted, at.date(), diary);
    // The hour that the clocks repeat has two readings, and a booking that stays keeps its own.
    let keeps_its_window =
        wanted.stays == Some(SlotKind::Window) && wanted.kind(agent) == SlotKind::Window;
    let start = if edit.at.is_some() && !keeps_its_window {
        instant(agent, at)
    } else {
        Some(old.place.start)
    };
    let fitted = match start
        .ok_or(Reason::Closed)
        .and_then(|start| day.fit(start, !edit.outside_hours))
    {
        Ok(place) if place.end <= now => Err(Reason::TooSoon),
        fitted => fitted,
    };
    let mut place = match fitted {
        Ok(place)
            if moves(agent, old, edit) || old.staff_chosen && edit.staff == StaffEdit::Anyone =>
        {
            place
        }
        Err(reason) if moves(agent, old, edit) => return Err(reason),
        _ if new.party_size > old.party_size => return day.check_party(&old.place),
        _ => return Ok(()),
    };
    if edit.removes_service {
        place.service = None;
    }
    if edit.staff == StaffEdit::Former {
        place.staff.clone_from(&old.place.staff);
    } else {
        new.staff_chosen = wanted.staff.is_some();
    }
    new.place = place;
    Ok(())
}

/// Whether the edit needs a free place.
fn moves(agent: &Agent, old: &Booking, edit: &Edit) -> bool {
    let has_former_staff = old
        .place
        .staff
        .as_ref()
        .is_some_and(|key| !agent.staff().contains_key(key));
    edit.must_fit_again
        || edit.at.is_some_and(|at| !old.place.stays_at(agent, at))
        || !edit.wanted.is_met_by(&old.place)
        || edit.removes_service && old.place.service.is_some()
        || edit.staff == StaffEdit::Anyone && has_former_staff
}

/// Makes every change in `edit`, or none. Making it again changes nothing.
pub async fn edit_booking(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    edit: &Edit,
) -> Result<EditOutcome, Error> {
    let decide = || async {
        let unwritten = |outcome| Ok((Vec::new(), outcome));
        let stored = read_stored_booking(businesses, confirmation).await?;
        let Some(stored) =
            stored.filter(|it| !it.booking.cancelled && it.booking.agent == agent.id)
        else {
            return unwritten(EditOutcome::NotFound);
        };
        let old = &stored.booking;
        let mut new = with_details(old, edit);
        let moves = moves(agent, old, edit);
        if !moves && new == *old {
            return unwritten(EditOutcome::Unchanged(Box::new(new)));
        }
        if edit
            .revision
            .is_some_and(|revision| revision != old.revision)
        {
            return unwritten(EditOutcome::Outdated);
        }
        let date = edit
            .at
            .unwrap_or(agent.time_zone.to_datetime(old.place.start))
            .date();
        let mut diary = read_diary(businesses, &agent.id, &span(agent, date, date)).await?;
        diary.forget(&old.hold);
        if let Err(reason) = place(
            agent,
            &diary,
            edit,
            (old, &mut new),
            businesses.clock().business(),
        ) {
            return unwritten(EditOutcome::NotFree(reason));
        }
        if new == *old {
            return unwritten(EditOutcome::Unchanged(Box::new(new)));
        }
        if (moves || new.holder != old.holder)
            && let Some(other) = overlapped(businesses, &diary, &new).await?
        {
            return unwritten(EditOutcome::Overlaps(other));
        }
        let mut writes = replace_writes(businesses, &diary, &stored, &new, Actor::Desk)?;
        writes.extend(note_to_tell(businesses, agent, (old, &new)).await?);
        Ok((writes, EditOutcome::Done(Box::new(new))))
    };
    businesses.records.transact(decide).await
}
