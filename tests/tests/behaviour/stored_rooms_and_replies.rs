//! Proof, Retell and Vapi, replies, alerts, the report, rooms, classes and windows added more records and optional
//! fields to format 1. They work on what both releases before them stored, and what they store must open in every
//! later release. The fixtures are never made again.

use std::fs;

use orbit_hooks_app::records::Clock;
use orbit_hooks_handlers::{
    alerts::alert_statuses,
    report::{month_named, report},
};
use orbit_hooks_protocol::VoicePlatform::{self, Retell, Vapi};
use orbit_hooks_tests::{path, phones::Phones, platforms};

use super::{compatibility::items, *};

const ON_CALL: [&str; 2] = ["+12125550101", "+12125550102"];
const CY: &str = "+14155550142";
const OWN: &str = "format-1-rooms-and-replies";

fn fixture(folder: &str, name: &str) -> String {
    fs::read_to_string(path("tests/fixtures").join(folder).join(name)).unwrap()
}

/// The records of one fixture, just after they were stored, under the config that has every feature.
async fn opened(folder: &str) -> (World, Phones) {
    let phones = Phones::default();
    let clock = Clock::starting_at(fixture(folder, "stored-at.txt").trim().parse().unwrap());
    let world = Setup {
        clock,
        ..phones.setup(&fixture(OWN, "agents.toml"))
    }
    .start()
    .await;
    let stored = items(&fixture(folder, "records.jsonl"));
    world
        .memory
        .state()
        .items
        .extend(stored.into_iter().map(|item| (item.key.clone(), item)));
    (world, phones)
}

async fn tool_on(
    world: &World,
    platform: VoicePlatform,
    call: &Value,
    name: &str,
    arguments: Value,
) -> Value {
    let body = platforms::tool_call(platform, call, name, &arguments);
    platforms::result_in(
        platform,
        world.post(platforms::path(platform), body).await.body,
    )
}

fn at(date: &str, time: &str, service: &str, name: &str) -> Value {
    json!({ "date": date, "time": time, "service": service, "name": name })
}

async fn december(world: &World) -> Value {
    let made = report(
        &world.businesses,
        the_clinic(world),
        month_named("2026-12").unwrap(),
    )
    .await;
    made.unwrap().month.row().into()
}

#[tokio::test(start_paused = true)]
async fn they_work_on_what_each_earlier_release_stored() {
    for folder in ["format-1", "format-1-additions"] {
        let (world, phones) = opened(folder).await;
        world.tick().await;

        // Ann's booking on the 2nd of February is in both.
        let ann = inbound(ANN);
        let unproved = tool_on(&world, Retell, &ann, "cancel_appointment", json!({})).await;
        assert_eq!(unproved["reason"], "not_verified", "{folder}");
        let proof = json!({ "booked_name": "Ann Lee" });
        assert_holds!(tool_on(&world, Retell, &ann, "lookup_customer", proof).await, { "bookings": [{ "date": "2027-02-02" }] });
        let elsewhere = json!({ "postcode": "N1" });
        assert_holds!(tool_on(&world, Retell, &ann, "update_booking", elsewhere).await, { "reason": "field_refused" });
        let later = json!({ "date": "2027-02-09", "time": "10:00", "service": "cleaning" });
        assert_holds!(tool_on(&world, Retell, &ann, "reschedule_appointment", later).await, { "booked": true, "until": "11:00" });

        let cy = inbound(CY);
        let beside_ann = at("2027-02-09", "10:00", "cleaning", "Cy Roe");
        assert_holds!(tool_on(&world, Vapi, &cy, "create_booking", beside_ann).await, { "short_of": "Back room" });
        let class = at("2027-02-04", "13:00", "yoga", "Cy Roe");
        assert_holds!(tool_on(&world, Vapi, &cy, "create_booking", class).await, { "places_left": 3 });
        world.drain().await;
        sleep(seconds(5)).await;
        world.text_from(CY, "Yes").await;
        assert_eq!(world.memory.published("booking.confirmed").len(), 1);

        let urgent = json!({ "message": "A leak", "urgent": true });
        tool_on(&world, Retell, &ann, "take_message", urgent).await;
        world.drain().await;
        assert_contains!(phones.of(ON_CALL[0]).concat(), "A leak");

        let robin = Visitor::signed_in(&world, "Robin", &[]).await;
        let blocked = [("date", "2027-02-09"), ("staff", "resource:room")];
        assert_contains!(
            robin.send_form("/time-off", &blocked).await.notice(),
            "It falls on 1 booking."
        );
        assert_contains!(robin.open("/clashes").await.text(), "Ann Lee");
        assert_contains!(robin.search("2671").await.text(), "Ann Lee");
        assert_holds!(december(&world).await, { "booked": 1, "moved": 1, "messages": 1 });

        REGISTRY
            .erase(&world.businesses, &world.phone(ANN))
            .await
            .unwrap();
        world.drain().await;
        assert!(!world.memory.dump().contains("Ann Lee"), "{folder}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_booking_from_before_takes_the_room_that_its_service_now_needs_and_a_job_in_a_new_window()
{
    let (world, _) = opened("format-1").await;
    let beside_ann = at("2027-02-02", "10:00", "cleaning", "Cy Roe");
    assert_holds!(world.call(CY).await.tool("create_booking", beside_ann).await, { "short_of": "Back room" });

    let (world, _) = opened("format-1-additions").await;
    let windows = "windows = ['09:00-12:00', '13:00-16:00'], per_window = 1";
    let world = world.beside(&with_rules(windows, "")).await;
    let morning = json!({ "date": "2027-02-02", "time": "09:00", "name": "Cy Roe" });
    assert_holds!(world.call(CY).await.tool("create_booking", morning).await, { "booked": false, "reason": "taken" });
}

#[tokio::test(start_paused = true)]
async fn their_own_records_open_whole() {
    let (world, phones) = opened(OWN).await;
    let export = async |number| {
        REGISTRY
            .export(&world.businesses, &world.phone(number))
            .await
            .unwrap()
    };
    assert_holds!(export(CY).await, {
        "bookings": [{ "service": "yoga", "party_size": 3, "fields": { "postcode": "SW1" } }],
        "messages": [{ "message": "Running late" }],
    });
    assert_holds!(december(&world).await, { "booked": 2, "value": 90.5, "booked_at_desk": 2, "arrived": 1, "messages": 2 });

    // The class has one place left, the other session is cancelled, the room is blocked, and the window is taken.
    let call = world.call(BOB).await;
    for (arguments, expected) in [
        (
            json!({ "date": "2027-02-04", "time": "13:00", "service": "yoga", "party_size": 2 }),
            "full",
        ),
        (
            json!({ "date": "2027-02-04", "time": "15:00", "service": "yoga" }),
            "session_cancelled",
        ),
        (
            json!({ "date": "2027-02-09", "time": "14:00", "service": "cleaning" }),
            "taken",
        ),
    ] {
        assert_eq!(call.check(arguments).await["reason"], expected);
    }
    let morning = json!({ "date": "2027-02-02", "time": "09:00" });
    assert_holds!(world.answer(to_salon(BOB)).await.check(morning).await, { "available": false });
    assert_eq!(clash_reasons(&world).await, ["it falls in time off"]);
    assert!(
        world
            .memory
            .bookings()
            .iter()
            .any(|it| it["confirmed"] == true)
    );

    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    assert_contains!(robin.open("/clashes").await.text(), "Eve Ash");
    assert_contains!(robin.search("Roe").await.text(), "Cy Roe");
    let thread = robin.click(&robin.open("/messages").await, "Reply").await;
    assert_contains!(thread.text(), "No rush");

    // The alert goes on where it was: the first number has had its text.
    let agent = the_clinic(&world);
    let all = messages::messages(&world.businesses, agent).await.unwrap();
    let alerts = alert_statuses(&world.businesses, agent, &Vec::from_iter(&all))
        .await
        .unwrap();
    assert_eq!(
        Vec::from_iter(alerts.values().map(|it| it.state)),
        ["texted"]
    );
    world.pass_minutes(12).await;
    assert_eq!(ON_CALL.map(|it| phones.of(it).len()), [0, 1]);
}
