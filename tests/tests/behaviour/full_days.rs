//! A time that cannot be booked is never offered.

use orbit_hooks_tests::caldav_mock::{CaldavMock, event_file};

use super::*;

#[tokio::test(start_paused = true)]
async fn a_day_at_its_size_limit_is_full_for_every_tool_and_the_next_day_is_offered() {
    let world = World::of(&with_rules("capacity = 9", "")).await;
    let call = world.call(ANN).await;
    let booked = call.book("09:00", "Ann Lee").await;
    // One swollen hold stands in for 1,900 ordinary ones.
    for item in world
        .memory
        .state()
        .items
        .values_mut()
        .filter(|item| item.key.sk == "2026-05-19")
    {
        let padding = "0".repeat(379_990 - item.data.len());
        item.data = item
            .data
            .replace("\"holder\":\"", &format!("\"holder\":\"{padding}"));
    }
    let bob = world.call(BOB).await;
    for answer in [
        bob.check(json!({ "date": "Tuesday", "time": "10:00" }))
            .await,
        bob.book("10:00", "Bob Roe").await,
    ] {
        assert_holds!(answer, { "slots": [], "next_available": { "date": "2026-05-20" } });
        assert_contains!(answer["message"], "That day is full.");
    }
    assert_holds!(bob.tool("find_times", json!({ "from": "Tuesday" })).await["times"][0], { "date": "2026-05-20" });
    assert_eq!(
        call.cancel(&booked["confirmation"]).await["cancelled"],
        true
    );
    assert_eq!(bob.book("10:00", "Bob Roe").await["booked"], true);
}

#[tokio::test]
async fn a_buffer_must_fit_before_a_calendars_event() {
    let server = CaldavMock::start().await;
    let world = World::of(&with_rules(
        "buffer_minutes = 30",
        &server.config("own", "own", ""),
    ))
    .await;
    world.set_secret("named/dav", "password");
    server
        .account()
        .files
        .insert("/own/a.ics".into(), event_file("a", "20260519T180000Z"));
    world.tick().await;
    let call = world.call(ANN).await;
    assert_eq!(
        call.check(json!({ "date": "Tuesday", "time": "13:30" }))
            .await["reason"],
        "taken"
    );
    assert_eq!(call.book("13:30", "Ann Lee").await["reason"], "taken");
    assert_eq!(call.book("13:00", "Ann Lee").await["booked"], true);
}
