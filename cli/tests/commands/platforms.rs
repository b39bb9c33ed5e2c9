//! Trying, connecting and checking Retell and Vapi, with `serve` in place of a stack.

use std::fs;

use orbit_hooks_tests::{path, platform_mocks::PlatformMock, platforms::ON_BOTH};

use super::*;

#[tokio::test]
async fn the_shipped_scripts_and_samples_work_on_every_platform() {
    for (example, key) in [
        ("restaurant", "bistro"),
        ("clinic", "clinic"),
        ("vet", "vet"),
        ("studio", "studio"),
        ("trade", "trade"),
    ] {
        let cli = Cli::empty();
        cli.run(&format!("init --example {example}")).await.ok();
        let scripts = fs::read_dir(cli.folder.path().join("config/calls")).unwrap();
        let scripts: String = scripts
            .map(|it| format!(" {}", it.unwrap().path().display()))
            .collect();
        cli.run(&format!("play --platform vapi {scripts}"))
            .await
            .fails("assistant_id = ");

        let patient = "\n[deadlines]\nprompt_ms = 20000\ntool_ms = 20000\n";
        cli.write(
            "config/agents.toml",
            cli.read("config/agents.toml") + &ON_BOTH.replace("clinic", key) + patient,
        );
        for platform in ["orbitali", "retell", "vapi"] {
            cli.run(&format!("play --platform {platform} {scripts}"))
                .await
                .ok();
        }
        if example == "clinic" {
            let server = cli.serve("--show-events").await;
            for (sample, expected) in [
                ("events/retell-call-inbound.json", "use end_call"),
                ("events/retell-tool-call.json", "15:30"),
                ("events/retell-call-ended.json", "received"),
                ("events/vapi-assistant-request.json", "use endCall"),
                ("events/vapi-tool-calls.json --plain", "15:30"),
                ("events/vapi-end-of-call-report.json", "received"),
                ("vapi:hang", "received"),
            ] {
                assert_contains!(
                    cli.run(&format!("send {sample} --url {}", server.url))
                        .await
                        .ok()
                        .stdout,
                    expected
                );
            }
            server
                .wait_for(r#""source":"orbit-hooks.retell","detail-type":"call_ended""#)
                .await;
            server
                .wait_for(r#""source":"orbit-hooks.vapi","detail-type":"end-of-call-report""#)
                .await;
        }
    }
}

#[tokio::test]
async fn what_sign_prints_verify_takes() {
    let cli = Cli::empty();
    for sample in ["retell-tool-call", "vapi-tool-calls"] {
        cli.write(
            "body.json",
            fs::read(path(&format!("events/{sample}.json"))).unwrap(),
        );
        let headers = cli
            .run("sign body.json")
            .await
            .ok()
            .stdout
            .replace(": ", ":")
            .replace("x-timestamp:", "--timestamp ");
        cli.run(&format!("verify body.json --signature {headers}"))
            .await
            .ok();
        cli.write("body.json", cli.read("body.json") + "\n");
        cli.run(&format!("verify body.json --signature {headers}"))
            .await
            .fails("does not match");
    }
}

async fn mock_of(name: &str) -> PlatformMock {
    if name == "retell" {
        PlatformMock::retell().await
    } else {
        PlatformMock::vapi().await
    }
}

struct Connecting {
    cli: Cli,
    server: Server,
}

impl Connecting {
    async fn start() -> Self {
        let cli = Cli::clinic(ON_BOTH);
        let server = cli.start_server("--host 127.0.0.1").await;
        Self { cli, server }
    }

    async fn run(&self, line: &str, platform: &PlatformMock) -> Ran {
        let mut command = self
            .cli
            .command(&format!("{line} --url {}", self.server.url));
        command.envs(platform.variables());
        run(command, "").await
    }

    /// Checks all that is the same for both: the dry run, the file, the second run and `doctor`.
    async fn connect(&self, name: &str, platform: &PlatformMock) {
        let connect = format!("connect {name}");
        let shown = self
            .run(&format!("{connect} --dry-run"), platform)
            .await
            .ok()
            .all();
        assert_contains!(shown, "add the tool create_booking");
        assert!(!shown.contains("hidden") && !shown.contains(&secret_of(name)));
        self.run("doctor", platform)
            .await
            .fails("is still to change");
        assert_eq!(platform.mock.take_writes(), [""; 0]);

        let said = self.run(&connect, platform).await.ok().stderr;
        let file = said
            .split_whitespace()
            .find(|it| it.contains("/replaced/"))
            .unwrap();
        assert_contains!(self.cli.read(file.trim_end_matches('.')), "Their prompt.");
        platform.mock.take_writes();
        assert_contains!(
            self.run(&connect, platform).await.ok().stdout,
            "nothing to change"
        );
        self.run("doctor", platform).await.ok();
        assert_eq!(platform.mock.take_writes(), [""; 0]);
    }
}

#[tokio::test]
async fn connect_retell_publishes_a_version_that_keeps_what_the_user_had() {
    let connecting = Connecting::start().await;
    let retell = PlatformMock::retell().await;
    connecting.connect("retell", &retell).await;
    let url = format!("{}/retell", connecting.server.url);
    let records = retell.account().records.clone();
    assert_holds!(records, {
        "versions": [{ "llm": { "general_prompt": "Their prompt." } }, {
            "agent": { "is_published": true, "voice_id": "their-voice", "webhook_url": format!("{url}/events") },
            "llm": { "model": "their-model", "general_prompt": "{{prompt}}", "default_dynamic_variables": { "theirs": "1", "prompt": "Their prompt." } },
        }],
        "numbers": { CLINIC: { "inbound_webhook_url": url, "inbound_agents": [{ "agent_version": 1 }] } },
    });
    let tools = records["versions"][1]["llm"]["general_tools"]
        .as_array()
        .unwrap();
    assert_holds!(json!(tools[..3]), [{ "name": "end_call" }, { "name": "weather" }, { "url": url, "speak_after_execution": true }]);
}

#[tokio::test]
async fn connect_vapi_merges_into_the_assistant_and_frees_its_number() {
    let connecting = Connecting::start().await;
    let vapi = PlatformMock::vapi().await;
    connecting.connect("vapi", &vapi).await;
    let server = |path| json!({ "url": format!("{}{path}", connecting.server.url), "headers": { "x-vapi-secret": secret_of("vapi") } });
    let records = vapi.account().records.clone();
    assert_holds!(records, {
        "assistant": [{ "voice": { "voiceId": "their-voice" }, "model": {
            "temperature": 0.3, "messages": [{ "content": "{% if prompt %}{{prompt}}{% else %}Their prompt.{% endif %}" }],
        } }],
        "phone-number": [{ "assistantId": null, "server": server("/vapi") }],
    });
    assert_eq!(records["assistant"][0]["server"], server("/vapi/events"));
    assert_eq!(records["tool"][1]["server"], server("/vapi"));
    let ids = records["assistant"][0]["model"]["toolIds"]
        .as_array()
        .unwrap();
    assert_eq!((ids.len(), ids[0].as_str()), (8, Some("theirs")));
}

#[tokio::test]
async fn what_cannot_be_done_safely_is_refused_before_any_write() {
    let connecting = Connecting::start().await;
    let number = format!("/numbers/{CLINIC}/inbound_agents/0/agent_id");
    for (name, place, value, cause) in [
        (
            "retell",
            "/versions/0/agent/response_engine/type",
            json!("conversation-flow"),
            "tools list --platform retell",
        ),
        (
            "retell",
            "/versions/0/llm/general_tools/1/name",
            json!("create_booking"),
            "a tool of its own",
        ),
        ("retell", &number, json!("another"), "another agent answers"),
        (
            "vapi",
            "/tool/0/server",
            Value::Null,
            "relies on the assistant's server",
        ),
        (
            "vapi",
            "/tool/0/function/name",
            json!("create_booking"),
            "a tool of its own",
        ),
        (
            "vapi",
            "/phone-number/0/assistantId",
            json!("another"),
            "another assistant",
        ),
    ] {
        let platform = mock_of(name).await;
        *platform.account().records.pointer_mut(place).unwrap() = value;
        connecting
            .run(&format!("connect {name}"), &platform)
            .await
            .fails(cause);
        assert_eq!(platform.mock.take_writes(), [""; 0]);
    }

    let retell = PlatformMock::retell().await;
    let mut draft = retell.account().records["versions"][0].clone();
    for (name, value) in [
        ("version", json!(1)),
        ("base_version", json!(0)),
        ("is_published", json!(false)),
        ("voice_id", json!("on trial")),
    ] {
        draft["agent"][name] = value;
    }
    retell.account().records["versions"]
        .as_array_mut()
        .unwrap()
        .push(draft);
    connecting
        .run("connect retell", &retell)
        .await
        .fails("Publish or discard the draft");
}

#[tokio::test]
async fn a_run_that_stops_at_any_request_is_finished_by_the_next() {
    let connecting = Connecting::start().await;
    for (name, requests) in [("retell", 4..11), ("vapi", 3..7)] {
        for after in requests {
            let platform = mock_of(name).await;
            let connect = async || connecting.run(&format!("connect {name}"), &platform).await;
            platform.account().outage = Outage {
                after: Some(after),
                takes_effect: true,
            };
            connect().await.fails("503");
            platform.account().outage = Outage::default();
            connect().await.ok();
            assert_contains!(connect().await.ok().stdout, "nothing to change");
            let records = platform.account().records.clone();
            if name == "retell" {
                assert_holds!(records, { "versions": [{}, { "agent": { "is_published": true } }], "numbers": { CLINIC: { "inbound_agents": [{ "agent_version": 1 }] } } });
            } else {
                assert_eq!(
                    records["assistant"][0]["model"]["toolIds"]
                        .as_array()
                        .unwrap()
                        .len(),
                    8
                );
            }
        }
    }
}

#[tokio::test]
async fn a_setting_that_silences_events_or_results_is_noticed_and_put_right() {
    let connecting = Connecting::start().await;
    for (name, record, key, value, mended) in [
        (
            "retell",
            "/versions/1/agent",
            "webhook_events",
            json!(["call_ended"]),
            "call_analyzed",
        ),
        (
            "vapi",
            "/assistant/0",
            "serverMessages",
            json!(["hang"]),
            r#"["hang","end-of-call-report""#,
        ),
        ("vapi", "/tool/1", "async", json!(true), r#""async":false"#),
    ] {
        let platform = mock_of(name).await;
        connecting
            .run(&format!("connect {name}"), &platform)
            .await
            .ok();
        platform.account().records.pointer_mut(record).unwrap()[key] = value;
        connecting
            .run("doctor", &platform)
            .await
            .fails("is still to change");
        connecting
            .run(&format!("connect {name}"), &platform)
            .await
            .ok();
        assert_contains!(platform.account().records, mended);
    }
}
