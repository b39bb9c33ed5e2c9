//! The monthly report counts each thing once, and says what it does not know.

use orbit_hooks_handlers::report::{month_named, report};
use orbit_hooks_tests::phones::Phones;

use super::*;

const PRICED: &str = "log_calls = true
[agents.clinic.services]
cleaning = { minutes = 30, price = '$90.50' }
crown = { minutes = 30, price = 'from $400' }
[agents.clinic.texts]
booked = 'Booked'
";

async fn month(world: &World, name: &str) -> Value {
    let made = report(
        &world.businesses,
        the_clinic(world),
        month_named(name).unwrap(),
    )
    .await
    .unwrap();
    let mut row = Value::from(made.month.row());
    row["refusals"] = json!(made.month.refusals);
    row
}

async fn a_busy_morning(world: &World) {
    let book = |time: &str, service: &str| json!({ "date": "today", "time": time, "name": "Ann Lee", "service": service });
    let call = world.call(ANN).await;
    // Each is sent twice, as a platform may.
    world.answer(call.call.clone()).await;
    for (tool, arguments) in [
        ("create_booking", book("10:00", "cleaning")),
        ("create_booking", book("12:00", "cleaning")),
        (
            "reschedule_appointment",
            json!({ "date": "today", "time": "09:30" }),
        ),
        ("update_booking", json!({ "name": "Ann Leigh" })),
        ("take_message", json!({ "message": "Hello" })),
    ] {
        for _ in 0..2 {
            call.tool(tool, arguments.clone()).await;
            sleep(seconds(1)).await;
        }
    }
    world.drain().await;
    sleep(seconds(2 * 3600)).await;
    let call = world.call(BOB).await;
    call.tool("opt_out", Value::Null).await;
    call.tool("create_booking", book("14:00", "crown")).await;
    call.tool("cancel_appointment", json!({})).await;
    world.text_from(ANN, "Sorry").await;

    let desk = Visitor::signed_in(world, "Robin", &[]).await;
    let marked = desk.press(&desk.open("").await, "Arrived").await;
    desk.press(&desk.press(&marked, "Undo").await, "No-show")
        .await;
    let form = [
        ("date", "2026-05-20"),
        ("time", "10:00"),
        ("name", "Cy Day"),
        ("service", "cleaning"),
    ];
    desk.submit("/bookings/new", &form).await;
    world.drain().await;
}

#[tokio::test(start_paused = true)]
async fn the_counts_are_exact_and_outlive_adding_up_erasure_and_retention() {
    let (world, _) = Phones::world(&with_rules("capacity = 1", PRICED)).await;
    world.tick().await;
    a_busy_morning(&world).await;
    let counts = json!({
        "counted_from": "2026-05-14", "calls": 2, "calls_when_closed": 1,
        "booked": 2, "value": 90.5, "unpriced": 1, "booked_at_desk": 1, "value_at_desk": 90.5, "imported": 0,
        "moved": 1, "cancelled": 1, "messages": 2, "texts": 1, "arrived": 0, "no_shows": 1,
        "refusals": [{ "reason": "closed", "calls": 1 }],
    });
    assert_holds!(month(&world, "2026-05").await, counts);

    let new_counts = || world.memory.dump().matches("new-counts#").count();
    world.pass_minutes(60).await;
    assert!(new_counts() > 0);
    sleep(seconds(26 * 3600)).await;
    world.pass_minutes(60).await;
    assert_eq!(new_counts(), 0);
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    // A timer of the test's own clock cannot be two years long.
    for _ in 0..25 {
        sleep(seconds(30 * 86_400)).await;
    }
    assert_holds!(month(&world, "2026-05").await, counts);
    sleep(seconds(60 * 86_400)).await;
    assert_holds!(month(&world, "2026-05").await, { "booked": null, "calls": null });
}

#[tokio::test(start_paused = true)]
async fn what_was_not_counted_is_unknown_and_never_zero() {
    let world = World::clinic().await;
    assert_holds!(month(&world, "2026-05").await, { "booked": null, "counted_from": null });
    world.tick().await;
    world.call(ANN).await;
    assert_holds!(month(&world, "2026-05").await, { "booked": 0, "calls": null, "calls_when_closed": null, "refusals": null });
    for other in ["2026-04", "2026-06"] {
        assert_holds!(month(&world, other).await, { "booked": null, "messages": null, "no_shows": null });
    }

    sleep(seconds(3 * 86_400)).await;
    let world = world.beside(&clinic("log_calls = true")).await;
    world.tick().await;
    world.call(ANN).await;
    sleep(seconds(86_400)).await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    let page = desk.open("/report").await;
    assert_eq!(page.all("#calls td"), ["1", "unknown"]);
    assert_contains!(
        page.text(),
        "The counts for May 2026 start from 14 May 2026."
    );
    assert_contains!(
        page.text(),
        "Calls were not counted on 3 of the days in May 2026"
    );
    assert_contains!(
        page.text(),
        "Calls were counted for only a part of 17 May 2026."
    );
    let days = page.all(".chart tr");
    assert_eq!(
        [13, 14, 17, 18, 19].map(|day| &*days[day]),
        [
            "13unknownunknown",
            "14unknown0",
            "1710",
            "1800",
            "19unknownunknown"
        ]
    );
    assert_eq!(page.all("svg rect.calls").len(), 2);
    assert!(desk.click(&page, "Earlier").await.all("svg").is_empty());
}

#[tokio::test(start_paused = true)]
async fn erasing_someone_who_came_early_leaves_them_counted() {
    let world = World::clinic().await;
    let booking = json!({ "date": "today", "time": "14:00", "name": "Ann Lee" });
    world.call(ANN).await.tool("create_booking", booking).await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    desk.press(&desk.open("").await, "Arrived").await;
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert_holds!(month(&world, "2026-05").await, { "arrived": 1, "cancelled": 1 });
}
