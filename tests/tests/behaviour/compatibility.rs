//! What format 1 stored must open in every later release. The fixtures are never made again.

use std::{fs, sync::Arc};

use orbit_hooks_app::records::Clock;
use orbit_hooks_backend::{DeadLetters, Item, Key, QueuedEvent};
use orbit_hooks_backend_aws::streamed_item;
use orbit_hooks_backend_local::Database;
use orbit_hooks_handlers::bookings::Entry;
use orbit_hooks_tests::path;

use super::*;

/// A minute after the fixtures were stored.
pub(super) fn setup() -> Setup {
    let clock = Clock::starting_at(fixture("stored-at.txt").trim().parse().unwrap());
    Setup {
        clock,
        ..Setup::new(config(&fixture("agents.toml"), None))
    }
}

pub(super) fn fixture(name: &str) -> String {
    fs::read_to_string(path("tests/fixtures/format-1").join(name)).unwrap()
}

pub(super) fn records() -> Vec<Item> {
    items(&fixture("records.jsonl"))
}

pub(super) fn items(lines: &str) -> Vec<Item> {
    let item = |line: &str| {
        let row: Value = serde_json::from_str(line).unwrap();
        let text = |name: &str| row[name].as_str().unwrap().to_owned();
        let key = Key::new(text("pk"), text("sk"));
        let expires_at = row["expires_at"].as_i64();
        Item {
            key,
            version: text("version"),
            format: 1,
            data: text("data"),
            expires_at,
        }
    };
    lines.lines().map(item).collect()
}

async fn assert_opens_whole(world: &World) {
    let export = REGISTRY
        .export(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(export, {
        "names": [{ "first_name": "Ann", "from": "import" }, { "first_name": "Annie", "from": "orbit" }],
        "bookings": [
            { "name": "Ann Lee", "staff": "lee", "service": "cleaning", "callback": BOB, "cancelled": false },
            { "name": "Kit Lee", "cancelled": true },
        ],
        "calls": [{ "source": "orbitali" }, { "status": "completed" }],
        "consent": [{ "channel": "sms", "granted": false }],
    });
    assert!(
        REGISTRY
            .export(&world.businesses, &world.phone("+14155550111"))
            .await
            .unwrap()["erased_at"]
            .is_string()
    );
    assert_eq!(
        personal_data::export_requests(&world.businesses)
            .await
            .unwrap()
            .len(),
        1
    );
    assert_eq!(world.status("msg_1").await.as_deref(), Some("delivered"));
    assert!(
        world
            .businesses
            .ledger("orbit", "evt_msg")
            .progress()
            .await
            .unwrap()
            .unwrap()
            .finished
    );

    let agent = &world.businesses.config().agents["clinic"];
    assert!(
        orbit_hooks_handlers::callers::read_caller(&world.businesses, agent, &world.phone(BOB))
            .await
            .unwrap()
            .opted_out()
    );
    let week = "2027-02-01T00:00Z".parse().unwrap().."2027-02-06T00:00Z".parse().unwrap();
    let entries = diary::entries(&world.businesses, agent, &week)
        .await
        .unwrap();
    assert!(matches!(
        entries[..],
        [Entry::Booking(_), Entry::Booking(_), Entry::TimeOff(_)]
    ));

    // The call that was in progress goes on, with its one wrong guess counted.
    let call = world.unannounced(json!({ "id": "call_ann", "agentId": "agent_123" }));
    for (guess, expected) in ["not_found", "not_found", "unavailable"]
        .into_iter()
        .enumerate()
    {
        assert_eq!(
            code(&call.cancel(&json!(1_111_111_110 + guess)).await),
            expected
        );
    }
    let freed = json!({ "date": "2027-02-02", "time": "14:00" });
    assert_holds!(call.tool("reschedule_appointment", freed).await, { "booked": true, "staff": "Dr Lee" });
}

#[tokio::test(start_paused = true)]
async fn format_1_records_open() {
    let world = setup().start().await;
    world
        .memory
        .state()
        .items
        .extend(records().into_iter().map(|item| (item.key.clone(), item)));
    assert_opens_whole(&world).await;
}

#[tokio::test]
async fn a_format_1_sqlite_file_opens_and_a_newer_one_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("orbit-hooks.sqlite");
    fs::copy(path("tests/fixtures/format-1/orbit-hooks.sqlite"), &file).unwrap();
    let database = Database::open(folder.path()).unwrap();
    let letters = database.list().await.unwrap();
    assert_eq!(
        QueuedEvent::decode(&letters[0].message).unwrap().source,
        "edesy"
    );
    assert_opens_whole(
        &Setup {
            store: Some(Arc::new(database)),
            ..setup()
        }
        .start()
        .await,
    )
    .await;

    // The last byte of `user_version` in SQLite's header.
    let mut newer = fs::read(&file).unwrap();
    newer[63] = 2;
    fs::write(&file, &newer).unwrap();
    assert_contains!(
        Database::open(folder.path()).err().unwrap().0,
        "format 2 needs a newer release"
    );
    assert_eq!(fs::read(&file).unwrap(), newer);
}

#[tokio::test(start_paused = true)]
async fn format_1_queue_messages_and_stream_records_are_published_and_newer_ones_are_kept() {
    // Nothing links the queued transcript to a person.
    let agents = fixture("agents.toml") + "\n[privacy]\nunlinked_content = 'publish'";
    let world = Setup {
        config: config(&agents, None),
        ..setup()
    }
    .start()
    .await;
    let messages = fixture("queue.jsonl");
    let newer = messages
        .lines()
        .next()
        .unwrap()
        .replace(r#""format":1"#, r#""format":2"#);
    for message in messages.lines().chain([newer.as_str()]) {
        world.memory.state().enqueue(message.into());
    }
    let record = serde_json::from_str(&fixture("stream-record.json")).unwrap();
    world
        .worker
        .announce(&streamed_item(&record).unwrap())
        .await
        .unwrap();
    world.drain().await;
    for (name, data) in [
        (
            "transcript.updated",
            json!({ "turn": { "content": "café 予約" } }),
        ),
        ("booking.created", json!({ "name": "Di Example" })),
        ("booking.cancelled", json!({ "name": "Kit Lee" })),
    ] {
        assert_holds!(json!(world.memory.published(name)), [{ "detail": { "data": data } }]);
    }
    assert_eq!(world.memory.state().dead, [newer]);
    assert_contains!(json!(logs::take()), "format 2 needs a newer release");
}

#[tokio::test(start_paused = true)]
async fn a_record_of_a_newer_format_gets_a_clear_error_and_is_never_overwritten() {
    let mut refusals = 0;
    for record in records() {
        let world = setup().start().await;
        let newer = Item {
            format: 2,
            data: r#"{"unheard":"of"}"#.into(),
            ..record
        };
        world.memory.state().items.extend(
            records()
                .into_iter()
                .chain([newer.clone()])
                .map(|item| (item.key.clone(), item)),
        );
        let call = world
            .answer(json!({ "id": "call_ann", "agentId": "agent_123", "fromNumber": ANN }))
            .await;
        call.tool(
            "reschedule_appointment",
            json!({ "date": "2027-02-02", "time": "14:00" }),
        )
        .await;
        call.cancel(&json!("1111111111")).await;
        call.tool("opt_out", Value::Null).await;
        world
            .apply("message.read", 0, json!({ "message_id": "msg_1" }))
            .await;
        let erased = REGISTRY.erase(&world.businesses, &world.phone(ANN)).await;
        assert!(
            erased
                .as_ref()
                .err()
                .is_none_or(|error| error.to_string().contains("format 2")),
            "{erased:?}"
        );
        assert_eq!(
            world.memory.state().items.get(&newer.key),
            Some(&newer),
            "{:?}",
            newer.key
        );
        refusals += usize::from(
            json!(logs::take())
                .to_string()
                .contains("format 2, which needs a newer release"),
        );
    }
    assert!(refusals >= 8, "{refusals}");
}
