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
    calls::{ActiveCall, CallRecord, beside_call, call_key},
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

/// Notes a call, and the use of a tool if there was one. For someone who is private, it removes the call instead.
pub(crate) async fn log_call(call: &ActiveCall<'_>, step: Option<&Step>) -> Result<(), Error> {
    let businesses = call.businesses;
    let agent = call.agent;
    let records = &call.businesses.records;
    let decide = || async {
        let (start, record, wishes) = try_join3(
            records.read::<Timestamp>(start_of(call.id)),
            records.read::<CallRecord>(call_key(call.id)),
            read_wishes(
                businesses,
                call.number().map(CallerId::all).unwrap_or_default(),
            ),
        )
        .await?;
        let at = start.value.unwrap_or(businesses.clock().business());
        let key = entry(agent, call.id, at);
        let private_call = record.value.is_some_and(|record| record.opted_out);
        let expires_at = start
            .expires_at
            .or(records.in_days(businesses.config().retention.call_log_days));
        let begun = real_start(businesses, expires_at);
        // A count names nobody, so a private call has one too.
        let mut writes = Vec::from_iter(step.and_then(|step| count_refusal(call, at, step)));
        if start.value.is_none() {
            writes.push(start.replace(&at, expires_at));
            writes.push(count_call(businesses, agent, at).await?);
        }
        if is_private(Circumstances {
            agent: Some(agent),
            private_call,
            wishes: &Privacy::of_all(&wishes),
            dated: begun,
        }) {
            writes.extend(start.value.map(|_| remove(key)));
            return Ok((writes, ()));
        }
        let read = if start.value.is_some() {
            records.read(key).await?
        } else {
            Record::absent(key)
        };
        let id = one_line(call.id, 200);
        let caller = call.number().cloned();
        let mut logged = read.value.clone().unwrap_or(LoggedCall {
            id,
            agent: agent.id.clone(),
            at,
            caller,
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
        Ok((writes, ()))
    };
    records.transact(decide).await
}

async fn count_call(businesses: &Businesses, agent: &Agent, at: Timestamp) -> Result<Write, Error> {
    let is_closed = is_closed_at(businesses, agent, at).await?;
    let count = Count::at(businesses, agent, at).plus(Counted::Call, 1);
    Ok(count
        .plus(Counted::CallWhenClosed, is_closed.into())
        .write(businesses))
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
