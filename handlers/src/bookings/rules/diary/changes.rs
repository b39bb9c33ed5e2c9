//! The writes that make, move and cancel a booking.

use std::collections::HashSet;

use orbit_hooks_backend::{Announcement, Expect, Item, Write};
use orbit_hooks_protocol::Origin;
use orbit_hooks_records::{Error, NOT_NEWER, overwrite, remove};

use super::{
    clash_kept::keep_as_placed,
    clash_upgrade::new_hold_id,
    days::{Diary, Hold, release_writes},
    slot::{Slot, SlotQuery},
};
use crate::{
    bookings::{
        booking::{Actor, Attendee, Booking, ChangeKind, StoredBooking},
        counting::count_change,
        records::{BOOKING, CANCELLATION, callers_copy_key},
        search_entry::save_search_entry,
    },
    businesses::Businesses,
    personal_data::{CallerId, link},
    speech::Confirmation,
};

pub(crate) fn create_writes(
    businesses: &Businesses,
    agent: &str,
    diary: &Diary<'_>,
    attendee: &Attendee<'_>,
    place: Slot,
    wanted: &SlotQuery,
) -> Result<(Booking, Vec<Write>), Error> {
    let texts = attendee.by != Actor::Import
        && businesses
            .config()
            .agents
            .get(agent)
            .is_some_and(|it| it.sends_texts());
    let booking = Booking {
        agent: agent.into(),
        confirmation: Confirmation::random(),
        name: attendee.name.into(),
        owner: attendee.owner.cloned(),
        callback: attendee
            .callback
            .filter(|callback| {
                attendee
                    .owner
                    .is_none_or(|owner| !owner.is_same_person(callback))
            })
            .cloned(),
        place,
        staff_chosen: wanted.staff.is_some(),
        hold: new_hold_id(),
        holder: attendee.holder(),
        cancelled: false,
        change: ChangeKind::Created,
        changed_at: businesses.clock().real(),
        changed_by: attendee.by,
        vacated: Vec::new(),
        created_at: None,
        previous_start: None,
        party_size: wanted.party_size.unwrap_or(1),
        fields: attendee.details.fields.clone(),
        wants_texts: texts.then_some(!attendee.details.declines_texts),
        scheduled_at: texts.then(|| businesses.clock().business()),
        revision: 0,
        additional: attendee.details.additional,
        confirmed: false,
        attendance: None,
        mark: None,
    };
    let mut writes = diary.add(&hold_of(&booking))?;
    writes.extend(keep_as_placed(businesses, &booking));
    writes.extend(save_booking(businesses, &booking, Expect::Absent));
    writes.extend(count_change(businesses, None, &booking));
    Ok((booking, writes))
}

/// Stores `new` in place of a booking. With no difference between them, it only checks that none has arisen.
///
/// `diary` must hold the new place's days, unless neither the place, the name nor the party changes.
/// The desk hears of every change as a reschedule, if need be to the same time.
pub(crate) fn replace_writes(
    businesses: &Businesses,
    diary: &Diary<'_>,
    stored: &StoredBooking,
    new: &Booking,
    by: Actor,
) -> Result<Vec<Write>, Error> {
    let old = &stored.booking;
    if new == old {
        return Ok(vec![stored.check()]);
    }
    let mut booking = with_change(businesses, new, ChangeKind::Rescheduled, by);
    booking.previous_start = Some(old.place.start);
    if new.place.start != old.place.start {
        booking.scheduled_at = old.scheduled_at.map(|_| businesses.clock().business());
        booking.confirmed = false;
        booking.attendance = None;
    }
    let mut writes = Vec::new();
    if new.place != old.place {
        booking
            .vacated
            .retain(|interval| *interval != old.place.interval());
        booking.vacated.push(old.place.interval());
        booking.hold = new_hold_id();
        writes = release_writes(businesses, &old.agent, &old.hold, &old.place.interval());
        writes.extend(keep_as_placed(businesses, &booking));
    }
    if (&new.place, &new.holder, new.party_size) != (&old.place, &old.holder, old.party_size) {
        writes.extend(diary.add(&hold_of(&booking))?);
    }
    writes.extend(save_booking(businesses, &booking, stored.unchanged.clone()));
    writes.extend(count_change(businesses, Some(old), &booking));
    let key = BOOKING.key_in(&old.confirmation);
    writes.extend(
        old.owner
            .iter()
            .chain(&old.callback)
            .map(|former| remove(CallerId::of(former).link_to(&key))),
    );
    writes.extend(
        old.owner
            .iter()
            .map(|former| remove(callers_copy_key(&CallerId::of(former), &key))),
    );
    // The first write to a key stands: a link that is still needed stays, and so does a new release.
    let mut written = HashSet::new();
    writes.retain(|write| written.insert(write.key().clone()));
    Ok(writes)
}

pub(crate) fn cancel_writes(
    businesses: &Businesses,
    StoredBooking { booking, unchanged }: &StoredBooking,
    by: Actor,
) -> Vec<Write> {
    let cancelled = Booking {
        cancelled: true,
        attendance: None,
        ..with_change(businesses, booking, ChangeKind::Cancelled, by)
    };
    let mut writes = release_writes(
        businesses,
        &booking.agent,
        &booking.hold,
        &booking.place.interval(),
    );
    writes.extend(count_change(businesses, Some(booking), &cancelled));
    // An erasure deletes the booking, so there would be nothing to list.
    if by != Actor::Erasure {
        let place = format!("{:.0}#{}", cancelled.changed_at, booking.confirmation);
        let expires_at = businesses.records.days_after(
            booking.place.end,
            businesses.config().retention.booking_days,
        );
        writes.push(overwrite(
            CANCELLATION.key(&booking.agent, place),
            &(),
            expires_at,
        ));
    }
    [
        writes,
        save_booking(businesses, &cancelled, unchanged.clone()),
    ]
    .concat()
}

pub(crate) fn with_change(
    businesses: &Businesses,
    booking: &Booking,
    change: ChangeKind,
    by: Actor,
) -> Booking {
    Booking {
        change,
        changed_at: businesses.clock().real(),
        changed_by: by,
        previous_start: None,
        created_at: booking.made_at(),
        revision: booking.revision + 1,
        mark: None,
        ..booking.clone()
    }
}

/// The booking, its owner's copy, and the links that erasure follows. The copy has the same
/// version, so a change needs no read of the original.
pub(crate) fn save_booking(
    businesses: &Businesses,
    booking: &Booking,
    unchanged: Expect,
) -> Vec<Write> {
    let expires_at = businesses.records.days_after(
        booking.place.end,
        businesses.config().retention.booking_days,
    );
    save_booking_until(businesses, booking, unchanged, expires_at)
}

/// For a change that must not make a past booking last longer.
pub(crate) fn save_booking_until(
    businesses: &Businesses,
    booking: &Booking,
    unchanged: Expect,
    expires_at: Option<i64>,
) -> Vec<Write> {
    let key = BOOKING.key_in(&booking.confirmation);
    let item = orbit_hooks_records::item(key.clone(), booking, expires_at);
    let mut writes: Vec<_> = booking
        .numbers()
        .map(|phone| link(&CallerId::of(phone), &key, expires_at))
        .collect();
    if let Some(owner) = &booking.owner {
        let key = callers_copy_key(&CallerId::of(owner), &key);
        let expires_at = businesses
            .records
            .days_after(booking.place.end, 1)
            .min(expires_at);
        writes.push(if booking.cancelled {
            remove(key)
        } else {
            Write::Put(
                Item {
                    key,
                    expires_at,
                    ..item.clone()
                },
                NOT_NEWER,
            )
        });
    }
    writes.push(save_search_entry(booking, expires_at));
    let announcement = Announcement {
        source: Origin::Bookings.name(),
        bulk: booking.changed_by == Actor::Import,
    };
    writes.push(Write::Announce(item, unchanged, announcement));
    writes
}

fn hold_of(booking: &Booking) -> Hold {
    Hold {
        id: booking.hold.clone(),
        place: booking.place.clone(),
        confirmation: Some(booking.confirmation.clone()),
        holder: booking.holder.clone(),
        party_size: booking.party_size,
        calendar: None,
    }
}
