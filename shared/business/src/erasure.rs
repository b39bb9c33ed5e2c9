//! Removes a person. Each step is safe to run again, and a link goes only with what it points to.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Item, Key, Write};

use crate::{
    Actor, Booking, Business, ChangeKind, Error,
    booking::Stored,
    contact::Contact,
    keys::{self, CallerId},
    privacy::Privacy,
    records::{Attempts, Read, remove},
};

impl Business {
    /// Leaves only the number's hash, the time and the opt-outs. Returns how many upcoming
    /// bookings that cancelled.
    pub async fn erase(&self, phone: &Phone) -> Result<usize, Error> {
        self.erase_as_of(phone, self.clock.real()).await
    }

    pub(crate) async fn erase_as_of(&self, phone: &Phone, at: Timestamp) -> Result<usize, Error> {
        let id = CallerId::of(phone);
        let privacy = self.mark_erased(&id, at).await?;
        let mut cancelled = 0;
        // The second pass catches what a call in progress wrote before its record was removed.
        for _ in 0..2 {
            for link in self.store.query(&id.links(), None).await? {
                let target = keys::single(&link.key.sk);
                if target.pk.starts_with(ANNOUNCED_PREFIX) {
                    cancelled += usize::from(self.erase_booking(phone, target).await?);
                } else if target.pk.starts_with(keys::CONTACT) {
                    self.erase_contact(phone, target, &privacy).await?;
                } else if target.pk.starts_with(keys::STATUS) {
                    self.commit_blind(vec![self.mark_private(target), remove(link.key)]).await?;
                } else {
                    self.commit_blind(vec![remove(target), remove(link.key)]).await?;
                }
            }
        }
        let own = self.store.query(&id.partition(), None).await?.into_iter().map(|item| item.key);
        for key in own.filter(|key| key.sk.starts_with(keys::PROFILE)).chain([id.export_request()]) {
            self.commit_blind(vec![remove(key)]).await?;
        }
        Ok(cancelled)
    }

    /// Comes first, so that no event can store the person again while the rest is removed.
    async fn mark_erased(&self, id: &CallerId, at: Timestamp) -> Result<Privacy, Error> {
        let mut attempts = Attempts::default();
        loop {
            let read = self.read::<Privacy>(id.privacy()).await?;
            let mut privacy = read.value.clone().unwrap_or_default();
            privacy.erased_at = privacy.erased_at.max(Some(at));
            privacy.forget_erased_grants();
            if self.commit(vec![self.save_privacy(&read, &privacy)], &mut attempts).await? {
                return Ok(privacy);
            }
        }
    }

    /// Reads a record even if it has expired: it is still in the table until the store deletes it.
    async fn read_remains<T: serde::de::DeserializeOwned>(&self, key: &Key) -> Result<Read<T>, Error> {
        match self.store.get(key).await? {
            Some(item) => {
                let expires_at = item.expires_at;
                Ok(Read { expires_at, ..self.decode(Item { expires_at: None, ..item })? })
            }
            None => Ok(Read::absent(key.clone())),
        }
    }

    async fn erase_contact(&self, phone: &Phone, key: Key, privacy: &Privacy) -> Result<(), Error> {
        let id = CallerId::of(phone);
        let mut attempts = Attempts::default();
        loop {
            let read = self.read_remains::<Contact>(&key).await?;
            let writes = match read.value.clone().filter(|contact| contact.phone() == Some(phone)) {
                Some(mut contact) => {
                    contact.obey(privacy);
                    self.save_contact(&read, &contact)
                }
                None => vec![read.check(), remove(id.copy_of(&key)), remove(id.link_to(&key))],
            };
            if self.commit(writes, &mut attempts).await? {
                return Ok(());
            }
        }
    }

    /// Returns whether it cancelled an upcoming booking.
    async fn erase_booking(&self, phone: &Phone, key: Key) -> Result<bool, Error> {
        let id = CallerId::of(phone);
        let mut attempts = Attempts::default();
        let mut cancelled = false;
        loop {
            let read = self.read_remains::<Booking>(&key).await?;
            let mut writes = vec![remove(id.copy_of(&key)), remove(id.link_to(&key))];
            match Stored::of(read.clone()) {
                // Their number was only given as one to call back: the appointment stands.
                Some(Stored { booking, unchanged }) if booking.callback.as_ref() == Some(phone) => {
                    let name = if booking.owner.is_some() { booking.name.clone() } else { String::new() };
                    let redacted = self.changed(&booking, ChangeKind::Redacted, Actor::Erasure);
                    writes.extend(self.save(&Booking { callback: None, name, ..redacted }, unchanged));
                    // Saving counts retention from now, which would keep a past booking for longer.
                    for write in &mut writes {
                        if let Write::Put(item, _) = write {
                            item.expires_at = item.expires_at.min(read.expires_at);
                        }
                    }
                }
                // The front desk hears of the cancellation, with no name. The next turn deletes it.
                Some(Stored { booking, unchanged })
                    if !booking.cancelled && booking.place.end > self.clock.business() =>
                {
                    let mut writes = vec![remove(id.copy_of(&key))];
                    writes.extend(
                        booking.callback.iter().map(|other| remove(CallerId::of(other).link_to(&key))),
                    );
                    let booking = Booking { name: String::new(), owner: None, callback: None, ..booking };
                    writes.extend(self.cancel(&Stored { booking, unchanged }, Actor::Erasure));
                    cancelled |= self.commit(writes, &mut attempts).await?;
                    continue;
                }
                Some(Stored { booking, .. }) => {
                    let Booking { agent, place, confirmation, callback, vacated, .. } = booking;
                    let theirs = Some(confirmation);
                    for interval in vacated.iter().chain([&place.interval()]) {
                        self.edit_diary(&agent, interval, |holds| {
                            holds.retain(|hold| hold.confirmation != theirs)
                        })
                        .await?;
                    }
                    writes.extend(callback.iter().map(|other| remove(CallerId::of(other).link_to(&key))));
                    writes.push(read.delete());
                }
                None => {}
            }
            if self.commit(writes, &mut attempts).await? {
                return Ok(cancelled);
            }
        }
    }
}
