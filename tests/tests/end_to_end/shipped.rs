//! The README's and the manual's own commands and examples, with `config/` as it ships.

use std::{fs, process::Stdio};

use orbit_hooks_tests::{manual::blocks, orbitali_mock::OrbitaliMock};

use super::*;

/// A shell in which `orbit-hooks` is the binary under test.
fn shell(script: &str, cli: &Cli) -> std::process::Command {
    let mut command = tool("bash -euo pipefail -c");
    let search = format!(
        "{}:{}",
        cli.program.parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    command
        .arg(script)
        .env("PATH", search)
        .env("ORBIT_HOOKS_DATA", cli.folder.path().join("data"));
    command
}

async fn serving(mut command: std::process::Command) -> Background {
    let server = Background::start(command.stderr(Stdio::null()));
    eventually("the server", async || {
        tokio::net::TcpStream::connect("127.0.0.1:3000").await.ok()
    })
    .await;
    server
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_readmes_commands_give_the_readmes_answer_and_a_live_agent() {
    let cli = Cli::empty();
    let commands = blocks("README.md", "sh");
    let [serve, send, test, deploy] = &commands[..] else {
        panic!("this test runs four blocks")
    };
    assert_eq!(test.trim(), "cargo test");
    run(shell("cargo run -- --version", &cli), "").await.ok();
    let server = serving(shell(&format!("{} --now {NOW}", serve.trim()), &cli)).await;
    let shown: Value = serde_json::from_str(&blocks("README.md", "json")[0]).unwrap();
    assert_eq!(run(shell(send, &cli), "").await.json(), shown);
    drop(server);

    let orbitali = OrbitaliMock::start().await;
    orbitali.account().add_agent("agent_123", "webhook");
    let mut deploy = shell(deploy, &cli);
    // The config that is built already, which saves linking every function again.
    deploy
        .env("ORBIT_HOOKS_CONFIG", "tests/config/clinic")
        .env("ORBIT_API_KEY", "")
        .envs(orbitali.variables());
    run(deploy, "").await.ok();
    let stack = Stack::existing("orbit-hooks", "clinic").await;
    let agent = orbitali.account().agents[0].clone();
    let text = |name: &str| agent[name].as_str().unwrap();
    let prompt = fs::read_to_string(path("events/assistant-request.json")).unwrap();
    assert_eq!(
        post_signed(text("serverUrl"), "orbitali", text("serverSecret"), &prompt)
            .await
            .0,
        200
    );
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn getting_started_works_from_an_empty_folder() {
    let cli = Cli::empty();
    let commands = blocks("docs/getting-started.md", "sh");
    cli.run("init").await.ok();
    let in_folder = |script: &str| shell(&format!("cd {:?}\n{script}", cli.folder.path()), &cli);
    let _server = serving(in_folder(&commands[0])).await;
    let said = run(in_folder(&commands[1..].concat()), "")
        .await
        .ok()
        .stdout;
    for expected in [
        "Sam Example",
        r#"{"available":"#,
        r#""received": true"#,
        "passed",
        "Blocked Thu",
        "Ada",
    ] {
        assert_contains!(said, expected);
    }
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_shipped_clinic_passes_its_scripts_and_has_the_afternoon_free() {
    let cli = Cli::empty();
    cli.run("init").await.ok();
    assert_eq!(cli.run("check --json").await.json()["warnings"], json!([]));
    cli.run("play config/calls/booking.toml config/calls/reschedule.toml config/calls/withheld-number.toml")
        .await
        .ok();
    let check = tool_call(
        &inbound(ANN),
        "check_availability",
        &json!({ "date": "2026-05-14", "time": "15:00" }),
    );
    let (_, answer) = cli.serve("").await.post("orbitali", "/", check).await;
    assert_holds!(answer, { "available": true, "slots": ["15:00", "15:30"] });
}
