//! Calendars at work: a mock of Google's, and ICS addresses. `tests/run` adds a real CalDAV server.

use orbit_hooks_app::App;
use orbit_hooks_handlers::{
    bookings::{SlotQuery, TimeOff},
    calendars::{self, GoogleApiUrl},
    standard,
};
use orbit_hooks_tests::{
    google_mock::GoogleMock,
    mock::{Mock, Reply},
};

use super::*;

const LEE: &str = "staff = { lee = {}, sam = {} }\n[calendars.lee]\nkind = 'google'\nid = 'lee@example.com'\nstaff = 'lee'\nwrite = true\n";

async fn connected(google: &GoogleMock, earlier: &World, more: &str) -> World {
    let app = App::new()
        .with(standard())
        .state(GoogleApiUrl(google.http.url.clone()));
    let agents = clinic(&format!("{LEE}{more}"));
    earlier.set_secret("named/lee", &google.key_file());
    Setup {
        app,
        memory: earlier.memory.clone(),
        clock: earlier.clock,
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await
}

async fn unconnected() -> World {
    World::of(&clinic(LEE.lines().next().unwrap())).await
}

/// An hour on Tuesday, from `hour` in New York.
fn add_event(google: &GoogleMock, hour: u8, mut event: Value) {
    for (end, hour) in [("start", hour), ("end", hour + 1)] {
        event[end] = json!({ "dateTime": format!("2026-05-19T{hour:02}:00:00-04:00") });
    }
    google
        .calendar()
        .events
        .insert(format!("theirs{hour}"), event);
}

async fn is_free(world: &World, time: &str, staff: &str) -> bool {
    world
        .call(BOB)
        .await
        .check(json!({ "date": "Tuesday", "time": time, "staff": staff }))
        .await["available"]
        == true
}

async fn book(call: &Call<'_>, tool: &str, time: &str, staff: &str) {
    assert_eq!(
        call.tool(
            tool,
            json!({ "date": "Tuesday", "time": time, "staff": staff, "name": "Ann Lee" })
        )
        .await["booked"],
        true
    );
}

fn diary(world: &World) -> Vec<String> {
    world
        .memory
        .state()
        .items
        .values()
        .filter(|item| item.key.pk.starts_with("diary#"))
        .map(|item| item.version.clone())
        .collect()
}

#[tokio::test]
async fn the_other_occurrences_of_a_bookings_event_are_busy() {
    let google = GoogleMock::start().await;
    let world = connected(&google, &unconnected().await, "").await;
    book(&world.call(ANN).await, "create_booking", "09:00", "lee").await;
    world.drain().await;
    let id = google.calendar().events.keys().next().unwrap().clone();
    let first = google.calendar().events.remove(&id).unwrap();
    add_event(&google, 11, json!({}));
    let second = google.calendar().events.remove("theirs11").unwrap();
    for (time, mut event) in [("130000Z", first), ("150000Z", second)] {
        let id = format!("{id}_20260519T{time}");
        event["id"] = json!(id);
        google.calendar().events.insert(id, event);
    }
    world.tick().await;
    assert!(!is_free(&world, "11:00", "lee").await);
    assert!(
        calendars::conflicts(&world.businesses, "lee")
            .await
            .unwrap()
            .is_empty()
    );
}

#[tokio::test]
async fn busy_time_comes_in_page_by_page_stays_through_failures_and_leaves_with_its_calendar() {
    let google = GoogleMock::start().await;
    let plain = unconnected().await;
    add_event(&google, 10, json!({ "transparency": "transparent" }));
    add_event(
        &google,
        11,
        json!({ "attendees": [{ "self": true, "responseStatus": "declined" }] }),
    );
    add_event(&google, 13, json!({ "eventType": "workingLocation" }));
    add_event(&google, 9, json!({ "summary": "Root canal" }));
    let world = connected(&google, &plain, "").await;
    let agent = &plain.businesses.config().agents["clinic"];
    google.calendar().failures = vec![(403, "rateLimitExceeded"), (401, "authError")];
    world.tick().await;
    for (time, staff, free) in [
        ("09:00", "lee", false),
        ("09:00", "sam", true),
        ("10:00", "lee", true),
        ("11:00", "lee", true),
        ("13:00", "lee", true),
    ] {
        assert_eq!(
            is_free(&world, time, staff).await,
            free,
            "{time} with {staff}"
        );
    }
    assert!(!world.memory.dump().contains("Root canal"));
    assert_contains!(
        Visitor::signed_in(&world, "Robin", &[])
            .await
            .read("?date=2026-05-19")
            .await,
        "Busy in calendar"
    );

    let off = |hours: &str| TimeOff {
        resource: None,
        interval: format!("2026-05-19T{}:00Z", &hours[..2]).parse().unwrap()
            ..format!("2026-05-19T{}:00Z", &hours[3..]).parse().unwrap(),
        wanted: SlotQuery::named(agent, Some("lee"), None).unwrap(),
    };
    diary::block(&world.businesses, agent, &off("19-20"))
        .await
        .unwrap();
    let before = diary(&world);
    assert_eq!(
        diary::unblock(&world.businesses, agent, &off("13-14"))
            .await
            .unwrap(),
        []
    );
    world.tick().await;
    for (minute, alarms) in [(14, false), (16, true)] {
        google.calendar().failures = vec![(500, "backendError"), (0, ""), (0, "")];
        world.skip_to(&format!("2026-05-14T12:{minute}Z")).await;
        world.tick().await;
        assert_eq!(logs::last().get("StaleCalendars").is_some(), alarms);
    }
    assert_eq!(diary(&world), before);
    assert_contains!(
        calendars::statuses(&world.businesses).await.unwrap()[0]
            .error
            .as_ref()
            .unwrap(),
        "Google answered 500"
    );

    plain.tick().await;
    assert!(is_free(&plain, "09:00", "lee").await && !is_free(&plain, "15:00", "lee").await);
}

#[tokio::test]
async fn each_booking_has_one_event_whatever_is_repeated_or_reordered_and_even_where_its_id_is_spent()
 {
    let google = GoogleMock::start().await;
    let plain = unconnected().await;
    book(&plain.call(ANN).await, "create_booking", "09:00", "lee").await;
    plain.drain().await;
    let world = connected(&google, &plain, "").await;
    let call = world.call(ANN).await;
    let starts = || {
        google
            .calendar()
            .standing()
            .iter()
            .map(|it| it["start"]["dateTime"].clone())
            .collect::<Value>()
    };
    world.tick().await;
    assert_eq!(starts(), json!(["2026-05-19T13:00:00Z"]));
    assert_contains!(
        google.calendar().standing()[0]["description"],
        "The diary is the record"
    );

    for time in ["10:00", "11:00"] {
        book(&call, "reschedule_appointment", time, "lee").await;
    }
    let queued: Vec<_> = std::mem::take(&mut world.memory.state().queue)
        .into_values()
        .map(|it| it.text)
        .collect();
    queued
        .iter()
        .rev()
        .chain(&queued)
        .for_each(|text| world.memory.state().enqueue(text.clone()));
    world.drain().await;
    assert_eq!(starts(), json!(["2026-05-19T15:00:00Z"]));
    for (staff, expected) in [("sam", json!([])), ("lee", json!(["2026-05-19T18:00:00Z"]))] {
        book(&call, "reschedule_appointment", "14:00", staff).await;
        world.drain().await;
        world.tick().await;
        assert_eq!(starts(), expected);
    }
    assert!(
        !world.memory.dump().contains("\"calendar\":\"lee\"}")
            && world.memory.published("calendar.conflict").is_empty()
    );

    google
        .calendar()
        .events
        .values_mut()
        .for_each(|event| event["status"] = "cancelled".into());
    call.cancel(&Value::Null).await;
    assert_eq!(world.work().await, [true]);
}

#[tokio::test]
async fn an_event_that_is_moved_deleted_or_covered_leaves_its_booking_and_tells_the_desk_once() {
    let google = GoogleMock::start().await;
    let world = connected(&google, &unconnected().await, "").await;
    book(&world.call(ANN).await, "create_booking", "09:00", "lee").await;
    world.drain().await;
    let changes: [(&str, &dyn Fn()); 3] = [
        ("moved", &|| {
            google
                .calendar()
                .events
                .values_mut()
                .for_each(|it| it["end"]["dateTime"] = "2026-05-19T17:00:00Z".into())
        }),
        ("deleted", &|| google.calendar().events.clear()),
        ("busy", &|| add_event(&google, 9, json!({}))),
    ];
    for (count, (kind, change)) in changes.into_iter().enumerate() {
        change();
        for _ in 0..2 {
            world.tick().await;
            world.drain().await;
        }
        assert_holds!(json!(world.memory.published("calendar.conflict")[count..]), [{ "source": "orbit-hooks.desk", "detail": { "data": { "kind": kind } } }]);
    }
    assert_eq!(world.memory.bookings().len(), 1);
}

#[tokio::test]
async fn an_erasure_takes_the_person_out_of_past_events_and_removes_those_to_come() {
    let google = GoogleMock::start().await;
    let world = connected(&google, &unconnected().await, "").await;
    for time in ["09:00", "15:00"] {
        book(&world.call(ANN).await, "create_booking", time, "lee").await;
    }
    world.drain().await;
    world.skip_to("2026-05-19T16:00Z").await;
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    world.drain().await;
    world.tick().await;
    let left = json!(google.calendar().standing());
    assert_holds!(left, [{ "summary": "Booking", "start": { "dateTime": "2026-05-19T13:00:00Z" } }]);
    let with_the_bin = json!(google.calendar().events).to_string();
    assert!(
        !with_the_bin.contains(ANN) && !with_the_bin.contains("Ann Lee"),
        "{with_the_bin}"
    );
}

#[tokio::test]
async fn a_missing_page_or_a_bad_event_frees_nothing_and_the_rest_still_comes_in() {
    let google = GoogleMock::start().await;
    let world = connected(&google, &unconnected().await, "").await;
    for hour in [11, 13, 14] {
        add_event(&google, hour, json!({}));
    }
    world.tick().await;
    add_event(&google, 10, json!({}));
    google.calendar().failures = vec![(500, "backendError"), (0, ""), (0, "")];
    world.tick().await;
    assert!(!is_free(&world, "10:00", "lee").await && !is_free(&world, "14:00", "lee").await);

    add_event(&google, 15, json!({}));
    google.calendar().events.get_mut("theirs11").unwrap()["end"] = Value::Null;
    world.tick().await;
    assert!(!is_free(&world, "15:00", "lee").await && !is_free(&world, "11:00", "lee").await);
    assert_contains!(
        calendars::statuses(&world.businesses).await.unwrap()[0].why_stale(),
        "is not a date"
    );
}

#[tokio::test]
async fn a_calendar_that_is_no_longer_shared_does_not_pass_for_one_without_the_event() {
    let google = GoogleMock::start().await;
    let world = connected(&google, &unconnected().await, "").await;
    let call = world.call(ANN).await;
    book(&call, "create_booking", "09:00", "lee").await;
    world.drain().await;
    call.cancel(&Value::Null).await;
    google.calendar().failures = vec![(404, "notFound"); 3];
    assert_eq!(world.work().await, [false]);
    assert_contains!(
        calendars::remaining_events(&world.businesses)
            .await
            .unwrap()[0],
        "Google's lee@example.com"
    );
    // An update that is refused for its `sequence` goes through as a patch.
    google.calendar().failures = vec![(400, "invalid"), (0, "")];
    world.tick().await;
    assert_holds!(json!(google.calendar().events.values().collect::<Vec<_>>()), [{ "summary": "Removed booking", "status": "cancelled" }]);
}

#[tokio::test]
async fn a_calendar_that_hangs_holds_up_no_other_and_no_address_reaches_the_log() {
    let event =
        "BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART;VALUE=DATE:20260519\nEND:VEVENT\nEND:VCALENDAR\n";
    let server = Mock::start(move |seen| match seen.uri.path() {
        "/private-slow" => Reply::never(),
        "/private-page" => Reply::new(200, "<html>Sign in</html>"),
        _ => Reply::new(200, event),
    });
    let server = server.await;
    let keys = ["slow", "page", "well"];
    let world = World::of(&clinic(
        &keys
            .map(|key| {
                format!("[calendars.{key}]\nkind = 'ics'\nurl = \"{{{{ secret('{key}') }}}}\"\n")
            })
            .concat(),
    ))
    .await;
    keys.iter().for_each(|key| {
        world.set_secret(
            &format!("named/{key}"),
            &format!("{}/private-{key}", server.url),
        )
    });
    tokio::join!(world.tick(), async {
        orbit_hooks_tests::eventually("the busy day", async || {
            (!is_free(&world, "10:00", "any").await).then_some(())
        })
        .await;
        world
            .skip_to(&(world.clock.real() + seconds(25)).to_string())
            .await;
    });
    let logged = json!(logs::take()).to_string() + &world.memory.dump();
    assert!(
        logged.contains("timed out")
            && logged.contains("not an iCalendar file")
            && !logged.contains("private-"),
        "{logged}"
    );
}
