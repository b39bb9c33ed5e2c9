//! A user's own event handlers and jobs.

use std::sync::{Arc, Mutex};

use orbit_hooks_app::{
    App, Context, Error, Event, Host, hooks::AppHooks, hosting::Vault, payload, testing::TestApp,
};
use orbit_hooks_handlers::standard;
use orbit_hooks_tests::memory::Memory;
use orbit_hooks_verify::Source;

use super::*;

type Seen = Arc<Mutex<Vec<Value>>>;

fn note(context: &Context, what: Value) -> Result<usize, Error> {
    let mut seen = context.state::<Seen>()?.lock().unwrap();
    seen.push(what);
    Ok(seen.len())
}

async fn log_call(event: Event<payload::Call>) -> Result<(), Error> {
    note(
        &event,
        json!([
            event.data.call_id,
            event.data.recording_url,
            event.is_redacted()
        ]),
    )
    .map(drop)
}

async fn flaky(event: Event) -> Result<(), Error> {
    match note(&event, json!("flaky"))? {
        ..=2 => Err(Error::new("the CRM is down")),
        3 => panic!(),
        4 => std::future::pending().await,
        _ => Ok(()),
    }
}

#[tokio::test(start_paused = true)]
async fn a_handler_is_retried_alone_until_it_succeeds_and_sees_no_duplicate() {
    let seen = Seen::default();
    let test = TestApp::new(
        App::new()
            .state(seen.clone())
            .on("call.completed", log_call)
            .on("call.*", flaky),
    );
    let event = json!({ "id": "e1", "type": "call.completed", "data": { "call_id": 7 } });
    assert_eq!(
        test.deliver(Source::Orbit, &event).await.unwrap_err(),
        "reaction.flaky: the CRM is down"
    );
    assert_contains!(test.work().await.unwrap_err(), "panicked");
    assert_contains!(test.work().await.unwrap_err(), "deadline");
    test.work().await.unwrap();
    test.deliver(Source::Orbit, &event).await.unwrap();
    test.event("message.sent", json!({})).await.unwrap();
    assert_eq!(
        json!(*seen.lock().unwrap()),
        json!([["7", null, false], "flaky", "flaky", "flaky", "flaky"])
    );
    assert_holds!(json!(test.published()), [{ "detail-type": "call.completed" }, { "detail-type": "message.sent" }]);
}

#[tokio::test]
async fn a_handler_gets_booking_events_and_nothing_that_an_opt_out_removes() {
    let seen = Seen::default();
    let app = App::new()
        .with(standard())
        .state(seen.clone())
        .on("call.completed", log_call);
    let app = app.on("booking.*", async |event: Event<payload::Booking>| {
        note(&event, json!(event.data.time)).map(drop)
    });
    let test =
        TestApp::new(app.with(orbit_hooks_handlers::config(config(&clinic(""), None)))).at(NOW);
    let call = test.call_from(ANN).await;
    call.tool("opt_out", json!({})).await;
    call.tool(
        "create_booking",
        json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" }),
    )
    .await;
    test.work().await.unwrap();
    for from in [ANN, BOB] {
        test.event(
            "call.completed",
            json!({ "from": from, "recording_url": "url" }),
        )
        .await
        .unwrap();
    }
    assert_eq!(
        json!(*seen.lock().unwrap()),
        json!(["10:00", [null, null, true], [null, "url", false]])
    );
}

#[tokio::test]
async fn a_handler_or_a_job_that_could_not_work_is_an_error_at_the_start() {
    let error = |app: App| app.check().err().unwrap().to_string();
    let job = async |_: Context| Ok(());
    assert_contains!(
        error(App::new().on("message.sent", log_call)),
        "`message.sent` carries payload::Message"
    );
    assert_contains!(
        error(App::new().on("call.compleeted", log_call)),
        "is no event"
    );
    assert_contains!(
        error(App::new().on("call.*", flaky).on("call.failed", flaky)),
        "two handlers of one event"
    );
    assert_contains!(
        error(App::new().job("j", seconds(90), job)),
        "a whole number of minutes"
    );
    assert!(
        App::new()
            .on("call.failed", flaky)
            .on("not.yet.invented", flaky)
            .check()
            .is_ok()
    );

    let host = Host::new(Vault::new(
        Arc::new(Memory::default()),
        "",
        Default::default(),
    ));
    let host = host.signing_secret(Source::Orbitali, "id");
    for (app, expected) in [
        (
            App::new().on("call.completed", log_call),
            "the event handler reaction.log_call needs a table",
        ),
        (
            App::new().job("tidy", seconds(60), job),
            "the job `tidy` needs a table",
        ),
    ] {
        assert_contains!(app.service(&host).await.err().unwrap(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn a_job_runs_once_a_period_on_one_instance_and_again_after_a_failure() {
    async fn hourly(context: Context) -> Result<(), Error> {
        let runs = note(&context, json!(context.now().strftime("%R").to_string()))?;
        sleep(seconds(1)).await;
        if runs == 2 {
            Err(Error::new("the CRM is down"))
        } else {
            Ok(())
        }
    }
    let seen = Seen::default();
    let mut test = TestApp::new(App::new().state(seen.clone()).job(
        "hourly",
        seconds(3600),
        hourly,
    ));
    for time in ["12:30", "12:59", "13:00", "13:01", "13:02"] {
        test = test.at(&format!("2027-01-04T{time}:00Z"));
        let (first, second) = tokio::join!(test.run_jobs(), test.run_jobs());
        assert_eq!(
            first.and(second).err().as_deref(),
            (time == "13:00").then_some("the CRM is down")
        );
    }
    assert_eq!(
        json!(*seen.lock().unwrap()),
        json!(["12:30", "13:00", "13:01"])
    );
    assert_holds!(json!(test.log()), [{ "job": "hourly", "outcome": "done" }, { "JobFailures": 1 }, {}]);
}

#[tokio::test(start_paused = true)]
async fn with_a_delivery_queue_no_change_waits_for_a_handler() {
    use std::sync::Arc;

    use orbit_hooks_app::{App, Host, Worker, hosting::Vault};
    use orbit_hooks_tests::memory::Memory;

    let world = World::clinic().await;
    let waiting = Memory::default();
    let memory = Arc::new(world.memory.clone());
    let host = Host::new(Vault::new(memory.clone(), "", world.clock))
        .clock(world.clock)
        .table(memory.clone());
    let host = host
        .queue(memory.clone())
        .delivery_queue(Arc::new(waiting.clone()))
        .bus(memory);
    let app = App::new()
        .with(orbit_hooks_handlers::standard())
        .with(orbit_hooks_handlers::config(config(&clinic(""), None)));
    let app = app.destination(
        "slow",
        &["*".to_owned()],
        |_: orbit_hooks_app::Event| async {
            sleep(seconds(10)).await;
            Ok(())
        },
    );
    let worker = Worker::new(app, &host).unwrap();
    world.orbit("message.sent", 0, json!({})).await;
    world
        .orbit("contact.opted_out", 0, json!({ "phone": ANN }))
        .await;

    let started = Instant::now();
    assert_eq!(worker.process(&world.memory.receive(8)).await, [true; 2]);
    assert_eq!(
        (started.elapsed(), world.call(ANN).await.fact("sms")),
        (Duration::ZERO, "false")
    );
    assert_eq!(world.memory.state().bus.len(), 2);
    assert_eq!(
        worker.process_deliveries(&waiting.receive(8)).await,
        [true; 2]
    );
    assert_eq!(
        (started.elapsed(), world.memory.state().bus.len()),
        (seconds(10), 2)
    );
}
