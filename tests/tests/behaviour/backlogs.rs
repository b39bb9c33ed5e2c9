//! One destination's backlog delays no other, and a wait costs no attempt.

use std::sync::{Arc, Mutex};

use futures_util::future::join_all;
use jiff::{ToSpan, civil::date};
use orbit_hooks_app::{
    App, Error, Event, Host, Redaction, Worker,
    hooks::{AppHooks, Disclosure, EventRules},
    hosting::Vault,
    records,
};
use orbit_hooks_backend::{Announcement, DeadLetters, Delivery, Queue, QueuedEvent, Routing};
use orbit_hooks_backend_local::Database;
use orbit_hooks_handlers::{
    bookings::{DeskBooking, SlotQuery},
    standard,
    texts::{self, SendTextsWith},
};
use orbit_hooks_tests::memory::Memory;

use super::*;

const ATTEMPTS: u32 = 8;
/// As in the template.
const INSTANCES: usize = 2;
const TEXTS: &str = "[agents.clinic.texts]\nbooked = 'See you at {{ booking.time }}'";

/// Each call to a destination, and when it began.
#[derive(Clone, Default)]
struct Calls(Arc<Mutex<Vec<(Value, Instant)>>>);

impl Calls {
    fn note(&self, what: Value) {
        self.0.lock().unwrap().push((what, Instant::now()));
    }

    fn all(&self) -> Vec<(Value, Instant)> {
        self.0.lock().unwrap().clone()
    }

    /// A destination that takes `time`, and then gives `answer`.
    fn add_to(&self, app: App, name: &str, time: Duration, answer: Result<(), Error>) -> App {
        let calls = self.clone();
        app.destination(name, &["booking.*", "message.*"], move |event: Event| {
            calls.note(serde_json::from_str(&event.to_body()).unwrap());
            let answer = answer.clone();
            async move {
                sleep(time).await;
                answer
            }
        })
    }
}

/// The worker and its three queues, each of which feeds two instances as Lambda does.
struct Stack {
    world: World,
    worker: Worker,
    deliveries: Memory,
    urgent: Memory,
}

impl Stack {
    async fn start(app: App) -> Self {
        let agents = with_rules("capacity = 9", TEXTS);
        let world = World::of(&agents).await;
        world.set_secret("named/orbit_api", "orbit-key");
        Self::over(world, Memory::default(), app)
    }

    fn over(world: World, deliveries: Memory, app: App) -> Self {
        let memory = Arc::new(world.memory.clone());
        let urgent = Memory::default();
        let host = Host::new(Vault::new(memory.clone(), "named/", world.clock))
            .clock(world.clock)
            .table(memory.clone())
            .queue(memory.clone())
            .bus(memory)
            .delivery_queue(Arc::new(deliveries.clone()))
            .delivery_concurrency(INSTANCES)
            .urgent_queue(Arc::new(urgent.clone()));
        let app = app.with(orbit_hooks_handlers::config(config(
            &with_rules("capacity = 9", TEXTS),
            None,
        )));
        Self {
            world,
            worker: Worker::new(app, &host).unwrap(),
            deliveries,
            urgent,
        }
    }

    fn queues(&self) -> [&Memory; 3] {
        [&self.world.memory, &self.deliveries, &self.urgent]
    }

    async fn instance(&self, lane: usize) {
        let queue = self.queues()[lane];
        loop {
            let batch = queue.receive(ATTEMPTS);
            if batch.is_empty() {
                sleep(Duration::from_millis(200)).await;
                continue;
            }
            let done = match lane {
                0 => self.worker.process(&batch).await,
                1 => self.worker.process_deliveries(&batch).await,
                _ => self.worker.process_urgent(&batch).await,
            };
            batch
                .iter()
                .zip(done)
                .filter(|(_, done)| *done)
                .for_each(|(it, _)| queue.acknowledge(it));
        }
    }

    /// Runs the instances until `test` ends.
    async fn during(&self, test: impl Future<Output = ()>) {
        let instances = join_all((0..3 * INSTANCES).map(|number| self.instance(number % 3)));
        tokio::select! {
            _ = instances => {}
            () = test => {}
        }
    }

    async fn emptied(&self) {
        while self.queues().iter().any(|queue| queue.next_due().is_some()) {
            sleep(seconds(1)).await;
        }
    }
}

async fn import(businesses: &orbit_hooks_handlers::Businesses, count: i64) {
    let agent = &businesses.config().agents["clinic"];
    for row in 0..count {
        let booking = DeskBooking {
            at: (date(2026, 6, 1) + (row / 9).days()).at(10, 0, 0, 0),
            name: "Ida Marsh".into(),
            owner: orbit_hooks_handlers::Phone::parse(&format!("+1212{}", 2_000_000 + row), None),
            callback: None,
            wanted: SlotQuery::default(),
            outside_hours: true,
            imported: true,
        };
        diary::add_booking(businesses, agent, &booking, &Default::default())
            .await
            .unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_delivery_that_its_destination_passed_over_is_not_logged_as_published() {
    let app = App::new().with(standard()).destination(
        "picky",
        &["booking.*"],
        |event: Event| async move {
            event.note_skipped();
            Ok::<_, Error>(())
        },
    );
    let stack = Stack::start(app).await;
    import(&stack.world.businesses, 1).await;
    stack.during(stack.emptied()).await;
    let outcomes: Vec<_> = logs::take()
        .iter()
        .map(|line| line["outcome"].clone())
        .collect();
    // The one that is published is the bus's copy.
    assert_eq!(outcomes, ["applied", "published", "skipped"]);
}

#[tokio::test(start_paused = true)]
async fn a_text_and_a_forward_pass_500_bookings_that_wait_for_a_slow_calendar_or_one_that_hangs() {
    for (time, hangs) in [(seconds(2), false), (seconds(3600), true)] {
        let [sent, calendar, forward] = [(); 3].map(|()| Calls::default());
        let texting = sent.clone();
        let app = App::new()
            .with(standard())
            .state(SendTextsWith(Box::new(move |_, body| {
                texting.note(body.into());
                Box::pin(async { texts::Delivery::Accepted(None) })
            })));
        let app = calendar.add_to(app, "calendar", time, Ok(()));
        let stack = Stack::start(forward.add_to(app, "forward", Duration::ZERO, Ok(()))).await;
        import(&stack.world.businesses, 500).await;
        stack
            .queues()
            .iter()
            .for_each(|queue| queue.faults.set_latency(Duration::from_millis(5)));
        let test = async {
            // At once, and again when the backlog has begun to come round.
            for (number, time, pause) in [(ANN, "10:00", 40), (BOB, "11:00", 0)] {
                let texted = sent.all().len();
                let booked = stack.world.call(number).await.book(time, "Ann Lee").await;
                sleep(seconds(5)).await;
                assert_eq!(sent.all().len(), texted + 1, "hangs: {hangs}");
                assert!(
                    calendar.all().len() < 500,
                    "the backlog must still be there"
                );
                // The first is behind the forward's own 500, some of which share a batch with the calendar's.
                if number == BOB {
                    let is_it = |(event, _): &(Value, _)| {
                        event["data"]["confirmation"] == booked["confirmation"]
                    };
                    assert!(forward.all().iter().any(is_it), "hangs: {hangs}");
                }
                sleep(seconds(pause)).await;
            }
            if !hangs {
                stack.emptied().await;
                assert_eq!([calendar.all().len(), forward.all().len()], [502; 2]);
                assert!(
                    logs::take()
                        .iter()
                        .all(|line| line["EventFailures"].is_null())
                );
            }
        };
        stack.during(test).await;
    }
}

#[tokio::test(start_paused = true)]
async fn making_way_neither_spends_nor_adds_attempts_and_a_dead_letter_goes_back_to_its_own_destination()
 {
    let [down, up] = [(); 2].map(|()| Calls::default());
    let app = down.add_to(App::new(), "down", seconds(5), Err(Error::new("HTTP 500")));
    let stack = Stack::start(up.add_to(app, "up", Duration::ZERO, Ok(()))).await;
    for _ in 0..40 {
        stack.world.orbit("message.sent", 0, json!({})).await;
    }
    stack.during(stack.emptied()).await;
    assert_eq!(
        [down.all().len(), up.all().len()],
        [40 * ATTEMPTS as usize, 40]
    );
    let dead = std::mem::take(&mut stack.deliveries.state().dead);
    assert_eq!(dead.len(), 40);
    assert!(
        dead.iter()
            .any(|letter| Routing::of(letter).set_aside.is_some())
    );

    // Half are for a destination that has been renamed since.
    for (name, letters) in ["down", "mended"].into_iter().zip(dead.chunks(20)) {
        let mended = Calls::default();
        let app = mended.add_to(
            up.add_to(App::new(), "up", Duration::ZERO, Ok(())),
            name,
            seconds(1),
            Ok(()),
        );
        let stack = Stack::over(
            stack.world.beside(&clinic("")).await,
            Memory::default(),
            app,
        );
        letters
            .iter()
            .for_each(|letter| stack.world.memory.state().enqueue(letter.clone()));
        stack.during(stack.emptied()).await;
        assert_eq!(
            [
                mended.all().len(),
                up.all().len(),
                stack.world.memory.state().bus.len()
            ],
            [20, 40, 40]
        );
    }
}

#[tokio::test(start_paused = true)]
async fn each_destinations_reason_is_kept_and_a_bus_that_fails_repeats_no_handler() {
    let [gone, up] = [(); 2].map(|()| Calls::default());
    let app = gone.add_to(
        App::new(),
        "gone",
        Duration::ZERO,
        Err(Error::new("HTTP 410").permanent()),
    );
    let stack = Stack::start(up.add_to(app, "up", seconds(9), Ok(()))).await;
    stack.world.memory.faults.once("publish", Fault::Fail);
    let body: Value =
        serde_json::from_str(&stack.world.orbit("message.sent", 0, json!({})).await).unwrap();
    stack.during(stack.emptied()).await;
    assert_eq!(
        [
            gone.all().len(),
            up.all().len(),
            stack.world.memory.state().bus.len()
        ],
        [1; 3]
    );
    let table = stack.world.businesses.records();
    let ledger = records::ledger::Ledger::of(table, "orbit", body["id"].as_str().unwrap(), 1);
    let progress = ledger.progress().await.unwrap().unwrap();
    assert_eq!(
        (progress.failure.as_deref(), progress.finished),
        (Some("gone: HTTP 410"), false)
    );
}

#[tokio::test(start_paused = true)]
async fn a_message_that_an_earlier_release_left_in_the_delivery_queue_reaches_every_destination() {
    let calls = Calls::default();
    let app = calls.add_to(App::new(), "one", Duration::ZERO, Ok(()));
    let stack = Stack::start(calls.add_to(app, "two", Duration::ZERO, Ok(()))).await;
    // Its body is {"id":"e1","type":"message.sent"}.
    let message = r#"{"format":1,"source":"orbit","received_at":"2026-05-14T11:00:00Z","correlation_id":"c",
        "body":"eyJpZCI6ImUxIiwidHlwZSI6Im1lc3NhZ2Uuc2VudCJ9"}"#;
    for _ in 0..2 {
        stack.deliveries.state().enqueue(message.into());
        stack.during(stack.emptied()).await;
        assert_eq!(calls.all().len(), 2);
    }
}

/// Withholds an event that says it is unlinked, and never lets go of one that says it is stubborn.
struct Waiting;

#[async_trait::async_trait]
impl EventRules for Waiting {
    async fn disclosure(
        &self,
        _: &records::Records,
        event: &orbit_hooks_protocol::Event,
        _: jiff::Timestamp,
        may_wait: bool,
    ) -> Result<Disclosure, records::Error> {
        Ok(match (event.data()["kind"].as_str(), may_wait) {
            (Some("unlinked"), true) | (Some("stubborn"), _) => Disclosure::Wait,
            (Some("unlinked"), false) => Disclosure::Redacted {
                data: json!({}),
                reason: Redaction::Unlinked,
            },
            _ => Disclosure::Whole,
        })
    }
}

#[tokio::test(start_paused = true)]
async fn an_event_waits_once_for_its_link_holds_up_nothing_and_leaves_with_its_reason() {
    let calls = Calls::default();
    // Config brings rules of its own at the start, so these must come after them.
    let app = App::new().with(orbit_hooks_handlers::config(config(&clinic(""), None)));
    let app = app.at_start(|app| Ok(app.event_rules(Waiting)));
    let stack = Stack::start(calls.add_to(app, "crm", Duration::ZERO, Ok(()))).await;
    let started = Instant::now();
    for kind in ["unlinked", "linked"] {
        stack
            .world
            .orbit("message.sent", 0, json!({ "kind": kind }))
            .await;
    }
    stack.during(stack.emptied()).await;
    let seen: Vec<_> = calls
        .all()
        .iter()
        .map(|(event, at)| json!([(*at - started).as_secs(), event]))
        .collect();
    assert_holds!(json!(seen), [
        [0, { "data": { "kind": "linked" } }],
        [10, { "redacted": true, "redacted_reason": "unlinked" }],
    ]);
    assert_eq!(seen[1][1]["data"], json!({}));
    assert_eq!(
        stack.world.memory.state().bus[1]["detail"]["redacted_reason"],
        "unlinked"
    );
    let lines = logs::take();
    let count = |metric: &str| lines.iter().filter(|line| line[metric] == 1).count();
    assert_eq!([count("EventsWithheld"), count("EventFailures")], [1, 0]);

    stack
        .world
        .orbit("message.sent", 0, json!({ "kind": "stubborn" }))
        .await;
    stack.during(stack.emptied()).await;
    assert_eq!(
        [calls.all().len(), stack.world.memory.state().dead.len()],
        [2, 1]
    );
}

fn message(id: &str, destination: &str) -> String {
    let event = QueuedEvent {
        bulk: false,
        source: "orbit".into(),
        received_at: jiff::Timestamp::now(),
        correlation_id: id.into(),
        body: Vec::new(),
    };
    event.encode_with(Routing {
        destination: Some(destination.into()),
        ..Routing::default()
    })
}

fn ids_and_attempts(batch: &[Delivery]) -> Value {
    batch
        .iter()
        .map(|it| {
            json!([
                QueuedEvent::decode(&it.message).unwrap().correlation_id,
                it.attempt
            ])
        })
        .collect()
}

#[tokio::test]
async fn in_sqlite_a_restart_keeps_each_wait_and_spends_no_attempt() {
    let folder = tempfile::tempdir().unwrap();
    let restart = async || {
        let queue = Database::open(folder.path()).unwrap().delivery_queue();
        queue.resume().await.unwrap();
        queue
    };
    let queue = restart().await;
    queue
        .send_all(vec![message("failed", "crm")])
        .await
        .unwrap();
    queue
        .send_after(message("delayed", "crm"), seconds(900))
        .await
        .unwrap();
    let failed = queue.receive("crm", 2).await.unwrap().remove(0).receipt;
    queue.delay(&failed, seconds(3600)).await.unwrap();
    queue.send(message("cut short", "crm")).await.unwrap();
    for _ in 0..9 {
        let batch = restart().await.receive("crm", 2).await.unwrap();
        assert_eq!(ids_and_attempts(&batch), json!([["cut short", 1]]));
    }
    queue.delay(&failed, Duration::ZERO).await.unwrap();
    assert_eq!(
        ids_and_attempts(&queue.receive("crm", 2).await.unwrap()),
        json!([["failed", 2]])
    );
    assert!(queue.list().await.unwrap().is_empty());
}

#[tokio::test]
async fn in_sqlite_each_destination_has_its_own_line_and_an_import_goes_last() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path()).unwrap();
    let queue = database.delivery_queue();
    queue
        .send_all(vec![message("backlog", "calendar"); 30])
        .await
        .unwrap();
    queue.send(message("text", "texts")).await.unwrap();
    let mut due = queue.destinations_due().await.unwrap();
    due.sort();
    assert_eq!(due, ["calendar", "texts"]);
    assert_eq!(
        ids_and_attempts(&queue.receive("texts", 8).await.unwrap()),
        json!([["text", 1]])
    );

    let store = Some(Arc::new(database.clone()) as _);
    let world = Setup {
        store,
        ..Setup::new(config(&with_rules("capacity = 9", ""), None))
    }
    .start()
    .await;
    import(&world.businesses, 15).await;
    let booking = orbit_hooks_backend::Item {
        key: orbit_hooks_backend::Key::new("booking#1", "-"),
        version: "by phone".into(),
        format: 1,
        data: r#"{"changed_by":"caller"}"#.into(),
        expires_at: None,
    };
    database
        .send(
            QueuedEvent::announcing(
                &booking,
                Announcement {
                    source: "bookings",
                    bulk: false,
                },
            )
            .encode(),
        )
        .await
        .unwrap();
    let batch = ids_and_attempts(&database.receive("", 8).await.unwrap());
    assert_eq!(batch.as_array().unwrap().len(), 10);
    assert_contains!(batch.to_string(), "by phone");
}
