//! Exports and removes a person's entries in the calls log.

use orbit_hooks_backend::Write;
use orbit_hooks_records::remove;
use serde_json::json;

use super::logged_call::LoggedCall;
use crate::personal_data::{Erasure, Export, Link, Person, Work};

/// The others are removed once the caller has their answer.
const CALLS_PER_OPT_OUT: usize = 10;

pub(super) fn export_logged_calls<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        for (_, call) in person.linked::<LoggedCall>().await? {
            let entry = json!({
                "source": "calls_log",
                "id": call.id,
                "agent": call.agent,
                "at": call.at,
                "tools": call.steps,
            });
            export.extend("calls", [entry]);
        }
        Ok(())
    })
}

pub(super) fn erase_logged_calls<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for link in person.links {
            let logged = records.read::<LoggedCall>(link.target.clone()).await?.value;
            records
                .write(vec![remove(link.target.clone()), link.remove()])
                .await?;
            if let Some(call) = logged {
                erasure.at(&call.agent).calls += 1;
            }
        }
        Ok(())
    })
}

pub(super) fn remove_latest_calls(links: &[Link<'_>]) -> Vec<Write> {
    let latest = links.iter().take(CALLS_PER_OPT_OUT);
    latest.map(|link| remove(link.target.clone())).collect()
}
