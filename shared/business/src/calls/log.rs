//! The calls log: what the agent did on each call, for the front desk.

use std::ops::Range;

use futures_util::future::try_join3;
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, Record, remove};

pub use crate::people::logged_call::{LoggedCall, Outcome, Step};
use crate::{
    calls::call::Call,
    people::{
        call_record::CallRecord,
        privacy::{Circumstances, is_private},
        wishes::{Privacy, read_wishes},
    },
    records::{
        business::Business,
        keys::{self, CallerId, link},
    },
    text::names::one_line,
};

const MAX_STEPS: usize = 50;

/// Where a call's start is kept, which its entry is filed under.
fn start_of(call_id: &str) -> Key {
    Key::new(keys::call(call_id).pk, "logged")
}

fn partition(agent: &Agent) -> String {
    format!("{}{}", keys::CALL_LOG, agent.id)
}

fn entry(agent: &Agent, call_id: &str, start: Timestamp) -> Key {
    Key::new(partition(agent), format!("{start:.3}#{}", keys::digest(&[call_id])))
}

/// Notes a call, and the use of a tool if there was one. For someone who is private, it removes the call instead.
pub async fn log_call(call: &Call<'_>, step: Option<&Step>) -> Result<(), Error> {
    let (business, agent, records) = (call.business, call.agent, &call.business.records);
    let decide = || async {
        let (start, record, wishes) = try_join3(
            records.read::<Timestamp>(start_of(call.id)),
            records.read::<CallRecord>(keys::call(call.id)),
            read_wishes(business, call.number().map(CallerId::all).unwrap_or_default()),
        )
        .await?;
        let at = start.value.unwrap_or(business.clock().business());
        let (key, private_call) =
            (entry(agent, call.id, at), record.value.is_some_and(|record| record.opted_out));
        let expires_at = start.expires_at.or(records.in_days(business.config().retention.call_log_days));
        // By the real clock, as an erasure is dated.
        let begun = expires_at.and_then(|at| {
            Timestamp::from_second(at - i64::from(business.config().retention.call_log_days) * 86_400).ok()
        });
        if is_private(Circumstances {
            business: Some(agent),
            private_call,
            wishes: &Privacy::of_all(&wishes),
            dated: begun,
        }) {
            return Ok((start.value.map(|_| remove(key)).into_iter().collect(), ()));
        }
        let read = if start.value.is_some() { records.read(key).await? } else { Record::absent(key) };
        let (id, caller) = (one_line(call.id, 200), call.number().cloned());
        let mut logged = read.value.clone().unwrap_or(LoggedCall {
            id,
            agent: agent.id.clone(),
            at,
            caller,
            steps: Vec::new(),
        });
        logged.steps.extend(step.cloned());
        logged.steps.drain(..logged.steps.len().saturating_sub(MAX_STEPS));
        let mut writes = vec![read.replace(&logged, expires_at)];
        if read.value.is_none() {
            writes.push(start.replace(&at, expires_at));
            writes.extend(call.number().map(|phone| link(&CallerId::of(phone), &read.key, expires_at)));
            writes.extend(wishes.iter().map(Record::check));
        }
        Ok((writes, ()))
    };
    records.transact(decide).await
}

/// Removes each of a person's calls, at every business.
pub async fn remove_calls_of(business: &Business, phone: &Phone) -> Result<(), Error> {
    for id in CallerId::all(phone) {
        for link in business.records.starting_with(&id.links(), keys::CALL_LOG).await? {
            business.records.write(vec![remove(keys::linked(&link.key)), remove(link.key)]).await?;
        }
    }
    Ok(())
}

/// The calls that began in `period`, newest first, each with whether it is worth ringing back: the caller
/// wanted a time, and got none on that call or on a later one.
pub async fn logged_calls(
    business: &Business,
    agent: &Agent,
    period: &Range<Timestamp>,
) -> Result<Vec<(LoggedCall, bool)>, Error> {
    let first = format!("{:.3}", period.start);
    let calls = business.records.values::<LoggedCall>(&partition(agent), Some((&first, "~"))).await?;
    let mut served = std::collections::HashSet::new();
    let marked = calls.into_iter().rev().map(|call| {
        served.extend(call.caller.clone().filter(|_| call.got_a_time()));
        let ring_back = call.steps.iter().any(|step| step.wanted_a_time)
            && call.caller.as_ref().is_some_and(|phone| !served.contains(phone));
        (call, ring_back)
    });
    Ok(marked.filter(|(call, _)| call.at < period.end).collect())
}

/// One call, as [`logged_calls`] gives it.
pub async fn logged_call(
    business: &Business,
    agent: &Agent,
    call_id: &str,
) -> Result<Option<(LoggedCall, bool)>, Error> {
    let Some(start) = business.records.read::<Timestamp>(start_of(call_id)).await?.value else {
        return Ok(None);
    };
    let calls = logged_calls(business, agent, &(start..Timestamp::MAX)).await?;
    Ok(calls.into_iter().find(|(call, _)| call.id == one_line(call_id, 200)))
}
