//! A person's page, their export and erasure, and marking their messages and calls.

use super::*;

fn both_with_logs() -> String {
    two_businesses()
        .replace("\"opt_out\"", "\"take_message\"")
        .replace("[agents.salon]", "log_calls = true\n[agents.salon]")
}

/// Ann has a booking to come at each business, and at the clinic a cancelled one, a message and a call.
async fn with_ann() -> World {
    let world = World::of(&both_with_logs()).await;
    let call = world.call(ANN).await;
    let booked = call.book("09:00", "Ann Lee").await;
    call.cancel(&booked["confirmation"]).await;
    call.tool(
        "create_booking",
        json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "phone": BOB }),
    )
    .await;
    call.tool(
        "take_message",
        json!({ "message": "My keys", "name": "Ann" }),
    )
    .await;
    world
        .answer(to_salon(ANN))
        .await
        .book("11:00", "Annie Salon")
        .await;
    sleep(seconds(5)).await;
    world
}

#[tokio::test(start_paused = true)]
async fn the_page_is_one_press_away_and_shows_only_the_businesses_that_one_may_use() {
    let world = with_ann().await;
    let owner = Visitor::signed_in(&world, "Owner", &[]).await;
    let booking = owner
        .click(&owner.open("?date=2026-05-19").await, "Ann Lee")
        .await;
    let person = owner.click(&booking, "This person's page").await;
    assert_eq!(owner.open("/messages").await.link("Ann"), person.address);
    assert_eq!(
        owner.open("/calls").await.link("Their page"),
        person.address
    );
    let headings = [
        "At Test Clinic",
        "Coming: 1 booking",
        "Cancelled: 1 booking",
        "Messages",
        "Calls",
        "At Test Salon",
        "Coming: 1 booking",
    ];
    assert_eq!(person.all("h2"), headings);
    for (page, link) in [
        (&person, "Book for them"),
        (&owner.open("/calls").await, "Book"),
    ] {
        assert_eq!(
            owner.click(page, link).await.form("Book").get("phone"),
            Some("(415) 555-2671")
        );
    }

    let kim = Visitor::signed_in(&world, "Kim", &["salon"]).await;
    let found = kim.send_form("/desk/at/salon/search", &[("q", ANN)]).await;
    let person = kim.click(&found, "Annie Salon,").await;
    assert_eq!(person.all("h2"), ["Coming: 1 booking"]);
    assert!(
        !["Ann Lee", "keys", "Clinic", "Erase", "Export"]
            .iter()
            .any(|it| person.html.contains(it))
    );
    for action in ["erase", "export", "export/file"] {
        assert_eq!(
            kim.open(
                &person
                    .address
                    .replace("/caller", &format!("/caller/{action}"))
            )
            .await
            .status,
            403
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_export_and_an_erasure_name_the_person_list_what_will_go_and_count_what_went() {
    let world = with_ann().await;
    let owner = Visitor::signed_in(&world, "Owner", &[]).await;
    let page_of = async |number| owner.click(&owner.search(number).await, ") 555-").await;
    let person = page_of(ANN).await;
    let exported = owner
        .press(&owner.click(&person, "Export").await, "Yes, export")
        .await;
    assert_contains!(
        exported.notice(),
        "The export holds 3 bookings, 1 message, 1 logged call, 2 names and 2 other records."
    );
    let file: Value = serde_json::from_str(&owner.click(&exported, "Download").await.html).unwrap();
    assert_holds!(file, { "phone": ANN, "bookings": [{}, {}, {}] });

    // Bob's number is only the one to ring back, and the page says whose booking that is.
    let ask = owner.send_form("/caller/erase", &[("phone", BOB)]).await;
    assert_contains!(ask.text(), "only the number to ring back for 1 booking");
    assert_eq!(ask.link("(415) 555-2671"), person.address);
    assert_eq!(
        owner.press(&ask, "Yes, erase").await.notice(),
        "Erased. That removed the number from 1 callback request."
    );
    let again = owner.press(&ask, "Yes, erase").await;
    assert!(again.notice().starts_with("Nothing was erased") && !again.is_good_news());

    let ask = owner.click(&person, "Erase").await;
    for part in [
        "Erase Annie Salon, (415) 555-2671?",
        "used for Ann Lee, Ann.",
        "At Test Salon",
        "Ann Lee, Tue, May 19, 10:00 AM",
        "1 past or cancelled booking",
        "1 message",
        "1 logged call",
    ] {
        assert_contains!(ask.text(), part);
    }
    assert_eq!(
        owner.press(&ask, "Yes, erase").await.notice(),
        "Erased. That cancelled and removed 2 upcoming bookings and removed 1 past or cancelled booking, 1 message, 1 logged call and 2 names."
    );
    assert!(!world.memory.dump().contains(ANN));
}

#[tokio::test(start_paused = true)]
async fn an_erasure_that_runs_out_of_time_or_fails_says_what_is_left_and_goes_on() {
    let world = World::of(&with_rules("capacity = 99", "")).await;
    let owner = Visitor::signed_in(&world, "Owner", &[]).await;
    for count in 0..60 {
        let name = format!("Guest {count}");
        owner
            .submit(
                "/bookings/new",
                &[
                    ("date", "2026-05-19"),
                    ("time", "10:00"),
                    ("name", &name),
                    ("phone", ANN),
                ],
            )
            .await;
    }
    let mut commits = 0;
    world.memory.faults.plan(move |operation| {
        commits += usize::from(operation == "commit");
        if operation == "commit" && commits == 5 {
            Fault::Fail
        } else {
            Fault::Stall(Duration::from_millis(100))
        }
    });
    let mut page = owner
        .send_form("/caller/erase", &[("phone", ANN), ("confirmed", "")])
        .await;
    assert_contains!(
        page.notice(),
        "not finished, because the diary did not answer. So far it has cancelled and removed 1 upcoming booking."
    );
    assert_contains!(page.text(), "59 upcoming bookings");
    let mut rounds = 0;
    while !page.is_good_news() {
        page = owner.press(&page, "Go on erasing").await;
        rounds += 1;
    }
    assert_eq!(
        page.notice(),
        "Erased. That cancelled and removed 60 upcoming bookings."
    );
    assert!(rounds > 2 && !world.memory.dump().contains(ANN));
}

#[tokio::test(start_paused = true)]
async fn done_closes_only_the_one_that_was_meant_and_can_be_undone() {
    let world = World::of(&with_rules("capacity = 1", "log_calls = true")).await;
    for words in ["First", "Second"] {
        let call = world.call(ANN).await;
        call.check(json!({ "date": "Tuesday" })).await;
        call.tool("take_message", json!({ "message": words })).await;
        sleep(seconds(5)).await;
    }
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    for (path, button) in [
        ("?date=2026-05-19", "Mark done"),
        ("/messages", "Mark done"),
        ("/calls", "Done"),
    ] {
        let open = |page: &orbit_hooks_tests::desk_page::Page| {
            page.all("button").iter().filter(|it| *it == button).count()
        };
        let page = robin.open(path).await;
        let done = robin.press(&page, button).await;
        assert!(done.address.contains(path) && done.is_good_news());
        let twice = robin.press(&page, button).await;
        assert_contains!(twice.notice(), "was done already");
        assert_eq!([open(&page), open(&done), open(&twice)], [2, 1, 1]);
        assert_eq!(open(&robin.press(&done, "Undo").await), 2);
    }
    let elsewhere = robin
        .open("/messages")
        .await
        .form("Mark done")
        .with("back", "//example.com/desk");
    assert!(
        robin
            .send_own(&elsewhere)
            .await
            .address
            .starts_with("/desk/at/clinic/messages?")
    );
}

#[tokio::test(start_paused = true)]
async fn ring_back_marks_just_those_who_wanted_a_time_and_have_no_booking() {
    let world = World::of(&with_rules("capacity = 9", "log_calls = true")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let number = |last: u32| format!("+1212555010{last}");
    let ask = async |last| {
        let call = world.call(number(last)).await;
        call.check(json!({ "date": "Tuesday" })).await;
        sleep(seconds(5)).await;
        call
    };
    // Booked and cancelled again, in one call.
    let call = ask(0).await;
    call.book("10:00", "Ann").await;
    sleep(seconds(1)).await;
    call.cancel(&Value::Null).await;
    // Had a booking before the call.
    world.call(number(1)).await.book("10:00", "Bob").await;
    ask(1).await;
    // Someone else booked for them afterwards.
    ask(2).await;
    let other = world.call(number(9)).await;
    other
        .tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": "10:00", "name": "Cy", "phone": number(2) }),
        )
        .await;
    ask(3).await;

    // It makes no difference that the bookings have passed.
    for days in [0, 10] {
        sleep(seconds(5 + days * 24 * 3600)).await;
        let page = robin.open("/calls?date=2026-05-14").await;
        assert_eq!(
            page.all(".call:has(.warn) .number"),
            ["(212) 555-0103", "(212) 555-0100"]
        );
    }
}
