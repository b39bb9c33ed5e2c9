//! Every box of a form is saved or refused, and every notice is true. The reference model tries many more.

use super::*;

const TUESDAY: (&str, &str) = ("date", "2026-05-19");
const STAFF: &str = "staff = { lee = {}, sam = {} }\nservices = { trim = { minutes = 30 }, colour = { minutes = 90 } }";

/// Returns the address of its form.
async fn book(robin: &Visitor<'_>, more: &[(&str, &str)]) -> String {
    let form = [&[TUESDAY, ("time", "10:00"), ("name", "Ann")], more].concat();
    let page = robin.submit("/bookings/new", &form).await;
    format!("{}/edit", page.split('?').next().unwrap())
}

#[tokio::test(start_paused = true)]
async fn the_length_anyone_and_no_service_are_saved_and_come_back_in_the_form() {
    let world = World::of(&clinic(STAFF)).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let edit = book(&robin, &[("staff", "sam"), ("service", "colour")]).await;
    for (name, value, said) in [
        (
            "minutes",
            "45",
            "Saved. It is now on Tue, May 19, 10:00 AM to 10:45 AM, with sam, for colour.",
        ),
        (
            "staff",
            "",
            "Saved. Anyone may take it, and for now that is sam.",
        ),
        (
            "service",
            "",
            "Saved. It is now on Tue, May 19, 10:00 AM to 10:45 AM, with sam. It no longer has a service.",
        ),
        (
            "minutes",
            "",
            "Saved. It is now on Tue, May 19, 10:00 AM to 10:30 AM, with sam.",
        ),
        ("staff", "sam", "Saved. Only sam may take it."),
        (
            "name",
            "Ann",
            "Nothing was changed, because the booking is already as the form says.",
        ),
    ] {
        let form = robin
            .open(&edit)
            .await
            .form("Save changes")
            .with(name, value);
        assert_eq!(robin.send_own(&form).await.notice(), said);
        assert_eq!(
            robin.open(&edit).await.form("Save changes").get(name),
            Some(value)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn what_has_left_the_config_is_kept_until_someone_changes_it() {
    let fields = "fields = { pet = {}, size = { choices = ['S', 'L'] }, age = {} }";
    let before = World::of(&with_rules(fields, STAFF)).await;
    let robin = Visitor::signed_in(&before, "Robin", &[]).await;
    let typed = [
        ("staff", "sam"),
        ("service", "colour"),
        ("field.pet", "Rex"),
        ("field.size", "L"),
        ("field.age", "old"),
    ];
    let edit = book(&robin, &typed).await;

    let fields = "fields = { size = { choices = ['S'] }, age = { type = 'integer' } }";
    let world = before
        .beside(&with_rules(
            fields,
            "staff = { lee = {} }\nservices = { trim = { minutes = 30 } }",
        ))
        .await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let form = robin
        .open(&edit)
        .await
        .form("Save changes")
        .with("name", "Ann Lee")
        .with("time", "13:00");
    assert!(robin.send_own(&form).await.is_good_news());
    assert_holds!(json!(world.memory.bookings()), [{
        "name": "Ann Lee", "fields": { "pet": "Rex", "size": "L", "age": "old" },
        "place": { "start": "2026-05-19T17:00:00Z", "end": "2026-05-19T18:30:00Z", "staff": "sam", "service": "colour" },
    }]);

    let form = robin
        .open(&edit)
        .await
        .form("Save changes")
        .with("staff", "")
        .with("field.pet", "");
    assert_contains!(
        robin.send_own(&form).await.notice(),
        "with lee, for colour. Anyone may take it, and for now that is lee. Pet is now empty."
    );
}

#[tokio::test(start_paused = true)]
async fn only_the_same_form_sent_twice_is_a_repeat() {
    let world = World::of(&with_rules("capacity = 9", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let filled = async |phone| {
        let form = robin
            .open("/bookings/new?date=2026-05-19&time=10:00")
            .await
            .form("Book");
        form.with("name", "Smith").with("phone", phone)
    };
    world.memory.faults.set_latency(Duration::from_millis(5));
    for count in 1..=2 {
        let form = filled("").await;
        let (first, second) = tokio::join!(robin.send_own(&form), robin.send_own(&form));
        assert!(first.is_good_news() != second.is_good_news());
        assert_eq!(world.memory.bookings().len(), count);
    }
    assert!(robin.send_own(&filled(ANN).await).await.is_good_news());
    assert_contains!(
        robin.send_own(&filled(ANN).await).await.notice(),
        "This person already has the booking"
    );
}

#[tokio::test(start_paused = true)]
async fn a_refusal_gives_the_real_cause_and_loses_nothing() {
    let world = World::of(&with_rules("fields = { note = {} }", STAFF)).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    robin
        .submit(
            "/time-off",
            &[
                TUESDAY,
                ("from", "09:00"),
                ("to", "10:00"),
                ("staff", "lee"),
            ],
        )
        .await;
    let form = robin
        .open("/bookings/new?date=2026-05-19&time=15:00")
        .await
        .form("Book");
    let form = form
        .with("name", "Zoë")
        .with("phone", ANN)
        .with("field.note", "By the \"window\"")
        .with("service", "colour");
    let long_name = "x".repeat(81);
    for (form, cause) in [
        (
            form.clone(),
            "A booking of 90 minutes would run past 4:00 PM, when the business closes. The last time that fits is 2:30 PM.",
        ),
        (
            form.clone().with("time", "09:30").with("staff", "lee"),
            "Lee has time off then: Tue, May 19, 9:00 AM to 10:00 AM.",
        ),
        (
            form.clone().with("date", "2062-05-19"),
            "Friday, May 19, 2062 is more than three years ahead.",
        ),
        (
            form.clone()
                .with("date", "2025-05-19")
                .with("time", "10:00"),
            "Mon, May 19, 2025, 10:00 AM has passed.",
        ),
        (
            form.clone().with("name", &long_name),
            "A name may have at most 80 characters.",
        ),
    ] {
        let page = robin.send_own(&form).await;
        assert_contains!(page.notice(), cause);
        assert_eq!(
            page.form("Book")
                .pairs()
                .iter()
                .collect::<std::collections::BTreeSet<_>>(),
            form.pairs().iter().collect()
        );
    }

    let form = form.with("date", "2027-05-19").with("time", "10:00");
    world.memory.faults.once("commit", Fault::LoseAnswer);
    let unsure = robin.send_own(&form).await;
    assert_contains!(unsure.notice(), "may not have been saved");
    let again = robin.press(&unsure, "Book").await;
    assert_contains!(again.text(), "Wed, May 19, 2027, 10:00 AM");
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_draft_too_long_for_an_address_still_comes_back() {
    let world = World::of(&with_rules("fields = { note = {} }", "")).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let long = "word ".repeat(2000);
    let page = robin
        .send_form(
            "/bookings/new",
            &[
                TUESDAY,
                ("time", "10:00"),
                ("name", "Ann"),
                ("field.note", &long),
            ],
        )
        .await;
    assert_contains!(page.notice(), "at most 500 characters");
    assert_eq!(page.form("Book").get("field.note"), Some(long.as_str()));
}

#[tokio::test(start_paused = true)]
async fn a_notice_cannot_be_made_up_and_says_when_there_was_nothing_to_do() {
    let world = World::clinic().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let kim = Visitor::signed_in(&world, "Kim", &[]).await;
    let blocked = robin.submit("/time-off", &[TUESDAY]).await;
    assert!(robin.open(&blocked).await.is_good_news());
    for (visitor, address) in [
        (&kim, blocked.as_str()),
        (&robin, "/time-off?done=blocked"),
        (&robin, "/time-off?said=Saved"),
    ] {
        assert_eq!(visitor.open(address).await.notice(), "");
    }
    assert_contains!(
        robin.send_form("/time-off", &[TUESDAY]).await.notice(),
        "This was blocked already"
    );

    let listed = robin.open("/time-off").await;
    let booking = robin
        .open(
            book(&robin, &[("date", "2026-05-20")])
                .await
                .trim_end_matches("/edit"),
        )
        .await;
    robin.submit("/feeds", &[]).await;
    let feeds = robin.open("/feeds").await;
    for (page, button) in [
        (listed, "Unblock"),
        (booking, "Yes, cancel it"),
        (feeds, "Revoke"),
    ] {
        assert!(robin.press(&page, button).await.is_good_news());
        let again = robin.press(&page, button).await;
        assert!(
            !again.is_good_news() && !again.notice().is_empty(),
            "{button}"
        );
    }
}
