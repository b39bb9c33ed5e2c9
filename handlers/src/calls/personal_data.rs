//! Exports, erases and hides the records of a call.

use orbit_hooks_backend::Write;
use orbit_hooks_records::remove;
use serde_json::json;

use super::{
    call_record::CallRecord,
    records::{PARTY, STATUS, beside_call},
    statuses::{Statuses, mark_private},
};
use crate::personal_data::{Erasure, Export, Link, Person, Work};

/// How many of a caller's recent calls an opt-out marks as private for good, of those that had a prompt
/// request and of those that events told of. The call at hand is among them even where the vendors' ids differ.
const CALLS_PER_OPT_OUT: usize = 20;

pub(super) fn export_calls<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut calls = Vec::new();
        for link in person.links {
            let read = records.read::<CallRecord>(link.target.clone()).await?;
            let Some(call) = read
                .value
                .filter(|call| call.caller.as_ref() == Some(&link.from.phone))
            else {
                continue;
            };
            let proofs: Vec<_> = call.proofs.into_iter().map(|given| given.proof).collect();
            calls.push(json!({
                "source": call.platform.as_deref().unwrap_or("orbitali"),
                "agent": call.agent,
                "last_result": call.last_write.and_then(|write| write.result),
                "proofs": proofs,
            }));
        }
        export.extend("calls", calls);
        Ok(())
    })
}

pub(super) fn erase_calls<'a>(person: Person<'a>, _: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            let writes = vec![
                mark_private(beside_call(&STATUS, &link.target)),
                remove(beside_call(&PARTY, &link.target)),
                remove(link.target.clone()),
                link.remove(),
            ];
            person.businesses.records.write(writes).await?;
        }
        Ok(())
    })
}

pub(super) fn mark_calls_private(links: &[Link<'_>]) -> Vec<Write> {
    let latest = links.iter().take(CALLS_PER_OPT_OUT);
    latest
        .map(|link| mark_private(beside_call(&STATUS, &link.target)))
        .collect()
}

pub(super) fn export_statuses<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for link in person.links {
            let read = records.read::<Statuses>(link.target.clone()).await?;
            let statuses = read.value.unwrap_or_default().statuses.into_iter();
            let entries =
                statuses.map(|it| json!({ "source": it.source, "status": it.status, "at": it.at }));
            export.extend("calls", entries);
        }
        Ok(())
    })
}

pub(super) fn erase_statuses<'a>(person: Person<'a>, _: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            person
                .businesses
                .records
                .write(hide_status(link).into())
                .await?;
        }
        Ok(())
    })
}

pub(super) fn mark_statuses_private(links: &[Link<'_>]) -> Vec<Write> {
    links
        .iter()
        .take(CALLS_PER_OPT_OUT)
        .flat_map(hide_status)
        .collect()
}

/// A call that can no longer be linked to the person must not be any less private for that.
fn hide_status(link: &Link<'_>) -> [Write; 2] {
    [mark_private(link.target.clone()), link.remove()]
}
