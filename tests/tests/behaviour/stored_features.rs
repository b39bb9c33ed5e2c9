//! Texts, calendars, messages and the desk added records and optional fields to format 1. They work on what the
//! first release stored, and what they store must open in every later release. The fixtures are never made again.

use orbit_hooks_app::{App, records::Clock};
use orbit_hooks_handlers::{
    calendars::{self, GoogleApiUrl},
    standard,
    texts::{Delivery, SendTextsWith},
};
use orbit_hooks_tests::{google_mock::GoogleMock, memory::Memory, path};

use super::{compatibility::*, *};

fn addition(name: &str) -> String {
    std::fs::read_to_string(path("tests/fixtures/format-1-additions").join(name)).unwrap()
}

fn load(memory: &Memory, items: Vec<orbit_hooks_backend::Item>) {
    memory
        .state()
        .items
        .extend(items.into_iter().map(|item| (item.key.clone(), item)));
}

#[tokio::test]
async fn every_newer_feature_works_on_what_the_first_release_stored() {
    let google = GoogleMock::start().await;
    let more = "log_calls = true\ntexts = { booked = 'Booked', rescheduled = 'Moved' }\n[calendars.lee]\nkind = 'google'\nid = 'lee@example.com'\nwrite = true";
    let agents = (fixture("agents.toml") + more).replace(
        "\"opt_out\"",
        "'find_times', 'update_booking', 'take_message'",
    );
    let agents = agents.replace(
        "slot_minutes = 30",
        "slot_minutes = 30, seats = 4, buffer_minutes = 10, fields = { note = {} }",
    );
    let sender = SendTextsWith(Box::new(|_, _| {
        Box::pin(async { Delivery::Refused("a booking from before texts got one".into()) })
    }));
    let app = App::new()
        .with(standard())
        .state(GoogleApiUrl(google.http.url.clone()))
        .state(sender);
    let world = Setup {
        app,
        config: config(&agents, None),
        ..setup()
    }
    .start()
    .await;
    world.set_secret("named/lee", &google.key_file());
    load(&world.memory, records());

    let call = world.call(ANN).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let proof = json!({ "booked_name": "Ann Lee" });
    assert_holds!(call.tool("lookup_customer", proof).await, { "bookings": [{ "party_size": 1 }] });
    assert_holds!(call.tool("update_booking", json!({ "party_size": 3, "note": "Window" })).await, { "updated": true });
    assert_holds!(call.tool("reschedule_appointment", json!({ "date": "2027-02-02", "time": "14:00" })).await, { "booked": true });
    assert_holds!(call.tool("find_times", json!({ "from": "2027-02-03" })).await["times"][0], { "time": "10:30" });
    assert_holds!(call.tool("take_message", json!({ "message": "Ring me" })).await, { "taken": true });
    world.drain().await;
    world.tick().await;
    assert_eq!(google.calendar().standing().len(), 2);
    assert!(
        !json!(logs::take())
            .to_string()
            .contains("from before texts")
    );
    for (page, shown) in [
        ("?date=2027-02-02", "Note: Window"),
        ("/week?date=2027-02-02", "Di Example"),
        ("/time-off", "Unblock"),
        ("/calls", "Moved"),
    ] {
        assert_contains!(robin.read(page).await, shown);
    }
    let stored = records()
        .into_iter()
        .filter(|item| item.key.pk.starts_with("booking#"));
    for booking in stored.map(|item| serde_json::from_str::<Value>(&item.data).unwrap()) {
        let found = robin.search(&booking["name"].as_str().unwrap()[1..]).await;
        assert_contains!(found.html, booking["confirmation"].as_str().unwrap());
    }
}

#[tokio::test(start_paused = true)]
async fn the_newer_records_open_whole() {
    let clock = Clock::starting_at(addition("stored-at.txt").trim().parse().unwrap());
    let world = Setup {
        clock,
        ..Setup::new(config(&addition("agents.toml"), None))
    }
    .start()
    .await;
    load(&world.memory, items(&addition("records.jsonl")));
    let export = REGISTRY
        .export(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(export, {
        "bookings": [{ "name": "Ann Lee", "party_size": 4, "fields": { "allergies": "nuts" } }, { "cancelled": true }],
        "messages": [{ "message": "Ring me", "urgent": true }],
        "calls": [{ "source": "orbitali" }, { "source": "calls_log", "tools": [{ "outcome": "booked" }, { "outcome": "moved" }, {}, {}, { "outcome": "cancelled" }] }],
    });
    assert_eq!(export["texts"].as_array().unwrap().len(), 3);

    let businesses = &world.businesses;
    let agent = &world.businesses.config().agents["clinic"];
    assert_eq!(
        diary::cancelled_since(businesses, agent, jiff::Timestamp::UNIX_EPOCH)
            .await
            .unwrap()
            .len(),
        1
    );
    assert!(
        calendars::statuses(businesses).await.unwrap()[0]
            .synced_at
            .is_some()
    );
    let copies = businesses
        .records()
        .values::<calendars::EventCopy>("calendar-events#own", None)
        .await
        .unwrap();
    assert_eq!(
        copies.iter().filter(|copy| copy.interval.is_some()).count(),
        1
    );
    let day = Visitor {
        world: &world,
        cookie: addition("cookie.txt").trim().into(),
    }
    .read("?date=2027-02-02")
    .await;
    for shown in [
        "4 guests",
        "Busy in calendar",
        "The calendar has busy time over this booking",
        "Ring me",
    ] {
        assert_contains!(day, shown);
    }
}

#[tokio::test(start_paused = true)]
async fn a_pushed_config_opens() {
    let pushed = Memory::default();
    load(&pushed, items(&addition("config-table.jsonl")));
    let table =
        orbit_hooks_app::records::Records::new(std::sync::Arc::new(pushed), Clock::default());
    let push = orbit_hooks_handlers::stored_config::History(table.clone())
        .all()
        .await
        .unwrap()
        .remove(0);
    assert_eq!(
        push.files.unwrap().config(&table).await.unwrap().agents["clinic"].name,
        "Pushed Clinic"
    );
}
