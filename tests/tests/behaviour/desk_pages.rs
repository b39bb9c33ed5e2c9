//! The front desk's work, through its forms.

use super::*;

const TUESDAY: (&str, &str) = ("date", "2026-05-19");

#[tokio::test(start_paused = true)]
async fn a_double_click_books_once_and_a_refusal_keeps_what_was_typed() {
    let world = World::of(&with_rules("fields = { reason = {} }", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = [TUESDAY, ("time", "10:00"), ("name", "Ann <i>Lee")];
    world.memory.faults.set_latency(Duration::from_millis(5));
    let (first, second) = tokio::join!(
        robin.submit("/bookings/new", &form),
        robin.submit("/bookings/new", &form)
    );
    assert_eq!(
        (first.split('?').next(), world.memory.bookings().len()),
        (second.split('?').next(), 1)
    );
    assert_contains!(
        robin.read("?date=2026-05-19").await,
        "<b>Ann &lt;i&gt;Lee</b>"
    );
    assert_contains!(
        robin.read("").await,
        "The next one is on Tue, May 19, 10:00 AM"
    );

    for (time, phone, cause) in [
        (
            "10:00",
            BOB,
            "The nearest free times are 9:00 AM, 9:30 AM, 10:30 AM, 11:00 AM.",
        ),
        ("12:00", BOB, "The business is closed then."),
        ("11:00", "555", "The phone number is not a whole one."),
        ("", BOB, "Choose a time."),
    ] {
        let page = robin
            .send_form(
                "/bookings/new",
                &[
                    TUESDAY,
                    ("time", time),
                    ("name", "\"Bob"),
                    ("phone", phone),
                    ("field.reason", "A cough"),
                ],
            )
            .await;
        assert_eq!(page.status, 422);
        for part in [cause, "value=\"&quot;Bob\"", phone, "value=\"A cough\""] {
            assert_contains!(page.html, part);
        }
    }
    let logged = json!(logs::take()).to_string();
    assert!(
        logged.contains("website")
            && !["Ann", "Bob", "Robin", "cough", &BOB[2..], "/desk"]
                .iter()
                .any(|it| logged.contains(it)),
        "{logged}"
    );
}

#[tokio::test(start_paused = true)]
async fn a_form_that_was_open_during_someone_elses_change_neither_overwrites_nor_cancels_it() {
    let world = World::of(&with_rules("fields = { reason = {} }", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let call = world.call(ANN).await;
    let booked = call
        .tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "reason": "A cough" }),
        )
        .await;
    let page = format!("/bookings/{}", booked["confirmation"].as_str().unwrap());
    assert_contains!(
        robin.read(&format!("{page}/edit")).await,
        "value=\"(415) 555-2671\""
    );
    call.move_to("11:00").await;

    let form = |revision| {
        [
            TUESDAY,
            ("time", "14:00"),
            ("name", "Ann Lee"),
            ("phone", "(415) 555-2671"),
            ("field.reason", ""),
            ("revision", revision),
        ]
    };
    for action in ["edit", "cancel"] {
        let refused = robin
            .send_form(&format!("{page}/{action}"), &form("0"))
            .await;
        assert_contains!(refused.notice(), "Someone changed this booking");
        assert_contains!(refused.text(), "11:00 AM to 11:30 AM");
    }
    assert_holds!(json!(world.memory.bookings()), [{ "name": "Ann", "place": { "start": "2026-05-19T15:00:00Z" } }]);
    for _ in 0..2 {
        robin.submit(&format!("{page}/edit"), &form("1")).await;
    }
    let stored = world.memory.bookings().remove(0);
    assert_holds!(stored, { "name": "Ann Lee", "owner": ANN, "revision": 2, "place": { "start": "2026-05-19T18:00:00Z" } });
    assert!(stored.get("fields").is_none());
    robin.submit(&format!("{page}/cancel"), &form("2")).await;
    assert!(world.memory.bookings().is_empty());
}

#[tokio::test(start_paused = true)]
async fn time_off_is_shown_warns_of_bookings_in_it_and_is_removed_one_stretch_at_a_time() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let call = world.call(ANN).await;
    call.book("14:00", "Ann").await;
    robin
        .submit("/time-off", &[TUESDAY, ("from", "10:00"), ("to", "11:00")])
        .await;
    assert_contains!(
        robin.send_form("/time-off", &[TUESDAY]).await.html,
        ">Ann</a>"
    );
    assert_contains!(
        robin
            .send_form("/time-off", &[TUESDAY, ("until", "2026-05-18")])
            .await
            .html,
        "It must end after it starts."
    );
    assert_contains!(
        robin.read("/week?date=2026-05-24").await,
        "10:00 AM to 11:00 AM"
    );

    robin
        .submit(
            "/time-off/remove",
            &[(
                "id",
                value_after(&robin.read("/time-off").await, "name=\"id\" value=\""),
            )],
        )
        .await;
    for (time, free) in [("09:00", true), ("10:00", false)] {
        assert_eq!(
            call.check(json!({ "date": "Tuesday", "time": time })).await["available"],
            free
        );
    }
}

#[tokio::test(start_paused = true)]
async fn the_small_hours_belong_to_the_evening_and_times_are_written_as_the_country_writes_them() {
    for (country, title, time) in [
        ("US", "Friday, May 15, 2026", "12:30 AM"),
        ("GB", "Friday 15 May 2026", "00:30"),
        ("AT", "Friday 15 May 2026", "00:30"),
    ] {
        let world = World::of(
            &open("{ fri-sat = '19:00-02:00' }", "").replace("\"US\"", &format!("'{country}'")),
        )
        .await;
        let robin = Visitor::signed_in(&world, "Robin", &[]).await;
        robin
            .submit(
                "/bookings/new",
                &[("date", "2026-05-15"), ("time", "00:30"), ("name", "Owl")],
            )
            .await;
        assert_eq!(
            world.memory.bookings()[0]["place"]["start"],
            "2026-05-16T04:30:00Z"
        );
        let page = robin.read("?date=2026-05-15").await;
        assert!(
            page.contains(title) && page.contains(&format!("{time} to")) && page.contains("Owl"),
            "{page}"
        );
        assert!(!robin.read("?date=2026-05-16").await.contains("Owl"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_table_that_fails_gives_a_page_that_says_so_and_a_log_line_with_the_cause() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    world.memory.faults.always(&["query"], Fault::Fail);
    assert_contains!(robin.get("").await.body(), "That did not work");
    assert_holds!(logs::last(), { "status": 503, "reason": "query: injected" });
}

#[tokio::test(start_paused = true)]
async fn a_booking_with_two_numbers_says_which_is_texted_and_either_can_be_changed() {
    let texts = "texts = { from = '+15557654321', booked = 'Booked' }";
    let world = World::of(&with_rules("capacity = 1", texts)).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let arguments = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "phone": BOB });
    let booked = world
        .call(ANN)
        .await
        .tool("create_booking", arguments)
        .await;
    let page = format!("/bookings/{}", booked["confirmation"].as_str().unwrap());
    let form = robin.read(&format!("{page}/edit")).await;
    assert_eq!(
        value_after(&form, "name=\"booked_from\" value=\""),
        "(415) 555-2671"
    );

    let save = async |revision: &str, phone: &str, texted: &str| {
        let form = [
            TUESDAY,
            ("time", "10:00"),
            ("name", "Ann Lee"),
            ("send_text", "on"),
            ("revision", revision),
            ("phone", phone),
            ("booked_from", texted),
        ];
        robin.send_form(&format!("{page}/edit"), &form).await.status
    };
    let texted = async || {
        value_after(
            &robin.read(&page).await,
            "Texts go to <a class=\"number\" href=\"tel:",
        )
        .to_owned()
    };
    let cy = "+14155550123";
    let di = "+14155550124";
    assert_eq!(save("0", cy, "(415) 555-2671").await, 200);
    assert_eq!(texted().await, ANN);
    assert_contains!(
        robin.read(&page).await,
        "and not to the number to ring back"
    );
    assert_eq!(save("1", cy, "555").await, 422);
    assert_eq!(save("1", cy, di).await, 200);
    assert_eq!(texted().await, di);
    assert_holds!(json!(world.memory.bookings()), [{ "owner": di, "callback": cy }]);
    for _ in 0..2 {
        assert_eq!(save("2", cy, cy).await, 200);
    }
    assert_holds!(json!(world.memory.bookings()), [{ "owner": cy, "callback": null }]);
    let clinic = &world.businesses.config().agents["clinic"];
    for (number, count) in [(ANN, 0), (di, 0), (cy, 1)] {
        let (_, upcoming) =
            diary::read_caller_and_bookings(&world.businesses, clinic, &world.phone(number))
                .await
                .unwrap();
        assert_eq!(upcoming.len(), count);
    }
}

#[tokio::test(start_paused = true)]
async fn a_date_field_has_a_date_box_unless_that_would_drop_what_it_holds() {
    let before = World::of(&with_rules("fields.born = {}", "")).await;
    let form = |time, born| {
        [
            TUESDAY,
            ("time", time),
            ("name", "Ann"),
            ("field.born", born),
        ]
    };
    let as_text = Visitor::signed_in(&before, "Kim", &[])
        .await
        .submit("/bookings/new", &form("09:00", "spring"))
        .await;
    let world = before
        .beside(&with_rules("fields.born.type = 'date'", ""))
        .await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    assert_contains!(
        robin
            .send_form("/bookings/new", &form("10:00", "4 March"))
            .await
            .html,
        "Born must be a date"
    );
    let as_date = robin
        .submit("/bookings/new", &form("10:00", "1985-03-04"))
        .await;
    for (page, input) in [
        (as_date, "value=\"1985-03-04\" type=\"date\""),
        (as_text, "value=\"spring\" type=\"text\""),
    ] {
        assert_contains!(
            robin
                .read(&format!("{}/edit", page.split('?').next().unwrap()))
                .await,
            input
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_day_at_its_size_limit_says_so_wherever_a_booking_is_refused() {
    let world = World::of(&with_rules("capacity = 9", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    robin
        .submit(
            "/bookings/new",
            &[TUESDAY, ("time", "09:00"), ("name", "Ann")],
        )
        .await;
    let other = robin
        .submit(
            "/bookings/new",
            &[("date", "2026-05-20"), ("time", "09:00"), ("name", "Cy")],
        )
        .await;
    assert!(!robin.read("?date=2026-05-19").await.contains("size limit"));
    // One swollen hold stands in for 1,900 ordinary ones.
    for item in world
        .memory
        .state()
        .items
        .values_mut()
        .filter(|item| item.key.sk == TUESDAY.1)
    {
        let padding = "0".repeat(379_990 - item.data.len());
        item.data = item
            .data
            .replace("\"holder\":\"", &format!("\"holder\":\"{padding}"));
    }
    for path in ["?date=2026-05-19", "/bookings/new?date=2026-05-19"] {
        assert_contains!(robin.read(path).await, "size limit");
    }
    let form = [
        TUESDAY,
        ("time", "10:00"),
        ("name", "Bob"),
        ("revision", "0"),
    ];
    for path in [
        "/bookings/new",
        &format!("{}/edit", other.split('?').next().unwrap()),
        "/time-off",
    ] {
        let refused = robin.send_form(path, &form).await;
        assert_eq!(refused.status, 422, "{path}");
        assert_contains!(refused.notice(), "size limit");
    }
}

#[tokio::test(start_paused = true)]
async fn a_booking_whose_number_gets_no_texts_says_why() {
    let texts = "texts = { from = '+15557654321', booked = 'Booked' }";
    let world = World::of(&with_rules("capacity = 2", texts)).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    for (number, reason) in [
        (ANN, "because they opted out."),
        ("+447700900123", "because their country is not listed."),
    ] {
        let call = world.call(number).await;
        let booked = call.book("10:00", "Ann Lee").await;
        if number == ANN {
            call.tool("opt_out", json!({})).await;
        }
        let page = robin
            .read(&format!(
                "/bookings/{}",
                booked["confirmation"].as_str().unwrap()
            ))
            .await;
        assert_contains!(page, reason);
        assert!(!page.contains("Texts go to"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_second_pet_is_refused_until_the_box_is_ticked_and_is_then_booked_once() {
    let world = World::of(&with_rules("capacity = 3, fields = { pet = {} }", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = |pet| {
        vec![
            TUESDAY,
            ("time", "10:00"),
            ("name", "Ann Lee"),
            ("phone", ANN),
            ("field.pet", pet),
        ]
    };
    robin.submit("/bookings/new", &form("Rex")).await;
    let refused = robin.send_form("/bookings/new", &form("Tibbs")).await;
    assert_contains!(refused.html, r#"name="additional""#);
    assert_eq!(world.memory.bookings().len(), 1);

    let ticked = [form("Tibbs"), vec![("additional", "on")]].concat();
    for _ in 0..2 {
        robin.submit("/bookings/new", &ticked).await;
        assert_eq!(world.memory.bookings().len(), 2);
    }
}
