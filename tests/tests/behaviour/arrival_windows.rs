//! A business that promises a morning or an afternoon.

use orbit_hooks_tests::caldav_mock::{CaldavMock, event_file, property};

use super::{texts::Texting, *};

const WINDOWS: &str = "windows = ['09:00-12:00', '13:00-16:00'], per_window = 2";

pub(super) fn trade(more: &str) -> String {
    with_rules(WINDOWS, &format!("services.repair = {{}}\n{more}"))
}

#[tokio::test]
async fn any_time_in_a_window_picks_it_until_it_has_its_jobs() {
    let world = World::of(&trade("")).await;
    let ann = world.call(ANN).await;
    let promised = json!({ "booked": true, "time": "09:00", "until": "12:00", "arrival_window": "09:00-12:00" });
    let booked = ann.book("11:15", "Ann Lee").await;
    assert!(
        promised
            .as_object()
            .unwrap()
            .iter()
            .all(|(key, value)| booked[key] == *value),
        "{booked}"
    );
    assert_eq!(
        ann.book("09:30", "Ann Lee").await["confirmation"],
        booked["confirmation"]
    );
    assert_holds!(world.call(BOB).await.book("09:00", "Bob Ray").await, { "booked": true });
    let cy = world.call("+14155550142").await;
    assert_holds!(cy.book("10:00", "Cy").await, { "reason": "taken", "windows": [{ "time": "13:00", "until": "16:00" }] });
    assert_holds!(cy.book("12:00", "Cy").await, { "booked": false });
    assert_holds!(ann.tool("cancel_appointment", json!({ "date": "Tuesday", "time": "10:00" })).await, { "cancelled": true, "until": "12:00" });
}

#[tokio::test]
async fn time_off_or_busy_time_in_any_part_of_a_window_closes_all_of_it() {
    let server = CaldavMock::start().await;
    let world = World::of(&trade(&server.config("own", "own", "write = true"))).await;
    world.set_secret("named/dav", "first-password");
    world.call(ANN).await.book("09:00", "Ann Lee").await;
    world.drain().await;
    assert_contains!(
        property(server.account().bookings("/own/")[0], "SUMMARY"),
        "Arrival window 09:00-12:00"
    );
    server.account().files.insert(
        "/own/dentist.ics".into(),
        event_file("dentist", "20260519T190000Z"),
    );
    world.tick().await;
    let bob = world.call(BOB).await;
    assert_holds!(bob.book("13:00", "Bob Ray").await, { "booked": false, "slots": ["09:00"] });

    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    robin
        .send_form(
            "/time-off",
            &[("date", "2026-05-19"), ("from", "11:30"), ("to", "12:00")],
        )
        .await;
    assert_holds!(bob.book("09:00", "Bob Ray").await, { "booked": false });
    assert_eq!(clash_reasons(&world).await.len(), 1);
}

#[tokio::test]
async fn texts_and_the_desk_give_both_ends() {
    let texting = Texting::start_with(WINDOWS, "").await;
    let ann = texting.world.call(ANN).await;
    let booked = ann.book("10:00", "Ann Lee").await;
    assert_eq!(texting.sent().await, ["Booked Tuesday 09:00-12:00"]);
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    let page = format!("/bookings/{}", booked["confirmation"].as_str().unwrap());
    for path in [
        "?date=2026-05-19",
        "/week?date=2026-05-19",
        &page,
        &format!("{page}/edit"),
    ] {
        let text = robin
            .open(path)
            .await
            .all("main .card, main dd, main form.row, .times")
            .concat();
        assert!(
            text.contains("9:00 AM")
                && text.matches("9:00 AM").count() == text.matches("9:00 AM to 12:00 PM").count(),
            "{text}"
        );
    }
    let day = robin.open("?date=2026-05-19").await;
    assert_eq!(day.all(".opening span"), ["1 job left", "2 jobs left"]);
}

#[tokio::test]
async fn a_booking_keeps_what_it_was_promised_when_windows_come_or_go() {
    let exact = World::of(&with_rules("", "services.repair = { minutes = 30 }")).await;
    let windowed = exact.beside(&trade("")).await;
    exact.call(ANN).await.book("10:30", "Ann Lee").await;
    let found = windowed.call(ANN).await.lookup().await;
    assert_holds!(found, { "bookings": [{ "time": "10:30", "until": "11:00" }] });
    assert!(found["bookings"][0]["arrival_window"].is_null());
    assert_holds!(windowed.call(BOB).await.book("09:00", "Bob Ray").await, { "booked": true });
    assert_holds!(windowed.call("+14155550142").await.book("09:00", "Cy").await, { "reason": "taken" });
    assert_holds!(exact.call(BOB).await.lookup().await, { "bookings": [{ "arrival_window": "09:00-12:00" }] });
}

#[tokio::test]
async fn a_window_that_config_no_longer_has_is_settled_only_by_a_move() {
    let staff = "staff = { kim = {}, tom = {} }";
    let before = World::of(&trade(staff)).await;
    before.call(ANN).await.book("09:00", "Ann Lee").await;
    let after = before
        .beside(&trade(staff).replace("windows = ['09:00-12:00'", "windows = ['09:00-10:30'"))
        .await;
    let robin = Visitor::signed_in(&after, "Robin", &[]).await;
    assert_eq!(robin.open("/clashes").await.all("[name=give_to]"), [""; 0]);
    assert_contains!(
        robin.open("").await.all(".day .notice").concat(),
        "on Tue, May 19."
    );

    assert_holds!(after.call(ANN).await.move_to("09:00").await, { "booked": true, "until": "10:30" });
    assert_eq!(clash_reasons(&after).await, [""; 0]);
}

#[test]
fn a_text_gives_both_ends_unless_it_prints_the_end_itself() {
    for (template, expected) in [
        (
            "{% if booking.arrival_window %}From{% endif %} {{ booking.time | say_time }}",
            "From 10:30 AM - 12:30 PM",
        ),
        (
            "{{ booking.time }} to {{ booking.until }}",
            "10:30 to 12:30",
        ),
    ] {
        let config = config(&trade(&format!("texts.booked = '{template}'")), None);
        assert_eq!(
            orbit_hooks_handlers::texts::preview(&config.agents["clinic"])[0].1,
            expected
        );
    }
}

#[tokio::test]
async fn a_cancellation_is_texted_until_the_window_has_closed() {
    let texting = Texting::start_with(WINDOWS, "").await;
    let world = &texting.world;
    world.call(ANN).await.book("09:00", "Ann Lee").await;
    texting.sent().await;
    world.skip_to("2026-05-19T14:10:00Z").await;
    assert_holds!(world.call(ANN).await.cancel(&Value::Null).await, { "cancelled": true, "text": true });
    assert_eq!(texting.sent().await.len(), 2);
}
