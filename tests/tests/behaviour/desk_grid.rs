//! The day as a time grid.

use orbit_hooks_tests::desk_page::Page;

use super::*;

const TUESDAY: (&str, &str) = ("date", "2026-05-19");
const PRACTICE: &str = "staff = { lee = { hours = { tue = ['09:00-10:00', '11:00-15:00'] } }, noor = { days_off = ['2026-05-19'] }, sam = {} }
services = { trim = { minutes = 30 }, colour = { minutes = 90, buffer_minutes = 15 } }";

/// Why each stretch of the nth column is not free. The first is 1.
fn reasons(page: &Page, column: usize) -> Vec<String> {
    page.attributes(
        &format!("[aria-labelledby=column-{column}] .stretch"),
        "title",
    )
}

#[tokio::test(start_paused = true)]
async fn all_that_is_not_free_says_why_and_a_free_place_starts_a_booking_there() {
    let world = World::of(&clinic(PRACTICE)).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let colour = [
        TUESDAY,
        ("time", "09:00"),
        ("name", "Ann"),
        ("staff", "sam"),
        ("service", "colour"),
    ];
    robin.submit("/bookings/new", &colour).await;
    robin
        .submit(
            "/time-off",
            &[
                TUESDAY,
                ("from", "14:00"),
                ("to", "15:00"),
                ("staff", "sam"),
            ],
        )
        .await;

    let day = robin.open("?date=2026-05-19").await;
    assert_eq!(
        reasons(&day, 1),
        [
            "Break, 10:00 AM to 11:00 AM",
            "Break, 12:00 PM to 1:00 PM",
            "Not working, 3:00 PM to 4:00 PM"
        ]
    );
    assert_eq!(reasons(&day, 2), ["Day off, 9:00 AM to 4:00 PM"]);
    assert_eq!(
        reasons(&day, 3),
        [
            "Buffer, 10:30 AM to 10:45 AM",
            "Break, 12:00 PM to 1:00 PM",
            "Time off, 2:00 PM to 3:00 PM"
        ]
    );
    // A row is five minutes.
    assert_eq!(day.attributes(".place", "class"), ["place from-1 rows-18"]);

    let form = robin
        .click(&day, "Book 10:45 AM with sam")
        .await
        .form("Book")
        .with("name", "Bob");
    assert_contains!(
        robin.send_own(&form).await.notice(),
        "Booked. Bob is coming on Tue, May 19, 10:45 AM to 11:15 AM, with sam."
    );
}

#[tokio::test(start_paused = true)]
async fn today_marks_the_present_and_who_is_next() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    for (time, name) in [("09:00", "Ann"), ("10:00", "Bob"), ("11:00", "Cy")] {
        robin
            .submit(
                "/bookings/new",
                &[("date", "2026-05-14"), ("time", time), ("name", name)],
            )
            .await;
    }
    sleep(seconds(100 * 60)).await;
    let today = robin.open("").await;
    assert_eq!(
        today.all("#next"),
        ["It is 9:40 AM. Next: Bob, at 10:00 AM."]
    );
    assert_eq!(today.all(".card:has(.next) b"), ["Bob"]);
    assert_eq!(today.attributes("#now", "class"), ["from-9 rows-1"]);
    assert!(
        robin
            .open("?date=2026-05-15")
            .await
            .all("#now, #next")
            .is_empty()
    );
}

#[tokio::test(start_paused = true)]
async fn a_restaurant_sees_its_seats_and_a_late_party_shows_once_under_its_evening() {
    let agents = open("{ fri-sat = '22:00-01:00' }", "").replace(
        "slot_minutes = 30",
        "slot_minutes = 30, minutes = 60, seats = 10",
    );
    let world = World::of(&agents).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let saturday = ("date", "2026-05-16");
    for (time, guests, name) in [
        ("22:00", "4", "Ann"),
        ("22:30", "6", "Bob"),
        ("00:30", "2", "Owl"),
    ] {
        let form = [
            saturday,
            ("time", time),
            ("party_size", guests),
            ("name", name),
            ("outside_hours", "on"),
        ];
        robin.submit("/bookings/new", &form).await;
    }
    let day = robin.open("?date=2026-05-16").await;
    let room = day.all(".room .left, .room .stretch b");
    assert_eq!(
        room,
        [
            "Full",
            "Full",
            "4 seats left",
            "10 seats left",
            "8 seats left",
            "No booking fits",
            "Closed"
        ]
    );
    assert_eq!(day.all(".card b"), ["Ann", "Bob", "Owl"]);
    for other in ["?date=2026-05-15", "?date=2026-05-17"] {
        assert!(!robin.read(other).await.contains("Owl"), "{other}");
    }
    assert_eq!(
        robin
            .read("/week?date=2026-05-16")
            .await
            .matches("Owl")
            .count(),
        1
    );

    let form = robin.open("/bookings/new?date=2026-05-16").await;
    assert_eq!(
        form.all(".times span"),
        [
            "11:00 PM 4 seats left",
            "11:30 PM 10 seats left",
            "12:00 AM 8 seats left"
        ]
    );
    let five = form
        .form("Book")
        .with("name", "Cy")
        .with("party_size", "5")
        .with("time", "23:00");
    assert_contains!(robin.send_own(&five).await.notice(), "with 4 seats left");

    // Friday's night is open at that hour too, and is not what Saturday's page means.
    let blocked = robin
        .send_form("/time-off", &[saturday, ("from", "00:00"), ("to", "00:30")])
        .await;
    assert_contains!(
        blocked.notice(),
        "Blocked: Sun, May 17, 12:00 AM to 12:30 AM"
    );
}

#[tokio::test(start_paused = true)]
async fn a_day_of_two_hundred_bookings_takes_few_calls_and_an_idle_one_no_more_than_it_must() {
    let world = World::of(&with_rules("capacity = 200", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let calls = async |path: &str| {
        world.memory.faults.take_calls();
        robin.read(path).await;
        world.memory.faults.take_calls()
    };
    calls("").await;
    assert_eq!(calls("?empty").await, ["get", "query", "query", "get"]);

    let agent = &world.businesses.config().agents["clinic"];
    for count in 0..200 {
        let new = diary::DeskBooking {
            at: "2026-05-19T10:00".parse().unwrap(),
            name: format!("Guest {count}"),
            owner: None,
            callback: None,
            wanted: Default::default(),
            outside_hours: false,
            imported: false,
        };
        diary::add_booking(&world.businesses, agent, &new, &Default::default())
            .await
            .unwrap();
    }
    assert_eq!(calls("?date=2026-05-19").await.len(), 6);
    // When it is time to look through the whole diary for clashes again.
    sleep(seconds(600)).await;
    assert_eq!(calls("?date=2026-05-19").await.len(), 9);
}
