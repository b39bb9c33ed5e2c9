//! Tools that call the user's own API. These use real sockets, and so real time.

use orbit_hooks_tests::mock::{Mock, Reply, Seen};

use super::*;

const KEY: &str = "shop-api-key-123";

/// The shop that ships in `examples/`, pointed at `url`, with time to spare for a busy machine.
fn shop(url: &str) -> String {
    let shipped =
        std::fs::read_to_string(orbit_hooks_tests::path("examples/shop/agents.toml")).unwrap();
    let patient = shipped
        .replace("timeout_ms = 250", "")
        .replace("\nreturns", "\ntimeout_ms = 20000\nreturns");
    patient
        .replace("https://shop.example.com", url)
        .replace("prompts/shop.md", "prompts/facts.md")
        + "[deadlines]\nprompt_ms = 20000\ntool_ms = 20000\n"
}

async fn open(agents: &str) -> World {
    let prompt =
        std::fs::read_to_string(orbit_hooks_tests::path("examples/shop/prompts/shop.md")).unwrap();
    let world = Setup::new(config(agents, Some(&prompt))).start().await;
    world.set_secret("named/shop", KEY);
    world
}

fn order() -> Value {
    json!({
        "id": 981, "status": "shipped", "items": [{ "name": "Boots", "sku": "B-1" }],
        "delivery": { "postcode": "SW1A 1AA", "date": "2026-05-18", "street": "1 Mall", "tracking_number": "4111111111111111" },
    })
}

/// Knows no customer, and answers everything else with `reply`.
async fn api(reply: impl Fn(&Seen) -> Reply + Send + Sync + 'static) -> Mock {
    Mock::start(move |seen| {
        if seen.uri.path().starts_with("/customers") {
            Reply::new(404, "")
        } else {
            reply(seen)
        }
    })
    .await
}

async fn ask(call: &Call<'_>, id: &str, postcode: &str) -> Value {
    call.tool(
        "order_status",
        json!({ "order_id": id, "postcode": postcode }),
    )
    .await
}

async fn call_back(call: &Call<'_>, topic: &str) -> Value {
    call.tool("request_callback", json!({ "topic": topic }))
        .await
}

#[tokio::test]
async fn only_the_listed_fields_of_a_matching_order_reach_the_model() {
    let api = api(|_| Reply::new(200, order())).await;
    let world = open(&shop(&api.url)).await;
    let call = world.call(ANN).await;
    let expected = json!({
        "status": "shipped", "items": [{ "name": "Boots" }],
        "delivery": { "date": "2026-05-18", "tracking_number": "4111111111111111" },
    });
    assert_eq!(ask(&call, "A1001", " sw1a1aa").await, expected);
    let seen = api.seen().pop().unwrap();
    assert_eq!(
        (seen.uri.path(), seen.header("authorization")),
        ("/orders/A1001", &*format!("Bearer {KEY}"))
    );
    for wrong in ["SW1A", "SW1A", "SW1A", "SW1B", "SW1C"] {
        assert_eq!(
            code(&ask(&call, "A1001", wrong).await),
            "not_found",
            "a repeat is no new guess"
        );
    }
    assert_contains!(
        ask(&call, "A1001", "SW1A 1AA").await,
        "too many wrong attempts"
    );
}

#[tokio::test]
async fn arguments_are_checked_before_any_request() {
    let api = api(|_| Reply::new(200, order())).await;
    let world = open(&shop(&api.url)).await;
    let call = world.unannounced(inbound(ANN));
    for answer in [
        ask(&call, "", "x").await,
        ask(&call, "..", "x").await,
        call_back(&call, &"x".repeat(201)).await,
    ] {
        assert_eq!(code(&answer), "invalid_arguments");
    }
    assert_eq!(api.seen().len(), 0);
}

#[tokio::test]
async fn an_argument_stays_inside_its_own_segment_value_or_header() {
    let api = api(|_| Reply::new(200, order())).await;
    let agents = shop(&api.url)
        .replace(
            "{{ args.order_id }}",
            "{{ args.order_id }}/status?q={{ args.order_id }}&fixed=1",
        )
        .replacen(
            "headers = {",
            "headers = { X-Order = '{{ args.order_id }}',",
            1,
        );
    let world = open(&agents).await;
    ask(
        &world.call(ANN).await,
        "../a?b=1&c#d@e\r\nX-Admin: {{ secret('shop') }}",
        "SW1A1AA",
    )
    .await;
    let seen = api.seen().pop().unwrap();
    let encoded =
        "..%2Fa%3Fb%3D1%26c%23d%40e%0D%0AX-Admin%3A%20%7B%7B%20secret%28%27shop%27%29%20%7D%7D";
    assert_eq!(
        seen.uri.to_string(),
        format!("/orders/{encoded}/status?q={encoded}&fixed=1")
    );
    assert_eq!(
        (seen.header("x-order"), seen.header("x-admin")),
        ("../a?b=1&c#d@e  X-Admin: {{ secret('shop') }}", "")
    );
}

#[tokio::test]
async fn failures_get_their_codes_and_the_upstream_body_is_never_passed_on() {
    for (status, read, write) in [
        (404, "not_found", "not_found"),
        (401, "unavailable", "unavailable"),
        (307, "unavailable", "unavailable"),
        (503, "unavailable", "unavailable"),
        (500, "unavailable", "outcome_unknown"),
        (504, "unavailable", "outcome_unknown"),
    ] {
        let api = api(move |_| {
            Reply::new(status, r#"{"status":"UPSTREAM"}"#).header("location", "/elsewhere")
        })
        .await;
        let world = open(&shop(&api.url)).await;
        let call = world.unannounced(inbound(ANN));
        let answers = [ask(&call, "1", "x").await, call_back(&call, "x").await];
        assert_eq!(
            [code(&answers[0]), code(&answers[1])],
            [read, write],
            "{status}"
        );
        assert!(!format!("{answers:?}{:?}", logs::take()).contains("UPSTREAM"));
        assert_eq!(api.seen().len(), 2, "no redirect is followed");
    }
}

#[tokio::test]
async fn an_oversized_or_unreadable_response_is_unavailable() {
    let mut large = order();
    large["padding"] = "x".repeat(300_000).into();
    for body in [large.to_string(), "<html>".into()] {
        let api = api(move |_| Reply::new(200, &body)).await;
        assert_eq!(
            code(&ask(&open(&shop(&api.url)).await.call(ANN).await, "1", "SW1A1AA").await),
            "unavailable"
        );
    }
}

#[tokio::test]
async fn only_a_write_that_left_has_an_unknown_outcome() {
    let api = api(|_| Reply::never()).await;
    let hasty = |url: &str| shop(url).replace("timeout_ms = 20000", "timeout_ms = 1000");
    let world = open(&hasty(&api.url)).await;
    assert_eq!(
        code(&call_back(&world.call(ANN).await, "x").await),
        "outcome_unknown"
    );
    assert_eq!(
        code(&ask(&world.call(ANN).await, "1", "x").await),
        "unavailable"
    );
    assert_eq!(
        code(
            &call_back(
                &open(&shop("http://127.0.0.1:1")).await.call(ANN).await,
                "x"
            )
            .await
        ),
        "unavailable"
    );
}

#[tokio::test]
async fn a_repeated_write_keeps_its_idempotency_key_and_a_change_of_mind_gets_a_new_one() {
    let api = api(|seen| {
        Reply::new(
            if seen.json()["topic"] == "flaky" {
                500
            } else {
                200
            },
            r#"{"within_hours":2}"#,
        )
    })
    .await;
    let world = open(&shop(&api.url)).await;
    let call = world.call(ANN).await;
    for topic in [
        "flaky",
        "flaky",
        "a \"quoted\" refund",
        "a \"quoted\" refund",
        "flaky",
    ] {
        let answer = call_back(&call, topic).await;
        assert!(topic == "flaky" || answer == json!({ "within_hours": 2 }));
    }
    let posts = &api.seen()[1..];
    assert_eq!(
        posts[2].json(),
        json!({ "phone": ANN, "topic": "a \"quoted\" refund", "source": "voice" })
    );
    let keys: Vec<_> = posts
        .iter()
        .map(|seen| seen.header("idempotency-key"))
        .collect();
    assert!(
        keys.len() == 4 && keys[0] == keys[1] && keys[1] != keys[2] && keys[3] != keys[0],
        "{keys:?}"
    );
}

#[tokio::test]
async fn credentials_cards_and_loaded_secrets_are_never_spoken() {
    let mut leaky = order();
    leaky["status"] = json!({ "api_key": "k", "note": format!("{KEY}, {} and 4242 4242 4242 4242", secret_of("orbitali")) });
    let api = api(move |_| Reply::new(200, &leaky)).await;
    let answer = ask(&open(&shop(&api.url)).await.call(ANN).await, "1", "SW1A1AA").await;
    assert_eq!(
        answer["status"],
        json!({ "note": "[removed], [removed] and [removed]" })
    );
}

#[tokio::test]
async fn a_missing_secret_sends_nothing() {
    let api = api(|_| Reply::new(200, order())).await;
    let world = open(&shop(&api.url)).await;
    world
        .memory
        .state()
        .secrets
        .retain(|(id, _), _| id != "named/shop");
    assert_eq!(
        code(&ask(&world.call(ANN).await, "1", "x").await),
        "unavailable"
    );
    assert_contains!(logs::last()["reason"], "secret shop: it does not exist");
    assert_eq!(api.seen().len(), 0);
}

#[tokio::test]
async fn a_context_lookup_feeds_the_prompt_and_cannot_hold_it_up() {
    let api = Mock::start(|seen| match seen.uri.path() {
        "/customers/%2B14155552671" => {
            Reply::new(200, json!({ "first_name": "Ann", "open_orders": 2 }))
        }
        _ => Reply::new(200, json!({ "first_name": "Late" })).after(seconds(10)),
    });
    let api = api.await;
    let call = async |agents: &str, from: &str| {
        open(agents).await.call(from).await.answer["greeting"].clone()
    };
    assert_eq!(
        call(&shop(&api.url), ANN).await,
        "Thanks for calling Acme Outfitters, Ann. How can I help?"
    );
    let plain = "Thanks for calling Acme Outfitters. How can I help?";
    let hasty = shop(&api.url).replace("prompt_ms = 20000", "");
    assert_eq!(call(&shop(&api.url), "anonymous").await, plain);
    assert_eq!(api.seen().len(), 1, "a withheld number is not looked up");
    assert_eq!(call(&hasty, BOB).await, plain);
    assert_eq!(call(&shop("http://127.0.0.1:1"), ANN).await, plain);
    let world = open(&shop(&api.url).replace("tools = [", "tools = ['opt_out', ")).await;
    world.call(ANN).await.tool("opt_out", Value::Null).await;
    assert_eq!(world.call(ANN).await.answer["greeting"], plain);
    world.memory.faults.once("query", Fault::Fail);
    assert_eq!(
        world.call(ANN).await.answer["greeting"],
        plain,
        "an opt-out that cannot be read still holds"
    );
}

#[tokio::test]
async fn a_lookup_by_number_is_never_sent_without_the_number() {
    for (request, sent) in [
        ("url = 'URL?phone={{ caller.number | urlencode }}'", false),
        (
            "url = 'URL?phone={{- caller.number | trim -}}{% if vars.x %}&x{% endif %}'",
            false,
        ),
        ("url = 'URL?phone={{ args.phone or caller.number }}'", false),
        (
            "url = 'URL'\nheaders = { X-Phone = 'tel:{{ caller.number }}' }",
            false,
        ),
        (
            "url = 'URL'\nmethod = 'POST'\nread_only = true\nbody = { phone = '{{ caller.number }}' }",
            false,
        ),
        (
            "url = 'URL?phone={{ caller.number }}'\nmethod = 'DELETE'",
            false,
        ),
        ("url = 'URL?phone={{ caller[\"number\"] }}'", false),
        ("url = 'URL?phone={{ caller . number }}'", false),
        ("url = 'URL?phone={{ caller | attr(\"number\") }}'", false),
        (
            "url = 'URL?phone={% set who = caller %}{{ who.number }}'",
            false,
        ),
        (
            "url = 'URL?phone={% set n = caller.number %}{{ n | default(\"\") }}'",
            false,
        ),
        ("url = 'URL?phone={{ \"tel:\" ~ caller.number }}'", false),
        ("url = 'URL?phone={{ caller.number[1:] }}'", false),
        ("url = 'URL?phone={{ caller.number or \"\" }}'", false),
        (
            "url = 'URL?phone={{ caller.number or \"\" }}{% if vars.x %}&x{% endif %}'",
            false,
        ),
        (
            "url = 'URL?{% set n = caller.number or \"\" %}x={{ vars.x }}&phone={{ n }}'",
            false,
        ),
        (
            "url = 'URL?{% if caller.number %}known&{% endif %}other={{ args.phone }}'",
            true,
        ),
        (
            "url = 'URL?{% if caller.number %}known&{% endif %}phone={{ caller.number }}'",
            false,
        ),
        (
            "url = 'URL?phone={{ caller.number | default(\"unknown\") }}'",
            true,
        ),
        (
            "url = 'URL{% if caller.number is defined %}?phone={{ caller.number }}{% endif %}'",
            true,
        ),
        ("url = 'URL?phone={{ caller.number or \"unknown\" }}'", true),
        (
            "url = 'URL{% if caller.number %}?phone={{ caller.number }}{% endif %}'",
            true,
        ),
        (
            "url = 'URL'\nmethod = 'POST'\nbody = { phone = '{{ caller.number }}' }",
            true,
        ),
    ] {
        let api = Mock::start(|_| Reply::new(200, r#"{"name":"Someone"}"#)).await;
        let tool = format!(
            "vars.x = 1\n[tools.who]\ndescription = 'd'\nreturns = ['name']\ntimeout_ms = 20000\n\
             parameters = {{ type = 'object', properties.phone.type = 'string' }}\n{}\n[deadlines]\ntool_ms = 20000",
            request.replace("URL", &format!("{}/customers", api.url))
        );
        let world = World::of(&clinic(&tool).replace("\"opt_out\"", "\"who\"")).await;
        let answer = world.call("anonymous").await.tool("who", json!({})).await;
        assert_eq!(
            (answer["error"]["code"] != "not_found", api.seen().len()),
            (sent, sent.into()),
            "{request}"
        );
        assert_eq!(
            world.call(ANN).await.tool("who", json!({})).await["name"],
            "Someone",
            "{request}"
        );
    }
}

#[tokio::test]
async fn the_later_of_two_overlapping_writes_is_repeated_under_the_key_that_it_was_sent_with() {
    let api = api(|_| Reply::new(500, "")).await;
    let world = open(&shop(&api.url)).await;
    let call = world.unannounced(inbound(ANN));
    futures_util::future::join(call_back(&call, "first"), call_back(&call, "second")).await;
    call_back(&call, "second").await;
    let keys = |topic: &str| {
        let posts = api
            .seen()
            .into_iter()
            .filter(|seen| seen.json()["topic"] == topic);
        posts
            .map(|seen| seen.header("idempotency-key").to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(keys("second")[0], keys("second")[1]);
    assert_ne!(keys("first")[0], keys("second")[0]);
}
