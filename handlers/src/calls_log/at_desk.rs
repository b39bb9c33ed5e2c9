//! Reads the calls log, and says who is worth ringing back.

use std::{collections::HashSet, ops::Range};

use jiff::Timestamp;
use orbit_hooks_records::{Error, Record};

use super::{
    logged_call::{LoggedCall, Outcome},
    records::LOGGED_CALL,
    rules::{entry, real_start, start_of},
};
use crate::{
    bookings::{Booking, bookings_of},
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::linked_keys,
    speech::one_line,
};

/// Whether `booking` means that the caller is not left without a time.
fn serves(booking: &Booking, call: &LoggedCall, began: Option<Timestamp>) -> bool {
    // Someone who cancels on another day did leave this call with a booking.
    let is_cancelled_later = call.last_change().is_none() && Some(booking.changed_at) > began;
    let is_theirs = |phone: &Phone| {
        call.caller
            .as_ref()
            .is_some_and(|it| it.is_same_person(phone))
    };
    booking.agent == call.agent
        && booking.place.end > call.at
        && (!booking.cancelled || is_cancelled_later)
        && booking.numbers().any(is_theirs)
}

/// Those of `records` that are `wanted`, newest first, each with whether it is worth ringing back: the caller
/// wanted a time, and has no booking. `records` are in the order of their keys.
async fn with_marks(
    businesses: &Businesses,
    records: Vec<Record<LoggedCall>>,
    wanted: impl Fn(&LoggedCall) -> bool,
) -> Result<Vec<(LoggedCall, bool)>, Error> {
    let mut closed = HashSet::new();
    let mut calls = Vec::new();
    for read in records.into_iter().rev() {
        let Some(call) = read.value else { continue };
        let caller = (call.agent.clone(), call.caller.clone());
        if call.rung_back && !call.only_this_call {
            closed.insert(caller.clone());
        }
        let may_be_waiting = call.caller.is_some()
            && !call.rung_back
            && !closed.contains(&caller)
            && call.steps.iter().any(|step| step.wanted_a_time)
            && !matches!(call.last_change(), Some(Outcome::Booked | Outcome::Moved));
        if wanted(&call) {
            calls.push((
                call,
                may_be_waiting,
                real_start(businesses, read.expires_at),
            ));
        }
    }
    let waiting = calls
        .iter()
        .filter(|(_, may_be_waiting, _)| *may_be_waiting);
    let numbers: HashSet<_> = waiting
        .filter_map(|(call, ..)| call.caller.clone())
        .collect();
    let bookings = bookings_of(businesses, &numbers).await?;
    let mark = |(call, may_be_waiting, began): (LoggedCall, bool, _)| {
        let ring_back = may_be_waiting && !bookings.iter().any(|it| serves(it, &call, began));
        (call, ring_back)
    };
    Ok(calls.into_iter().map(mark).collect())
}

/// The calls that began in `period`, newest first, each with whether it is worth ringing back.
pub async fn logged_calls(
    businesses: &Businesses,
    agent: &Agent,
    period: &Range<Timestamp>,
) -> Result<Vec<(LoggedCall, bool)>, Error> {
    let first = format!("{:.3}", period.start);
    let partition = LOGGED_CALL.partition(&agent.id);
    let records = businesses
        .records
        .all(&partition, Some((&first, "~")))
        .await?;
    with_marks(businesses, records, |call| call.at < period.end).await
}

/// The calls whose number is `wanted`, as [`logged_calls`] gives them, but only those whose place in that order
/// is `shown`. Also returns how many there are in all.
pub(crate) async fn search_calls(
    businesses: &Businesses,
    agent: &Agent,
    wanted: impl Fn(&Phone) -> bool,
    shown: Range<usize>,
) -> Result<(Vec<(LoggedCall, bool)>, usize), Error> {
    let partition = LOGGED_CALL.partition(&agent.id);
    let mut records = businesses
        .records
        .all::<LoggedCall>(&partition, None)
        .await?;
    records.retain(|read| {
        read.value
            .as_ref()
            .and_then(|call| call.caller.as_ref())
            .is_some_and(&wanted)
    });
    let newest_first = records.iter().rev().filter_map(|read| read.value.as_ref());
    let ids: HashSet<_> = newest_first
        .take(shown.end)
        .skip(shown.start)
        .map(|call| call.id.clone())
        .collect();
    let count = records.len();
    let calls = with_marks(businesses, records, |call| ids.contains(&call.id)).await?;
    Ok((calls, count))
}

/// One number's calls to any business, as [`logged_calls`] gives them.
pub(crate) async fn calls_of(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<(LoggedCall, bool)>, Error> {
    let keys = linked_keys(businesses, phone, &LOGGED_CALL).await?;
    with_marks(
        businesses,
        businesses.records.read_many(keys).await?,
        |_| true,
    )
    .await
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

/// Notes that the front desk has dealt with a call, or takes that back. Returns the call as it was before.
pub(crate) async fn mark_rung_back(
    businesses: &Businesses,
    agent: &Agent,
    call_id: &str,
    rung_back: bool,
) -> Result<Option<LoggedCall>, Error> {
    let records = &businesses.records;
    let Some(start) = records.read::<Timestamp>(start_of(call_id)).await?.value else {
        return Ok(None);
    };
    let mark = || async {
        let read = records
            .read::<LoggedCall>(entry(agent, call_id, start))
            .await?;
        let mut writes = Vec::new();
        if let Some(call) = read
            .value
            .clone()
            .filter(|call| call.rung_back != rung_back)
        {
            let marked = LoggedCall {
                rung_back,
                only_this_call: rung_back,
                ..call
            };
            writes.push(read.replace(&marked, read.expires_at));
        }
        Ok((writes, read.value))
    };
    records.transact(mark).await
}
