use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_protocol::{Origin, catalogue};

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn every_catalogued_event_reaches_the_bus_shuffled_and_doubled_and_the_state_is_right() {
    let entries = || {
        catalogue::ENTRIES
            .iter()
            .filter(|entry| matches!(entry.origin, Origin::Orbit | Origin::Edesy))
    };
    let names: BTreeSet<_> = entries().map(|entry| entry.name).collect();
    let stack = Stack::deploy(
        "catalogue",
        "clinic",
        &format!("InboxEvents={}", Vec::from_iter(names).join(",")),
    )
    .await;

    let mut events = Vec::new();
    let mut expected = BTreeSet::new();
    for (entry, name) in entries().flat_map(|entry| {
        entry
            .aliases
            .iter()
            .chain([&entry.name])
            .map(move |name| (entry, *name))
    }) {
        let origin = entry.origin.name();
        let (minutes_ago, data) = match name {
            "contact.created" => (
                9,
                json!({ "contact_id": "kept", "first_name": "Ann", "phone": ANN }),
            ),
            "contact.deleted" => (1, json!({ "contact_id": "other" })),
            "contact.opted_in" => (5, json!({ "channel": "sms", "phone": ANN })),
            "contact.opted_out" => (4, json!({ "channel": "sms", "phone": ANN })),
            "whatsapp.data.export_request" => (1, json!({ "user": ANN })),
            "whatsapp.data.delete_request" => (1, json!({ "user": BOB })),
            _ => (
                3,
                json!({ "contact_id": "kept", "message_id": "m", "call_id": origin, "odd": "\u{ffff} 予約" }),
            ),
        };
        let id = format!("{origin}-{name}");
        let at = Timestamp::now() - SignedDuration::from_mins(minutes_ago);
        expected.insert(
            json!([format!("orbit-hooks.{origin}"), entry.name, id, name, data]).to_string(),
        );
        let url = if entry.origin == Origin::Edesy {
            "EdesyEventsUrl"
        } else {
            "OrbitEventsUrl"
        };
        events.push((
            url,
            json!({ "id": id, "type": name, "created_at": at, "data": data }).to_string(),
        ));
    }
    events.extend(events.clone().into_iter().step_by(3));
    fastrand::Rng::with_seed(1).shuffle(&mut events);
    for (url, body) in &events {
        assert_eq!(
            stack.post(url, body).await,
            (200, json!({ "received": true }))
        );
    }

    let mut inbox = Vec::new();
    let published = eventually("every event on the bus", async || {
        stack.read_inbox(&mut inbox).await;
        let row = |it: &Value| {
            json!([
                it["source"],
                it["detail-type"],
                it["detail"]["id"],
                it["detail"]["type"],
                it["detail"]["data"]
            ])
        };
        Some(
            inbox
                .iter()
                .map(|it| row(it).to_string())
                .collect::<BTreeSet<_>>(),
        )
        .filter(|found| found.len() >= expected.len())
    });
    assert_eq!(published.await, expected);
    for (id, status) in [("m", "read"), ("orbit", "completed"), ("edesy", "ended")] {
        assert_holds!(stack.run(&format!("status {id} --json")).await.json(), [{ "status": status }]);
    }
    let answer = stack.ask(&prompt_request(&inbound(ANN))).await;
    assert_contains!(answer["prompt"].as_str().unwrap(), "name=Ann\nsms=false");
    assert_holds!(stack.run("callers requests --json").await.json(), [{ "phone": ANN }]);
    assert!(stack.run(&format!("callers export {BOB}")).await.json()["erased_at"].is_string());
    assert_eq!(
        stack.run("dead-letters list --json").await.json(),
        json!([])
    );
    stack.delete().await;
}
