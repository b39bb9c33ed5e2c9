//! Prompts and tools on Retell and Vapi.

use http::Method;
use orbit_hooks_app::{App, ToolResult};
use orbit_hooks_protocol::VoicePlatform::{self, Orbitali, Retell, Vapi};
use orbit_hooks_tests::{
    mock::{Mock, Reply},
    platforms::{self as wire, ON_BOTH},
};

use super::*;

pub(super) async fn on_both() -> World {
    World::of(&clinic(ON_BOTH)).await
}

pub(super) async fn tool(
    world: &World,
    platform: VoicePlatform,
    call: &Value,
    name: &str,
    arguments: Value,
) -> Value {
    let answer = world
        .post(
            wire::path(platform),
            wire::tool_call(platform, call, name, &arguments),
        )
        .await;
    assert_eq!(answer.status, 200, "{}", answer.body);
    wire::result_in(platform, answer.body)
}

fn booking(time: &str, name: &str) -> Value {
    json!({ "date": "Tuesday", "time": time, "name": name })
}

async fn bookings_of(world: &World, platform: VoicePlatform, call: &Value) -> usize {
    let found = tool(world, platform, call, "lookup_customer", json!({})).await;
    found["bookings"].as_array().map_or(0, Vec::len)
}

#[tokio::test(start_paused = true)]
async fn the_prompt_names_the_platforms_own_tools_and_holds_no_template() {
    let prompt = "{{ call.platform }} {{ call.transfer_tool }} {{ call.hang_up_tool }} {{ '{{{x}} {% y %}' }}";
    let world = Setup::new(config(&clinic(ON_BOTH), Some(prompt)))
        .start()
        .await;
    let ask = async |platform| {
        world
            .post(
                wire::path(platform),
                wire::prompt_request(platform, &inbound(ANN)),
            )
            .await
            .body
    };
    assert_eq!(
        ask(Retell).await,
        json!({ "call_inbound": {
        "dynamic_variables": { "prompt": "retell transfer_call end_call { { {x} } { % y % }" },
        "agent_override": { "retell_llm": { "begin_message": "Hello, Test Clinic." } },
    } })
    );
    assert_eq!(
        ask(Vapi).await,
        json!({ "assistantId": "asst_v", "assistantOverrides": {
        "variableValues": { "prompt": "vapi transferCall endCall { { {x} } { % y % }" }, "firstMessage": "Hello, Test Clinic.",
    } })
    );
}

#[tokio::test(start_paused = true)]
async fn a_tool_knows_the_person_with_no_prompt_and_by_the_platforms_own_direction() {
    for platform in [Retell, Vapi] {
        let world = on_both().await;
        let mut unnamed = inbound(ANN);
        unnamed["id"] = Value::Null;
        assert_eq!(
            world
                .post(
                    wire::path(platform),
                    wire::prompt_request(platform, &unnamed)
                )
                .await
                .status,
            200
        );
        assert!(!world.memory.dump().contains("call#"));

        let call = inbound(ANN);
        let first = tool(
            &world,
            platform,
            &call,
            "create_booking",
            booking("10:00", "Ann"),
        )
        .await;
        let again = tool(
            &world,
            platform,
            &call,
            "create_booking",
            booking("10:00", "Ann"),
        )
        .await;
        assert_holds!(again, { "booked": true, "confirmation": first["confirmation"] });
        assert_eq!(world.memory.bookings().len(), 1);
        for (channel, direction, from, to, count) in [
            ("voice", "inbound", ANN, CLINIC, 1),
            ("voice", "sideways", ANN, CLINIC, 1),
            ("voice", "outbound", CLINIC, ANN, 1),
            ("voice", "inbound", CLINIC, ANN, 0),
            ("web", "inbound", ANN, CLINIC, 0),
        ] {
            let call = json!({ "id": format!("{channel}{direction}{from}"), "channel": channel, "direction": direction, "fromNumber": from, "toNumber": to });
            assert_eq!(
                bookings_of(&world, platform, &call).await,
                count,
                "{platform:?} {call}"
            );
        }
    }
}

#[tokio::test(start_paused = true)]
async fn one_platforms_call_id_is_never_anothers() {
    let world = on_both().await;
    let mut call = inbound(ANN);
    call["id"] = "same".into();
    tool(
        &world,
        Retell,
        &call,
        "create_booking",
        booking("10:00", "Ann"),
    )
    .await;
    call["fromNumber"] = BOB.into();
    assert_eq!(bookings_of(&world, Vapi, &call).await, 0);
    for id in ["same", "retell:same"] {
        call["id"] = id.into();
        assert_eq!(bookings_of(&world, Orbitali, &call).await, 0);
    }
}

#[tokio::test(start_paused = true)]
async fn a_secret_opens_only_its_own_path_and_an_unused_platform_takes_nothing() {
    let world = on_both().await;
    let unused = World::clinic().await;
    for platform in VoicePlatform::ALL {
        let (path, body) = (
            wire::path(platform),
            wire::prompt_request(platform, &inbound(ANN)),
        );
        for other in ["orbitali", "retell", "vapi", "orbit"]
            .into_iter()
            .filter(|it| *it != platform.name())
        {
            assert_eq!(
                world
                    .post_with(path, Some(&secret_of(other)), &body)
                    .await
                    .status,
                401
            );
            let (name, value) = orbit_hooks_tests::signature(other, &secret_of(other), &body);
            assert_eq!(
                world
                    .request(
                        Method::POST,
                        path,
                        &[(name, value.as_bytes())],
                        body.as_bytes()
                    )
                    .await
                    .status,
                401
            );
        }
        assert_eq!(
            unused.post(path, &body).await.status,
            if platform == Orbitali { 200 } else { 404 }
        );
    }
    // The salon is not on Retell, so a call to its number must not land in the clinic's diary.
    let world = World::of(&(two_businesses() + ON_BOTH)).await;
    let answer = tool(
        &world,
        Retell,
        &to_salon(ANN),
        "create_booking",
        booking("10:00", "Ann"),
    )
    .await;
    assert!(
        answer["error"].is_object() && world.memory.bookings().is_empty(),
        "{answer}"
    );
}

/// Never answers.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Hang {}

impl orbit_hooks_app::Tool for Hang {
    const NAME: &str = "hang";

    async fn run(self, _: orbit_hooks_app::Call) -> ToolResult {
        std::future::pending().await
    }
}

#[tokio::test(start_paused = true)]
async fn each_item_of_a_batch_gets_its_own_answer_in_order() {
    let app = App::new()
        .with(orbit_hooks_handlers::standard())
        .tool::<Hang>();
    let agents = clinic(ON_BOTH).replace("\"opt_out\"", "\"hang\"");
    let world = Setup {
        app,
        ..Setup::new(config(&agents, None))
    }
    .start()
    .await;
    let ask = async |items| {
        world
            .post("/vapi", wire::vapi_batch(&inbound(ANN), items))
            .await
            .body["results"]
            .take()
    };
    let results = ask(json!([
        { "id": "a", "function": { "name": "hang" } },
        { "id": "b", "function": { "name": "create_booking", "arguments": booking("10:00", "Ann").to_string() } },
        7,
        { "id": "d", "name": "check_availability", "parameters": { "date": "Tuesday", "time": "10:00" } },
    ])).await;
    assert_holds!(results, [{ "toolCallId": "a" }, { "toolCallId": "b", "name": "create_booking" }, {}, { "toolCallId": "d" }]);
    assert!(results[0].get("result").is_none() && results[1].get("error").is_none());
    assert_holds!(results.as_array().unwrap().iter().map(wire::vapi_result).collect::<Value>(), [
        { "error": { "code": "timeout" } }, { "booked": true }, { "error": { "code": "unknown_tool" } }, { "available": false },
    ]);

    let started = Instant::now();
    let results = ask(json!(vec![json!({ "name": "hang" }); 40])).await;
    assert_contains!(results[39]["error"], "was not run");
    assert!(started.elapsed() < seconds(18));
}

#[tokio::test]
async fn a_batch_that_is_sent_again_gives_each_write_the_key_that_it_had() {
    let api = Mock::start(|_| Reply::new(200, r#"{"ok":true}"#)).await;
    let order = format!(
        "[tools.order]\ndescription = 'Order.'\nmethod = 'POST'\nurl = '{}'\nreturns = ['ok']\ntimeout_ms = 20000\n\
         parameters = {{ type = 'object', properties = {{ item = {{ type = 'string' }} }} }}\n[deadlines]\ntool_ms = 20000",
        api.url
    );
    let world =
        World::of(&clinic(&format!("{ON_BOTH}{order}")).replace("\"opt_out\"", "\"order\"")).await;
    let item = |id| json!({ "id": id, "name": "order", "arguments": { "item": id } });
    let batch = wire::vapi_batch(&inbound(ANN), json!([item("a"), item("b")]));
    world.post("/vapi", &batch).await;
    world.post("/vapi", &batch).await;
    let keys: Vec<_> = api
        .seen()
        .iter()
        .map(|it| it.header("idempotency-key").to_owned())
        .collect();
    assert!(keys[0] != keys[1] && keys[..2] == keys[2..], "{keys:?}");
}

#[tokio::test(start_paused = true)]
async fn a_long_transcript_is_taken_and_never_kept_and_costs_no_round_trip() {
    let world = on_both().await;
    world.memory.faults.set_latency(Duration::from_millis(10));
    let mut times = Vec::new();
    for (platform, time) in [(Orbitali, "09:00"), (Retell, "10:00"), (Vapi, "11:00")] {
        let call = inbound(ANN);
        let padded = |bytes: usize| {
            let transcript = format!(
                r#""call":{{"transcript":"{}","#,
                "sesame ".repeat(bytes / 7)
            );
            wire::tool_call(platform, &call, "create_booking", &booking(time, "Ann")).replacen(
                r#""call":{"#,
                &transcript,
                1,
            )
        };
        let started = Instant::now();
        world
            .post(wire::path(platform), wire::prompt_request(platform, &call))
            .await;
        let limit = if platform == Orbitali {
            512 << 10
        } else {
            5 << 20
        };
        let answer = world.post(wire::path(platform), padded(limit - 1000)).await;
        times.push(started.elapsed());
        assert_holds!(wire::result_in(platform, answer.body), { "booked": true });
        assert_eq!(
            world.post(wire::path(platform), padded(limit)).await.status,
            413
        );
    }
    assert_eq!(times, [times[0]; 3]);
    assert!(!(world.memory.dump() + &json!(logs::take()).to_string()).contains("sesame"));
}

#[tokio::test(start_paused = true)]
async fn a_batch_that_is_sent_again_changes_no_booking() {
    let world = World::of(&with_rules("capacity = 1", ON_BOTH)).await;
    let call = inbound(ANN);
    let item = |id, name, arguments| json!({ "id": id, "name": name, "arguments": arguments });
    let send = async |items: &[Value]| {
        let results = world
            .post("/vapi", wire::vapi_batch(&call, json!(items)))
            .await
            .body["results"]
            .take();
        results
            .as_array()
            .unwrap()
            .iter()
            .map(wire::vapi_result)
            .collect::<Vec<_>>()
    };
    let book = [item("a", "create_booking", booking("10:00", "Ann"))];
    let swap = [
        item("b", "cancel_appointment", json!({})),
        item("c", "create_booking", booking("14:00", "Ann")),
    ];
    let changes = [
        item(
            "d",
            "reschedule_appointment",
            json!({ "date": "Tuesday", "time": "15:00" }),
        ),
        item("e", "update_booking", json!({ "phone": BOB })),
        item(
            "f",
            "reschedule_appointment",
            json!({ "date": "Tuesday", "time": "15:30" }),
        ),
        item("g", "update_booking", json!({ "phone": "+12125550104" })),
    ];
    send(&book).await;
    let first = send(&swap).await;
    let again = send(&swap).await;
    assert_holds!(json!(again), [{ "cancelled": true, "confirmation": first[0]["confirmation"] }, { "booked": true, "confirmation": first[1]["confirmation"] }]);
    assert!(
        send(&changes)
            .await
            .iter()
            .all(|it| it.get("error").is_none())
    );

    let before = world.memory.bookings();
    assert_contains!(send(&book).await[0], "not done again");
    let again = send(&changes).await;
    assert_eq!(
        again
            .iter()
            .map(|it| it.get("error").is_some())
            .collect::<Vec<_>>(),
        [true, true, false, false]
    );
    assert_eq!(world.memory.bookings(), before);
}
