//! Exports and erases a person's bookings.

use orbit_hooks_records::{Decision, Error, remove};

use super::{
    booking::{Actor, Booking, ChangeKind, Fields, StoredBooking},
    facts::{Fact, Facts},
    records::{SEARCH_ENTRY, TO_TELL, callers_copy_key},
    rules::diary::{
        changes::{cancel_writes, save_booking_until, with_change},
        days::edit_diary,
    },
};
use crate::{
    businesses::Businesses,
    personal_data::{CallerId, Erasure, Export, Link, Person, Work},
};

const EXPORTED: &[Fact] = &[
    Fact::Agent,
    Fact::Confirmation,
    Fact::Name,
    Fact::Callback,
    Fact::Start,
    Fact::End,
    Fact::StaffKey,
    Fact::ServiceKey,
    Fact::Cancelled,
    Fact::PartySize,
    Fact::Fields,
];

pub(super) fn export_bookings<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let mut own = Vec::new();
        let mut callbacks = 0;
        for (phone, booking) in person.linked::<Booking>().await? {
            if booking.owner.as_ref() == Some(phone) {
                own.push(booking);
            } else {
                // Someone else's booking: only the fact is this person's data.
                callbacks += 1;
            }
        }
        own.sort_by_key(|booking| booking.place.start);
        let entries = own
            .iter()
            .map(|booking| Facts::of_booking(None, booking).json(EXPORTED));
        export.extend("bookings", entries);
        export.count("given_as_callback", callbacks);
        Ok(())
    })
}

pub(super) fn erase_bookings<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            erase_booking(person.businesses, link, erasure).await?;
        }
        Ok(())
    })
}

/// What one step did to a booking at the business with this key.
enum BookingStep {
    Nothing,
    LostCallback(String),
    LostCallbackAndName(String),
    Cancelled(String),
    Deleted(String),
}

async fn erase_booking(
    businesses: &Businesses,
    link: &Link<'_>,
    done: &mut Erasure,
) -> Result<(), Error> {
    let step = || erase_booking_step(businesses, link);
    match businesses.records.transact(step).await? {
        BookingStep::Nothing => {}
        BookingStep::LostCallback(agent) => done.at(&agent).callbacks += 1,
        BookingStep::LostCallbackAndName(agent) => {
            done.at(&agent).callbacks += 1;
            done.at(&agent).nameless += 1;
        }
        BookingStep::Deleted(agent) => done.at(&agent).bookings += 1,
        // The front desk hears of the cancellation first, with no name. The second step deletes the booking.
        BookingStep::Cancelled(agent) => {
            businesses.records.transact(step).await?;
            done.at(&agent).cancelled += 1;
        }
    }
    Ok(())
}

/// Decides whether to cancel, and otherwise removes what the booking holds of this person.
async fn erase_booking_step(businesses: &Businesses, link: &Link<'_>) -> Decision<BookingStep> {
    let Link {
        from, target: key, ..
    } = link;
    let read = businesses
        .records
        .read_expired::<Booking>(key.clone())
        .await?;
    let mut writes = vec![remove(callers_copy_key(&from.id, key)), link.remove()];
    let Some(StoredBooking { booking, unchanged }) = StoredBooking::of(read.clone()) else {
        return Ok((writes, BookingStep::Nothing));
    };
    let agent = booking.agent.clone();
    if booking
        .made_at()
        .is_some_and(|made| !from.wishes.erases_second_of(made))
    {
        return Ok((Vec::new(), BookingStep::Nothing));
    }
    // Their number was only given as one to call back: the appointment stands.
    if booking.callback.as_ref() == Some(&from.phone) {
        let (name, fields) = booking
            .owner
            .as_ref()
            .map(|_| (booking.name.clone(), booking.fields.clone()))
            .unwrap_or_default();
        let redacted = Booking {
            callback: None,
            name,
            fields,
            ..with_change(businesses, &booking, ChangeKind::Redacted, Actor::Erasure)
        };
        writes.extend(save_booking_until(
            businesses,
            &redacted,
            unchanged,
            read.expires_at,
        ));
        let step = if booking.owner.is_some() {
            BookingStep::LostCallback
        } else {
            BookingStep::LostCallbackAndName
        };
        return Ok((writes, step(agent)));
    }
    let callback_link = booking
        .callback
        .as_ref()
        .map(|other| remove(CallerId::of(other).link_to(key)));
    if !booking.cancelled && booking.place.end > businesses.clock().business() {
        let booking = Booking {
            name: String::new(),
            owner: None,
            callback: None,
            fields: Fields::new(),
            ..booking
        };
        let mut writes = cancel_writes(
            businesses,
            &StoredBooking { booking, unchanged },
            Actor::Erasure,
        );
        writes.extend(
            callback_link
                .into_iter()
                .chain([remove(callers_copy_key(&from.id, key))]),
        );
        return Ok((writes, BookingStep::Cancelled(agent)));
    }
    writes.push(remove(SEARCH_ENTRY.key(&agent, &booking.confirmation)));
    writes.push(remove(TO_TELL.key(&agent, &booking.confirmation)));
    let theirs = Some(booking.confirmation);
    for interval in booking.vacated.iter().chain([&booking.place.interval()]) {
        edit_diary(businesses, &booking.agent, interval, |holds| {
            holds.retain(|hold| hold.confirmation != theirs)
        })
        .await?;
    }
    writes.extend(callback_link.into_iter().chain([read.delete()]));
    Ok((writes, BookingStep::Deleted(agent)))
}
