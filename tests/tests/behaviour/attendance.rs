//! The desk marks who came.

use super::*;

#[tokio::test(start_paused = true)]
async fn one_press_marks_a_booking_and_undo_takes_it_back_and_each_is_an_event() {
    let world = World::clinic().await;
    let booking = json!({ "date": "today", "time": "10:00", "name": "Ann Lee" });
    let booked = world.call(ANN).await.tool("create_booking", booking).await;
    let came = format!(
        "/bookings/{}/came",
        booked["confirmation"].as_str().unwrap()
    );
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    assert_eq!(desk.open("").await.all("#register button"), ["Arrived"]);
    let early = desk.send_form(&came, &[("as", "no_show")]).await;
    assert_contains!(early.notice(), "because the booking has not begun");

    sleep(seconds(3 * 3600)).await;
    let day = desk.open("").await;
    let marked = desk.press(&day, "No-show").await;
    assert_eq!(marked.notice(), "Ann Lee is now marked as a no-show.");
    assert_eq!(marked.all(".diary .tag"), ["No-show"]);
    assert_contains!(desk.press(&day, "No-show").await.notice(), "already");
    let corrected = desk.press(&day, "Arrived").await;
    assert_eq!(
        desk.press(&corrected, "Undo").await.all(".diary .tag"),
        ["No-show"]
    );
    assert!(
        desk.press(&marked, "Unmark")
            .await
            .all(".diary .tag")
            .is_empty()
    );

    world.drain().await;
    let names = ["created", "rescheduled", "no_show", "arrived", "unmarked"];
    let counts = names.map(|it| world.memory.published(&format!("booking.{it}")).len());
    assert_eq!(counts, [1, 0, 2, 1, 1]);
}

#[tokio::test(start_paused = true)]
async fn a_booking_on_a_later_day_or_a_cancelled_one_cannot_be_marked() {
    let world = World::clinic().await;
    let call = world.call(ANN).await;
    let confirmation = call.book("10:00", "Ann Lee").await["confirmation"].clone();
    let came = format!("/bookings/{}/came", confirmation.as_str().unwrap());
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    assert_contains!(
        desk.send_form(&came, &[("as", "arrived")]).await.notice(),
        "on a later day"
    );
    call.cancel(&confirmation).await;
    assert_contains!(
        desk.send_form(&came, &[("as", "arrived")]).await.notice(),
        "is cancelled"
    );
}
