//! Only a calendar that was read in full frees time, and one bad part stops no other.

use orbit_hooks_handlers::calendars::{self, SyncStatus};
use orbit_hooks_tests::{
    caldav_mock::{CaldavMock, Damage, event_file},
    mock::{Mock, Reply},
};

use super::*;

async fn connected(server: &CaldavMock, more: &str) -> World {
    let world = World::of(&clinic(&server.config("own", "own", more))).await;
    world.set_secret("named/dav", "password");
    world
}

/// An hour from `start`, which is a day of May and an hour in UTC, such as `19T14`.
fn add(server: &CaldavMock, name: &str, start: &str) {
    server.account().files.insert(
        format!("/own/{name}.ics"),
        event_file(name, &format!("202605{start}0000Z")),
    );
}

/// When each busy time starts, as `add` takes it.
async fn busy(world: &World) -> String {
    let agent = &world.businesses.config().agents["clinic"];
    let window = calendars::window(&world.businesses, agent);
    let found = diary::overview(&world.businesses, agent, &window, None, 0)
        .await
        .unwrap();
    found
        .busy
        .iter()
        .map(|it| it.start.strftime("%dT%H").to_string())
        .collect::<Vec<_>>()
        .join(" ")
}

async fn status(world: &World) -> SyncStatus {
    calendars::statuses(&world.businesses)
        .await
        .unwrap()
        .remove(0)
}

#[tokio::test]
async fn half_an_answer_adds_busy_time_and_frees_none_until_a_whole_one_comes() {
    for damage in Damage::ALL {
        let server = CaldavMock::start().await;
        let world = connected(&server, "").await;
        add(&server, "a", "19T14");
        add(&server, "b", "20T14");
        world.tick().await;
        let good = status(&world).await.synced_at.unwrap();

        server.account().files.remove("/own/b.ics");
        add(&server, "c", "21T14");
        server.account().damage = Some(damage);
        world.skip_to("2026-05-14T12:16Z").await;
        world.tick().await;
        assert_eq!(busy(&world).await, "19T14 20T14 21T14", "{damage:?}");
        let stale = status(&world).await;
        assert_eq!(stale.stale_since(), good);
        assert_contains!(stale.why_stale(), "read only in part");
        assert_holds!(logs::last(), {
            "StaleCalendars": 1, "calendar": "own", "since": format!("{good:.0}"), "reason": stale.why_stale(),
        });

        server.account().damage = None;
        world.tick().await;
        assert_eq!(busy(&world).await, "19T14 21T14", "{damage:?}");
        assert_eq!(status(&world).await.error, None);
    }
}

#[tokio::test]
async fn a_booking_is_written_during_half_an_answer_and_its_event_is_not_taken_for_deleted() {
    let server = CaldavMock::start().await;
    let world = connected(&server, "write = true").await;
    world.call(ANN).await.book("09:00", "Ann Lee").await;
    world.drain().await;
    server.account().damage = Some(Damage::EmptyData);
    world.call(BOB).await.book("10:00", "Bob Ray").await;
    world.tick().await;
    assert_eq!(server.account().bookings("/own/").len(), 2);
    assert!(
        calendars::conflicts(&world.businesses, "own")
            .await
            .unwrap()
            .is_empty()
    );
}

#[tokio::test]
async fn characters_that_xml_forbids_are_never_written_and_spoil_no_answer() {
    for title in ["A\u{ffff}", "A\u{1}\u{fffe}", "A&#xFFFF;&#1;&#55296;&#233;"] {
        let file = event_file("a", "20260519T140000Z").replace("Private", title);
        let xml = format!(
            "<multistatus><response><calendar-data>{file}</calendar-data></response></multistatus>"
        );
        let server = Mock::start(move |_| Reply::new(207, &xml)).await;
        let table = format!(
            "[calendars.dav]\nkind = 'caldav'\nurl = '{}/own/'\nusername = 'desk'",
            server.url
        );
        let world = World::of(&clinic(&table)).await;
        world.set_secret("named/dav", "password");
        world.tick().await;
        assert_eq!(busy(&world).await, "19T14");
        assert_eq!(status(&world).await.error, None);
    }

    let server = CaldavMock::start().await;
    let world = connected(&server, "write = true").await;
    world.call(ANN).await.book("09:00", "Ann Lee").await;
    // As an earlier release could store it.
    for item in world.memory.state().items.values_mut() {
        item.data = item.data.replace("Ann Lee", "Ann\u{ffff} Lee");
    }
    world.tick().await;
    assert_contains!(server.account().bookings("/own/")[0], "SUMMARY:Ann Lee");
}

#[tokio::test]
async fn a_full_day_is_reported_and_every_other_day_is_synced() {
    let server = CaldavMock::start().await;
    let world = connected(&server, "").await;
    world.call(ANN).await.book("09:00", "Ann Lee").await;
    add(&server, "gone", "22T14");
    world.tick().await;
    for item in world.memory.state().items.values_mut() {
        if item.key.pk == "diary#clinic" && item.key.sk == "2026-05-19" {
            item.data = item.data.replace(
                r#""holder":""#,
                &format!(r#""holder":"{}"#, "0".repeat(390_000)),
            );
        }
    }
    server.account().files.clear();
    for start in ["18T14", "19T18", "20T14"] {
        add(&server, start, start);
    }
    world.tick().await;
    assert_eq!(busy(&world).await, "18T14 20T14");
    assert_contains!(
        status(&world).await.why_stale(),
        "too full to hold its busy times on 2026-05-19"
    );
}

#[tokio::test]
async fn an_ics_address_is_fetched_as_microsoft_wants_and_under_our_own_name() {
    let server = Mock::start(|seen| {
        let agent = seen.header("user-agent");
        let is_welcome = agent.starts_with("Mozilla/5.0") && agent.contains("Chrome/");
        Reply::new(
            if is_welcome { 200 } else { 500 },
            event_file("a", "20260519T140000Z"),
        )
    })
    .await;
    let world = World::of(&clinic(&format!(
        "[calendars.work]\nkind = 'ics'\nurl = '{}'",
        server.url
    )))
    .await;
    world.tick().await;
    assert_eq!(busy(&world).await, "19T14");
    assert_contains!(server.seen()[0].header("user-agent"), "orbit-hooks/");
}

#[tokio::test]
async fn a_damaged_feed_frees_nothing() {
    let good = event_file("a", "20260519T140000Z");
    let empty = "BEGIN:VCALENDAR\r\nEND:VCALENDAR\r\n";
    for damaged in [
        good.replace("DURATION:", "DURATION "),
        good.replace("DURATION:PT1H", "DTEND 20260519T150000Z"),
        event_file("a", "20260512T140000Z").replace("SUMMARY:Private", "RRULE FREQ=WEEKLY"),
        format!("<html><pre>\r\n{empty}</pre></html>"),
        format!("{empty}BEGIN:VCAL"),
    ] {
        let first = std::sync::Mutex::new(Some(good.clone()));
        let then = damaged.clone();
        let server = Mock::start(move |_| {
            Reply::new(200, first.lock().unwrap().take().unwrap_or(then.clone()))
        })
        .await;
        let world = World::of(&clinic(&format!(
            "[calendars.work]\nkind = 'ics'\nurl = '{}'",
            server.url
        )))
        .await;
        world.tick().await;
        world.tick().await;
        assert_eq!(busy(&world).await, "19T14", "{damaged}");
        assert!(status(&world).await.error.is_some(), "{damaged}");
    }
}

#[tokio::test]
async fn a_renamed_calendar_keeps_its_busy_time_until_it_is_read_under_the_new_key() {
    let server = CaldavMock::start().await;
    add(&server, "a", "19T14");
    let before = connected(&server, "").await;
    before.tick().await;

    let after = before
        .beside(&clinic(&server.config("renamed", "own", "")))
        .await;
    server.account().files.clear();
    add(&server, "b", "20T14");
    server.account().forbidden = Some("own".into());
    for _ in 0..2 {
        after.tick().await;
        assert_eq!(busy(&after).await, "19T14");
    }
    server.account().forbidden = None;
    after.tick().await;
    assert_eq!(busy(&after).await, "20T14");
}

#[tokio::test]
async fn repeats_that_the_owner_adds_to_a_bookings_event_are_busy() {
    let server = CaldavMock::start().await;
    let world = connected(&server, "write = true").await;
    world.call(ANN).await.book("10:00", "Ann Lee").await;
    world.drain().await;
    for file in server.account().files.values_mut() {
        *file = file.replace("END:VEVENT", "RRULE:FREQ=DAILY;COUNT=3\r\nEND:VEVENT");
    }
    world.tick().await;
    assert_eq!(busy(&world).await, "20T14 21T14");
    assert!(
        calendars::conflicts(&world.businesses, "own")
            .await
            .unwrap()
            .is_empty()
    );
}

#[tokio::test]
async fn a_booking_beyond_what_callers_may_book_is_checked_for_conflicts() {
    let server = CaldavMock::start().await;
    let far = connected(&server, "").await;
    far.call(ANN).await.book("10:00", "Ann Lee").await;
    add(&server, "a", "19T14");
    let agents = clinic(&server.config("own", "own", ""))
        .replace("max_days_ahead = 90", "max_days_ahead = 1");
    let near = far.beside(&agents).await;
    near.tick().await;
    assert_holds!(json!(calendars::conflicts(&near.businesses, "own").await.unwrap()), [{ "kind": "busy" }]);
}

#[tokio::test]
async fn the_desk_says_which_calendar_is_stale_since_when_and_why() {
    let server = CaldavMock::start().await;
    let world = connected(&server, "").await;
    world.tick().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    assert!(!robin.read("").await.contains("The calendar"));
    server.account().forbidden = Some("own".into());
    world.skip_to("2026-05-14T12:05Z").await;
    world.tick().await;
    let page = robin.read("").await;
    assert_contains!(page, "The calendar “own” may be out of date");
    assert_contains!(page, "8:00 AM: the server answered 403 Forbidden");
}
