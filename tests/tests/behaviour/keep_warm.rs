//! The pings that keep a function warm.

use super::*;

#[tokio::test(start_paused = true)]
async fn pings_store_and_log_nothing_and_spare_every_prompt_a_fetch() {
    let world = World::clinic().await;
    world.call(ANN).await;
    for _ in 0..12 {
        sleep(seconds(1)).await;
        let stored = world.memory.dump();
        logs::take();
        world.memory.faults.take_calls();
        world.realtime.keep_warm().await;
        assert!(
            world
                .memory
                .faults
                .take_calls()
                .iter()
                .all(|call| *call == "fetch")
        );
        assert!(logs::take().is_empty() && world.memory.dump() == stored);

        sleep(seconds(59)).await;
        world.call(ANN).await;
        assert!(!world.memory.faults.take_calls().contains(&"fetch"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_revoked_key_still_stops_working_within_five_minutes() {
    let world = World::clinic().await;
    world.call(ANN).await;
    revoke_orbitalis_key(&world);
    for _ in 0..5 {
        world.realtime.keep_warm().await;
        sleep(seconds(60)).await;
    }
    assert_eq!(
        world.post("/", prompt_request(&inbound(ANN))).await.status,
        401
    );
}
