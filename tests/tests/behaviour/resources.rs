//! Services that need a room as well as a person.

use super::*;

const VET: &str = "staff = { ana = {}, kim = {}, lee = {} }
resources = { theatre = { name = 'Theatre' }, scanner = { count = 2 } }
services.visit = { minutes = 30 }
services.scan = { minutes = 30, needs = ['scanner'] }
services.surgery = { minutes = 60, buffer_minutes = 30, needs = ['theatre', 'scanner'], hours = { tue-thu = '09:00-12:00' } }";
const CY: &str = "+14155550142";

fn vet() -> String {
    with_rules("", VET)
}

#[tokio::test]
async fn a_booking_takes_all_that_it_needs_and_a_refusal_says_what_was_short() {
    let world = World::of(&vet()).await;
    assert_holds!(book_service(&world, ANN, ("surgery", "09:00"), json!({})).await, { "booked": true, "until": "10:00" });
    let refused = book_service(&world, BOB, ("surgery", "10:00"), json!({})).await;
    assert_holds!(refused, { "booked": false, "reason": "taken", "short_of": "Theatre", "slots": ["10:30", "11:00"] });
    // The refusal took no scanner.
    assert_holds!(book_service(&world, BOB, ("scan", "10:00"), json!({})).await, { "booked": true });
    assert_holds!(book_service(&world, CY, ("scan", "10:00"), json!({})).await, { "short_of": "scanner" });
    assert_holds!(book_service(&world, CY, ("visit", "10:00"), json!({})).await, { "booked": true });
    let late = book_service(&world, CY, ("surgery", "13:00"), json!({})).await;
    assert_holds!(late, { "reason": "not_offered" });
    assert_contains!(late["message"], "Tuesday to Thursday: 09:00-12:00");
}

#[tokio::test]
async fn a_blocked_room_closes_only_what_needs_it_and_marks_its_bookings() {
    let world = World::of(&vet()).await;
    book_service(&world, ANN, ("surgery", "09:00"), json!({})).await;
    book_service(&world, BOB, ("visit", "09:00"), json!({})).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let page = robin
        .send_form(
            "/time-off",
            &[("date", "2026-05-19"), ("staff", "resource:theatre")],
        )
        .await;
    assert_eq!(
        page.notice(),
        "Blocked: Tue, May 19, all day, for Theatre. It falls on 1 booking."
    );
    assert_eq!(clash_reasons(&world).await, ["it falls in time off"]);
    let refused = book_service(&world, CY, ("surgery", "11:00"), json!({})).await;
    assert_holds!(refused, { "short_of": "Theatre", "next_available": { "date": "2026-05-20" } });
    assert_holds!(book_service(&world, CY, ("scan", "11:00"), json!({})).await, { "booked": true });
    assert_holds!(world.call(CY).await.tool("opening_hours", json!({ "date": "Tuesday" })).await, { "open": true });
    let day = robin.open("?date=2026-05-19").await;
    assert_eq!(
        day.all(".lane h2"),
        ["ana", "kim", "lee", "scanner (2)", "Theatre"]
    );
    assert_eq!(day.all(".stretch.off b"), ["Time off"]);

    robin.press(&robin.open("/time-off").await, "Unblock").await;
    assert_eq!(clash_reasons(&world).await, [""; 0]);
}

#[tokio::test]
async fn bookings_from_before_a_service_needed_a_room_count_against_it() {
    let before = World::of(&vet().replace("needs = ['theatre', 'scanner'], ", "")).await;
    for caller in [ANN, BOB] {
        assert_holds!(book_service(&before, caller, ("surgery", "09:00"), json!({})).await, { "booked": true });
    }
    let after = before.beside(&vet()).await;
    assert_holds!(book_service(&after, CY, ("surgery", "09:30"), json!({})).await, { "short_of": "Theatre" });
    let reasons = clash_reasons(&after).await;
    assert!(
        reasons.len() == 1 && reasons[0].contains("Theatre"),
        "{reasons:?}"
    );
}

#[tokio::test(start_paused = true)]
async fn a_room_a_class_and_a_window_each_take_two_round_trips() {
    for (agents, service) in [
        (vet(), "surgery"),
        (with_rules("", classes::STUDIO), "yoga"),
        (arrival_windows::trade(""), "repair"),
    ] {
        let world = World::of(&agents).await;
        let call = world.call(ANN).await;
        world.memory.faults.set_latency(seconds(1) / 100);
        let started = Instant::now();
        let booked = call
            .tool(
                "create_booking",
                json!({ "date": "Tuesday", "time": "09:00", "service": service, "name": "Ann" }),
            )
            .await;
        assert_eq!(
            (&booked["booked"], started.elapsed()),
            (&json!(true), seconds(1) / 50),
            "{service}"
        );
    }
}
