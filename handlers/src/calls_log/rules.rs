//! Writes the calls log.

use futures_util::future::try_join3;
use jiff::Timestamp;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, Record, keys::digest, remove};

use super::{
    logged_call::{LoggedCall, Outcome, Step},
    records::{LOGGED_CALL, START},
};
use crate::{
    bookings::is_closed_at,
    businesses::Businesses,
    calls::{ActiveCall, CallRecord, PromptReads, beside_call, call_key},
    config::{Agent, Phone},
    counts::{Count, Counted},
    personal_data::{
        CallerId, Circumstances, Privacy, is_private, link, read_links, read_wishes, spellings,
    },
    speech::one_line,
};

const MAX_STEPS: usize = 50;

/// Where a call's start is kept, which its entry is filed under.
pub(super) fn start_of(call_id: &str) -> Key {
    beside_call(&START, &call_key(call_id))
}

pub(super) fn entry(agent: &Agent, call_id: &str, start: Timestamp) -> Key {
    LOGGED_CALL.key(&agent.id, format!("{start:.3}#{}", digest(&[call_id])))
}

/// When a call began by the real clock, which dates erasures and changes to bookings.
pub(super) fn real_start(businesses: &Businesses, expires_at: Option<i64>) -> Option<Timestamp> {
    Timestamp::from_second(
        expires_at? - i64::from(businesses.config().retention.call_log_days) * 86_400,
    )
    .ok()
}

/// What the log must know of a call before it writes.
struct Known {
    start: Record<Timestamp>,
    /// The stored start, or else the one to store.
    at: Timestamp,
    /// Whether the business was closed at that time, if that has been read.
    is_closed: Option<bool>,
    private_call: bool,
    wishes: Vec<Record<Privacy>>,
}

impl Known {
    /// Nearly every prompt begins a call. If this one did not, or the wishes have changed, the commit fails.
    fn from_prompt(call: &ActiveCall<'_>, reads: &PromptReads) -> Option<Self> {
        Some(Self {
            start: Record::absent(start_of(call.id)),
            at: reads.at,
            is_closed: Some(reads.is_closed),
            private_call: call.remembered()?.opted_out,
            wishes: reads.wishes.clone(),
        })
    }

    async fn read(call: &ActiveCall<'_>) -> Result<Self, Error> {
        let businesses = call.businesses;
        let (start, record, wishes) = try_join3(
            businesses.records.read::<Timestamp>(start_of(call.id)),
            businesses.records.read::<CallRecord>(call_key(call.id)),
            read_wishes(
                businesses,
                call.number().map(CallerId::all).unwrap_or_default(),
            ),
        )
        .await?;
        Ok(Self {
            at: start.value.unwrap_or(businesses.clock().business()),
            start,
            is_closed: None,
            private_call: record.value.is_some_and(|record| record.opted_out),
            wishes,
        })
    }
}

/// Notes a call, and the use of a tool if there was one. For someone who is private, it removes the call instead.
pub(crate) async fn log_call(
    call: &ActiveCall<'_>,
    step: Option<&Step>,
    prompt_reads: Option<&PromptReads>,
) -> Result<(), Error> {
    let mut assumed = prompt_reads.and_then(|reads| Known::from_prompt(call, reads));
    let decide = || {
        let assumed = assumed.take();
        async move {
            let known = match assumed {
                Some(known) => known,
                None => Known::read(call).await?,
            };
            Ok((log_writes(call, step, known).await?, ()))
        }
    };
    call.businesses.records.transact(decide).await
}

async fn log_writes(
    call: &ActiveCall<'_>,
    step: Option<&Step>,
    known: Known,
) -> Result<Vec<Write>, Error> {
    let businesses = call.businesses;
    let agent = call.agent;
    let records = &businesses.records;
    let Known {
        start,
        at,
        is_closed,
        private_call,
        wishes,
    } = known;
    let key = entry(agent, call.id, at);
    let expires_at = start
        .expires_at
        .or(records.in_days(businesses.config().retention.call_log_days));
    // A count names nobody, so a private call has one too.
    let mut writes = Vec::from_iter(step.and_then(|step| count_refusal(call, at, step)));
    if start.value.is_none() {
        let is_closed = match is_closed {
            Some(is_closed) => is_closed,
            None => is_closed_at(businesses, agent, at).await?,
        };
        let count = Count::at(businesses, agent, at)
            .plus(Counted::Call, 1)
            .plus(Counted::CallWhenClosed, is_closed.into());
        writes.push(start.replace(&at, expires_at));
        writes.push(count.write(businesses));
    }
    if is_private(Circumstances {
        agent: Some(agent),
        private_call,
        wishes: &Privacy::of_all(&wishes),
        dated: real_start(businesses, expires_at),
    }) {
        writes.extend(start.value.map(|_| remove(key)));
        return Ok(writes);
    }
    let read = if start.value.is_some() {
        records.read(key).await?
    } else {
        Record::absent(key)
    };
    let mut logged = read.value.clone().unwrap_or_else(|| LoggedCall {
        id: one_line(call.id, 200),
        agent: agent.id.clone(),
        at,
        caller: call.number().cloned(),
        steps: Vec::new(),
        rung_back: false,
        only_this_call: false,
    });
    logged.steps.extend(step.cloned());
    logged
        .steps
        .drain(..logged.steps.len().saturating_sub(MAX_STEPS));
    writes.push(read.replace(&logged, expires_at));
    if read.value.is_none() {
        writes.extend(
            call.number()
                .map(|phone| link(&CallerId::of(phone), &read.key, expires_at)),
        );
        writes.extend(wishes.iter().map(Record::check));
    }
    Ok(writes)
}

/// A call counts once for each reason, so a tool call that is sent again adds nothing.
fn count_refusal(call: &ActiveCall<'_>, began: Timestamp, step: &Step) -> Option<Write> {
    let (Outcome::Refused, Some(reason)) = (step.outcome, &step.reason) else {
        return None;
    };
    let count = Count::at(call.businesses, call.agent, began).plus(Counted::Refusal(reason), 1);
    Some(count.write_as(call.businesses, &digest(&[call.id, reason])))
}

/// Removes each of a person's calls, at every business.
pub(crate) async fn remove_calls_of(businesses: &Businesses, phone: &Phone) -> Result<(), Error> {
    for link in read_links(businesses, &spellings(phone), Some(&LOGGED_CALL)).await? {
        businesses
            .records
            .write(vec![link.remove(), remove(link.target)])
            .await?;
    }
    Ok(())
}
