use orbit_hooks_backend::Stage;

use super::*;

const OLD: &str = "orbit-signing-key";

async fn status(world: &World, source: &str, secret: &str) -> u16 {
    let path = if source == "orbitali" {
        "/".into()
    } else {
        format!("/{source}")
    };
    let body = if source == "orbitali" {
        prompt_request(&inbound(ANN))
    } else {
        r#"{"type":"x"}"#.into()
    };
    world.post_with(&path, Some(secret), body).await.status
}

async fn storing(text: &str) -> World {
    let setup = Setup::new(config(&clinic(""), None));
    setup.memory.state().secrets.clear();
    setup
        .memory
        .put_secret("orbit", Stage::Current, text, setup.clock.real());
    setup.start().await
}

#[tokio::test(start_paused = true)]
async fn a_stored_secret_is_read_as_it_was_meant() {
    for stored in [
        "key\n",
        " key\r\n",
        r#"{"ORBIT_SECRET": "key"}"#,
        r#"{"a":"key\n","version":2}"#,
    ] {
        assert_eq!(
            status(&storing(stored).await, "orbit", "key").await,
            200,
            "{stored:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_unusable_secret_gives_503_and_a_log_line_that_says_why() {
    for (stored, why) in [
        ("", "blank"),
        (" \n", "blank"),
        (r#"{"a":""}"#, "blank"),
        (r#"{"a":"key","b":"x"}"#, "several"),
    ] {
        let world = storing(stored).await;
        for secret in ["", "key", stored] {
            assert_eq!(status(&world, "orbit", secret).await, 503);
            assert_contains!(logs::last()["reason"], why);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn after_a_rotation_the_old_key_works_until_the_overlap_ends() {
    for (source, hours) in [("orbitali", 1), ("edesy", 1), ("orbit", 36)] {
        let world = World::clinic().await;
        let old = secret_of(source);
        assert_eq!(status(&world, source, "forged").await, 401);
        world.set_secret(source, "new");
        sleep(seconds(5)).await;
        assert_eq!(status(&world, source, "new").await, 200);
        sleep(seconds(hours * 3600 - 6)).await;
        assert_eq!(status(&world, source, &old).await, 200);
        let cold = world.beside(&clinic("")).await;
        assert_eq!(status(&cold, source, &old).await, 200);
        sleep(seconds(1)).await;
        for world in [&world, &cold] {
            assert_eq!(
                (
                    status(world, source, &old).await,
                    status(world, source, "new").await
                ),
                (401, 200)
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_overlap_can_be_zero() {
    let variables = vec![("ORBIT_OVERLAP_SECONDS", "0")];
    let world = Setup {
        variables,
        ..Setup::new(config(&clinic(""), None))
    }
    .start()
    .await;
    world.set_secret("orbit", "new");
    assert_eq!(
        (
            status(&world, "orbit", "new").await,
            status(&world, "orbit", OLD).await
        ),
        (200, 401)
    );
}

#[tokio::test(start_paused = true)]
async fn a_staged_key_works_until_a_later_change_overtakes_it() {
    let world = World::clinic().await;
    world
        .memory
        .put_secret("orbit", Stage::Pending, "staged", world.clock.real());
    assert_eq!(
        (
            status(&world, "orbit", "staged").await,
            status(&world, "orbit", OLD).await
        ),
        (200, 200)
    );
    sleep(seconds(1)).await;
    world.set_secret("orbit", "later");
    sleep(seconds(300)).await;
    assert_eq!(status(&world, "orbit", "staged").await, 401);
}

#[tokio::test(start_paused = true)]
async fn a_revoked_key_stops_working_within_five_minutes() {
    let world = World::clinic().await;
    world.set_secret("orbit", "new");
    world
        .memory
        .state()
        .secrets
        .remove(&("orbit".into(), Stage::Previous));
    sleep(seconds(299)).await;
    assert_eq!(status(&world, "orbit", OLD).await, 200);
    assert_eq!(
        world.memory.faults.take_calls(),
        ["send"],
        "the key came from the cache"
    );
    sleep(seconds(1)).await;
    assert_eq!(status(&world, "orbit", OLD).await, 401);
}

#[tokio::test(start_paused = true)]
async fn forged_requests_cause_one_refresh_every_five_seconds() {
    let world = World::clinic().await;
    for _ in 0..1000 {
        assert_eq!(status(&world, "orbit", "forged").await, 401);
        sleep(Duration::from_millis(20)).await;
    }
    // Twenty seconds, and three stages in each refresh.
    assert_eq!(world.memory.faults.take_calls().len(), 4 * 3);
}

#[tokio::test(start_paused = true)]
async fn the_last_good_key_serves_for_an_hour_of_outage_and_recovery_needs_no_restart() {
    let world = World::clinic().await;
    world.memory.faults.always(&["fetch"], Fault::Fail);
    sleep(seconds(3599)).await;
    assert_eq!(status(&world, "orbit", OLD).await, 200);
    sleep(seconds(1)).await;
    assert_eq!(status(&world, "orbit", OLD).await, 503);
    world.memory.faults.heal();
    sleep(seconds(5)).await;
    assert_eq!(status(&world, "orbit", OLD).await, 200);
}

#[tokio::test(start_paused = true)]
async fn a_slow_refresh_holds_a_request_for_100_ms_at_most() {
    let world = World::clinic().await;
    sleep(seconds(300)).await;
    world
        .memory
        .faults
        .always(&["fetch"], Fault::Stall(seconds(3)));
    let started = Instant::now();
    assert_eq!(status(&world, "orbit", OLD).await, 200);
    assert_eq!(started.elapsed(), Duration::from_millis(100));
}

/// Revokes Orbitali's key while the instance is idle, and makes its next fetch end after `fetch_ms`.
async fn revoke_during_a_pause(world: &World, fetch_ms: u64, commit: Fault) {
    revoke_orbitalis_key(world);
    sleep(seconds(360)).await;
    let mut commit = Some(commit);
    world.memory.faults.take_calls();
    world.memory.faults.plan(move |operation| match operation {
        "fetch" => Fault::Stall(Duration::from_millis(fetch_ms)),
        "commit" => commit.take().unwrap_or(Fault::None),
        _ => Fault::None,
    });
}

#[tokio::test(start_paused = true)]
async fn a_prompt_under_a_key_that_was_revoked_during_a_pause_leaves_nothing_by_the_time_of_its_answer()
 {
    for commit in [Fault::None, Fault::Stall(seconds(1)), Fault::LoseAnswer] {
        let world = World::clinic().await;
        world.call(ANN).await.book("10:00", "Ann").await;
        let before = world.memory.dump();
        revoke_during_a_pause(&world, 80, commit).await;
        assert_eq!(
            world.post("/", prompt_request(&inbound(ANN))).await.status,
            401
        );
        assert!(
            world.memory.faults.take_calls().contains(&"commit"),
            "the write must have begun"
        );
        assert_eq!(world.memory.dump(), before, "{commit:?}");
        sleep(seconds(5)).await;
        assert_eq!(world.memory.dump(), before, "{commit:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_refused_prompt_cannot_replace_or_remove_the_record_of_a_real_call() {
    let world = World::clinic().await;
    let mut call = world.call(ANN).await.call;
    sleep(seconds(1)).await;
    let before = world.memory.state().items.clone();
    revoke_during_a_pause(&world, 80, Fault::None).await;
    call["fromNumber"] = BOB.into();
    assert_eq!(world.post("/", prompt_request(&call)).await.status, 401);
    sleep(seconds(5)).await;
    assert_eq!(world.memory.state().items, before);
}

#[tokio::test(start_paused = true)]
async fn a_sender_that_hangs_up_before_its_key_is_checked_leaves_nothing() {
    let world = World::clinic().await;
    revoke_during_a_pause(&world, 80, Fault::None).await;
    tokio::select! {
        _ = world.post("/", prompt_request(&inbound(ANN))) => panic!("the key is not checked yet"),
        () = sleep(Duration::from_millis(40)) => assert_ne!(world.memory.dump(), ""),
    }
    sleep(seconds(1)).await;
    assert_eq!(world.memory.dump(), "");
}

/// Tokio's paused clock stands for the monotonic clock of a frozen instance.
#[tokio::test(start_paused = true)]
async fn a_cache_ages_by_whichever_clock_has_moved_further() {
    let cached = orbit_hooks_app::Moment::now();
    std::thread::sleep(Duration::from_millis(20));
    assert!(cached.elapsed() >= Duration::from_millis(20));
    sleep(seconds(3600)).await;
    assert!(cached.elapsed() >= seconds(3600));
}
