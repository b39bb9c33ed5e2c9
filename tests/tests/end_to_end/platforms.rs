//! Retell and Vapi through Function URLs, and against their own SDKs.

use orbit_hooks_protocol::VoicePlatform::{Retell, Vapi};
use orbit_hooks_tests::{
    platform_mocks::PlatformMock,
    platforms::{self as wire, ON_BOTH},
};

use super::*;

async fn python(task: &str, input: &Value) -> Ran {
    run(
        tool(&format!(
            ".tools/platforms/bin/python tests/platform_sdks.py {task}"
        )),
        &input.to_string(),
    )
    .await
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn both_are_connected_called_and_rotated_on_a_stack() {
    let mut stack = Stack::deploy(
        "platforms",
        "clinic",
        "InboxEvents=call_ended,end-of-call-report",
    )
    .await;
    let (retell, vapi) = (PlatformMock::retell().await, PlatformMock::vapi().await);
    let project = Cli::clinic(ON_BOTH);
    let folder = project.folder.path().join("config").display().to_string();
    stack
        .cli
        .variables
        .push(("ORBIT_HOOKS_CONFIG".into(), folder));
    stack
        .cli
        .variables
        .extend([retell.variables(), vapi.variables()].concat());
    stack.run("connect vapi").await.fails("404");
    stack.run("config push").await.ok();
    stack.run("connect").await.ok();
    assert_eq!(stack.secret("retell").await, retell.variables()[1].1);
    stack.run("doctor").await.ok();

    let old_vapi = stack.secret("vapi").await;
    stack.run("rotate vapi").await.ok();
    stack.run("rotate retell").await.fails("make a new API key");
    stack
        .cli
        .variables
        .push(("RETELL_API_KEY".into(), "key_second".into()));
    stack.run("rotate retell").await.ok();
    let new_vapi = vapi.account().records["tool"][1]["server"]["headers"]["x-vapi-secret"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(new_vapi != old_vapi && new_vapi == stack.secret("vapi").await);

    for (platform, secret, time) in [(Retell, "key_second", "10:00"), (Vapi, &new_vapi, "11:00")] {
        let post = async |output: &str, secret: &str, body: String| {
            post_signed(
                &stack.outputs[&format!("{platform:?}{output}")],
                platform.name(),
                secret,
                &body,
            )
            .await
        };
        let call = inbound(ANN);
        assert_eq!(
            post(
                "Url",
                &stack.secret("orbitali").await,
                wire::prompt_request(platform, &call)
            )
            .await
            .0,
            401
        );
        wire::prompt_in(
            platform,
            &post("Url", secret, wire::prompt_request(platform, &call))
                .await
                .1,
        );
        let booking = json!({ "date": "next Wednesday", "time": time, "name": "Ann" });
        let long = format!(r#""call":{{"transcript":"{}","#, "x".repeat(1 << 20));
        let body = wire::tool_call(platform, &call, "create_booking", &booking).replacen(
            r#""call":{"#,
            &long,
            1,
        );
        assert_holds!(wire::result_in(platform, post("Url", secret, body).await.1), { "booked": true });
        let event = wire::call_ended(
            platform,
            &call,
            json!({ "transcript": "Hello", "words": "x".repeat(2 << 20) }),
        );
        assert_eq!(post("EventsUrl", secret, event).await.0, 200);
    }
    let mut inbox = Vec::new();
    eventually("both events", async || {
        stack.read_inbox(&mut inbox).await;
        (inbox.len() == 2).then_some(())
    })
    .await;
    inbox.sort_by_key(|it| it["source"].to_string());
    let detail = json!({ "truncated": true, "data": { "transcript": "Hello" } });
    assert_holds!(json!(inbox), [{ "source": "orbit-hooks.retell", "detail": detail }, { "source": "orbit-hooks.vapi", "detail": detail }]);
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_vendors_own_sdks_agree_with_our_signatures_requests_and_answers() {
    let mut cli = Cli::empty();
    cli.run("init").await.ok();
    cli.write(
        "config/agents.toml",
        cli.read("config/agents.toml")
            + ON_BOTH
            + "[deadlines]\nprompt_ms = 20000\ntool_ms = 20000",
    );
    let (retell, vapi) = (PlatformMock::retell().await, PlatformMock::vapi().await);
    cli.variables
        .extend([retell.variables(), vapi.variables()].concat());
    let server = cli.start_server("").await;

    let body = wire::tool_call(
        Retell,
        &inbound(ANN),
        "opening_hours",
        &json!({ "date": "mañana 予約" }),
    );
    cli.write("body.json", &body);
    let ours = cli.run("sign body.json").await.ok().stdout;
    let signing = json!({ "key": secret_of("retell"), "body": body, "signature": ours.trim().rsplit(' ').next() });
    let theirs = python("sign", &signing).await.ok().stdout;
    for (body, status) in [(body.clone(), 200), (body + " ", 401)] {
        let request = client()
            .post(format!("{}/retell", server.url))
            .header("x-retell-signature", theirs.trim());
        assert_eq!(send(request.body(body)).await.0, status);
    }

    cli.run(&format!("connect --url {}", server.url)).await.ok();
    vapi.account().records["tool"][1]["function"]["description"] = "Changed by hand.".into();
    cli.run(&format!("connect --url {}", server.url)).await.ok();
    let writes = [retell.mock.seen(), vapi.mock.seen()]
        .concat()
        .into_iter()
        .filter(|it| it.method != "GET");
    let mut bodies: Vec<_> = writes
        .map(|it| {
            json!([
                format!("{} {}", it.method, it.uri.path().split('/').nth(1).unwrap()),
                it.json()
            ])
        })
        .collect();
    let call = inbound(ANN);
    bodies.push(json!([
        "prompt",
        server
            .post("vapi", "/vapi", wire::prompt_request(Vapi, &call))
            .await
            .1
    ]));
    let batch = wire::vapi_batch(
        &call,
        json!([{ "id": "a", "name": "opening_hours" }, { "id": "b", "name": "none" }]),
    );
    bodies.push(json!([
        "results",
        server.post("vapi", "/vapi", batch).await.1
    ]));
    assert_eq!(
        python("validate", &json!(bodies)).await.ok().stdout.trim(),
        "11 kinds"
    );
    for (kind, wrong) in [
        ("PATCH update-agent", json!({ "webhook_uri": "x" })),
        (
            "POST tool",
            json!({ "type": "function", "function": { "name": "a", "parameters": { "type": "object", "properties": { "a": { "type": "integer", "minimum": 1 } } } } }),
        ),
    ] {
        python("validate", &json!([[kind, wrong]]))
            .await
            .fails("does not have");
    }
}
