use jiff::Timestamp;
use orbit_hooks_handlers::calls_log::logged_calls;
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

async fn logging() -> World {
    World::of(&clinic("log_calls = true")).await
}

/// Newest first, once the work after each answer is done.
async fn logged(world: &World) -> Value {
    sleep(seconds(3)).await;
    let calls = logged_calls(
        &world.businesses,
        &world.businesses.config().agents["clinic"],
        &(Timestamp::UNIX_EPOCH..Timestamp::MAX),
    )
    .await;
    calls
        .unwrap()
        .into_iter()
        .map(
            |(call, ring_back)| json!({ "caller": call.caller, "steps": call.steps, "ring_back": ring_back }),
        )
        .collect()
}

#[tokio::test(start_paused = true)]
async fn each_outcome_is_kept_with_no_argument_and_whoever_left_without_a_time_is_marked() {
    let world = logging().await;
    world.call(ANN).await.book("10:00", "Ann Lee").await;
    sleep(seconds(1)).await;
    let bob = world.call(BOB).await;
    bob.book("10:00", "Bob Roe").await;
    sleep(seconds(1)).await;
    world.memory.faults.once("query", Fault::Fail);
    bob.check(json!({ "date": "Tuesday" })).await;
    assert_holds!(logged(&world).await, [
        { "caller": BOB, "ring_back": true, "steps": [{ "outcome": "refused", "reason": "taken" }, { "tool": "check_availability", "outcome": "failed" }] },
        { "caller": ANN, "ring_back": false, "steps": [{ "tool": "create_booking", "outcome": "booked" }] },
    ]);
    assert!(
        world
            .memory
            .dump()
            .lines()
            .filter(|line| line.starts_with("call-log#"))
            .all(|line| !line.contains("Roe") && !line.contains("05-19"))
    );
    assert_contains!(
        Visitor::signed_in(&world, "Robin", &[])
            .await
            .read("/calls")
            .await,
        "2 calls, and 1 worth ringing back"
    );

    world.call(BOB).await.book("11:00", "Bob Roe").await;
    assert_holds!(logged(&world).await, [{ "ring_back": false }, { "ring_back": false }, {}]);
    sleep(seconds(30 * 24 * 3600)).await;
    assert_eq!(logged(&world).await, json!([]));
}

#[tokio::test(start_paused = true)]
async fn a_booking_at_the_desk_or_the_done_button_clears_the_mark() {
    let world = logging().await;
    let robin = Visitor::signed_in(&world, "Robin", &[]).await;
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    for call in [&ann, &bob] {
        call.check(json!({ "date": "Tuesday" })).await;
    }
    assert_holds!(logged(&world).await, [{ "ring_back": true }, { "ring_back": true }]);
    robin
        .submit(
            "/bookings/new",
            &[
                ("date", "2026-05-19"),
                ("time", "10:00"),
                ("name", "Ann"),
                ("phone", ANN),
            ],
        )
        .await;
    robin
        .submit("/calls", &[("id", bob.call["id"].as_str().unwrap())])
        .await;
    assert_holds!(logged(&world).await, [{ "ring_back": false }, { "ring_back": false }]);
}

#[tokio::test(start_paused = true)]
async fn it_is_off_by_default_and_adds_nothing_to_a_callers_wait() {
    let mut waits = Vec::new();
    for (world, calls) in [(World::clinic().await, 0), (logging().await, 1)] {
        world.memory.faults.set_latency(Duration::from_millis(10));
        let started = Instant::now();
        world.call(ANN).await.book("10:00", "Ann").await;
        waits.push(started.elapsed());
        assert_eq!(logged(&world).await.as_array().unwrap().len(), calls);
    }
    assert_eq!(waits, [Duration::from_millis(30); 2]);
}

#[tokio::test(start_paused = true)]
async fn it_adds_one_commit_to_a_prompt_and_a_repeated_prompt_is_one_call() {
    let mut used = Vec::new();
    for (world, calls) in [(World::clinic().await, 0), (logging().await, 1)] {
        let call = inbound(ANN);
        world.memory.faults.take_calls();
        world.answer(call.clone()).await;
        sleep(seconds(1)).await;
        used.push(world.memory.faults.take_calls());
        world.answer(call).await;
        assert_eq!(logged(&world).await.as_array().unwrap().len(), calls);
    }
    assert_eq!(used[1], [&used[0][..], &["commit"]].concat());
}

#[tokio::test(start_paused = true)]
async fn an_opt_out_and_an_erasure_remove_a_persons_calls_and_an_export_has_them() {
    let world = logging().await;
    for number in [ANN; 12].into_iter().chain([BOB]) {
        world.call(number).await;
        sleep(seconds(1)).await;
    }
    assert_contains!(
        REGISTRY
            .export(&world.businesses, &world.phone(BOB))
            .await
            .unwrap(),
        "calls_log"
    );
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    let withheld = world.call(Value::Null).await;
    sleep(seconds(1)).await;
    for call in [&ann, &withheld] {
        call.tool("opt_out", Value::Null).await;
    }
    REGISTRY
        .erase(&world.businesses, &world.phone(BOB))
        .await
        .unwrap();
    for call in [ann, bob, world.call(ANN).await] {
        call.check(json!({ "date": "Tuesday" })).await;
    }
    assert_eq!(logged(&world).await, json!([]));
}

#[tokio::test]
async fn a_tool_in_config_with_a_built_in_name_is_not_logged_as_the_built_in_one() {
    let api = Mock::start(|_| Reply::new(200, json!({ "a": 1 }))).await;
    let own = |name| {
        format!(
            "[tools.{name}]\ndescription = 'd'\nurl = '{}'\nreturns = ['a']\n",
            api.url
        )
    };
    let world = World::of(&clinic(&format!(
        "log_calls = true\n{}{}",
        own("opt_out"),
        own("create_booking")
    )))
    .await;
    let call = world.call(ANN).await;
    call.check(json!({ "date": "Tuesday" })).await;
    call.tool("create_booking", json!({})).await;
    call.tool("opt_out", json!({})).await;
    tokio::time::pause();
    let ok = json!({ "outcome": "ok" });
    assert_holds!(logged(&world).await, [{ "ring_back": true, "steps": [ok, ok, ok] }]);
}
