//! The registry of personal data: the manual shows it, and an erasure leaves nothing behind.

use std::{collections::BTreeSet, fs};

use orbit_hooks_app::{App, Event, payload};
use orbit_hooks_backend::Key;
use orbit_hooks_handlers::{
    calendars::GoogleApiUrl, callers::import_caller, replies, standard, texts::OrbitApiUrl,
};
use orbit_hooks_tests::{
    google_mock::GoogleMock,
    mock::{Mock, Reply},
    path,
};

use super::*;

/// The rows of the table that follows `heading` in docs/privacy.md.
fn rows_under(heading: &str) -> BTreeSet<String> {
    let page = fs::read_to_string(path("docs/privacy.md")).unwrap();
    let lines = page.lines().skip_while(|line| *line != heading);
    let table = lines
        .skip_while(|line| !line.starts_with('|'))
        .take_while(|line| line.starts_with('|'));
    table.skip(2).map(Into::into).collect()
}

#[test]
fn the_manual_lists_every_kind_of_record_and_no_other() {
    let rows = rows_under("## What is stored");
    let listed: BTreeSet<_> = rows
        .iter()
        .map(|row| row.split('|').nth(1).unwrap().trim())
        .collect();
    assert_eq!(
        listed,
        REGISTRY.kinds().iter().map(|kind| kind.name).collect()
    );
}

#[test]
fn the_manual_says_what_each_request_does_to_each_personal_record() {
    let mut rows = BTreeSet::new();
    for kind in REGISTRY.kinds() {
        if let Some(personal) = kind.personal {
            let cells = [
                kind.name,
                personal.export.words(),
                personal.erasure.words(),
                personal.opt_out.words(),
            ];
            rows.insert(format!("| {} |", cells.join(" | ")));
        }
    }
    assert_eq!(rows_under("## What a request does to each record"), rows);
}

const EVERY_FEATURE: &str = r#"
log_calls = true

[agents.clinic.texts]
booked = "See you, {{ booking.first_name }}"

[agents.clinic.alerts]
to = ["+12125550101"]

[calendars.work]
kind = "google"
id = "work@example.com"
write = true

[tools.refund]
description = "Refund an order."
method = "POST"
url = "API/refunds"
returns = ["to"]
"#;

async fn note_booking(event: Event<payload::Booking>) -> Result<(), orbit_hooks_app::Error> {
    let Some(phone) = &event.data.phone else {
        return Ok(());
    };
    event
        .records_about(phone, "notes")?
        .put("name", &event.data.name)
        .await
}

async fn work(world: &World) {
    while !world.work().await.is_empty() {}
    assert_eq!(world.tick().await, [""; 0]);
}

async fn use_every_feature(world: &World) {
    let clinic = &world.businesses.config().agents["clinic"];
    import_caller(&world.businesses, clinic, &world.phone(ANN), "Zelda")
        .await
        .unwrap();
    let row = diary::DeskBooking {
        at: "2026-05-21T10:00".parse().unwrap(),
        name: "Zelda Quist".into(),
        owner: Some(world.phone(ANN)),
        callback: None,
        wanted: Default::default(),
        outside_hours: false,
        imported: true,
    };
    diary::add_booking(&world.businesses, clinic, &row, &Default::default())
        .await
        .unwrap();

    let call = world.call(ANN).await;
    call.tool("lookup_customer", json!({ "booked_name": "Tom Baker" }))
        .await;
    call.tool("lookup_customer", json!({ "booked_name": "Zelda Quist" }))
        .await;
    call.cancel(&json!("1234567890")).await;
    assert_holds!(call.book("10:00", "Zelda Quist").await, { "booked": true });
    let message = json!({ "message": "Ring Zelda back.", "name": "Zelda Quist", "urgent": true });
    assert_holds!(call.tool("take_message", message).await, { "taken": true });
    let left = messages::messages(&world.businesses, clinic).await.unwrap();
    replies::answer(
        &world.businesses,
        clinic,
        &left[0].id,
        "Hello Zelda",
        "form",
    )
    .await
    .unwrap();
    assert_holds!(call.tool("refund", json!({})).await, { "to": "Zelda Quist" });

    // Someone else gives their number as the one to ring.
    let other = world.call(BOB).await;
    let booking = json!({ "date": "Tuesday", "time": "14:00", "name": "Bob Ray", "phone": ANN });
    assert_holds!(other.tool("create_booking", booking).await, { "booked": true });
    other
        .tool(
            "take_message",
            json!({ "message": "Ring my sister.", "phone": ANN }),
        )
        .await;

    for (name, data) in [
        (
            "contact.created",
            json!({ "contact_id": "ct_1", "phone": ANN, "first_name": "Zelda" }),
        ),
        (
            "contact.opted_in",
            json!({ "contact_id": "ct_1", "phone": ANN, "channel": "sms" }),
        ),
        (
            "call.completed",
            json!({ "call_id": "orbit_1", "from": ANN, "to": CLINIC, "direction": "inbound" }),
        ),
        (
            "voicemail.received",
            json!({ "voicemail_id": "vm_1", "from": ANN, "to": CLINIC }),
        ),
        ("whatsapp.data.export_request", json!({ "user": ANN })),
    ] {
        world.orbit(name, 0, data).await;
    }
    work(world).await;
}

#[tokio::test]
async fn a_person_who_used_every_feature_is_nowhere_in_the_store_after_an_erasure() {
    let google = GoogleMock::start().await;
    let api = Mock::start(|_| {
        Reply::new(
            200,
            json!({ "to": "Zelda Quist", "data": { "id": "msg_1" } }),
        )
    })
    .await;
    let agents = by_default("capacity = 2", &EVERY_FEATURE.replace("API", &api.url))
        .replace("\"take_message\"", "\"take_message\", \"refund\"");
    let app = App::new()
        .with(standard())
        .on("booking.created", note_booking)
        .state(GoogleApiUrl(google.http.url.clone()))
        .state(OrbitApiUrl(api.url.clone()));
    let world = Setup {
        app,
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await;
    world.set_secret("named/work", &google.key_file());
    world.set_secret("named/orbit_api", "orbit-key");
    use_every_feature(&world).await;

    // So a new kind of personal record fails this test until it is used above.
    let keys: Vec<Key> = world.memory.state().items.keys().cloned().collect();
    let mut unused = REGISTRY.kinds();
    unused.retain(|kind| kind.personal.is_some() && !keys.iter().any(|key| kind.has(key)));
    let unused: Vec<_> = unused.iter().map(|kind| kind.name).collect();
    assert_eq!(unused, ["A call's number, in an app with no config"]);

    let export = REGISTRY
        .export(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(export, { "given_as_callback": 2, "texts": [{ "kind": "booked" }], "messages": [{ "name": "Zelda Quist" }] });
    assert_eq!(export["other_records"], Value::Null);

    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    work(&world).await;
    let stored = world.memory.dump();
    let in_calendar = json!(google.calendar().events).to_string();
    for trace in ["Zelda", "Quist", &ANN[2..]] {
        assert!(!stored.contains(trace), "{trace} in {stored}");
        assert!(!in_calendar.contains(trace), "{trace} in {in_calendar}");
    }
    assert_contains!(stored, "Bob Ray");
}

#[tokio::test(start_paused = true)]
async fn a_linked_record_of_no_known_kind_is_exported_and_erased_all_the_same() {
    let world = World::clinic().await;
    let links = format!("links#{}", orbit_hooks_app::records::keys::digest(&[ANN]));
    for (key, value) in [
        (Key::new("survey#1", "-"), json!({ "said": "Zelda" })),
        (Key::new(links, "survey#1"), json!(null)),
    ] {
        let item = orbit_hooks_app::records::item(key.clone(), &value, None);
        world.memory.state().items.insert(key, item);
    }
    let export = REGISTRY
        .export(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_eq!(export["other_records"], json!([{ "said": "Zelda" }]));
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert!(!world.memory.dump().contains("survey#"));
}

#[test]
fn both_templates_stream_the_records_that_are_announced() {
    let prefixes =
        orbit_hooks_tests::memory::STREAMED.map(|prefix| format!(r#"{{"prefix": "{prefix}"}}"#));
    for template in ["template.yaml", "deploy/resources.yaml"] {
        let text = fs::read_to_string(path(template)).unwrap();
        assert_contains!(text, format!("[{}]", prefixes.join(", ")));
    }
}
