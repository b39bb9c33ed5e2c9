//! What the start of a call writes.

use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, Record, overwrite};

use super::{
    call_record::CallRecord,
    records::{CALLED_BUSINESS, PARTY, STATUS, beside_call, call_key},
    statuses::mark_private,
};
use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::{CallerId, Circumstances, Privacy, is_private, link},
};

pub(super) async fn store_call(
    businesses: &Businesses,
    call_id: &str,
    agent: &Agent,
    record: &CallRecord,
) -> Result<Record<CallRecord>, Error> {
    let expires_at = businesses
        .records
        .in_hours(businesses.config().retention.call_hours);
    let key = &call_key(call_id);
    // Nearly every call is new, so the first attempt reads nothing.
    let mut assumed = Some(Record::<CallRecord>::absent(key.clone()));
    let decide = || {
        let assumed = assumed.take();
        async move {
            let read = match assumed {
                Some(absent) => absent,
                None => businesses.records.read(key.clone()).await?,
            };
            if read
                .value
                .as_ref()
                .is_some_and(|old| (&old.agent, &old.caller) == (&record.agent, &record.caller))
            {
                return Ok((Vec::new(), read));
            }
            let item = orbit_hooks_records::item(key.clone(), record, expires_at);
            let mut writes = vec![Write::Put(item.clone(), read.unchanged)];
            writes.extend(lasting_writes(
                businesses,
                key,
                agent,
                record.caller.as_ref(),
            ));
            Ok((writes, businesses.records.decode(item)?))
        }
    };
    businesses.records.transact(decide).await
}

/// What lets a call's events be redacted after its record has gone, as when one is redriven days later.
fn lasting_writes(
    businesses: &Businesses,
    call: &Key,
    agent: &Agent,
    caller: Option<&Phone>,
) -> Vec<Write> {
    let retention = &businesses.config().retention;
    let records = &businesses.records;
    let expires_at = records.in_hours(retention.call_hours.max(retention.status_days * 24));
    let mut writes: Vec<_> = caller
        .iter()
        .map(|phone| link(&CallerId::of(phone), call, expires_at))
        .collect();
    if is_private(Circumstances {
        agent: Some(agent),
        private_call: false,
        wishes: &Privacy::default(),
        dated: None,
    }) {
        writes.push(mark_private(beside_call(&STATUS, call)));
    } else {
        // An empty list says that the call is known to have had no number.
        let party = caller.map(CallerId::all).unwrap_or_default();
        writes.push(overwrite(beside_call(&PARTY, call), &party, expires_at));
    }
    writes.extend(called_business_write(businesses, call, agent, expires_at));
    writes
}

/// Notes which business a call was for, where anything will ask after the call's record has gone.
fn called_business_write(
    businesses: &Businesses,
    call: &Key,
    agent: &Agent,
    expires_at: Option<i64>,
) -> Option<Write> {
    let is_needed = businesses.config().tells_businesses_apart();
    is_needed.then(|| overwrite(beside_call(&CALLED_BUSINESS, call), &agent.id, expires_at))
}
