//! The writes that make, move and cancel a booking.

use orbit_hooks_backend::{Expect, Item, Write, random_id};
use orbit_hooks_records::{Error, NOT_NEWER, remove};

use crate::{
    diary::booking::{Actor, Attendee, Booking, ChangeKind, StoredBooking},
    diary::confirmation::Confirmation,
    diary::days::{Diary, Hold, release_writes},
    diary::slot::Slot,
    records::business::Business,
    records::keys,
    records::keys::{CallerId, link},
};

pub(crate) fn create_writes(
    business: &Business,
    agent: &str,
    diary: &Diary<'_>,
    attendee: &Attendee<'_>,
    place: Slot,
    staff_chosen: bool,
) -> Result<(Booking, Vec<Write>), Error> {
    let booking = Booking {
        agent: agent.into(),
        confirmation: Confirmation::random(),
        name: attendee.name.into(),
        owner: attendee.owner.cloned(),
        callback: attendee
            .callback
            .filter(|callback| attendee.owner.is_none_or(|owner| !owner.is_same_person(callback)))
            .cloned(),
        place,
        staff_chosen,
        hold: random_id(),
        holder: attendee.holder(),
        cancelled: false,
        change: ChangeKind::Created,
        changed_at: business.clock().real(),
        changed_by: attendee.by,
        vacated: Vec::new(),
        created_at: None,
        previous_start: None,
    };
    let writes = [diary.add(&hold_of(&booking))?, save_booking(business, &booking, Expect::Absent)].concat();
    Ok((booking, writes))
}

pub(crate) fn reschedule_writes(
    business: &Business,
    diary: &Diary<'_>,
    StoredBooking { booking: old, unchanged }: &StoredBooking,
    place: Slot,
    staff_chosen: bool,
) -> Result<Vec<Write>, Error> {
    let mut changed = with_change(business, old, ChangeKind::Rescheduled, Actor::Caller);
    changed.vacated.retain(|interval| *interval != old.place.interval());
    changed.vacated.push(old.place.interval());
    let booking =
        Booking { place, staff_chosen, hold: random_id(), previous_start: Some(old.place.start), ..changed };
    let mut writes = release_writes(business, &old.agent, &old.hold, &old.place.interval());
    // A release that is already in the diary would be deleted and put in one commit.
    let mut added = diary.add(&hold_of(&booking))?;
    added.retain(|write| writes.iter().all(|release| release.key() != write.key()));
    writes.extend(added);
    writes.extend(save_booking(business, &booking, unchanged.clone()));
    Ok(writes)
}

/// Gives a booking the attendee's number to call back, if they have one, and their name if `rename` is set.
/// The desk hears of it as a reschedule to the same time.
pub(crate) fn amend_writes(
    business: &Business,
    diary: &Diary<'_>,
    StoredBooking { booking: old, unchanged }: &StoredBooking,
    attendee: &Attendee<'_>,
    rename: bool,
) -> Result<Vec<Write>, Error> {
    let interval = old.place.interval();
    let mut booking = Booking {
        previous_start: Some(old.place.start),
        ..with_change(business, old, ChangeKind::Rescheduled, Actor::Caller)
    };
    let mut writes = diary.unchanged(&interval);
    if rename {
        (booking.name, booking.holder) = (attendee.name.into(), attendee.holder());
        writes = diary.rewrite(&interval, |holds| {
            holds.iter_mut().filter(|hold| hold.id == old.hold).for_each(|hold| *hold = hold_of(&booking));
        })?;
    }
    let callback = attendee.callback.filter(|new| old.phone().is_none_or(|known| !known.is_same_person(new)));
    if let Some(phone) = callback {
        booking.callback = Some(phone.clone())
            .filter(|_| old.owner.as_ref().is_none_or(|owner| !owner.is_same_person(phone)));
        let key = keys::booking(&old.confirmation);
        writes.extend(old.callback.iter().map(|former| remove(CallerId::of(former).link_to(&key))));
    }
    if rename || callback.is_some() {
        writes.extend(save_booking(business, &booking, unchanged.clone()));
    }
    Ok(writes)
}

pub(crate) fn cancel_writes(
    business: &Business,
    StoredBooking { booking, unchanged }: &StoredBooking,
    by: Actor,
) -> Vec<Write> {
    let cancelled = Booking { cancelled: true, ..with_change(business, booking, ChangeKind::Cancelled, by) };
    let release = release_writes(business, &booking.agent, &booking.hold, &booking.place.interval());
    [release, save_booking(business, &cancelled, unchanged.clone())].concat()
}

pub(crate) fn with_change(business: &Business, booking: &Booking, change: ChangeKind, by: Actor) -> Booking {
    Booking {
        change,
        changed_at: business.clock().real(),
        changed_by: by,
        previous_start: None,
        created_at: booking.made_at(),
        ..booking.clone()
    }
}

/// The booking, its owner's copy, and the links that erasure follows. The copy has the same
/// version, so a change needs no read of the original.
pub(crate) fn save_booking(business: &Business, booking: &Booking, unchanged: Expect) -> Vec<Write> {
    let expires_at = business.records.days_after(booking.place.end, business.config().retention.booking_days);
    save_booking_until(business, booking, unchanged, expires_at)
}

/// For a change that must not make a past booking last longer.
pub(crate) fn save_booking_until(
    business: &Business,
    booking: &Booking,
    unchanged: Expect,
    expires_at: Option<i64>,
) -> Vec<Write> {
    let key = keys::booking(&booking.confirmation);
    let item = orbit_hooks_records::item(key.clone(), booking, expires_at);
    let numbers = booking.owner.iter().chain(&booking.callback);
    let mut writes: Vec<_> = numbers.map(|phone| link(&CallerId::of(phone), &key, expires_at)).collect();
    if let Some(owner) = &booking.owner {
        let (key, expires_at) = (
            CallerId::of(owner).copy_of(&key),
            business.records.days_after(booking.place.end, 1).min(expires_at),
        );
        writes.push(if booking.cancelled {
            remove(key)
        } else {
            Write::Put(Item { key, expires_at, ..item.clone() }, NOT_NEWER)
        });
    }
    writes.push(Write::Put(item, unchanged));
    writes
}

fn hold_of(booking: &Booking) -> Hold {
    Hold {
        id: booking.hold.clone(),
        place: booking.place.clone(),
        confirmation: Some(booking.confirmation.clone()),
        holder: booking.holder.clone(),
    }
}
