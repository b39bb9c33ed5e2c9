//! Removes a person. Each step is safe to run again, and a link goes only with what it points to.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key};
use orbit_hooks_records::{Decision, Error, remove};

use crate::{
    diary::booking::{Actor, Booking, ChangeKind, Fields, StoredBooking},
    diary::changes::with_change,
    diary::changes::{cancel_writes, save_booking_until},
    diary::days::edit_diary,
    people::contact::{Contact, save_contact},
    people::event_copy::rewrite_after_erasure,
    people::export::ExportRequest,
    people::message::erase_message,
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

/// Bookings that were made after `at` stand: a request that arrives late did not mean them.
pub(crate) async fn erase_as_of(business: &Business, phone: &Phone, at: Timestamp) -> Result<usize, Error> {
    let mut marked = Vec::new();
    for spelling in phone.spellings() {
        marked.push((mark_erased(business, &CallerId::of(&spelling), at).await?, spelling));
    }
    let mut cancelled = 0;
    for (privacy, spelling) in &marked {
        // The second pass catches what a call in progress wrote before its record was removed.
        for _ in 0..2 {
            cancelled += erase_linked(business, spelling, privacy).await?;
        }
        erase_own(business, spelling, privacy).await?;
    }
    Ok(cancelled)
}

/// The records elsewhere that hold this spelling of the number. Returns how many bookings it cancelled.
async fn erase_linked(business: &Business, phone: &Phone, privacy: &Privacy) -> Result<usize, Error> {
    let mut cancelled = 0;
    for link in business.records.starting_with(&CallerId::of(phone).links(), "").await? {
        let target = keys::linked(&link.key);
        // A call that can no longer be linked to them must not be any less private for that.
        let writes = if target.pk.starts_with(ANNOUNCED_PREFIX) {
            cancelled += usize::from(erase_booking(business, phone, target, privacy).await?);
            continue;
        } else if target.pk.starts_with(keys::CONTACT) {
            erase_contact(business, phone, target, privacy).await?;
            continue;
        } else if target.pk.starts_with(keys::EVENT_COPIES) {
            business.records.transact(|| rewrite_after_erasure(business, &target, &link.key)).await?;
            continue;
        } else if target.pk.starts_with(keys::MESSAGES) {
            business.records.transact(|| erase_message(business, phone, &target, privacy)).await?;
            continue;
        } else if target.pk.starts_with(keys::STATUS) {
            vec![mark_private(target), remove(link.key)]
        } else if target.pk.starts_with(keys::CALL) {
            vec![
                mark_private(keys::status_of(&target)),
                remove(keys::party_to(&target)),
                remove(target),
                remove(link.key),
            ]
        } else {
            vec![remove(target), remove(link.key)]
        };
        business.records.write(writes).await?;
    }
    Ok(cancelled)
}

/// Their profiles, what the app's own code keeps about them, and a request for their data that came before.
async fn erase_own(business: &Business, phone: &Phone, privacy: &Privacy) -> Result<(), Error> {
    let (id, records) = (CallerId::of(phone), &business.records);
    let profiles = records.starting_with(&id.partition(), keys::PROFILE).await?;
    for item in profiles.into_iter().chain(
        records.starting_with(&orbit_hooks_records::keys::app_records_about(phone.as_str()), "").await?,
    ) {
        records.write(vec![remove(item.key)]).await?;
    }
    let close_request = || async {
        let request = records.read_expired::<ExportRequest>(id.export_request()).await?;
        let covered = request.value.as_ref().is_some_and(|request| privacy.erases(request.requested_at));
        Ok((covered.then(|| request.delete()).into_iter().collect(), ()))
    };
    records.transact(close_request).await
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
async fn erase_booking(
    business: &Business,
    phone: &Phone,
    key: Key,
    privacy: &Privacy,
) -> Result<bool, Error> {
    let step = || erase_booking_step(business, phone, &key, privacy);
    // The front desk hears of the cancellation first, with no name. The second step deletes the booking.
    let cancelled = business.records.transact(step).await?;
    if cancelled {
        business.records.transact(step).await?;
    }
    Ok(cancelled)
}

/// Decides whether to cancel, and otherwise removes what the booking holds of this person.
async fn erase_booking_step(
    business: &Business,
    phone: &Phone,
    key: &Key,
    privacy: &Privacy,
) -> Decision<bool> {
    let id = CallerId::of(phone);
    let read = business.records.read_expired::<Booking>(key.clone()).await?;
    let mut writes = vec![remove(id.copy_of(key)), remove(id.link_to(key))];
    let Some(StoredBooking { booking, unchanged }) = StoredBooking::of(read.clone()) else {
        return Ok((writes, false));
    };
    if booking.made_at().is_some_and(|made| !privacy.erases_second_of(made)) {
        return Ok((Vec::new(), false));
    }
    // Their number was only given as one to call back: the appointment stands.
    if booking.callback.as_ref() == Some(phone) {
        let (name, fields) = booking
            .owner
            .as_ref()
            .map(|_| (booking.name.clone(), booking.fields.clone()))
            .unwrap_or_default();
        let redacted = Booking {
            callback: None,
            name,
            fields,
            ..with_change(business, &booking, ChangeKind::Redacted, Actor::Erasure)
        };
        writes.extend(save_booking_until(business, &redacted, unchanged, read.expires_at));
        return Ok((writes, false));
    }
    let callback_link = booking.callback.as_ref().map(|other| remove(CallerId::of(other).link_to(key)));
    if !booking.cancelled && booking.place.end > business.clock().business() {
        let booking =
            Booking { name: String::new(), owner: None, callback: None, fields: Fields::new(), ..booking };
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
