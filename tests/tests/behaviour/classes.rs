//! Sessions that several people share.

use orbit_hooks_handlers::calendars;
use orbit_hooks_tests::caldav_mock::{CaldavMock, property};

use super::{texts::Texting, *};

pub(super) const STUDIO: &str = "[agents.clinic.staff]
ana = { name = 'Ana' }
raj = { name = 'Raj' }
[agents.clinic.resources]
room = {}
[agents.clinic.services]
yoga = { name = 'Yoga', minutes = 60, places = 4, times = { tue = ['09:00', '14:00'] }, staff = ['ana'], needs = ['room'] }
lesson = { minutes = 30, needs = ['room'] }
chat = { minutes = 30 }";
const YOGA: (&str, &str) = ("yoga", "09:00");
const REGISTER: &str = "/class?service=yoga&at=2026-05-19T13:00:00Z";

fn party(size: u32) -> Value {
    json!({ "party_size": size })
}

#[tokio::test]
async fn callers_take_places_until_it_is_full_and_can_move_grow_and_cancel() {
    let world = World::of(&with_rules("", STUDIO)).await;
    assert_holds!(book_service(&world, ANN, YOGA, party(3)).await, { "booked": true, "until": "10:00", "places_left": 1 });
    assert_holds!(book_service(&world, BOB, YOGA, party(2)).await, { "booked": false, "reason": "full", "places_left": 1 });
    assert_holds!(book_service(&world, BOB, YOGA, json!({})).await, { "party_size": 1, "places_left": 0 });
    let full = book_service(&world, "+14155550142", YOGA, json!({})).await;
    assert_holds!(full["next_sessions"][0], { "date": "2026-05-19", "time": "14:00", "places_left": 4 });
    assert_holds!(full["next_sessions"][1], { "date": "2026-05-26", "time": "09:00" });

    let bob = world.call(BOB).await;
    assert_holds!(bob.tool("update_booking", party(2)).await, { "updated": false, "reason": "full" });
    assert_holds!(bob.move_to("10:00").await, { "booked": false, "reason": "not_offered" });
    assert_holds!(bob.move_to("14:00").await, { "booked": true, "places_left": 3 });
    world.call(ANN).await.cancel(&Value::Null).await;
    let found = bob
        .tool("find_times", json!({ "service": "yoga", "to": "Tuesday" }))
        .await;
    assert_holds!(found, { "times": [{ "time": "09:00", "places_left": 4 }, { "time": "14:00", "places_left": 3 }] });
}

#[tokio::test]
async fn an_empty_session_holds_its_teacher_and_its_room() {
    let world = World::of(&with_rules("", STUDIO)).await;
    assert_holds!(book_service(&world, ANN, ("lesson", "09:30"), json!({})).await, { "short_of": "room" });
    assert_holds!(book_service(&world, ANN, ("chat", "09:30"), json!({ "staff": "Ana" })).await, { "reason": "taken" });
    assert_holds!(book_service(&world, ANN, ("chat", "09:30"), json!({})).await, { "booked": true, "staff": "Raj" });
}

#[tokio::test]
async fn the_desk_cancels_one_session_and_lists_those_who_got_no_text() {
    let texting = Texting::start(STUDIO).await;
    let world = &texting.world;
    book_service(world, ANN, YOGA, json!({})).await;
    book_service(
        world,
        BOB,
        YOGA,
        json!({ "name": "Bob Ray", "send_text": false }),
    )
    .await;
    book_service(world, BOB, YOGA, json!({ "date": "2026-05-26" })).await;
    let before = texting.sent().await.len();
    let robin = Visitor::signed_in(world, "Robin", &[]).await;

    let page = robin
        .press(&robin.open(REGISTER).await, "Yes, cancel it")
        .await;
    assert_contains!(
        page.notice(),
        "Yoga on Tue, May 19, 9:00 AM is cancelled, with 2 bookings."
    );
    assert_eq!(texting.sent().await.len(), before + 1);
    assert_eq!(
        robin
            .open("/clashes")
            .await
            .all("#customers section:first-child b"),
        ["Bob Ray"]
    );
    assert_holds!(book_service(world, ANN, YOGA, json!({})).await, { "reason": "session_cancelled" });
    assert_holds!(world.call(BOB).await.lookup().await, { "bookings": [{ "date": "2026-05-26" }] });
    assert_eq!(
        robin.open("/week?date=2026-05-19").await.all(".card .tag"),
        ["Cancelled"]
    );

    assert!(
        robin
            .press(&robin.open(REGISTER).await, "Put it back on")
            .await
            .is_good_news()
    );
    assert_holds!(book_service(world, ANN, YOGA, json!({})).await, { "booked": true, "places_left": 3 });
}

#[tokio::test]
async fn the_register_adds_a_person_and_marks_who_came() {
    let world = World::of(&with_rules("", STUDIO)).await;
    book_service(&world, ANN, YOGA, party(2)).await;
    world.skip_to("2026-05-19T13:05:00Z").await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = robin
        .click(&robin.open(REGISTER).await, "Add a person")
        .await
        .form("Book");
    assert!(
        robin
            .send_own(&form.with("name", "Late Comer"))
            .await
            .is_good_news()
    );

    let page = robin.press(&robin.open(REGISTER).await, "Arrived").await;
    assert_eq!(
        page.notice()
            .lines()
            .next()
            .map(|it| it.starts_with("Late Comer is now marked as arrived.")),
        Some(true)
    );
    assert_contains!(page.text(), "3 of 4 taken");
    let day = robin.open("").await;
    assert_contains!(day.all(".lane .card")[0], "3 of 4 places taken");
    assert_eq!(day.all(".diary .card b"), ["Yoga"; 4]);
}

#[tokio::test]
async fn a_session_is_one_event_that_names_nobody_and_never_makes_itself_busy() {
    let server = CaldavMock::start().await;
    let calendars = server.config("own", "own", "write = true\nstaff = 'ana'")
        + &server.config("again", "own", "");
    let world = World::of(&with_rules("", &format!("{STUDIO}\n{calendars}"))).await;
    world.set_secret("named/dav", "first-password");
    let titles = async || {
        world.drain().await;
        let mut titles: Vec<_> = server
            .account()
            .bookings("/own/")
            .iter()
            .map(|it| property(it, "SUMMARY").replace('\\', ""))
            .collect();
        titles.sort();
        world.tick().await;
        titles
    };
    book_service(&world, ANN, YOGA, party(2)).await;
    assert_eq!(titles().await, ["Yoga, 2 of 4 places taken, with Ana"]);
    assert_holds!(book_service(&world, BOB, YOGA, json!({})).await, { "booked": true });
    assert_eq!(titles().await, ["Yoga, 3 of 4 places taken, with Ana"]);
    assert!(
        server
            .account()
            .files
            .values()
            .all(|file| !file.contains("Pat") && !file.contains(ANN))
    );

    world.call(BOB).await.move_to("14:00").await;
    assert_eq!(
        titles().await,
        [
            "Yoga, 1 of 4 places taken, with Ana",
            "Yoga, 2 of 4 places taken, with Ana"
        ]
    );
    world.call(ANN).await.cancel(&Value::Null).await;
    assert_eq!(titles().await, ["Yoga, 1 of 4 places taken, with Ana"]);
    for key in ["own", "again"] {
        assert!(
            calendars::conflicts(&world.businesses, key)
                .await
                .unwrap()
                .is_empty()
        );
    }
}

#[tokio::test]
async fn bookings_stand_as_clashes_when_a_class_shrinks_or_moves() {
    let agents = with_rules("", STUDIO);
    let world = World::of(&agents).await;
    book_service(&world, ANN, YOGA, party(2)).await;
    book_service(&world, BOB, YOGA, party(2)).await;
    let smaller = world
        .beside(&agents.replace("places = 4", "places = 3"))
        .await;
    assert_eq!(clash_reasons(&smaller).await.len(), 1);
    let later = world
        .beside(&agents.replace("'09:00', '14:00'", "'10:00'"))
        .await;
    assert_eq!(clash_reasons(&later).await.len(), 2);
    // Until they are settled, their session still has the room.
    assert_holds!(book_service(&later, "+14155550142", ("lesson", "09:00"), json!({})).await, { "short_of": "room" });
}

#[tokio::test]
async fn a_class_takes_both_teachers_and_shows_as_blocked_when_one_is_off() {
    let world = World::of(&with_rules(
        "",
        &STUDIO.replace("['ana']", "['ana', 'raj']"),
    ))
    .await;
    assert_holds!(book_service(&world, ANN, YOGA, json!({ "staff": "Raj" })).await, { "staff": "Ana & Raj" });
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    robin
        .send_form(
            "/time-off",
            &[
                ("date", "2026-05-19"),
                ("from", "09:00"),
                ("to", "10:00"),
                ("staff", "raj"),
            ],
        )
        .await;
    assert_holds!(book_service(&world, BOB, YOGA, json!({})).await, { "reason": "staff_away" });
    let register = robin.open(REGISTER).await.text();
    assert!(
        register.contains("because a teacher has time off") && !register.contains("Add a person"),
        "{register}"
    );
    assert_eq!(
        robin.open("/week?date=2026-05-19").await.all(".card .tag"),
        ["Blocked", "Clash"]
    );
}
