//! One person is one caller, however their number is spelt.

use super::*;

#[tokio::test(start_paused = true)]
async fn a_stop_and_a_deletion_request_reach_the_caller_under_any_spelling() {
    for (in_event, on_call) in [
        ("5215512345678", "+525512345678"),
        ("551187654321", "+5511987654321"),
        ("+541123456789", "+5491123456789"),
        ("+5491123456789", "+541123456789"),
        ("+44 07700 900123", "+447700900123"),
        ("14155550142", "sip:+14155550142@pbx.example"),
    ] {
        let world = World::clinic().await;
        world.call(on_call).await.book("10:00", "Ann").await;
        world
            .apply(
                "contact.opted_out",
                1,
                json!({ "phone": in_event, "channel": "whatsapp", "keyword": "STOP" }),
            )
            .await;
        let call = world.call(on_call).await;
        assert_eq!(
            (call.fact("name"), call.fact("sms")),
            ("Ann", "false"),
            "{in_event}: a STOP covers every channel"
        );
        world
            .apply(
                "whatsapp.data.delete_request",
                2,
                json!({ "user": in_event }),
            )
            .await;
        assert_eq!(
            (
                world.call(on_call).await.fact("known"),
                world.memory.bookings().len()
            ),
            ("false", 0),
            "{in_event}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn an_opt_out_holds_under_the_other_spelling_of_an_argentine_mobile() {
    let world = World::clinic().await;
    world
        .call("+5491123456789")
        .await
        .tool("opt_out", Value::Null)
        .await;
    world.call("+541123456789").await.book("10:00", "Ana").await;
    assert_eq!(world.call("+541123456789").await.fact("known"), "false");
}

#[tokio::test(start_paused = true)]
async fn what_the_first_release_stored_under_an_old_spelling_is_found_exported_and_erased() {
    for (stored, today) in [
        ("+5215512345678", "+525512345678"),
        ("+551187654321", "+5511987654321"),
        ("+4407700900123", "+447700900123"),
    ] {
        let world = World::clinic().await;
        // A number is read from the table as it stands, so this is the call as the first release recorded it.
        let call = world.call(today).await.call;
        for item in world.memory.state().items.values_mut() {
            item.data = item.data.replace(world.phone(today).as_str(), stored);
        }
        let world = world.beside(&clinic("")).await;
        world.unannounced(call).book("10:00", "Marked").await;
        assert_contains!(world.memory.dump(), stored);

        let call = world.call(today).await;
        assert_eq!(
            (call.fact("name"), call.fact("bookings")),
            ("Marked", "[2026-05-19 10:00 Marked]"),
            "{stored}"
        );
        assert_contains!(
            REGISTRY
                .export(&world.businesses, &world.phone(today))
                .await
                .unwrap()
                .to_string(),
            "Marked"
        );
        assert_eq!(
            REGISTRY
                .erase(&world.businesses, &world.phone(today))
                .await
                .unwrap()
                .cancelled(),
            1
        );
        assert!(!world.memory.dump().contains("Marked") && !world.memory.dump().contains(stored));
    }
}
