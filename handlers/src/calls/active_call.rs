//! A call in progress: who is on it, and the order of its writes.

use futures_util::future::try_join;
use orbit_hooks_backend::{StoreError, Write};
use orbit_hooks_records::{Error, Record, keys::digest};
use serde_json::Value;

use super::{
    call_record::{CallRecord, LastWrite},
    memory::CallMemory,
    records::call_key,
    store_call::store_call,
};
use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::{Circumstances, Privacy, is_private},
    speech::Confirmation,
};

/// How a write stands to the call's latest.
pub struct Repeat {
    fingerprint: String,
    /// The same for a write and its repeats, and for nothing else.
    pub idempotency_key: String,
    /// The earlier answer, where this write repeats one that succeeded.
    pub result: Option<Value>,
    /// Names this very tool call, where the platform may send it again.
    resend_key: Option<String>,
    /// The booking that it changed, if it has been sent before.
    pub(crate) changed: Option<Confirmation>,
}

/// A call in progress.
#[derive(Clone)]
pub struct ActiveCall<'a> {
    pub(crate) businesses: &'a Businesses,
    pub(crate) id: &'a str,
    pub(crate) agent: &'a Agent,
    pub(super) read: Record<CallRecord>,
    pub(crate) record: CallRecord,
    pub(super) memory: Option<&'a CallMemory>,
    /// The platform's id for this tool call, if a retry has the same.
    pub(super) tool_call_id: Option<&'a str>,
    /// The record is from memory, and the table may hold a later one.
    pub(super) unconfirmed: bool,
    /// The counts of wrong guesses that go with the next commit, whatever else that holds.
    pub(crate) counts: Vec<Write>,
}

/// What one attempt at a change to a call decided: the call with its record changed, the other writes,
/// and the answer. With `None` for the writes, nothing is committed unless a wrong guess was counted.
pub(crate) type CallDecision<'a, T> = Result<(ActiveCall<'a>, Option<Vec<Write>>, T), Error>;

impl<'a> ActiveCall<'a> {
    pub(super) fn new(
        businesses: &'a Businesses,
        id: &'a str,
        agent: &'a Agent,
        read: Record<CallRecord>,
    ) -> Self {
        let unrecorded = || CallRecord {
            agent: agent.id.clone(),
            ..CallRecord::default()
        };
        Self {
            businesses,
            id,
            agent,
            record: read.value.clone().unwrap_or_else(unrecorded),
            read,
            memory: None,
            tool_call_id: None,
            unconfirmed: false,
            counts: Vec::new(),
        }
    }

    /// Leaves the record that the tools of a [beginning](super::CallHandle::beginning) call will need.
    /// A repeated prompt request changes nothing.
    pub async fn store(&self) -> Result<(), Error> {
        let stored = store_call(self.businesses, self.id, self.agent, &self.record).await?;
        self.memory.iter().for_each(|memory| memory.keep(&stored));
        Ok(())
    }

    /// The call's record as this instance last saw it in the table.
    pub(crate) fn remembered(&self) -> Option<CallRecord> {
        self.memory?.get(&self.read.key)?.value
    }

    /// The platform's id for it.
    pub fn id(&self) -> &'a str {
        self.id
    }

    /// The businesses and their table.
    pub fn businesses(&self) -> &'a Businesses {
        self.businesses
    }

    /// The business that was called.
    pub fn agent(&self) -> &'a Agent {
        self.agent
    }

    /// The number on the line, as the network gave it. It can be spoofed.
    pub fn number(&self) -> Option<&Phone> {
        self.record.caller.as_ref()
    }

    /// Whether nothing may be stored beyond what routing and bookings need, for a person with these wishes.
    pub(crate) fn is_private_given(&self, wishes: &Privacy) -> bool {
        is_private(Circumstances {
            agent: Some(self.agent),
            private_call: self.record.opted_out,
            wishes,
            dated: None,
        })
    }

    /// Compares a write, given as its tool's name and its arguments, with the call's latest.
    pub fn repeat_of(&self, write: &[&str]) -> Repeat {
        let fingerprint = digest(write);
        let same = self
            .record
            .last_write
            .as_ref()
            .filter(|last| last.fingerprint == fingerprint);
        let sequence = self.record.sequence + u32::from(same.is_none());
        // The retry of a batch repeats writes that are no longer the latest.
        let turn = self
            .tool_call_id
            .map_or_else(|| sequence.to_string(), |id| format!("id {id}"));
        let fresh = || digest(&[self.id, &turn, &fingerprint]);
        let resend_key = self.tool_call_id.map(|id| digest(&[id, &fingerprint]));
        let mut changed = self.record.changed.iter();
        Repeat {
            changed: changed
                .find(|(key, _)| Some(key) == resend_key.as_ref())
                .map(|(_, it)| it.clone()),
            resend_key,
            idempotency_key: same.and_then(|last| last.key.clone()).unwrap_or_else(fresh),
            result: same.and_then(|last| last.result.clone()),
            fingerprint,
        }
    }

    /// Notes in memory that `write` changed a booking, so that it changes none if it is sent again.
    pub(crate) fn note_change(&mut self, write: &Repeat, booking: &Confirmation) {
        const TWO_BATCHES: usize = 64;
        if let (Some(key), None) = (&write.resend_key, &write.changed) {
            self.record
                .changed
                .insert(0, (key.clone(), booking.clone()));
            self.record.changed.truncate(TWO_BATCHES);
        }
    }

    /// Makes `write` the call's latest, in memory.
    pub(crate) fn advance(&mut self, write: &Repeat, result: Option<Value>) {
        self.record.sequence += u32::from(!self.is_latest(write));
        let fingerprint = write.fingerprint.clone();
        let key = Some(write.idempotency_key.clone());
        self.record.last_write = Some(LastWrite {
            fingerprint,
            key,
            result,
        });
    }

    fn is_latest(&self, write: &Repeat) -> bool {
        self.record
            .last_write
            .as_ref()
            .is_some_and(|last| last.fingerprint == write.fingerprint)
    }

    /// Notes that a write to another system is under way.
    pub async fn begin_write(&mut self, write: &Repeat) -> Result<(), Error> {
        self.transact(|mut call| async move {
            let writes = (!call.is_latest(write)).then(Vec::new);
            if writes.is_some() {
                call.advance(write, None);
            }
            Ok((call, writes, ()))
        })
        .await
    }

    /// Keeps that write's result for a repeat, unless the call has moved on since.
    pub async fn finish_write(&mut self, write: &Repeat, result: &Value) -> Result<(), Error> {
        self.advance(write, Some(result.clone()));
        match self
            .businesses
            .records
            .store()
            .commit(vec![self.save()])
            .await
        {
            Ok(()) | Err(StoreError::Conflict) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Commits the call's record alone, and gives the call as that leaves it. `None` if the record had changed.
    pub(crate) async fn try_save(&self) -> Result<Option<Self>, Error> {
        let save = self.save();
        let Write::Put(item, _) = &save else {
            return Ok(None);
        };
        let read = self.businesses.records.decode(item.clone())?;
        match self.businesses.records.store().commit(vec![save]).await {
            Ok(()) => {
                self.memory.iter().for_each(|memory| memory.keep(&read));
                Ok(Some(Self {
                    read,
                    unconfirmed: false,
                    ..self.clone()
                }))
            }
            Err(StoreError::Conflict) => Ok(None),
            Err(error) => Err(error.into()),
        }
    }

    fn save(&self) -> Write {
        let fresh = self
            .businesses
            .records
            .in_hours(self.businesses.config().retention.call_hours);
        self.read
            .replace(&self.record, self.read.expires_at.or(fresh))
    }

    /// Commits `writes` together with the call's record. So an earlier write of this call that is
    /// still on its way to the table can no longer land. After a conflict the record is read again.
    pub(crate) async fn transact<T, F>(&mut self, decide: impl Fn(Self) -> F) -> Result<T, Error>
    where
        F: Future<Output = CallDecision<'a, T>>,
    {
        let businesses = self.businesses;
        let id = self.id;
        let agent = self.agent;
        let tool_call_id = self.tool_call_id;
        let decide = &decide;
        let mut known = Some(self.clone());
        let attempt = || {
            let known = known.take();
            async move {
                let read = async {
                    let read = businesses.records.read(call_key(id)).await?;
                    Ok::<_, Error>(Self {
                        tool_call_id,
                        ..Self::new(businesses, id, agent, read)
                    })
                };
                let (mut call, writes, answer) = match known {
                    Some(call) if call.unconfirmed => {
                        let recalled = call.read.unchanged.clone();
                        match try_join(read, Box::pin(decide(call))).await? {
                            (stored, decided) if stored.read.unchanged == recalled => decided,
                            (stored, _) => Box::pin(decide(stored)).await?,
                        }
                    }
                    Some(call) => Box::pin(decide(call)).await?,
                    None => Box::pin(decide(read.await?)).await?,
                };
                if writes.is_none() && call.counts.is_empty() {
                    return Ok((Vec::new(), (call, answer)));
                }
                let mut writes = writes.unwrap_or_default();
                writes.append(&mut call.counts);
                let save = call.save();
                if let Write::Put(item, _) = &save {
                    call.read = businesses.records.decode(item.clone())?;
                }
                writes.push(save);
                Ok((writes, (call, answer)))
            }
        };
        let (call, answer) = businesses.records.transact(attempt).await?;
        *self = Self {
            memory: self.memory,
            unconfirmed: false,
            ..call
        };
        self.memory
            .iter()
            .for_each(|memory| memory.keep(&self.read));
        Ok(answer)
    }
}
