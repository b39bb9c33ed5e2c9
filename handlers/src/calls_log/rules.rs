//! The calls log: what the agent did on each call, for the front desk.

use std::{collections::HashSet, ops::Range};

use futures_util::{StreamExt, TryStreamExt, future::try_join3, stream};
use jiff::Timestamp;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, Record, keys::digest, remove};

use super::{
    logged_call::{LoggedCall, Step},
    records::{LOGGED_CALL, START},
};
use crate::{
    bookings::{Actor, read_caller_and_bookings},
    businesses::Businesses,
    calls::{ActiveCall, CallRecord, beside_call, call_key},
    config::{Agent, Phone},
    personal_data::{
        CallerId, Circumstances, Privacy, is_private, link, read_links, read_wishes, spellings,
    },
    speech::one_line,
};

const MAX_STEPS: usize = 50;

/// Where a call's start is kept, which its entry is filed under.
fn start_of(call_id: &str) -> Key {
    beside_call(&START, &call_key(call_id))
}

fn entry(agent: &Agent, call_id: &str, start: Timestamp) -> Key {
    LOGGED_CALL.key(&agent.id, format!("{start:.3}#{}", digest(&[call_id])))
}

/// When a call began by the real clock, which dates erasures and changes to bookings.
fn real_start(businesses: &Businesses, expires_at: Option<i64>) -> Option<Timestamp> {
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
        if is_private(Circumstances {
            agent: Some(agent),
            private_call,
            wishes: &Privacy::of_all(&wishes),
            dated: begun,
        }) {
            return Ok((start.value.map(|_| remove(key)).into_iter().collect(), ()));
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
        });
        logged.steps.extend(step.cloned());
        logged
            .steps
            .drain(..logged.steps.len().saturating_sub(MAX_STEPS));
        let mut writes = vec![read.replace(&logged, expires_at)];
        if read.value.is_none() {
            writes.push(start.replace(&at, expires_at));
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

/// The calls that began in `period`, newest first, each with whether it is worth ringing back: the caller
/// wanted a time, and has got none since, on a call or at the desk.
pub async fn logged_calls(
    businesses: &Businesses,
    agent: &Agent,
    period: &Range<Timestamp>,
) -> Result<Vec<(LoggedCall, bool)>, Error> {
    let first = format!("{:.3}", period.start);
    let records = businesses
        .records
        .all::<LoggedCall>(&LOGGED_CALL.partition(&agent.id), Some((&first, "~")))
        .await?;
    let mut served = HashSet::new();
    let mut reads = Vec::new();
    for Record {
        value, expires_at, ..
    } in records.into_iter().rev()
    {
        let Some(call) = value else { continue };
        if call.rung_back || call.got_a_time() {
            served.extend(call.caller.clone());
        }
        let waiting = call.caller.clone().filter(|phone| {
            !served.contains(phone) && call.steps.iter().any(|step| step.wanted_a_time)
        });
        if call.at < period.end {
            reads.push(async move {
                let Some(phone) = waiting else {
                    return Ok((call, false));
                };
                let (_, bookings) = read_caller_and_bookings(businesses, agent, &phone).await?;
                let begun = real_start(businesses, expires_at);
                let has_booked = bookings
                    .iter()
                    .any(|it| it.changed_by == Actor::Desk && Some(it.changed_at) >= begun);
                Ok((call, !has_booked))
            });
        }
    }
    stream::iter(reads).buffered(16).try_collect().await
}

/// Notes that the front desk has dealt with a call, and so with that caller's earlier ones.
pub(crate) async fn mark_rung_back(
    businesses: &Businesses,
    agent: &Agent,
    call_id: &str,
) -> Result<(), Error> {
    let Some(start) = businesses
        .records
        .read::<Timestamp>(start_of(call_id))
        .await?
        .value
    else {
        return Ok(());
    };
    let mark = || async {
        let read = businesses
            .records
            .read::<LoggedCall>(entry(agent, call_id, start))
            .await?;
        let marked = read.value.clone().map(|call| {
            read.replace(
                &LoggedCall {
                    rung_back: true,
                    ..call
                },
                read.expires_at,
            )
        });
        Ok((marked.into_iter().collect(), ()))
    };
    businesses.records.transact(mark).await
}

/// One call, as [`logged_calls`] gives it.
pub async fn logged_call(
    businesses: &Businesses,
    agent: &Agent,
    call_id: &str,
) -> Result<Option<(LoggedCall, bool)>, Error> {
    let Some(start) = businesses
        .records
        .read::<Timestamp>(start_of(call_id))
        .await?
        .value
    else {
        return Ok(None);
    };
    let calls = logged_calls(businesses, agent, &(start..Timestamp::MAX)).await?;
    Ok(calls
        .into_iter()
        .find(|(call, _)| call.id == one_line(call_id, 200)))
}
