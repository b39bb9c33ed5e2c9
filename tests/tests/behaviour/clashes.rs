//! A booking that time off or a change of hours falls on is marked until someone settles it.

use orbit_hooks_handlers::{
    Agent,
    bookings::{AddOutcome, DeskBooking, Edit, KeepOutcome, SlotQuery, TimeOff},
    speech::Confirmation,
};

use super::{compatibility, *};

const NINE_TO_FIVE: &str = "{ mon-fri = '09:00-17:00' }";

fn agent(world: &World) -> &Agent {
    &world.businesses.config().agents["clinic"]
}

/// On Tuesday 19 May, by phone.
async fn book(world: &World, time: &str) -> Confirmation {
    let booked = world.call(ANN).await.book(time, "Ann Lee").await;
    Confirmation::heard(booked["confirmation"].as_str().unwrap()).unwrap()
}

async fn clash(world: &World, confirmation: &Confirmation) -> Option<String> {
    let booking = diary::read_booking(&world.businesses, confirmation)
        .await
        .unwrap()
        .unwrap();
    let found = diary::clashes(&world.businesses, agent(world), [&booking])
        .await
        .unwrap();
    found.of(&booking).map(|it| it.reason().to_owned())
}

async fn keep(world: &World, confirmation: &Confirmation) {
    let outcome = diary::keep_booking(&world.businesses, agent(world), confirmation, None)
        .await
        .unwrap();
    assert!(matches!(outcome, KeepOutcome::Kept(_)));
    assert_eq!(clash(world, confirmation).await, None);
}

fn time_off(world: &World, from: &str, to: &str, staff: Option<&str>) -> TimeOff {
    let on_tuesday = |time: &str| ("2026-05-19".parse().unwrap(), time.parse().ok());
    TimeOff::between(agent(world), on_tuesday(from), on_tuesday(to), staff).unwrap()
}

async fn block(world: &World, from: &str, to: &str, staff: Option<&str>) {
    diary::block(
        &world.businesses,
        agent(world),
        &time_off(world, from, to, staff),
    )
    .await
    .unwrap();
}

#[tokio::test(start_paused = true)]
async fn each_change_of_hours_marks_the_booking_and_undoing_it_clears_the_mark() {
    let world = World::of(&open(NINE_TO_FIVE, "staff.lee = {}")).await;
    let booked = book(&world, "15:00").await;
    for (hours, lee, expected) in [
        (
            "{ mon-fri = '09:00-15:15' }",
            "",
            Some("it is outside opening hours"),
        ),
        (
            "{ mon-fri = '09:00-17:00', 2026-05-19 = '16:00-17:00' }",
            "",
            Some("it is outside opening hours"),
        ),
        (
            "{ mon-fri = '09:00-17:00', closed = ['05-19'] }",
            "",
            Some("the business is closed that day"),
        ),
        (
            NINE_TO_FIVE,
            "hours = { tue = '09:00-12:00' }",
            Some("it is outside its member of staff's hours"),
        ),
        (
            NINE_TO_FIVE,
            "days_off = ['2026-05-19']",
            Some("its member of staff has that day off"),
        ),
        (NINE_TO_FIVE, "days_off = ['2026-05-20']", None),
        ("{ tue = ['15:00-15:10', '15:10-15:30'] }", "", None),
        (NINE_TO_FIVE, "", None),
    ] {
        let changed = world
            .beside(&open(hours, &format!("staff.lee = {{ {lee} }}")))
            .await;
        // The job for an upgrade must not keep what this release booked.
        changed.tick().await;
        let reason = clash(&changed, &booked).await;
        assert_eq!(reason.as_deref(), expected, "{hours} {lee}");
    }
    let shortened = world.beside(&open("{ mon-fri = '09:00-12:00' }", "")).await;
    tokio::time::advance(seconds(6 * 86_400)).await;
    assert_eq!(
        clash(&shortened, &booked).await,
        None,
        "a booking that is over has nothing to settle"
    );
}

#[tokio::test(start_paused = true)]
async fn a_keep_covers_only_the_time_off_that_was_there() {
    let world = World::of(&open(NINE_TO_FIVE, "staff = { lee = {}, sam = {} }")).await;
    let booked = book(&world, "10:00").await;
    block(&world, "09:00", "12:00", Some("sam")).await;
    block(&world, "10:30", "12:00", None).await;
    assert_eq!(
        clash(&world, &booked).await,
        None,
        "it is with Lee, and ends at 10:30"
    );

    let morning = time_off(&world, "09:00", "10:15", Some("lee"));
    let add = async || {
        diary::block(&world.businesses, agent(&world), &morning)
            .await
            .unwrap()
    };
    let remove = async || {
        diary::unblock(&world.businesses, agent(&world), &morning)
            .await
            .unwrap()
    };
    add().await;
    assert_eq!(
        clash(&world, &booked).await.as_deref(),
        Some("it falls in time off")
    );
    remove().await;
    assert_eq!(clash(&world, &booked).await, None);

    add().await;
    keep(&world, &booked).await;
    add().await;
    assert_eq!(
        clash(&world, &booked).await,
        None,
        "the same time off twice is not new"
    );
    remove().await;
    add().await;
    assert!(
        clash(&world, &booked).await.is_some(),
        "time off that was removed is new when it comes back"
    );
    keep(&world, &booked).await;
    block(&world, "10:00", "10:05", None).await;
    assert!(clash(&world, &booked).await.is_some());
}

#[tokio::test(start_paused = true)]
async fn a_keep_covers_only_the_hours_that_were_lost_and_announces_nothing() {
    let world = World::of(&open(NINE_TO_FIVE, "")).await;
    let booked = book(&world, "15:00").await;
    world.drain().await;
    let until = async |end: &str| {
        world
            .beside(&open(&format!("{{ tue = '09:00-{end}' }}"), ""))
            .await
    };
    let before = world.memory.bookings();
    keep(&until("15:15").await, &booked).await;
    assert_eq!(world.memory.bookings(), before);
    assert!(
        world.memory.next_due().is_none(),
        "no event, and so no text"
    );
    assert_eq!(clash(&until("15:20").await, &booked).await, None);
    assert!(clash(&until("15:10").await, &booked).await.is_some());
}

#[tokio::test(start_paused = true)]
async fn a_move_settles_a_clash_and_leaves_a_keep_behind() {
    let world = World::of(&open(NINE_TO_FIVE, "")).await;
    let call = world.call(ANN).await;
    let booked = call.book("15:00", "Ann Lee").await;
    let booked = Confirmation::heard(booked["confirmation"].as_str().unwrap()).unwrap();
    let mornings = world.beside(&open("{ mon-fri = '09:00-12:00' }", "")).await;
    let edit = async |at: Option<&str>, name: &str| {
        let mut edit = Edit::default();
        edit.at = at.map(|at| at.parse().unwrap());
        edit.outside_hours = true;
        edit.amendment.name = Some(name.into());
        diary::edit_booking(&mornings.businesses, agent(&mornings), &booked, &edit)
            .await
            .unwrap();
        clash(&mornings, &booked).await
    };
    assert!(
        edit(None, "Anne Lee").await.is_some(),
        "a new name settles nothing"
    );
    keep(&mornings, &booked).await;
    assert_eq!(edit(None, "Ann Lee").await, None);

    assert_holds!(call.move_to("16:00").await, { "booked": true });
    assert_holds!(call.move_to("15:00").await, { "booked": true });
    assert!(clash(&mornings, &booked).await.is_some());
    assert_eq!(edit(Some("2026-05-19T18:00"), "Ann Lee").await, None);
    assert_eq!(edit(Some("2026-05-19T10:00"), "Ann Lee").await, None);
}

#[tokio::test(start_paused = true)]
async fn a_booking_that_the_desk_made_after_hours_is_kept_until_the_whole_day_closes() {
    let world = World::of(&open(NINE_TO_FIVE, "")).await;
    let new = DeskBooking {
        at: "2026-05-19T19:00".parse().unwrap(),
        name: "Ann Lee".into(),
        owner: None,
        callback: None,
        wanted: SlotQuery::default(),
        outside_hours: true,
        imported: false,
    };
    let added = diary::add_booking(&world.businesses, agent(&world), &new, &Default::default())
        .await
        .unwrap();
    let AddOutcome::New(booked) = added else {
        panic!("it was not booked")
    };
    let booked = booked.confirmation;
    assert_eq!(clash(&world, &booked).await, None);
    assert_eq!(
        clash(
            &world.beside(&open("{ tue = '09:00-12:00' }", "")).await,
            &booked
        )
        .await,
        None
    );
    assert!(
        clash(
            &world.beside(&open("{ wed = '09:00-17:00' }", "")).await,
            &booked
        )
        .await
        .is_some()
    );
}

#[tokio::test(start_paused = true)]
async fn a_night_is_within_hours_on_both_sides_of_midnight() {
    let world = World::of(&open("{ tue = '20:00-02:00' }", "")).await;
    let booked = book(&world, "01:00").await;
    assert_eq!(clash(&world, &booked).await, None);
    let earlier = world.beside(&open("{ tue = '20:00-01:15' }", "")).await;
    assert_eq!(
        clash(&earlier, &booked).await.as_deref(),
        Some("it is outside opening hours")
    );
}

#[tokio::test(start_paused = true)]
async fn an_earlier_releases_booking_is_kept_as_it_was_at_the_upgrade_and_no_further() {
    // It is on a Tuesday from 10:00 to 11:00.
    let anns = Confirmation::heard("9086043629").unwrap();
    let until = |end: &str| {
        compatibility::fixture("agents.toml").replace("09:00-12:00", &format!("09:00-{end}"))
    };
    for (at_upgrade, by_worker) in [
        ("12:00", true),
        ("12:00", false),
        ("10:30", true),
        ("10:30", false),
    ] {
        let setup = Setup {
            config: config(&until(at_upgrade), None),
            ..compatibility::setup()
        };
        let world = setup.start().await;
        let stored = compatibility::records()
            .into_iter()
            .map(|item| (item.key.clone(), item));
        world.memory.state().items.extend(stored);
        if by_worker {
            assert_eq!(world.tick().await, [""; 0]);
        } else {
            assert_eq!(clash(&world, &anns).await, None);
        }
        assert!(
            clash(&world.beside(&until("10:15")).await, &anns)
                .await
                .is_some()
        );
        assert_eq!(clash(&world, &anns).await, None);
    }
}

#[tokio::test(start_paused = true)]
async fn every_page_marks_a_clash_and_the_button_keeps_only_the_one_that_was_seen() {
    let world = World::of(&two_businesses()).await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let booked = book(&world, "10:00").await;
    let page = format!("/bookings/{booked}");
    let marked = async || {
        let mut pages = vec![robin.search("Ann").await.html];
        for path in [
            "",
            "?date=2026-05-19",
            "/week?date=2026-05-19",
            &page,
            &format!("{page}/edit"),
        ] {
            pages.push(robin.read(path).await);
        }
        pages
            .iter()
            .map(|page| page.contains(">Clash<") || page.contains(">Clash:"))
            .collect::<Vec<_>>()
    };
    assert_eq!(marked().await, [false; 6]);
    let blocked = robin
        .send_form("/time-off", &[("date", "2026-05-19"), ("to", "11:00")])
        .await;
    assert_contains!(blocked.html, ">Clash<");
    assert_eq!(marked().await, [true; 6]);

    let press = async |shown: &str| {
        let seen = value_after(shown, "name=\"clash\" value=\"");
        robin
            .read(
                &robin
                    .submit(&format!("{page}/keep"), &[("clash", seen)])
                    .await,
            )
            .await
    };
    let stale = robin.read(&page).await;
    block(&world, "10:00", "12:00", None).await;
    let fresh = press(&stale).await;
    assert_contains!(fresh, "It was not kept");
    let other = Visitor::signed_in(&world, "Kim", &["salon"]).await;
    assert_eq!(
        other
            .post(&format!("/desk/at/salon{page}/keep"), &[])
            .await
            .status(),
        404
    );
    assert_eq!(marked().await, [true; 6]);
    assert_contains!(press(&fresh).await, "Kept.");
    assert_eq!(marked().await, [false; 6]);
}
