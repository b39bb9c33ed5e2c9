//! The short-lived record of a call: who is calling whom, and the order of its writes.

use futures_util::future::{try_join, try_join_all};
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_backend::{StoreError, Write};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{
    Booking, Business, Caller, Confirmation, Error,
    booking::Stored,
    keys::{self, CallerId},
    records::{Attempts, Read, link},
};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct CallRecord {
    pub(crate) agent: String,
    pub(crate) caller: Option<Phone>,
    pub(crate) opted_out: bool,
    sequence: u32,
    pub(crate) last_write: Option<LastWrite>,
    pub(crate) wrong_guesses: u32,
    /// A hash of the latest, so that the model's repeat of it is not counted again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) last_wrong_guess: Option<String>,
    /// Bookings that this call made or gave the confirmation of.
    pub(crate) confirmations: Vec<Confirmation>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LastWrite {
    fingerprint: String,
    /// As it was sent. Writes that overlap take their keys before their order is settled.
    key: Option<String>,
    /// Missing where the write was refused or its outcome is unknown, so that a repeat runs again.
    pub(crate) result: Option<Value>,
}

/// How a write stands to the call's latest.
pub struct Repeat {
    fingerprint: String,
    /// The same for a write and its repeats, and for nothing else.
    pub idempotency_key: String,
    /// The earlier answer, where this write repeats one that succeeded.
    pub result: Option<Value>,
}

/// A call in progress.
#[derive(Clone)]
pub struct Call<'a> {
    pub(crate) business: &'a Business,
    pub(crate) id: &'a str,
    pub(crate) agent: &'a Agent,
    read: Read<CallRecord>,
    pub(crate) record: CallRecord,
}

impl Business {
    /// Leaves the record that the call's tools will need. A repeated prompt request changes nothing.
    pub async fn record_call(
        &self,
        call_id: &str,
        agent: &Agent,
        caller: Option<&Phone>,
    ) -> Result<(), Error> {
        let record = CallRecord { agent: agent.id.clone(), caller: caller.cloned(), ..CallRecord::default() };
        let expires_at = self.in_hours(self.config.retention.call_hours);
        let mut read = Read::absent(keys::call(call_id));
        let mut attempts = Attempts::default();
        loop {
            let mut writes = vec![read.replace(&record, expires_at)];
            writes.extend(caller.map(|phone| link(&CallerId::of(phone), &read.key, expires_at)));
            if self.commit(writes, &mut attempts).await? {
                return Ok(());
            }
            read = self.read(read.key).await?;
            if read
                .value
                .as_ref()
                .is_some_and(|old| (&old.agent, &old.caller) == (&record.agent, &record.caller))
            {
                return Ok(());
            }
        }
    }

    /// `None` where neither a record nor the request shows which business was called.
    pub async fn call<'a>(
        &'a self,
        id: &'a str,
        business_number: Option<&str>,
        agent_id: Option<&str>,
    ) -> Result<Option<Call<'a>>, Error> {
        let read = self.read::<CallRecord>(keys::call(id)).await?;
        let agent = match &read.value {
            Some(record) => self.config.agents.get(&record.agent),
            None => self.config.agent_for_unrecorded_call(business_number, agent_id),
        };
        Ok(agent.map(|agent| Call::new(self, id, agent, read)))
    }
}

impl<'a> Call<'a> {
    fn new(business: &'a Business, id: &'a str, agent: &'a Agent, read: Read<CallRecord>) -> Self {
        let unrecorded = || CallRecord { agent: agent.id.clone(), ..CallRecord::default() };
        Self { business, id, agent, record: read.value.clone().unwrap_or_else(unrecorded), read }
    }

    pub fn id(&self) -> &'a str {
        self.id
    }

    pub fn business(&self) -> &'a Business {
        self.business
    }

    pub fn agent(&self) -> &'a Agent {
        self.agent
    }

    /// The number on the line, as the network gave it. It can be spoofed.
    pub fn number(&self) -> Option<&Phone> {
        self.record.caller.as_ref()
    }

    pub async fn caller(&self) -> Result<Option<Caller>, Error> {
        match self.number() {
            Some(phone) => self.business.caller(self.agent, phone).await.map(Some),
            None => Ok(None),
        }
    }

    /// Whether nothing may be stored beyond what routing and bookings need.
    pub fn is_private(&self, caller: Option<&Caller>) -> bool {
        self.record.opted_out || self.agent.opt_out_by_default || caller.is_some_and(Caller::opted_out)
    }

    /// The caller, and the upcoming bookings that this call may see and change.
    pub async fn lookup(&self) -> Result<(Option<Caller>, Vec<Booking>), Error> {
        let (caller, bookings) = self.own_bookings().await?;
        Ok((caller, bookings.into_iter().map(|stored| stored.booking).collect()))
    }

    pub(crate) async fn own_bookings(&self) -> Result<(Option<Caller>, Vec<Stored>), Error> {
        let named =
            try_join_all(self.record.confirmations.iter().map(|code| self.business.stored_booking(code)));
        let (caller, named) = try_join(self.caller(), named).await?;
        let mut bookings: Vec<_> = caller.iter().flat_map(|caller| caller.bookings.clone()).collect();
        bookings.retain(|stored| !self.record.confirmations.contains(&stored.booking.confirmation));
        bookings.extend(named.into_iter().flatten().filter(|stored| self.is_upcoming(&stored.booking)));
        bookings.sort_by_key(|stored| stored.booking.place.start);
        Ok((caller, bookings))
    }

    pub(crate) fn is_upcoming(&self, booking: &Booking) -> bool {
        !booking.cancelled
            && booking.agent == self.agent.id
            && booking.place.end > self.business.clock.business()
    }

    /// Compares a write, given as its tool's name and its arguments, with the call's latest.
    pub fn repeat_of(&self, write: &[&str]) -> Repeat {
        let fingerprint = keys::digest(write);
        let same = self.record.last_write.as_ref().filter(|last| last.fingerprint == fingerprint);
        let sequence = self.record.sequence + u32::from(same.is_none());
        let fresh = || keys::digest(&[self.id, &sequence.to_string(), &fingerprint]);
        Repeat {
            idempotency_key: same.and_then(|last| last.key.clone()).unwrap_or_else(fresh),
            result: same.and_then(|last| last.result.clone()),
            fingerprint,
        }
    }

    /// Makes `write` the call's latest, in memory.
    pub(crate) fn advance(&mut self, write: &Repeat, result: Option<Value>) {
        self.record.sequence += u32::from(!self.is_latest(write));
        let (fingerprint, key) = (write.fingerprint.clone(), Some(write.idempotency_key.clone()));
        self.record.last_write = Some(LastWrite { fingerprint, key, result });
    }

    fn is_latest(&self, write: &Repeat) -> bool {
        self.record.last_write.as_ref().is_some_and(|last| last.fingerprint == write.fingerprint)
    }

    /// Notes that a write to another system is under way.
    pub async fn begin_write(&mut self, write: &Repeat) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        while !self.is_latest(write) {
            self.advance(write, None);
            self.commit(Vec::new(), &mut attempts).await?;
        }
        Ok(())
    }

    /// Keeps that write's result for a repeat, unless the call has moved on since.
    pub async fn finish_write(&mut self, write: &Repeat, result: &Value) -> Result<(), Error> {
        self.advance(write, Some(result.clone()));
        match self.business.store.commit(vec![self.save()]).await {
            Ok(()) | Err(StoreError::Conflict) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn save(&self) -> Write {
        let fresh = self.business.in_hours(self.business.config.retention.call_hours);
        self.read.replace(&self.record, self.read.expires_at.or(fresh))
    }

    /// Commits `writes` together with the call's record. So an earlier write of this call that is
    /// still on its way to the table can no longer land. After a conflict the record is read again.
    pub(crate) async fn commit(
        &mut self,
        mut writes: Vec<Write>,
        attempts: &mut Attempts,
    ) -> Result<bool, Error> {
        let save = self.save();
        writes.push(save.clone());
        let committed = self.business.commit(writes, attempts).await?;
        let read = match save {
            Write::Put(item, _) if committed => self.business.decode(item)?,
            _ => self.business.read(self.read.key.clone()).await?,
        };
        *self = Self::new(self.business, self.id, self.agent, read);
        Ok(committed)
    }
}
