//! Settling the day of someone who is off.

use orbit_hooks_tests::desk_page::Page;

use super::{texts::Texting, *};

const TUESDAY: (&str, &str) = ("date", "2026-05-19");

/// Lee has four bookings on Tuesday, and Sam is busy during Di's. Bob wants no texts, and Cy gave no number.
async fn lees_day() -> Texting {
    let texting =
        Texting::start("[agents.clinic.staff]\nlee = { name = 'Lee' }\nsam = { name = 'Sam' }")
            .await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    for (time, name, phone, staff, tick) in [
        ("09:00", "Ann", ANN, "lee", "send_text"),
        ("10:00", "Bob", BOB, "lee", "unticked"),
        ("11:00", "Cy", "", "lee", "send_text"),
        ("14:00", "Di", "+12125550104", "lee", "send_text"),
        ("14:00", "Eve", "", "sam", "unticked"),
    ] {
        let form = [
            TUESDAY,
            ("time", time),
            ("name", name),
            ("phone", phone),
            ("staff", staff),
            (tick, "on"),
        ];
        robin.submit("/bookings/new", &form).await;
    }
    assert_eq!(texting.sent().await.len(), 2);
    texting
}

async fn block_lee(robin: &Visitor<'_>) -> Page {
    robin
        .send_form("/time-off", &[TUESDAY, ("staff", "lee")])
        .await
}

async fn banners(robin: &Visitor<'_>) -> Vec<String> {
    robin.open("?date=2026-06-30").await.all(".day .notice a")
}

#[tokio::test]
async fn all_are_reassigned_or_cancelled_together_and_those_who_were_not_texted_are_listed() {
    let texting = lees_day().await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    assert_eq!(banners(&robin).await, [""; 0]);
    let page = block_lee(&robin).await;
    assert_eq!(
        page.notice(),
        "Blocked: Tue, May 19, all day, for Lee. It falls on 4 bookings."
    );
    assert_eq!(page.all("[name=give_to]"), ["Give to Sam"; 3]);
    assert_eq!(
        banners(&robin).await,
        ["4 bookings clash with time off or a change of hours"]
    );

    let page = robin.press(&page, "Reassign all to free colleagues").await;
    assert_eq!(
        page.notice(),
        "Reassigned 3 of 4 bookings. Di, Tue, May 19, 2:00 PM, was not reassigned, because no colleague is free then."
    );
    assert_eq!(texting.sent().await[2..], ["Moved to 09:00"]);
    texting.refuse_next(422);
    assert_contains!(
        robin.press(&page, "Yes, cancel it").await.notice(),
        "Cancelled. Di, Tue, May 19, 2:00 PM"
    );
    texting.sent().await;

    let page = robin.open("/clashes").await;
    assert_eq!(
        page.all("#customers section:first-child b"),
        ["Bob", "Cy", "Di"]
    );
    for reason in [
        "they declined texts",
        "not made from a known number",
        "the text failed",
    ] {
        assert_contains!(page.text(), reason);
    }
    assert_eq!(page.all("#customers .tag"), ["Texted"]);
    assert_eq!(banners(&robin).await, ["3 customers to ring"]);
    let told = robin.press(&page, "Mark as told").await;
    assert_eq!(banners(&robin).await, ["2 customers to ring"]);
    robin.press(&told, "Undo").await;
    assert_eq!(banners(&robin).await, ["3 customers to ring"]);
}

#[tokio::test]
async fn each_can_be_given_kept_or_moved_and_an_old_page_settles_nothing_that_has_changed() {
    let texting = lees_day().await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    let stale = block_lee(&robin).await;
    let page = robin.press(&stale, "Give to Sam").await;
    assert_eq!(
        page.notice(),
        "Reassigned. Ann, Tue, May 19, 9:00 AM to 9:30 AM, with Sam."
    );
    let page = robin.press(&page, "Keep").await;
    assert_contains!(page.notice(), "Kept. Bob");
    let page = robin
        .send_own(&page.form("Move all").with("date", "2026-05-20"))
        .await;
    assert_eq!(page.notice(), "All 2 bookings were moved.");
    assert_contains!(
        page.text(),
        "Tue, May 19, 11:00 AM is now on Wed, May 20, 11:00 AM with Lee."
    );

    let page = robin.press(&stale, "Yes, cancel all 4").await;
    assert!(page.notice().starts_with("Nothing was cancelled. Ann, Tue, May 19, 9:00 AM, was not cancelled, because it is no longer a clash."));
    assert_eq!(texting.world.memory.bookings().len(), 5);
}

#[tokio::test(start_paused = true)]
async fn a_change_of_hours_shows_on_every_day_at_once_and_goes_with_its_cause() {
    let usual = World::clinic().await;
    usual.call(ANN).await.book("15:00", "Ann").await;
    let shorter = usual.beside(&open("{ mon-fri = '09:00-12:00' }", "")).await;
    for (world, count) in [(&usual, 0), (&shorter, 1), (&shorter, 1), (&usual, 0)] {
        assert_eq!(
            banners(&Visitor::signed_in(world, "Robin", &[]).await)
                .await
                .len(),
            count
        );
    }
}

#[tokio::test]
async fn told_and_texted_hold_only_for_the_booking_and_the_number_as_they_stand() {
    let texting = lees_day().await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    let to_ring = async || {
        robin
            .open("/clashes")
            .await
            .all("#customers section:first-child b")
    };
    let cancel = async |name: &str| {
        let booking = robin.click(&robin.open("/clashes").await, name).await;
        robin.press(&booking, "Yes, cancel it").await
    };
    robin
        .press(&block_lee(&robin).await, "Reassign all to free colleagues")
        .await;
    texting.sent().await;
    let stale = robin.open("/clashes").await;
    assert_eq!(to_ring().await, ["Bob", "Cy"]);

    cancel("Bob").await;
    let page = robin.press(&stale, "Mark as told").await;
    assert_contains!(page.notice(), "Bob was not marked as told");
    let page = robin.press(&page, "Mark as told").await;
    robin.press(&page, "Mark as told").await;
    assert_eq!(banners(&robin).await.len(), 1, "only Di's clash is left");
    cancel("Cy").await;
    assert_eq!(to_ring().await, ["Cy"]);

    let booking = robin.click(&page, "Ann").await;
    let form = robin
        .click(&booking, "Edit or move")
        .await
        .form("Save changes");
    robin.send_own(&form.with("phone", "+12125550199")).await;
    assert_eq!(to_ring().await, ["Ann", "Cy"]);
    assert_contains!(
        robin.open("/clashes").await.text(),
        "the text went to another number"
    );
    assert_eq!(banners(&robin).await[1], "2 customers to ring");
}

#[tokio::test]
async fn a_clash_that_is_cancelled_or_moved_like_any_booking_has_its_customer_listed() {
    use orbit_hooks_handlers::bookings::{Edit, cancel_booking, edit_booking, open_clashes};
    let texting = lees_day().await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    block_lee(&robin).await;
    let businesses = &texting.world.businesses;
    let agent = &businesses.config().agents["clinic"];
    let open = open_clashes(businesses, agent).await.unwrap();
    cancel_booking(businesses, &open[1].booking.confirmation)
        .await
        .unwrap();
    let mut edit = Edit::default();
    edit.at = Some("2026-05-20T11:00".parse().unwrap());
    edit_booking(businesses, agent, &open[2].booking.confirmation, &edit)
        .await
        .unwrap();
    assert_eq!(
        robin
            .open("/clashes")
            .await
            .all("#customers section:first-child b"),
        ["Bob", "Cy"]
    );
}
