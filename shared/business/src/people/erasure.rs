//! Removes a person. Each step is safe to run again, and a link goes only with what it points to.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key};
use orbit_hooks_records::{Decision, Error, remove};

use crate::{
    diary::booking::{Actor, Booking, ChangeKind, StoredBooking},
    diary::changes::{cancel_writes, save_booking_until, with_change},
    diary::days::edit_diary,
    people::contact::{Contact, save_contact},
    people::statuses::mark_private,
    people::wishes::{Privacy, save_privacy},
    records::business::Business,
    records::keys,
    records::keys::CallerId,
};

/// Leaves only the number's hash, the time and the opt-outs. Returns how many upcoming
/// bookings that cancelled.
pub async fn erase(business: &Business, phone: &Phone) -> Result<usize, Error> {
    erase_as_of(business, phone, business.clock().real()).await
}

pub(crate) async fn erase_as_of(business: &Business, phone: &Phone, at: Timestamp) -> Result<usize, Error> {
    let id = CallerId::of(phone);
    let privacy = mark_erased(business, &id, at).await?;
    let mut cancelled = 0;
    // The second pass catches what a call in progress wrote before its record was removed.
    for _ in 0..2 {
        for link in business.records.store().query(&id.links(), None).await? {
            let target = keys::single(&link.key.sk);
            if target.pk.starts_with(ANNOUNCED_PREFIX) {
                cancelled += usize::from(erase_booking(business, phone, target).await?);
            } else if target.pk.starts_with(keys::CONTACT) {
                erase_contact(business, phone, target, &privacy).await?;
            } else if target.pk.starts_with(keys::STATUS) {
                business.records.write(vec![mark_private(target), remove(link.key)]).await?;
            } else {
                business.records.write(vec![remove(target), remove(link.key)]).await?;
            }
        }
    }
    let own = business.records.store().query(&id.partition(), None).await?.into_iter().map(|item| item.key);
    for key in own.filter(|key| key.sk.starts_with(keys::PROFILE)).chain([id.export_request()]) {
        business.records.write(vec![remove(key)]).await?;
    }
    for item in business
        .records
        .store()
        .query(&orbit_hooks_records::keys::app_records_about(phone.as_str()), None)
        .await?
    {
        business.records.write(vec![remove(item.key)]).await?;
    }
    Ok(cancelled)
}

/// Comes first, so that no event can store the person again while the rest is removed.
async fn mark_erased(business: &Business, id: &CallerId, at: Timestamp) -> Result<Privacy, Error> {
    let mark = || async {
        let read = business.records.read::<Privacy>(id.privacy()).await?;
        let mut privacy = read.value.clone().unwrap_or_default();
        privacy.erased_at = privacy.erased_at.max(Some(at));
        privacy.forget_erased_grants();
        Ok((vec![save_privacy(business, &read, &privacy)], privacy))
    };
    business.records.transact(mark).await
}

async fn erase_contact(business: &Business, phone: &Phone, key: Key, privacy: &Privacy) -> Result<(), Error> {
    let id = CallerId::of(phone);
    let decide = || async {
        let read = business.records.read_expired::<Contact>(key.clone()).await?;
        let writes = match read.value.clone().filter(|contact| contact.phone() == Some(phone)) {
            Some(mut contact) => {
                contact.apply_erasure(privacy);
                save_contact(business, &read, &contact)
            }
            None => vec![read.check(), remove(id.copy_of(&key)), remove(id.link_to(&key))],
        };
        Ok((writes, ()))
    };
    business.records.transact(decide).await
}

/// Returns whether it cancelled an upcoming booking.
async fn erase_booking(business: &Business, phone: &Phone, key: Key) -> Result<bool, Error> {
    let step = || erase_booking_step(business, phone, &key);
    // The front desk hears of the cancellation first, with no name. The second step deletes the booking.
    let cancelled = business.records.transact(step).await?;
    if cancelled {
        business.records.transact(step).await?;
    }
    Ok(cancelled)
}

/// Decides whether to cancel, and otherwise removes what the booking holds of this person.
async fn erase_booking_step(business: &Business, phone: &Phone, key: &Key) -> Decision<bool> {
    let id = CallerId::of(phone);
    let read = business.records.read_expired::<Booking>(key.clone()).await?;
    let mut writes = vec![remove(id.copy_of(key)), remove(id.link_to(key))];
    let Some(StoredBooking { booking, unchanged }) = StoredBooking::of(read.clone()) else {
        return Ok((writes, false));
    };
    // Their number was only given as one to call back: the appointment stands.
    if booking.callback.as_ref() == Some(phone) {
        let name = if booking.owner.is_some() { booking.name.clone() } else { String::new() };
        let redacted = Booking {
            callback: None,
            name,
            ..with_change(business, &booking, ChangeKind::Redacted, Actor::Erasure)
        };
        writes.extend(save_booking_until(business, &redacted, unchanged, read.expires_at));
        return Ok((writes, false));
    }
    let callback_link = booking.callback.as_ref().map(|other| remove(CallerId::of(other).link_to(key)));
    if !booking.cancelled && booking.place.end > business.clock().business() {
        let booking = Booking { name: String::new(), owner: None, callback: None, ..booking };
        let mut writes = cancel_writes(business, &StoredBooking { booking, unchanged }, Actor::Erasure);
        writes.extend(callback_link.into_iter().chain([remove(id.copy_of(key))]));
        return Ok((writes, true));
    }
    let theirs = Some(booking.confirmation);
    for interval in booking.vacated.iter().chain([&booking.place.interval()]) {
        edit_diary(business, &booking.agent, interval, |holds| {
            holds.retain(|hold| hold.confirmation != theirs)
        })
        .await?;
    }
    writes.extend(callback_link.into_iter().chain([read.delete()]));
    Ok((writes, false))
}
