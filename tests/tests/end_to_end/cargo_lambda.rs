use std::{net::TcpListener, process::Stdio};

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn cargo_lambda_deploys_a_working_stack_without_sam() {
    let deploy = async || {
        let mut command = tool("bash deploy/cargo-lambda plain");
        command
            .env("ORBIT_HOOKS_CONFIG", "tests/config/clinic")
            .env("ORBITALI_OVERLAP_SECONDS", "0");
        run(command, "").await.ok();
        Stack::existing("plain", "clinic").await
    };
    let stack = deploy().await;
    stack.run("doctor").await.ok();
    assert_eq!(
        stack.ask(&book(&inbound(ANN), "10:00", "Ann")).await["booked"],
        true
    );
    assert_eq!(deploy().await.outputs, stack.outputs);
    stack.run("send vapi:hang").await.ok();
    stack.run("send retell:call_ended").await.ok();
    let sample = path("events/retell-tool-call.json");
    // The signature was right, and the clinic is not on Retell.
    stack
        .run(&format!("send {}", sample.display()))
        .await
        .fails("404");
    stack.run("send orbit:message.delivered").await.ok();
    eventually("the worker", async || {
        (stack.run("status msg_sample").await.code == 0).then_some(())
    })
    .await;
    assert_holds!(aws("lambda get-function-configuration --function-name plain-agent").await, {
        "MemorySize": 512, "Timeout": 30, "Environment": { "Variables": { "ORBITALI_OVERLAP_SECONDS": "0" } },
    });
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn watch_and_invoke_work_with_no_aws_account() {
    let port = TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port();
    let data = tempfile::tempdir().unwrap();
    let mut watch = tool(&format!(
        "cargo lambda watch -A 127.0.0.1 -P {port} -F local --env-file events/lambda/sample.env"
    ));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("AWS_")) {
        watch.env_remove(name);
    }
    watch
        .env("AWS_EC2_METADATA_DISABLED", "true")
        .env("ORBIT_HOOKS_CONFIG", "tests/config/clinic");
    let _watcher = Background::start(
        watch
            .env("ORBIT_HOOKS_DATA", data.path())
            .stdout(Stdio::null()),
    );
    eventually("the watcher", async || {
        tokio::net::TcpStream::connect(("127.0.0.1", port))
            .await
            .ok()
    })
    .await;
    for (function, event, expected) in [
        ("agent", "assistant-request", "Hello, Test Clinic."),
        ("agent", "tool-call", r#""slots":["15:00","15:30"]"#),
        (
            "orbit-events",
            "orbit-message-delivered",
            r#"{"received":true}"#,
        ),
        ("orbit-events", "edesy-call-ended", r#"{"received":true}"#),
    ] {
        let invoke = format!(
            "cargo lambda invoke {function} --invoke-address 127.0.0.1 --invoke-port {port} --data-file events/lambda/{event}.json"
        );
        assert_contains!(
            run(tool(&invoke), "").await.json()["body"]
                .as_str()
                .unwrap(),
            expected
        );
    }
}
