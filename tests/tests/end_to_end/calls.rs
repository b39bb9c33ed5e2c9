use std::{env, sync::Arc};

use orbit_hooks_backend_aws::{Account, DynamoDb};
use orbit_hooks_tests::{conformance, races, signature};

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_function_urls_give_every_answer_and_log_no_personal_data() {
    let stack = Stack::deploy("answers", "clinic", "").await;
    let call = inbound(ANN);
    let prompt = prompt_request(&call);
    assert_eq!(
        stack.post("AssistantRequestUrl", &prompt).await.1["greeting"],
        "Hello, Test Clinic."
    );
    let booked = stack
        .post("ToolCallUrl", &book(&call, "10:00", "Markedname 予約"))
        .await
        .1;
    assert_eq!(
        stack.ask(&book(&call, "10:00", "Markedname 予約")).await,
        booked
    );
    assert_eq!(
        stack.ask(&prompt_request(&inbound(ANN))).await["greeting"],
        "Hello Markedname, Test Clinic."
    );

    for (output, body, status, error) in [
        ("ToolCallUrl", prompt.as_str(), 400, "Unsupported event"),
        ("AgentServerUrl", "Marked", 400, "Invalid JSON"),
        (
            "AgentServerUrl",
            r#"{"message":{"type":"agent:tool-call"}}"#,
            400,
            "Invalid event",
        ),
        (
            "EdesyEventsUrl",
            &" ".repeat(512 * 1024 + 1),
            413,
            "Payload too large",
        ),
    ] {
        let answer = stack.post(output, body).await;
        assert_eq!((answer.0, &answer.1["error"]), (status, &json!(error)));
    }
    for (_, url) in stack
        .outputs
        .iter()
        .filter(|(_, url)| url.contains(".lambda-url."))
    {
        assert_eq!(
            send(to_url("GET", url)).await,
            (405, json!({ "error": "Method not allowed" }))
        );
        for source in ["orbitali", "orbit", "edesy"] {
            assert_eq!(
                post_signed(url, source, "Markedkey", &prompt).await,
                (401, json!({ "error": "Unauthorized" }))
            );
        }
    }
    // This content type makes a Function URL pass the body in base64.
    let body = r#"{ "type":"message.received",  "data":{"body":"Markedtext café 🙂","from":"+14155552671"} }"#;
    let (name, value) = signature("orbit", &stack.secret("orbit").await, body);
    let request = to_url("POST", &stack.outputs["OrbitEventsUrl"])
        .header("content-type", "application/octet-stream");
    let response = request.header(name, value).body(body).send().await.unwrap();
    assert_eq!(response.status(), 200);

    let correlation_id = response.headers()["x-correlation-id"].to_str().unwrap();
    let groups = stack.resources("AWS::Logs::LogGroup").await;
    let logs = eventually("the worker's log line", async || {
        let mut logs = String::new();
        for group in groups.values() {
            logs += &aws(&format!(
                "logs filter-log-events --log-group-name {group} --query events[].message"
            ))
            .await
            .to_string();
        }
        logs.split("\",\"")
            .any(|line| line.contains(correlation_id) && line.contains("published"))
            .then_some(logs)
    });
    let logs = logs.await;
    assert_contains!(logs, "create_booking");
    for mark in [
        "Marked",
        "4155552671",
        &stack.secret("orbit").await,
        &stack.secret("orbitali").await,
    ] {
        assert!(!logs.contains(mark), "{mark} is in the logs");
    }
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_second_call_is_refused_without_proof_and_cancels_with_it() {
    let stack = Stack::deploy("proof", "clinic", "").await;
    let agents = std::fs::read_to_string(path("tests/config/clinic/agents.toml")).unwrap();
    stack.cli.write(
        "config/agents.toml",
        agents.replace(r#"verify_with = "number", "#, ""),
    );
    stack.cli.write(
        "config/prompts/facts.md",
        "{{ caller.booking_count }} {{ caller.bookings | length }}",
    );
    stack.run("config push --config config").await.ok();
    let first = inbound(ANN);
    eventually("the pushed config", async || {
        (stack.ask(&prompt_request(&first)).await["prompt"] == "0 0").then_some(())
    })
    .await;
    let booked = stack.ask(&book(&first, "10:00", "Marta Smith")).await;

    let second = inbound(ANN);
    assert_eq!(stack.ask(&prompt_request(&second)).await["prompt"], "1 0");
    let cancel = async |said: Value| {
        stack
            .ask(&tool_call(&second, "cancel_appointment", &said))
            .await
    };
    for said in [json!({}), json!({ "booked_name": "Bob Roe" })] {
        assert_holds!(cancel(said).await, { "cancelled": false, "reason": "not_verified" });
    }
    let cancelled = cancel(json!({ "booked_name": "Marta Smyth" })).await;
    assert_holds!(cancelled, { "cancelled": true, "confirmation": booked["confirmation"] });
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn dynamodb_conforms_and_races_overbook_nothing_in_it() {
    emulator();
    let keys = "--key-schema AttributeName=pk,KeyType=HASH AttributeName=sk,KeyType=RANGE \
                --attribute-definitions AttributeName=pk,AttributeType=S AttributeName=sk,AttributeType=S";
    aws(&format!(
        "dynamodb create-table --table-name conformance --billing-mode PAY_PER_REQUEST {keys}"
    ))
    .await;
    let table = || {
        DynamoDb::new(
            &Account::of_function(|name| env::var(name).ok()).unwrap(),
            "conformance",
        )
    };
    conformance::check(&table()).await;
    races::check(|| Arc::new(table())).await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_front_desk_and_play_work_on_a_stack() {
    let stack = Stack::deploy(
        "desk",
        "clinic",
        "InboxEvents=booking.created,booking.cancelled",
    )
    .await;
    stack
        .cli
        .write("callers.csv", format!("phone,name\n{BOB},Bob"));
    stack.run("callers import callers.csv").await.ok();
    let call = inbound(BOB);
    assert_eq!(
        stack.ask(&prompt_request(&call)).await["greeting"],
        "Hello Bob, Test Clinic."
    );
    stack
        .run("bookings add --date next·Wednesday --time 10:00 --name Markedname --phone 4155552671")
        .await
        .ok();
    stack
        .run("bookings block --date next·Wednesday --from 13:00")
        .await
        .ok();
    for time in ["10:00", "14:00"] {
        assert_eq!(stack.ask(&book(&call, time, "Bob")).await["booked"], false);
    }
    assert_holds!(stack.run("callers export 4155552671").await.json(), { "bookings": [{ "name": "Markedname" }] });
    stack.run("callers erase 4155552671").await.ok();
    let table = aws(&format!(
        "dynamodb scan --table-name {}",
        stack.outputs["TableName"]
    ))
    .await
    .to_string();
    assert!(
        table.contains("erased_at") && !table.contains("Marked") && !table.contains("4155552671")
    );

    let script = "[[call]]\n[[call.tool]]\nname = 'create_booking'\n\
                  arguments = { date = 'next Wednesday', time = '10:00', name = 'Cy' }\nexpect = { booked = true }";
    stack.cli.write("call.toml", script);
    stack.run("play call.toml").await.ok();
    assert_holds!(stack.run("bookings list --json").await.json(), [{ "status": "blocked" }]);

    let mut inbox = Vec::new();
    eventually("four booking events", async || {
        stack.read_inbox(&mut inbox).await;
        (inbox.len() >= 4).then_some(())
    })
    .await;
    let mut heard: Vec<_> = inbox
        .iter()
        .map(|it| format!("{} {}", it["detail-type"], it["detail"]["data"]["by"]).replace('"', ""))
        .collect();
    heard.sort();
    assert_eq!(
        heard,
        [
            "booking.cancelled caller",
            "booking.cancelled erasure",
            "booking.created caller",
            "booking.created desk"
        ]
    );
    stack.delete().await;
}
