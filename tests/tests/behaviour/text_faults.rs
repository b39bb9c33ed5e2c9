//! A text that is still true is never lost: not to a fault at Orbit, a cap, a clash or a backlog.

use std::sync::{Arc, Mutex};

use jiff::{ToSpan, civil::DateTime};
use orbit_hooks_app::{App, records};
use orbit_hooks_backend::Key;
use orbit_hooks_handlers::{
    bookings::{AddOutcome, DeskBooking, Details, SlotQuery, TimeOff},
    speech::Confirmation,
    standard,
    texts::{self, Delivery, OrbitApiUrl, SendTextsWith},
};
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

const BOOKED: &str = "booked = 'Booked {{ booking.date }} {{ booking.time }}'\n";
const MOVED: &str = "rescheduled = 'Moved to {{ booking.time }}'\n";
const REMINDER: &str = "reminder = 'Remember {{ booking.date }} {{ booking.time }}'\n";
/// Noon in New York. Every reminder for Tuesday morning is due.
const MONDAY: &str = "2026-05-18T16:00Z";

fn texting(settings: &str) -> String {
    with_rules(
        "capacity = 9",
        &format!("[agents.clinic.texts]\n{settings}"),
    )
}

/// An Orbit on virtual time. It takes a fifth of a second, or ten seconds to give no answer.
#[derive(Clone, Default)]
struct Orbit {
    requests: Arc<Mutex<Vec<(Instant, String)>>>,
    hangs_for: &'static [&'static str],
    fails_for: &'static [&'static str],
}

impl Orbit {
    fn setup(&self, agents: &str) -> Setup {
        let orbit = self.clone();
        let sender = SendTextsWith(Box::new(move |text, body| {
            let (wait, delivery) = if orbit.hangs_for.contains(&text.to.as_str()) {
                (seconds(10), Delivery::Unknown("timed out".into()))
            } else if orbit.fails_for.contains(&text.to.as_str()) {
                (seconds(1) / 5, Delivery::Deferred("500".into()))
            } else {
                (seconds(1) / 5, Delivery::Accepted(None))
            };
            orbit
                .requests
                .lock()
                .unwrap()
                .push((Instant::now(), body.into()));
            Box::pin(async move {
                sleep(wait).await;
                delivery
            })
        }));
        Setup {
            app: App::new().with(standard()).state(sender),
            ..Setup::new(config(agents, None))
        }
    }

    /// Another instance over the same table.
    async fn beside(&self, world: &World, agents: &str) -> World {
        Setup {
            memory: world.memory.clone(),
            clock: world.clock,
            ..self.setup(agents)
        }
        .start()
        .await
    }

    fn requests(&self) -> Vec<(Instant, String)> {
        self.requests.lock().unwrap().clone()
    }

    fn words(&self) -> Vec<String> {
        self.requests()
            .into_iter()
            .map(|(_, words)| words)
            .collect()
    }
}

async fn over_http(orbit: &Mock, settings: &str) -> World {
    let app = App::new()
        .with(standard())
        .state(OrbitApiUrl(orbit.url.clone()));
    let world = Setup {
        app,
        ..Setup::new(config(&texting(settings), None))
    }
    .start()
    .await;
    world.set_secret("named/orbit_api", "orbit-key");
    world
}

async fn add(world: &World, agent: &str, at: DateTime, number: &str) -> Confirmation {
    let booking = DeskBooking {
        at,
        name: "Ann Lee".into(),
        owner: Some(world.phone(number)),
        callback: None,
        wanted: SlotQuery::default(),
        outside_hours: true,
        imported: false,
    };
    let agent = &world.businesses.config().agents[agent];
    match diary::add_booking(&world.businesses, agent, &booking, &Details::default())
        .await
        .unwrap()
    {
        AddOutcome::New(booking) => booking.confirmation,
        _ => panic!("{at} was not booked"),
    }
}

async fn add_on_tuesday(world: &World, time: &str, number: &str) -> Confirmation {
    add(
        world,
        "clinic",
        format!("2026-05-19T{time}").parse().unwrap(),
        number,
    )
    .await
}

async fn listed(world: &World) -> Value {
    json!(
        texts::list(
            &world.businesses,
            &world.businesses.config().agents["clinic"],
            99
        )
        .await
        .unwrap()
    )
}

async fn sleep_to(world: &World, time: &str) {
    let time: jiff::Timestamp = time.parse().unwrap();
    sleep(time.duration_since(world.clock.real()).try_into().unwrap()).await;
}

async fn run_at(world: &World, time: &str) {
    sleep_to(world, time).await;
    assert_eq!(world.tick().await, [""; 0]);
}

async fn work_what_is_due(world: &World) {
    while !world.work().await.is_empty() {}
}

/// The metrics about texts since the last look.
fn alarms() -> Vec<String> {
    let lines = logs::take();
    let names = lines
        .iter()
        .flat_map(|line| line.as_object().unwrap().keys());
    let mut names: Vec<_> = names
        .filter(|name| name.starts_with("Text") || name.starts_with("Reminder"))
        .cloned()
        .collect();
    names.dedup();
    names
}

#[tokio::test]
async fn only_a_refusal_of_the_message_or_its_recipient_is_final_and_the_alarm_names_the_cause() {
    for (status, error, is_final, alarm) in [
        (401, "UNAUTHORIZED", false, "TextKeyFaults"),
        (403, "FORBIDDEN", false, "TextKeyFaults"),
        (402, "PAYMENT_REQUIRED", false, "TextBalanceFaults"),
        (422, "INSUFFICIENT_CREDITS", false, "TextBalanceFaults"),
        (400, "INVALID_SENDER", false, "TextSenderFaults"),
        (302, "", false, "TextOrbitFaults"),
        (404, "NOT_FOUND", false, "TextOrbitFaults"),
        (408, "", false, "TextOrbitFaults"),
        (409, "CONFLICT", false, "TextOrbitFaults"),
        (429, "RATE_LIMITED", false, "TextOrbitFaults"),
        (500, "MESSAGE_SEND_FAILED", false, "TextOrbitFaults"),
        (503, "", false, "TextOrbitFaults"),
        (400, "VALIDATION_ERROR", true, "TextFailures"),
        (422, "INVALID_RECIPIENT", true, "TextFailures"),
    ] {
        let failures_left = Mutex::new(0..3);
        let orbit = Mock::start(move |_| match failures_left.lock().unwrap().next() {
            Some(_) => Reply::new(status, json!({ "error": { "code": error } })),
            None => Reply::new(202, json!({ "data": { "id": "msg_1" } })),
        })
        .await;
        let world = over_http(&orbit, REMINDER).await;
        add_on_tuesday(&world, "10:00", ANN).await;
        for minute in 0..6 {
            world.skip_to(&format!("2026-05-18T16:0{minute}Z")).await;
            assert_eq!(world.tick().await, [""; 0]);
        }
        let (state, requests) = if is_final { ("failed", 1) } else { ("sent", 4) };
        let seen = orbit.seen();
        assert_eq!(
            (&listed(&world).await[0]["state"], seen.len()),
            (&json!(state), requests),
            "{status}"
        );
        assert!(
            seen.iter()
                .all(|it| it.header("idempotency-key") == seen[0].header("idempotency-key"))
        );
        assert_eq!(alarms(), [alarm], "{status} {error}");
    }
}

#[tokio::test]
async fn a_retry_after_is_obeyed_by_every_instance_and_makes_no_dead_letter() {
    let throttled = Mutex::new(0..1);
    let orbit = Mock::start(move |_| match throttled.lock().unwrap().next() {
        Some(_) => Reply::new(429, "").header("retry-after", 7200),
        None => Reply::new(202, ""),
    })
    .await;
    let world = over_http(&orbit, BOOKED).await;
    let call = world.call(ANN).await;
    call.book("10:00", "Ann Lee").await;
    work_what_is_due(&world).await;
    call.tool("update_booking", json!({ "name": "Anne Lee" }))
        .await;
    work_what_is_due(&world).await;
    assert!(world.memory.next_due().is_none() && world.memory.state().dead.is_empty());

    let app = App::new()
        .with(standard())
        .state(OrbitApiUrl(orbit.url.clone()));
    let setup = Setup::new(config(&texting(BOOKED), None));
    let restarted = Setup {
        app,
        memory: world.memory.clone(),
        clock: world.clock,
        ..setup
    }
    .start()
    .await;
    for (time, requests, state) in [
        ("12:20", 1, "waiting"),
        ("13:59", 1, "waiting"),
        ("14:02", 2, "sent"),
    ] {
        restarted.skip_to(&format!("2026-05-14T{time}Z")).await;
        restarted.tick().await;
        assert_eq!(
            (orbit.seen().len(), &listed(&world).await[0]["state"]),
            (requests, &json!(state))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_failing_confirmation_is_tried_every_quarter_hour_by_day_and_waits_out_the_night() {
    let broken = Orbit {
        fails_for: &[ANN],
        ..Orbit::default()
    };
    let world = broken.setup(&texting(BOOKED)).start().await;
    add_on_tuesday(&world, "10:00", ANN).await;
    world.drain().await;
    // From 08:00 until 23:00.
    for _ in 0..15 * 60 {
        tokio::join!(world.tick(), sleep(seconds(60)));
    }
    let times: Vec<_> = broken.requests().into_iter().map(|(at, _)| at).collect();
    assert!(
        times
            .windows(2)
            .all(|pair| pair[1] - pair[0] <= seconds(15 * 60))
    );
    let tried_for = *times.last().unwrap() - times[0];
    assert!(
        (seconds(12 * 3600 + 45 * 60)..seconds(13 * 3600)).contains(&tried_for),
        "{tried_for:?}"
    );
    assert!(world.memory.state().dead.is_empty());
    assert_holds!(listed(&world).await, [{ "state": "waiting", "reason": "quiet hours" }]);

    let mended = Orbit::default();
    let world = mended.beside(&world, &texting(BOOKED)).await;
    add_on_tuesday(&world, "11:00", BOB).await;
    world.drain().await;
    run_at(&world, "2026-05-15T11:59Z").await;
    assert_eq!(mended.words(), ["Booked 2026-05-19 11:00"]);
    run_at(&world, "2026-05-15T12:00Z").await;
    run_at(&world, "2026-05-15T12:01Z").await;
    assert_eq!(
        mended.words(),
        ["Booked 2026-05-19 11:00", "Booked 2026-05-19 10:00"]
    );
    assert!(
        texts::due_confirmations(&world.businesses)
            .await
            .unwrap()
            .is_empty()
    );
}

#[tokio::test(start_paused = true)]
async fn a_confirmation_whose_event_was_held_up_until_the_night_waits_for_the_morning() {
    let orbit = Orbit::default();
    let world = orbit.setup(&texting(BOOKED)).start().await;
    add_on_tuesday(&world, "10:00", ANN).await;
    sleep_to(&world, "2026-05-15T06:00Z").await;
    world.drain().await;
    assert_eq!(orbit.words(), [""; 0]);
    run_at(&world, "2026-05-15T12:00Z").await;
    assert_eq!(orbit.words(), ["Booked 2026-05-19 10:00"]);
}

#[tokio::test(start_paused = true)]
async fn numbers_that_hang_or_fail_delay_no_other() {
    const HANGING: [&str; 4] = [
        "+14155550101",
        "+14155550102",
        "+14155550103",
        "+14155550104",
    ];
    let orbit = Orbit {
        hangs_for: &HANGING,
        fails_for: &[BOB],
        ..Orbit::default()
    };
    let world = orbit.setup(&texting(REMINDER)).start().await;
    for number in HANGING.into_iter().chain([BOB]) {
        add_on_tuesday(&world, "09:00", number).await;
    }
    add_on_tuesday(&world, "11:00", ANN).await;
    run_at(&world, MONDAY).await;
    let requests = orbit.requests();
    assert_eq!(
        (requests.len(), &*requests[5].1),
        (6, "Remember 2026-05-19 11:00")
    );
    assert_eq!(requests[5].0, requests[0].0);
}

#[tokio::test(start_paused = true)]
async fn confirmations_cannot_use_up_the_reminders_and_what_a_cap_holds_back_goes_the_next_day() {
    for cap in ["max_per_day = 2", "max_per_number = 2"] {
        let orbit = Orbit::default();
        let world = orbit
            .setup(&texting(&format!("{BOOKED}{MOVED}{REMINDER}{cap}")))
            .start()
            .await;
        add_on_tuesday(&world, "10:00", ANN).await;
        world.drain().await;
        sleep_to(&world, "2026-05-18T13:00Z").await;
        let call = world.call(ANN).await;
        let booking = json!({ "date": "Friday", "time": "09:00", "name": "Cy Lee" });
        let confirmation = call.tool("create_booking", booking).await["confirmation"].clone();
        for time in ["09:30", "10:00", "10:30", "11:00"] {
            world.drain().await;
            let change = json!({ "date": "Friday", "time": time, "confirmation": confirmation });
            call.tool("reschedule_appointment", change).await;
        }
        world.drain().await;
        assert_eq!(alarms(), ["TextsHeldByCap"]);
        run_at(&world, MONDAY).await;
        assert_eq!(
            orbit.words()[1..],
            [
                "Booked 2026-05-22 09:00",
                "Moved to 09:30",
                "Remember 2026-05-19 10:00"
            ]
        );
        // The cap starts again at midnight, and the quiet hours end at eight.
        run_at(&world, "2026-05-19T04:01Z").await;
        assert_eq!(orbit.words().len(), 4);
        run_at(&world, "2026-05-19T12:00Z").await;
        assert_eq!(orbit.words()[4..], ["Moved to 11:00"]);
    }
}

#[tokio::test(start_paused = true)]
async fn reminders_past_the_cap_wait_with_an_alarm_and_go_when_it_is_raised() {
    let orbit = Orbit::default();
    let world = orbit
        .setup(&texting(&format!("{REMINDER}max_per_day = 1")))
        .start()
        .await;
    for (time, number) in [("11:00", ANN), ("09:00", BOB), ("10:00", "+14155550101")] {
        add_on_tuesday(&world, time, number).await;
    }
    for time in [MONDAY, "2026-05-18T16:01Z"] {
        run_at(&world, time).await;
        assert_eq!(orbit.words(), ["Remember 2026-05-19 09:00"]);
        assert_eq!(alarms(), ["TextsHeldByCap"]);
    }
    run_at(
        &orbit.beside(&world, &texting(REMINDER)).await,
        "2026-05-18T16:02Z",
    )
    .await;
    assert_eq!(
        orbit.words()[1..],
        ["Remember 2026-05-19 10:00", "Remember 2026-05-19 11:00"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_reminder_waits_while_its_booking_is_a_clash_and_goes_once_it_is_kept_or_moved() {
    let orbit = Orbit::default();
    let world = orbit.setup(&texting(REMINDER)).start().await;
    let businesses = &world.businesses;
    let agent = &world.businesses.config().agents["clinic"];
    let kept = add_on_tuesday(&world, "09:00", ANN).await;
    let moved = add_on_tuesday(&world, "09:30", BOB).await;
    let cancelled = add_on_tuesday(&world, "10:00", "+14155550101").await;
    let interval = "2026-05-19T13:00Z".parse().unwrap().."2026-05-19T15:00Z".parse().unwrap();
    diary::block(
        businesses,
        agent,
        &TimeOff {
            resource: None,
            interval,
            wanted: SlotQuery::default(),
        },
    )
    .await
    .unwrap();
    run_at(&world, MONDAY).await;
    assert_eq!(
        (orbit.words(), alarms()),
        (vec![], vec!["RemindersHeldByClash".into()])
    );
    assert_holds!(listed(&world).await, [{ "state": "waiting" }, { "state": "waiting" }, { "state": "waiting" }]);
    assert_contains!(listed(&world).await[0]["reason"], "clash");

    diary::keep_booking(businesses, agent, &kept, None)
        .await
        .unwrap();
    let change = json!({ "date": "2026-05-19", "time": "11:30", "confirmation": moved });
    assert_holds!(world.call(BOB).await.tool("reschedule_appointment", change).await, { "booked": true });
    diary::cancel_booking(businesses, &cancelled).await.unwrap();
    for time in ["2026-05-18T16:01Z", "2026-05-18T16:02Z"] {
        run_at(&world, time).await;
        assert_eq!(
            orbit.words(),
            ["Remember 2026-05-19 09:00", "Remember 2026-05-19 11:30"]
        );
    }
    assert_eq!(alarms(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_thousand_reminders_go_at_the_limit_nearest_first_and_new_confirmations_still_go() {
    let settings = format!("{BOOKED}{REMINDER}remind_hours_before = 336\nmax_per_day = 2000\n");
    let agents = format!(
        "{}\n[agents.clinic.texts]\n{settings}[agents.salon.texts]\ncountries = ['US']\n{settings}",
        two_businesses()
    );
    let orbit = Orbit::default();
    let first = orbit.setup(&agents).start().await;
    let second = orbit.beside(&first, &agents).await;
    // Bogota is an hour behind New York, so the two businesses' appointments alternate.
    for at in 0..500 {
        let start = jiff::civil::datetime(2026, 5, 29, 1, 0, 0, 0) + (at * 30).minutes();
        let numbers = [
            format!("+1415555{:04}", 1000 + at),
            format!("+1212555{:04}", 1000 + at),
        ];
        add(&first, "clinic", start, &numbers[0]).await;
        add(&first, "salon", start - 45.minutes(), &numbers[1]).await;
    }
    first.memory.state().queue.clear();
    sleep_to(&first, "2026-05-28T16:00Z").await;
    first.memory.faults.set_latency(Duration::from_millis(5));

    let schedule = async {
        for minute in 0..12 {
            tokio::join!([&first, &second][minute % 2].tick(), sleep(seconds(60)));
        }
    };
    let callers = async {
        for at in 0..12 {
            sleep(seconds(7)).await;
            let start = jiff::civil::datetime(2026, 7, 1 + at, 9, 0, 0, 0);
            add(
                &second,
                "clinic",
                start,
                &format!("+1646555{:04}", 1000 + i32::from(at)),
            )
            .await;
            let booked_at = Instant::now();
            while !orbit
                .words()
                .contains(&format!("Booked {} 09:00", start.date()))
            {
                assert!(
                    booked_at.elapsed() < seconds(50),
                    "confirmation {at} is late"
                );
                tokio::join!(second.work(), sleep(seconds(1)));
            }
        }
    };
    tokio::join!(schedule, callers);

    let requests = orbit.requests();
    assert_eq!(requests.len(), 1012);
    assert!(
        requests
            .windows(101)
            .all(|run| run[100].0 - run[0].0 >= seconds(60)),
        "over the limit"
    );
    let took = requests[1011].0 - requests[0].0;
    assert!(took < seconds(11 * 60), "{took:?}");
    let starts = requests
        .iter()
        .filter_map(|(_, words)| words.strip_prefix("Remember "))
        .map(|start| {
            let start: DateTime = start.parse().unwrap();
            if start.minute() % 30 == 0 {
                start
            } else {
                start + 1.hour()
            }
        });
    let starts: Vec<_> = starts.collect();
    assert!(
        starts.windows(2).all(|pair| pair[0] < pair[1]),
        "out of order, or sent twice"
    );
}

#[tokio::test(start_paused = true)]
async fn texts_that_an_earlier_release_left_waiting_go_once() {
    let orbit = Orbit::default();
    let world = orbit
        .setup(&texting(&format!("{BOOKED}{REMINDER}")))
        .start()
        .await;
    let confirmation = add_on_tuesday(&world, "10:00", ANN).await.to_string();
    // Its event has become a dead letter.
    world.memory.state().queue.clear();
    let start = "2026-05-19T14:00:00Z";
    let text = |number: u32, kind: &str| {
        json!({
            "number": number, "kind": kind, "start": start, "at": "2026-05-18T14:00:00Z", "state": "waiting",
            "reason": "Orbit answered 503", "message_id": null, "counted": true,
        })
    };
    let history = json!({ "told": [start, false], "sending_until": null, "texts": [text(1, "booked"), text(2, "reminder")] });
    let note = json!({ "confirmation": confirmation, "start": start, "look_again_at": "2026-05-18T15:00:00Z" });
    let writes = vec![
        records::overwrite(Key::new("texts#clinic", &confirmation), &history, None),
        records::overwrite(
            Key::new("reminders#clinic", format!("{start}#{confirmation}")),
            &note,
            None,
        ),
    ];
    world.businesses.records().write(writes).await.unwrap();
    for time in [MONDAY, "2026-05-18T16:01Z"] {
        run_at(&world, time).await;
        assert_eq!(
            orbit.words(),
            ["Booked 2026-05-19 10:00", "Remember 2026-05-19 10:00"]
        );
    }
}

#[tokio::test]
async fn a_success_that_names_no_message_is_not_taken_for_a_sent_text() {
    for (answer, first, last) in [
        ("<html>Maintenance</html>", "waiting", "sent"),
        (
            r#"{"error":{"code":"INSUFFICIENT_BALANCE"}}"#,
            "waiting",
            "sent",
        ),
        (
            r#"{"data":{"id":"msg_1","status":"failed"}}"#,
            "failed",
            "failed",
        ),
        (
            r#"{"data":{"id":"msg_1","status":"queued"}}"#,
            "sent",
            "sent",
        ),
    ] {
        let odd = Mutex::new(Some(answer));
        let orbit = Mock::start(move |_| match odd.lock().unwrap().take() {
            Some(answer) => Reply::new(200, answer),
            None => Reply::new(202, json!({ "data": { "id": "msg_2" } })),
        })
        .await;
        let world = over_http(&orbit, REMINDER).await;
        add_on_tuesday(&world, "10:00", ANN).await;
        for (time, state) in [("2026-05-18T16:00Z", first), ("2026-05-18T16:02Z", last)] {
            world.skip_to(time).await;
            world.tick().await;
            assert_eq!(listed(&world).await[0]["state"], state, "{answer}");
        }
    }
}

#[tokio::test]
async fn a_text_that_orbit_may_have_taken_is_never_listed_as_withheld() {
    for (status, state) in [(504, "unknown"), (402, "withheld")] {
        let first = Mutex::new(Some(status));
        let orbit =
            Mock::start(move |_| Reply::new(first.lock().unwrap().take().unwrap_or(402), "")).await;
        let world = over_http(&orbit, REMINDER).await;
        add_on_tuesday(&world, "10:00", ANN).await;
        for time in [
            "2026-05-18T16:00Z",
            "2026-05-18T16:02Z",
            "2026-05-19T15:00Z",
        ] {
            world.skip_to(time).await;
            world.tick().await;
        }
        assert_eq!(
            (orbit.seen().len(), &listed(&world).await[0]["state"]),
            (2, &json!(state))
        );
    }
}
