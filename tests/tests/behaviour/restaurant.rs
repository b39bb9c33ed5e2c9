//! Seats, a business's own fields, changes of details, and messages.

use orbit_hooks_app::hooks::AppHooks;
use orbit_hooks_handlers::bookings::{DeskBooking, Details, SlotQuery};

use super::*;

const RULES: &str = "seats = 10, max_party_size = 8, minutes = 60, fields.allergy.required = true, \
    fields.occasion.choices = ['Birthday'], fields.highchairs.type = 'integer'";

async fn bistro() -> World {
    World::of(&with_rules(RULES, "")).await
}

async fn table(call: &Call<'_>, time: &str, party: u32) -> Value {
    let arguments = json!({ "date": "Tuesday", "time": time, "name": "Ann", "party_size": party, "allergy": "Markednuts" });
    call.tool("create_booking", arguments).await
}

#[tokio::test(start_paused = true)]
async fn seats_limit_the_guests_at_any_moment_and_not_the_sum_of_all_that_overlap() {
    let world = bistro().await;
    for (at, (time, party, booked)) in [
        ("09:00", 6, true),
        ("10:00", 6, true),
        ("09:30", 5, false),
        ("09:30", 4, true),
        ("10:00", 1, false),
    ]
    .into_iter()
    .enumerate()
    {
        assert_eq!(
            table(&world.call(format!("+1415555010{at}")).await, time, party).await["booked"],
            booked,
            "{at}"
        );
    }
    let call = world.call(ANN).await;
    assert_holds!(call.check(json!({ "date": "Tuesday", "time": "10:30", "party_size": 5 })).await, { "reason": "taken" });
    let refusal = table(&call, "14:00", 9).await;
    assert_holds!(refusal, { "booked": false, "reason": "party_too_large" });
    assert_contains!(refusal["message"], "take_message");
    assert_contains!(
        call.book("14:00", "Ann").await["error"]["message"],
        "Missing: party_size, allergy"
    );
}

#[tokio::test(start_paused = true)]
async fn fields_are_checked_reach_events_and_exports_and_never_a_prompt_a_result_or_a_log() {
    let world = bistro().await;
    let call = world.call(ANN).await;
    let mut arguments = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "party_size": "2", "allergy": "Markednuts" });
    let mut wake = arguments.clone();
    wake["occasion"] = "wake".into();
    let refused = call.tool("create_booking", wake).await;
    assert_holds!(refused, { "reason": "field_refused" });
    assert_contains!(refused["message"], "Birthday");
    for (field, value, cause) in [
        ("highchairs", "a few", "whole number"),
        ("allergy", &"x".repeat(501), "500"),
    ] {
        let mut wrong = arguments.clone();
        wrong[field] = value.into();
        assert_contains!(
            call.tool("create_booking", wrong).await["error"]["message"],
            cause
        );
    }
    (
        arguments["occasion"],
        arguments["highchairs"],
        arguments["colour"],
    ) = ("birthday".into(), "1".into(), "red".into());
    let booked = call.tool("create_booking", arguments).await;
    assert_holds!(booked, { "booked": true, "party_size": 2, "ignored": ["colour"] });
    world.drain().await;
    let fields = json!({ "allergy": "Markednuts", "occasion": "Birthday", "highchairs": 1 });
    assert_holds!(world.memory.published("booking.created")[0]["detail"]["data"], { "party_size": 2, "fields": fields });
    assert_holds!(REGISTRY.export(&world.businesses, &world.phone(ANN)).await.unwrap(), { "bookings": [{ "fields": fields }] });

    let again = world.call(ANN).await;
    let heard = json!([
        booked,
        again.answer,
        again.lookup().await,
        again.move_to("11:00").await,
        logs::take()
    ]);
    assert!(!heard.to_string().contains("Marked"), "{heard}");
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    world.drain().await;
    assert!(
        !format!(
            "{}{:?}",
            world.memory.dump(),
            world.memory.published("booking.cancelled")
        )
        .contains("Marked")
    );
}

#[tokio::test(start_paused = true)]
async fn a_party_above_the_limit_can_shrink_by_phone_but_not_grow() {
    let world = World::of(&with_rules("seats = 20, max_party_size = 8", "")).await;
    let wedding = DeskBooking {
        at: "2026-05-19T10:00".parse().unwrap(),
        name: "Ann".into(),
        owner: Some(world.phone(ANN)),
        callback: None,
        wanted: SlotQuery::default().for_party(Some(14)),
        outside_hours: false,
        imported: false,
    };
    let agent = &world.businesses.config().agents["clinic"];
    diary::add_booking(&world.businesses, agent, &wedding, &Details::default())
        .await
        .unwrap();
    let call = world.call(ANN).await;
    for (asked, stored) in [
        (15, 14),
        (14, 14),
        (12, 12),
        (13, 12),
        (6, 6),
        (9, 6),
        (8, 8),
    ] {
        let answer = call
            .tool("update_booking", json!({ "party_size": asked }))
            .await;
        if asked == stored {
            assert_holds!(answer, { "updated": true, "party_size": asked });
        } else {
            assert_holds!(answer, { "updated": false, "reason": "party_too_large", "slots": [] });
        }
        assert_eq!(world.memory.bookings()[0]["party_size"], stored, "{asked}");
    }
}

#[tokio::test(start_paused = true)]
async fn none_is_an_answer_to_a_required_field() {
    let world = bistro().await;
    let arguments = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "party_size": 2, "allergy": "None", "occasion": "None" });
    world
        .call(ANN)
        .await
        .tool("create_booking", arguments)
        .await;
    assert_eq!(
        world.memory.bookings()[0]["fields"],
        json!({ "allergy": "None" })
    );
}

#[test]
fn the_schemas_offer_what_the_business_asks_for() {
    let config = std::sync::Arc::new(config(&with_rules(RULES, ""), None));
    let app = orbit_hooks_app::App::new().with(orbit_hooks_handlers::standard());
    let app = app
        .with(orbit_hooks_handlers::config(config.clone()))
        .check()
        .unwrap();
    let tools =
        orbit_hooks_handlers::bookings::agent_tool_definitions(&app, &[&config.agents["clinic"]]);
    let schema = |name: &str| {
        &tools
            .iter()
            .find(|tool| tool.name == name)
            .unwrap()
            .parameter_schema
    };
    let properties = json!({ "occasion": { "enum": ["Birthday"] }, "highchairs": { "type": "integer" }, "party_size": {} });
    assert_holds!(schema("create_booking"), { "required": ["date", "time", "name", "party_size", "allergy"], "properties": properties });
    assert_holds!(schema("update_booking"), { "required": [], "properties": properties });
    assert_eq!(schema("create_booking").get("additionalProperties"), None);
}

#[tokio::test(start_paused = true)]
async fn an_update_is_all_or_nothing_and_only_for_someone_who_could_move_the_booking() {
    let world = bistro().await;
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    let booked = table(&ann, "10:00", 4).await;
    assert_holds!(table(&ann, "10:00", 5).await, { "booked": false, "reason": "already_booked" });
    table(&bob, "10:30", 4).await;
    let before = world.memory.bookings();
    let refused = ann
        .tool(
            "update_booking",
            json!({ "name": "Anne Lee", "party_size": 7 }),
        )
        .await;
    assert_holds!(refused, { "updated": false, "reason": "taken" });
    let stranger = world.call("+14155550100").await;
    assert_eq!(
        code(
            &stranger
                .tool("update_booking", json!({ "party_size": 1 }))
                .await
        ),
        "not_found"
    );
    assert_eq!(
        code(&ann.tool("update_booking", json!({})).await),
        "invalid_arguments"
    );
    assert_eq!(world.memory.bookings(), before);

    let change = json!({ "confirmation": booked["confirmation"], "name": "Zed Lee", "party_size": 6, "phone": "2125550100", "highchairs": 2 });
    for _ in 0..2 {
        assert_holds!(stranger.tool("update_booking", change.clone()).await, { "updated": true, "time": "10:00" });
    }
    world.drain().await;
    assert_holds!(json!(world.memory.published("booking.rescheduled")), [{ "detail": { "data": {
        "name": "Zed Lee", "party_size": 6, "phone": "+12125550100", "fields": { "allergy": "Markednuts", "highchairs": 2 },
    } } }]);
    assert_eq!(table(&stranger, "10:30", 1).await["booked"], false);
}

#[tokio::test(start_paused = true)]
async fn a_message_is_stored_and_published_once_capped_exported_and_erased() {
    let agents = "default_agent = 'a'\n[agents.a]\nname = 'A'\ntime_zone = 'UTC'\nprompt = 'prompts/facts.md'\ntools = ['take_message']";
    let world = World::of(agents).await;
    let call = world.call(ANN).await;
    let agent = &world.businesses.config().agents["a"];
    let leave = async |words: &str| {
        call.tool(
            "take_message",
            json!({ "message": words, "urgent": true, "phone": BOB }),
        )
        .await
    };
    world.memory.faults.once("commit", Fault::LoseAnswer);
    assert_eq!(code(&leave("Marked, ring me").await), "outcome_unknown");
    assert_eq!(leave("marked ring me.").await["taken"], true);
    let id = messages::messages(&world.businesses, agent).await.unwrap()[0]
        .id
        .clone();
    assert!(
        messages::mark_message(&world.businesses, agent, &id, true)
            .await
            .unwrap()
            .is_some()
    );
    world.drain().await;
    assert_holds!(json!(world.memory.published("desk.message")), [
        { "source": "orbit-hooks.desk", "detail": { "data": { "id": id, "message": "Marked, ring me", "phone": BOB, "urgent": true } } },
    ]);
    assert_eq!(code(&leave(&"x".repeat(1001)).await), "invalid_arguments");
    for (words, taken) in [
        ("two", true),
        ("my card is 4111 1111 1111 1111", true),
        ("four", false),
    ] {
        assert_eq!(leave(words).await["taken"], taken);
    }
    assert!(
        !world.memory.dump().contains("4111")
            && !json!(logs::take()).to_string().contains("Marked")
    );

    let export = async |number| {
        REGISTRY
            .export(&world.businesses, &world.phone(number))
            .await
            .unwrap()
    };
    assert_holds!(export(ANN).await, { "messages": [{}, {}, {}] });
    assert_holds!(export(BOB).await, { "messages": [], "given_as_callback": 3 });
    REGISTRY
        .erase(&world.businesses, &world.phone(BOB))
        .await
        .unwrap();
    assert!(!world.memory.dump().contains(BOB) && world.memory.dump().contains("Marked"));
    REGISTRY
        .erase(&world.businesses, &world.phone(ANN))
        .await
        .unwrap();
    assert!(!world.memory.dump().contains("desk-notice"));
}
