//! How a request gets hold of its call: a new one, one from the table, or one from memory.

use std::sync::{Arc, OnceLock};

use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_records::{Error, Record};

use super::{
    active_call::ActiveCall, call_record::CallRecord, memory::CallMemory,
    prompt_reads::PromptReads, records::call_key, store_call::store_call,
};
use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
};

/// Who is on a call, as its prompt request shows them.
#[derive(Default)]
#[non_exhaustive]
pub struct Line {
    /// Their number.
    pub caller: Option<Phone>,
    /// The business placed the call.
    pub outbound: bool,
    /// They rang by phone, and withheld their number.
    pub withheld: bool,
    /// Where the call is.
    pub platform: VoicePlatform,
}

/// What a tool call is taken for if its call has no record. `None` where the request does not show the business.
pub(super) enum Unrecorded<'a> {
    /// The request has the call's numbers, so the record is made from it.
    Begins(Option<Box<CallHandle>>),
    /// A call to this business, from nobody that is known.
    IsAt(Option<&'a Agent>),
}

/// A call that borrows nothing, so that it can be kept for the length of a request.
pub struct CallHandle {
    businesses: Businesses,
    id: String,
    agent: String,
    read: Record<CallRecord>,
    memory: Arc<CallMemory>,
    unconfirmed: bool,
    pub(super) tool_call_id: Option<String>,
    pub(crate) prompt_reads: OnceLock<PromptReads>,
}

impl CallHandle {
    /// The call that a prompt request begins. [`ActiveCall::store`] stores it.
    pub fn beginning(
        businesses: Businesses,
        memory: Arc<CallMemory>,
        id: &str,
        agent: &Agent,
        Line {
            caller,
            outbound,
            withheld,
            platform,
        }: Line,
    ) -> Self {
        let mut read = Record::absent(call_key(id));
        read.value = Some(CallRecord {
            agent: agent.id.clone(),
            caller,
            outbound,
            withheld,
            platform: (platform != VoicePlatform::Orbitali).then(|| platform.name().into()),
            ..CallRecord::default()
        });
        Self {
            businesses,
            id: id.into(),
            agent: agent.id.clone(),
            read,
            memory,
            unconfirmed: false,
            tool_call_id: None,
            prompt_reads: OnceLock::new(),
        }
    }

    /// `None` where neither a record nor the request shows which business was called.
    pub(super) async fn find(
        businesses: Businesses,
        memory: Arc<CallMemory>,
        id: &str,
        otherwise: Unrecorded<'_>,
    ) -> Result<Option<Self>, Error> {
        let mut read = businesses.records.read::<CallRecord>(call_key(id)).await?;
        let agent = match (&read.value, otherwise) {
            (Some(record), _) => businesses.config().agents.get(&record.agent),
            (None, Unrecorded::IsAt(agent)) => agent,
            (None, Unrecorded::Begins(None)) => None,
            (None, Unrecorded::Begins(Some(handle))) => {
                let call = handle.call();
                read = store_call(&businesses, id, call.agent, &call.record).await?;
                businesses.config().agents.get(&handle.agent)
            }
        };
        let Some(agent) = agent.map(|it| it.id.clone()) else {
            return Ok(None);
        };
        memory.keep(&read);
        Ok(Some(Self {
            businesses,
            id: id.into(),
            agent,
            read,
            memory,
            unconfirmed: false,
            tool_call_id: None,
            prompt_reads: OnceLock::new(),
        }))
    }

    /// The call as this instance remembers it. Whatever depends on more than its business confirms the record
    /// beside its own reads, and starts again if that has changed.
    pub fn recall(businesses: Businesses, memory: Arc<CallMemory>, id: &str) -> Option<Self> {
        let read = memory.get(&call_key(id))?;
        let agent = businesses
            .config()
            .agents
            .get(&read.value.as_ref()?.agent)?
            .id
            .clone();
        Some(Self {
            businesses,
            id: id.into(),
            agent,
            read,
            memory,
            unconfirmed: true,
            tool_call_id: None,
            prompt_reads: OnceLock::new(),
        })
    }

    /// The call, as it was when it was found.
    pub fn call(&self) -> ActiveCall<'_> {
        let call = ActiveCall::new(
            &self.businesses,
            &self.id,
            &self.businesses.config().agents[&self.agent],
            self.read.clone(),
        );
        ActiveCall {
            memory: Some(&self.memory),
            unconfirmed: self.unconfirmed,
            tool_call_id: self.tool_call_id.as_deref(),
            ..call
        }
    }
}
