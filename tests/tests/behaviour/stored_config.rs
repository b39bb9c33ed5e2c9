//! Running instances take up a pushed config, and survive one that they cannot use.

use std::sync::Arc;

use orbit_hooks_app::records::Records;
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    Config,
    calls::fingerprint,
    stored_config::{Bundle, History, Push},
};
use orbit_hooks_tests::memory::Memory;

use super::*;

const TRIP: Duration = Duration::from_millis(10);

fn named(name: &str) -> Config {
    config(&clinic("").replace("Test Clinic", name), None)
}

/// An instance of a deployment whose embedded config calls the clinic `name`.
async fn instance(name: &str, data: Option<&World>, pushed: &Memory) -> World {
    let mut setup = Setup {
        pushed: Some(pushed.clone()),
        ..Setup::new(named(name))
    };
    setup.memory = data.map_or(setup.memory, |world| world.memory.clone());
    setup.start().await
}

fn history(pushed: &Memory) -> History {
    History(Records::new(Arc::new(pushed.clone()), Default::default()))
}

async fn next_push(pushed: &Memory, over: &str, config: Option<&Config>) -> Push {
    let history = history(pushed);
    let files = match config {
        Some(config) => Some(Bundle::store(&history.0, config).await.unwrap()),
        None => None,
    };
    let version = history.all().await.unwrap().len() as u32 + 1;
    Push {
        version,
        id: random_id(),
        at: NOW.parse().unwrap(),
        over: fingerprint(&named(over)),
        files,
        replaces: 0,
        restores: None,
    }
}

async fn push(pushed: &Memory, over: &str, config: Option<&Config>) {
    let history = history(pushed);
    let push = next_push(pushed, over, config).await;
    assert!(
        history
            .append(&history.latest().await.unwrap(), &push)
            .await
            .unwrap()
    );
}

async fn name(world: &World) -> String {
    world.call(ANN).await.fact("agent").into()
}

#[tokio::test(start_paused = true)]
async fn a_push_is_in_use_within_a_minute_and_checking_for_one_costs_no_round_trip() {
    let pushed = Memory::default();
    let world = instance("Built", None, &pushed).await;
    [&world.memory, &pushed]
        .iter()
        .for_each(|memory| memory.faults.set_latency(TRIP));
    for pause in [0, 10, 40, 3000] {
        sleep(seconds(pause)).await;
        let started = Instant::now();
        assert_eq!(
            (name(&world).await, started.elapsed()),
            ("Built".into(), TRIP),
            "after {pause} s"
        );
    }
    push(&pushed, "Built", Some(&named("Pushed"))).await;
    sleep(seconds(59)).await;
    assert_eq!(name(&world).await, "Pushed");
    assert_eq!(
        name(&instance("Built", Some(&world), &pushed).await).await,
        "Pushed"
    );
    push(&pushed, "Built", None).await;
    sleep(seconds(59)).await;
    assert_eq!(name(&world).await, "Built");
}

#[tokio::test(start_paused = true)]
async fn a_write_after_a_pause_follows_the_new_hours_and_not_the_old() {
    let pushed = Memory::default();
    let world = instance("Built", None, &pushed).await;
    let call = world.call(ANN).await;
    push(
        &pushed,
        "Built",
        Some(&config(&open("{ mon-fri = '13:00-16:00' }", ""), None)),
    )
    .await;
    pushed.faults.set_latency(TRIP * 10);
    sleep(seconds(60)).await;
    assert_holds!(call.book("10:00", "Ann").await, { "booked": false, "reason": "closed" });
    assert_eq!(world.memory.bookings().len(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_deployment_replaces_a_push_only_if_its_config_changed_and_then_for_good() {
    let pushed = Memory::default();
    let first = instance("First", None, &pushed).await;
    push(&pushed, "First", Some(&named("Pushed"))).await;
    for (deployed, live) in [
        ("First", "Pushed"),
        ("Second", "Second"),
        ("First", "First"),
    ] {
        assert_eq!(
            name(&instance(deployed, Some(&first), &pushed).await).await,
            live
        );
    }
}

#[tokio::test(start_paused = true)]
async fn calls_keep_the_last_good_config_and_events_wait_for_the_new_one() {
    let faults: [fn(&Memory); 3] = [
        |pushed| pushed.faults.always(&["get"], Fault::Fail),
        |pushed| pushed.faults.always(&["get"], Fault::Stall(seconds(60))),
        |pushed| {
            pushed
                .state()
                .items
                .values_mut()
                .for_each(|it| it.data = it.data.replace("H4sI", "AAAA"))
        },
    ];
    for fault in faults {
        let pushed = Memory::default();
        let world = instance("Built", None, &pushed).await;
        push(&pushed, "Built", Some(&named("Good"))).await;
        assert_eq!(name(&world).await, "Good");
        push(&pushed, "Built", Some(&named("Unreadable"))).await;
        fault(&pushed);
        sleep(seconds(60)).await;
        let started = Instant::now();
        assert_eq!(name(&world).await, "Good");
        assert!(started.elapsed() < Duration::from_millis(400));
        assert!(logs::take().iter().any(|line| line["ConfigFailures"] == 1));
        assert_eq!(
            name(&instance("Built", Some(&world), &pushed).await).await,
            "Built"
        );

        world.orbit("message.sent", 0, json!({})).await;
        assert_eq!(world.work().await, [false]);
        assert_eq!(world.memory.published("message.sent").len(), 0);
        pushed.faults.heal();
        push(&pushed, "Built", Some(&named("Mended"))).await;
        world.drain().await;
        assert_eq!(world.memory.published("message.sent").len(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn of_two_pushes_at_once_one_is_refused_whole() {
    let pushed = Memory::default();
    let configs = [named("One"), named("Two")];
    let history = history(&pushed);
    let mut pushes = Vec::new();
    for config in &configs {
        pushes.push((
            history.latest().await.unwrap(),
            next_push(&pushed, "Built", Some(config)).await,
        ));
    }
    assert!(history.append(&pushes[0].0, &pushes[0].1).await.unwrap());
    assert!(!history.append(&pushes[1].0, &pushes[1].1).await.unwrap());
    assert_eq!(history.all().await.unwrap().len(), 1);
    assert_eq!(name(&instance("Built", None, &pushed).await).await, "One");
}

#[tokio::test]
async fn a_hundred_businesses_with_the_longest_prompts_fit_in_items_that_dynamodb_takes() {
    let mut agents = String::new();
    let mut files = Vec::new();
    let mut random = fastrand::Rng::with_seed(1);
    for at in 0..100 {
        agents += &format!("[agents.a{at}]\nname = 'A'\ntime_zone = 'UTC'\nprompt = '{at}.md'\n");
        files.push((
            format!("{at}.md"),
            (0..36_000)
                .map(|_| random.alphanumeric())
                .collect::<String>(),
        ));
    }
    let config = Config::parse(
        files
            .into_iter()
            .chain([("agents.toml".into(), agents)])
            .collect(),
    )
    .unwrap();
    let pushed = Memory::default();
    let table = history(&pushed).0;
    let push = next_push(&pushed, "Built", Some(&config)).await;
    assert!(
        pushed
            .state()
            .items
            .values()
            .all(|item| item.data.len() < 350_000)
    );
    let bundle = push.files.unwrap();
    assert!(bundle.files(&table).await.unwrap() == *config.files());
    pushed.state().items.pop_last();
    assert_contains!(bundle.files(&table).await.unwrap_err(), "incomplete");
}
