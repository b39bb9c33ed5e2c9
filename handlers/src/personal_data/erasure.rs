//! Removes a person. Each step is safe to run again, and a link goes only with what it points to.

use std::collections::BTreeMap;

use jiff::Timestamp;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key};
use orbit_hooks_records::{Decision, Error, remove};

use super::{
    export::ExportRequest,
    wishes::{Privacy, save_privacy},
};
use crate::{
    bookings::{
        Actor, Booking, ChangeKind, Fields, StoredBooking, cancel_writes, edit_diary,
        save_booking_until, with_change,
    },
    businesses::Businesses,
    calendars::rewrite_after_erasure,
    callers::{Contact, Profile, erase_link, save_contact},
    calls::mark_private,
    calls_log::LoggedCall,
    config::Phone,
    keys::{self, CallerId},
    messages::{Message, erase_message},
};

/// What an erasure did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Erasure {
    /// What it removed from each business that had something, by the business's key.
    pub businesses: BTreeMap<String, Removed>,
}

/// What an erasure removed from one business.
#[derive(Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Removed {
    /// Upcoming bookings, which it cancelled first.
    pub cancelled: usize,
    /// Bookings that were past or cancelled already.
    pub bookings: usize,
    /// Other people's bookings and messages, which lost only this number to call back.
    pub callbacks: usize,
    /// Those of the bookings that had no other number, and so lost their name and fields too.
    pub nameless: usize,
    /// Messages that the person left.
    pub messages: usize,
    /// Entries in the calls log.
    pub calls: usize,
    /// Names to greet the person by.
    pub names: usize,
}

impl Erasure {
    /// How many upcoming bookings it cancelled in all.
    pub fn cancelled(&self) -> usize {
        self.businesses
            .values()
            .map(|removed| removed.cancelled)
            .sum()
    }

    fn at(&mut self, agent: &str) -> &mut Removed {
        self.businesses.entry(agent.to_owned()).or_default()
    }
}

/// Leaves only the number's hash, the time and the opt-outs. Returns how many upcoming
/// bookings that cancelled.
pub async fn erase(businesses: &Businesses, phone: &Phone) -> Result<usize, Error> {
    Ok(erase_and_report(businesses, phone).await?.cancelled())
}

/// As [`erase`], and says what went from each business.
pub async fn erase_and_report(businesses: &Businesses, phone: &Phone) -> Result<Erasure, Error> {
    erase_as_of(businesses, phone, businesses.clock().real()).await
}

/// Bookings that were made after `at` stand: a request that arrives late did not mean them.
pub(crate) async fn erase_as_of(
    businesses: &Businesses,
    phone: &Phone,
    at: Timestamp,
) -> Result<Erasure, Error> {
    let mut marked = Vec::new();
    for spelling in phone.spellings() {
        marked.push((
            mark_erased(businesses, &CallerId::of(&spelling), at).await?,
            spelling,
        ));
    }
    let mut done = Erasure::default();
    for (privacy, spelling) in &marked {
        // The second pass catches what a call in progress wrote before its record was removed.
        for _ in 0..2 {
            erase_linked(businesses, spelling, privacy, &mut done).await?;
        }
        erase_own(businesses, spelling, privacy, &mut done).await?;
    }
    // Also when nothing was found, so that a repeat finishes a purge that failed.
    businesses.records.store().purge_deleted().await?;
    Ok(done)
}

/// The records elsewhere that hold this spelling of the number.
async fn erase_linked(
    businesses: &Businesses,
    phone: &Phone,
    privacy: &Privacy,
    done: &mut Erasure,
) -> Result<(), Error> {
    let records = &businesses.records;
    for link in records
        .starting_with(&CallerId::of(phone).links(), "")
        .await?
    {
        let target = keys::linked(&link.key);
        if target.pk.starts_with(ANNOUNCED_PREFIX) {
            erase_booking(businesses, phone, target, privacy, done).await?;
        } else if target.pk.starts_with(keys::CONTACT) {
            erase_contact(businesses, phone, target, privacy).await?;
        } else if target.pk.starts_with(keys::EVENT_COPIES) {
            records
                .transact(|| rewrite_after_erasure(businesses, &target, &link.key))
                .await?;
        } else if target.pk.starts_with(keys::MESSAGES) {
            erase_one_message(businesses, phone, &target, privacy, done).await?;
        } else if target.pk.starts_with(keys::CALL_LOG) {
            let logged = records.read::<LoggedCall>(target.clone()).await?.value;
            records
                .write(vec![remove(target), remove(link.key)])
                .await?;
            logged
                .iter()
                .for_each(|call| done.at(&call.agent).calls += 1);
        } else if target.pk.starts_with(keys::ID_LINK) {
            records
                .transact(|| erase_link(businesses, &target, &link.key))
                .await?;
        } else if target.pk.starts_with(keys::STATUS) {
            // A call that can no longer be linked to them must not be any less private for that.
            records
                .write(vec![mark_private(target), remove(link.key)])
                .await?;
        } else if target.pk.starts_with(keys::CALL) {
            let mark = mark_private(keys::status_of(&target));
            records
                .write(vec![
                    mark,
                    remove(keys::party_to(&target)),
                    remove(target),
                    remove(link.key),
                ])
                .await?;
        } else {
            records
                .write(vec![remove(target), remove(link.key)])
                .await?;
        }
    }
    Ok(())
}

async fn erase_one_message(
    businesses: &Businesses,
    phone: &Phone,
    key: &Key,
    privacy: &Privacy,
    done: &mut Erasure,
) -> Result<(), Error> {
    let message = businesses.records.read::<Message>(key.clone()).await?.value;
    businesses
        .records
        .transact(|| erase_message(businesses, phone, key, privacy))
        .await?;
    match message.filter(|message| privacy.erases_second_of(message.at)) {
        Some(message) if message.is_from(phone) => done.at(&message.agent).messages += 1,
        Some(message) => done.at(&message.agent).callbacks += 1,
        None => {}
    }
    Ok(())
}

/// Their profiles, what the app's own code keeps about them, and a request for their data that came before.
async fn erase_own(
    businesses: &Businesses,
    phone: &Phone,
    privacy: &Privacy,
    done: &mut Erasure,
) -> Result<(), Error> {
    let id = CallerId::of(phone);
    let records = &businesses.records;
    for item in records
        .starting_with(&id.partition(), keys::PROFILE)
        .await?
    {
        let key = item.key.clone();
        records.write(vec![remove(key.clone())]).await?;
        // One that cannot be read is removed all the same.
        let profile = records
            .decode::<Profile>(item)
            .ok()
            .and_then(|read| read.value);
        if profile.is_some_and(|profile| profile.first_name.is_some()) {
            done.at(&key.sk[keys::PROFILE.len()..]).names += 1;
        }
    }
    for item in records
        .starting_with(
            &orbit_hooks_records::keys::app_records_about(phone.as_str()),
            "",
        )
        .await?
    {
        records.write(vec![remove(item.key)]).await?;
    }
    let close_request = || async {
        let request = records
            .read_expired::<ExportRequest>(id.export_request())
            .await?;
        let covered = request
            .value
            .as_ref()
            .is_some_and(|request| privacy.erases(request.requested_at));
        Ok((covered.then(|| request.delete()).into_iter().collect(), ()))
    };
    records.transact(close_request).await
}

/// Comes first, so that no event can store the person again while the rest is removed.
async fn mark_erased(
    businesses: &Businesses,
    id: &CallerId,
    at: Timestamp,
) -> Result<Privacy, Error> {
    let mark = || async {
        let read = businesses.records.read::<Privacy>(id.privacy()).await?;
        let mut privacy = read.value.clone().unwrap_or_default();
        privacy.erased_at = privacy.erased_at.max(Some(at));
        privacy.forget_erased_grants();
        Ok((vec![save_privacy(businesses, &read, &privacy)], privacy))
    };
    businesses.records.transact(mark).await
}

async fn erase_contact(
    businesses: &Businesses,
    phone: &Phone,
    key: Key,
    privacy: &Privacy,
) -> Result<(), Error> {
    let id = CallerId::of(phone);
    let decide = || async {
        let read = businesses
            .records
            .read_expired::<Contact>(key.clone())
            .await?;
        let writes = match read
            .value
            .clone()
            .filter(|contact| contact.phone() == Some(phone))
        {
            Some(mut contact) => {
                contact.apply_erasure(privacy);
                save_contact(businesses, &read, &contact)
            }
            None => vec![
                read.check(),
                remove(id.copy_of(&key)),
                remove(id.link_to(&key)),
            ],
        };
        Ok((writes, ()))
    };
    businesses.records.transact(decide).await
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
    phone: &Phone,
    key: Key,
    privacy: &Privacy,
    done: &mut Erasure,
) -> Result<(), Error> {
    let step = || erase_booking_step(businesses, phone, &key, privacy);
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
async fn erase_booking_step(
    businesses: &Businesses,
    phone: &Phone,
    key: &Key,
    privacy: &Privacy,
) -> Decision<BookingStep> {
    let id = CallerId::of(phone);
    let read = businesses
        .records
        .read_expired::<Booking>(key.clone())
        .await?;
    let mut writes = vec![remove(id.copy_of(key)), remove(id.link_to(key))];
    let Some(StoredBooking { booking, unchanged }) = StoredBooking::of(read.clone()) else {
        return Ok((writes, BookingStep::Nothing));
    };
    let agent = booking.agent.clone();
    if booking
        .made_at()
        .is_some_and(|made| !privacy.erases_second_of(made))
    {
        return Ok((Vec::new(), BookingStep::Nothing));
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
        writes.extend(callback_link.into_iter().chain([remove(id.copy_of(key))]));
        return Ok((writes, BookingStep::Cancelled(agent)));
    }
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
