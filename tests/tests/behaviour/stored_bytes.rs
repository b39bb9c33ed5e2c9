//! The bytes that format 1 writes: key prefixes, the inputs of every hash, and delivery markers.
//! An instance that changed one could no longer find what an earlier release stored.

use orbit_hooks_backend::{Item, Key, QueuedEvent};
use orbit_hooks_handlers::bookings::{DeskBooking, SlotQuery, TimeOff};
use sha2::{Digest, Sha256};

use super::{
    compatibility::{fixture, records, setup},
    *,
};

const MORE_CONFIG: &str = "
    [tools.open_ticket]
    description = 'Opens a ticket.'
    method = 'POST'
    url = 'http://127.0.0.1:1/tickets'
    parameters = { type = 'object', properties = { b = { type = 'string' }, a = { type = 'integer' } } }
    [forward.desk]
    url = 'http://127.0.0.1:1/hooks'
    events = ['balance.*']
";

async fn world_with_fixtures() -> World {
    let agents =
        fixture("agents.toml").replace("\"opt_out\"", "\"opt_out\", \"open_ticket\"") + MORE_CONFIG;
    let world = Setup {
        config: config(&agents, None),
        ..setup()
    }
    .start()
    .await;
    world
        .memory
        .state()
        .items
        .extend(records().into_iter().map(|item| (item.key.clone(), item)));
    world
}

/// What differs from the fixtures, with the random confirmations and hold ids replaced by names.
fn written(world: &World) -> String {
    let before = records();
    let state = world.memory.state();
    let changed: Vec<&Item> = state
        .items
        .values()
        .filter(|item| !before.contains(item))
        .collect();
    let line =
        |Item {
             key,
             format,
             data,
             expires_at,
             ..
         }: &Item| { format!("{} {} {format} {expires_at:?} {data}\n", key.pk, key.sk) };
    let mut text: String = changed.iter().map(|item| line(item)).collect();
    for item in changed
        .iter()
        .filter(|item| item.key.pk.starts_with("booking#"))
    {
        let booking: Value = serde_json::from_str(&item.data).unwrap();
        for field in ["confirmation", "hold"] {
            let random = booking[field].as_str().unwrap();
            if !fixture("records.jsonl").contains(random) {
                text = text.replace(
                    random,
                    &format!("<{field} of {}>", booking["name"].as_str().unwrap()),
                );
            }
        }
    }
    let removed = before
        .iter()
        .filter(|item| !state.items.contains_key(&item.key));
    let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
    lines.extend(removed.map(|item| format!("{} {} removed", item.key.pk, item.key.sk)));
    lines.sort();
    lines.join("\n") + "\n"
}

/// Without what format 1's readers skip, which is four optional fields and four kinds of record. The links to
/// a call now last longer, and a retry's random pause can move the milliseconds.
fn comparable(text: &str) -> String {
    let without = |line: String, (start, end): (&str, &str)| match line.split_once(start) {
        Some((before, rest)) => before.to_owned() + rest.split_once(end).unwrap().1,
        None => line,
    };
    let is_later_record = |line: &str| {
        let partitions = [
            "withheld-bookings#",
            "search#",
            "clash-watch#",
            "new-counts#",
            "counting#",
        ];
        line.contains(" party 1 ") || partitions.iter().any(|it| line.starts_with(it))
    };
    let lines = text
        .lines()
        .filter(|line| !is_later_record(line))
        .map(|line| {
            let mut cuts = vec![
                (r#","created_at":""#, "\""),
                (r#","made":[["#, "]]"),
                (r#","revision":"#, "1"),
                (r#","withheld":tru"#, "e"),
                (":54.0", "Z"),
            ];
            cuts.extend(
                (line.starts_with("links#") && line.contains(" call#")).then_some(("Some(", ")")),
            );
            cuts.into_iter().fold(line.to_owned(), without) + "\n"
        });
    lines.collect()
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_record_is_written_as_format_1_wrote_it() {
    let world = world_with_fixtures().await;
    let cy = "+14155550123";
    let di = "+14155550124";
    for (id, name, data) in [
        (
            "e1",
            "contact.created",
            json!({ "contact_id": "con_cy", "first_name": "Cy", "phone": cy }),
        ),
        (
            "e2",
            "contact.opted_in",
            json!({ "phone": cy, "channel": "SMS" }),
        ),
        (
            "e3",
            "call.completed",
            json!({ "call_id": "orbit_cy", "direction": "inbound", "from": cy }),
        ),
        ("e4", "message.failed", json!({ "message_id": "msg_cy" })),
        ("e5", "whatsapp.data.export_request", json!({ "user": cy })),
        ("e6", "balance.topped_up", json!({})),
        ("e7", "balance.low", json!({})),
    ] {
        let event = json!({ "id": id, "type": name, "created_at": NOW, "data": data });
        world.post("/orbit", event.to_string()).await;
    }
    world.work().await;

    let anns = world
        .memory
        .bookings()
        .into_iter()
        .find(|booking| booking["name"] == "Ann Lee")
        .unwrap();
    let create = json!({
        "date": "2027-02-08", "time": "9am", "name": "Dr. Cy Roe", "phone": di, "staff": "Lee", "service": "cleaning",
    });
    for (id, from, tool, arguments) in [
        ("c1", cy, "create_booking", create),
        (
            "c2",
            "anonymous",
            "create_booking",
            json!({ "date": "2027-02-09", "time": "09:00", "name": "Mrs Poe" }),
        ),
        (
            "c3",
            ANN,
            "reschedule_appointment",
            json!({ "date": "2027-02-10", "time": "10:00", "confirmation": anns["confirmation"], "staff": "Lee" }),
        ),
        (
            "c4",
            cy,
            "cancel_appointment",
            json!({ "confirmation": "111 111 1111" }),
        ),
        ("c5", "+14155550125", "opt_out", json!({})),
    ] {
        let call = world
            .answer(json!({ "id": id, "agentId": "agent_123", "fromNumber": from }))
            .await;
        call.tool(tool, arguments).await;
    }

    let agent = &world.businesses.config().agents["clinic"];
    let imported = DeskBooking {
        at: "2027-02-11T09:00".parse().unwrap(),
        name: "Di Fox".into(),
        owner: Some(world.phone(di)),
        callback: None,
        wanted: SlotQuery::default(),
        outside_hours: false,
        imported: true,
    };
    diary::add_booking(&world.businesses, agent, &imported, &Default::default())
        .await
        .unwrap();
    let interval = "2027-02-12T15:00Z".parse().unwrap().."2027-02-12T16:00Z".parse().unwrap();
    diary::block(
        &world.businesses,
        agent,
        &TimeOff {
            resource: None,
            interval,
            wanted: SlotQuery::default(),
        },
    )
    .await
    .unwrap();
    orbit_hooks_handlers::callers::import_caller(
        &world.businesses,
        agent,
        &world.phone("+14155550126"),
        "Eve Ash",
    )
    .await
    .unwrap();
    REGISTRY
        .erase(&world.businesses, &world.phone("+14155550127"))
        .await
        .unwrap();
    // Last, since virtual time can run on while the connection is refused.
    let call = world.unannounced(json!({ "id": "c6", "agentId": "agent_123" }));
    call.tool("open_ticket", json!({ "b": "x", "a": 1 })).await;

    let (written, pinned) = (
        comparable(&written(&world)),
        comparable(&fixture("written.txt")),
    );
    for (written, pinned) in written.lines().zip(pinned.lines()) {
        assert_eq!(written, pinned);
    }
    assert_eq!(written, pinned);
}

#[tokio::test(start_paused = true)]
async fn a_destination_that_format_1_marked_as_delivered_is_not_tried_again() {
    let world = world_with_fixtures().await;
    let hash = ["orbit", "e1"].iter().fold(Sha256::new(), |hash, part| {
        hash.chain_update((part.len() as u64).to_be_bytes())
            .chain_update(part)
    });
    let key = Key::new(
        format!("event#{}", hex::encode(&hash.finalize()[..16])),
        "-",
    );
    let data = r#"{"applied":false,"delivered":["forward.desk","reaction.low_balance"],"finished":false,"failure":"bus"}"#;
    let progress = Item {
        key: key.clone(),
        version: "v".into(),
        format: 1,
        data: data.into(),
        expires_at: None,
    };
    world.memory.state().items.insert(key, progress);
    world
        .post("/orbit", r#"{"id":"e1","type":"balance.low"}"#)
        .await;
    assert_eq!(
        world.work().await,
        [true],
        "the forward, which has no secret, would have failed"
    );
    assert_eq!(world.memory.published("balance.low").len(), 1);
    assert!(
        logs::take()
            .iter()
            .all(|line| line.get("BalanceLow").is_none())
    );
}

#[test]
fn a_queue_message_is_written_as_format_1_wrote_it() {
    for message in fixture("queue.jsonl").lines() {
        assert_eq!(QueuedEvent::decode(message).unwrap().encode(), message);
    }
}
