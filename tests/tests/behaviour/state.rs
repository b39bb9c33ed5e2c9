//! What events leave for the next call, in any order of arrival.

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn created() -> Value {
    json!({ "contact_id": "c1", "first_name": "Ann", "last_name": "Lee", "phone": ANN })
}

#[tokio::test(start_paused = true)]
async fn contacts_are_greeted_by_the_agents_that_config_names() {
    let world = World::of(&two_businesses()).await;
    world.apply("contact.created", 0, created()).await;
    world
        .apply("contact.updated", 1, json!({ "contact_id": "c1" }))
        .await;
    world
        .apply(
            "contact.updated",
            2,
            json!({ "contact_id": "c1", "phone": "+1415555****", "first_name": null }),
        )
        .await;
    let changes = json!({ "first_name": { "new": null } });
    world
        .apply(
            "contact.updated",
            3,
            json!({ "contact_id": "c1", "_truncated": true, "changes": changes }),
        )
        .await;
    assert_eq!(world.call(ANN).await.fact("name"), "Ann");
    assert_eq!(world.answer(to_salon(ANN)).await.fact("name"), "");
    world
        .apply(
            "contact.updated",
            4,
            json!({ "contact_id": "c1", "changes": { "phone": { "old": ANN, "new": BOB } } }),
        )
        .await;
    assert_eq!(
        (
            world.call(ANN).await.fact("name"),
            world.call(BOB).await.fact("name")
        ),
        ("", "Ann")
    );
}

#[tokio::test(start_paused = true)]
async fn an_older_contact_stays_gone_after_a_deletion_or_an_erasure() {
    for (removal, data) in [
        ("contact.deleted", json!({ "contact_id": "c1" })),
        ("whatsapp.data.delete_request", json!({ "user": ANN })),
    ] {
        let world = World::clinic().await;
        let first = world.apply("contact.created", -2, created()).await;
        assert_contains!(world.memory.dump(), "Ann");
        world.apply(removal, 0, data).await;
        world.apply("contact.created", -1, created()).await;
        // Long after the ledger has forgotten its id.
        sleep(seconds(400 * 86_400)).await;
        world.post("/orbit", first).await;
        world.drain().await;
        assert!(!world.memory.dump().contains("Ann"), "{removal}");
        assert_eq!(world.call(ANN).await.fact("known"), "false");
    }
}

#[tokio::test(start_paused = true)]
async fn a_status_never_moves_backwards_even_with_a_later_date() {
    let world = World::clinic().await;
    for (minute, name, reported, expected) in [
        (0, "message.created", "scheduled", "scheduled"),
        (1, "message.failed", "undelivered", "undelivered"),
        (2, "message.delivered", "delivered", "delivered"),
        (3, "message.sent", "sent", "delivered"),
        (4, "message.read", "", "read"),
    ] {
        world
            .apply(
                name,
                minute,
                json!({ "message_id": "m", "status": reported }),
            )
            .await;
        assert_eq!(world.status("m").await.as_deref(), Some(expected));
    }
    for event in [
        json!({ "event": "call.ended", "data": { "call_id": "e" } }),
        json!({ "id": "1", "type": "call.started", "created": 1_900_000_000, "data": { "call_sid": "e", "agent_id": 7 } }),
    ] {
        world.post("/edesy", event.to_string()).await;
        world.drain().await;
        assert_eq!(world.status("e").await.as_deref(), Some("ended"));
    }
}

fn history() -> Vec<(&'static str, i64, Value)> {
    let sms = json!({ "phone": BOB, "channel": "sms" });
    let change = |id: &str, field: &str, new: &str| json!({ "contact_id": id, "changes": { field: { "new": new } } });
    vec![
        ("contact.created", -9, created()),
        ("contact.updated", -8, change("c1", "first_name", "Bobbie")),
        ("contact.updated", -7, change("c1", "phone", BOB)),
        ("contact.updated", -6, json!({ "contact_id": "c1" })),
        (
            "contact.created",
            -9,
            json!({ "contact_id": "c2", "first_name": "Gone", "phone": ANN }),
        ),
        ("contact.deleted", -5, json!({ "contact_id": "c2" })),
        (
            "contact.created",
            -9,
            json!({ "contact_id": "c3", "first_name": "Gone", "phone": "+14155550111" }),
        ),
        (
            "whatsapp.data.delete_request",
            -3,
            json!({ "user": "+14155550111" }),
        ),
        ("contact.opted_in", -4, sms.clone()),
        ("contact.opted_out", -3, sms),
        (
            "contact.opted_in",
            -2,
            json!({ "phone": BOB, "channel": "whatsapp" }),
        ),
        ("message.sent", -2, json!({ "message_id": "m" })),
        ("message.delivered", -1, json!({ "message_id": "m" })),
        ("call.ringing", -3, json!({ "call_id": "k" })),
        (
            "call.answered",
            -2,
            json!({ "call_id": "k", "status": "in-progress" }),
        ),
        ("call.completed", -1, json!({ "call_id": "k" })),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_order_and_batching_give_the_same_state(events in Just(history()).prop_shuffle(), batch in 1..10usize) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
        runtime.block_on(async {
            let world = World::clinic().await;
            for events in events.chunks(batch) {
                for (name, minute, data) in events {
                    world.orbit(name, *minute, data.clone()).await;
                }
                world.drain().await;
            }
            let bob = world.call(BOB).await;
            assert_eq!([bob.fact("name"), bob.fact("sms"), world.call(ANN).await.fact("name")], ["Bobbie", "false", ""]);
            assert_eq!([world.status("m").await.unwrap(), world.status("k").await.unwrap()], ["delivered", "completed"]);
            assert!(!world.memory.dump().contains("Gone"));
        });
    }
}

#[tokio::test(start_paused = true)]
async fn a_request_that_names_no_usable_number_is_counted_for_an_alarm() {
    for (name, data) in [
        (
            "whatsapp.data.delete_request",
            json!({ "user": "+1415555****" }),
        ),
        ("whatsapp.data.export_request", json!({})),
        ("contact.opted_out", json!({ "channel": "sms" })),
    ] {
        let world = World::clinic().await;
        world.apply(name, 0, data).await;
        assert_eq!(
            logs::take()
                .iter()
                .filter(|line| line["UnmatchedRequests"] == 1)
                .count(),
            1,
            "{name}"
        );
        assert_eq!(world.memory.published(name).len(), 1);
    }
}
