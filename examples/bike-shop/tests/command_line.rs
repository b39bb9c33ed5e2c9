//! The command line sees this app's tool, and needs no config.

#![cfg(feature = "cli")]

use orbit_hooks_tests::{assert_contains, assert_holds, cli::Cli, world::*};
use serde_json::json;

#[tokio::test]
async fn every_local_command_sees_the_tool() {
    let cli = Cli::of(env!("CARGO_BIN_EXE_cli"));
    assert_contains!(cli.run("check").await.ok().stderr, "1 tool, and no config");
    let schema = json!({ "required": ["days"], "properties": { "days": { "type": "integer" } } });
    assert_holds!(cli.run("tools list --json").await.json(), [{ "name": "hire_price", "parameterSchema": schema }]);
    cli.write("hire.toml", include_str!("../hire.toml"));
    assert_contains!(cli.run("play hire.toml").await.ok().stdout, "passed");
    assert_holds!(cli.run("dead-letters list --json").await.json(), []);

    let server = cli.serve("").await;
    cli.write(
        "call.json",
        tool_call(&inbound(ANN), "hire_price", &json!({ "days": "2" })),
    );
    assert_eq!(
        cli.run(&format!("send call.json --url {}", server.url))
            .await
            .json(),
        json!({ "dollars": 30 })
    );
    server.wait_for("quoted a price  days=2").await;
}

#[tokio::test]
async fn with_a_config_an_agent_has_only_the_tools_that_it_lists() {
    let cli = Cli::of(env!("CARGO_BIN_EXE_cli"));
    let agents = |tools: &str| {
        format!(
            "[agents.shop]\nname = 'S'\ntime_zone = 'UTC'\nprompt = 'p.md'\nagent_ids = ['agent_123']\ntools = {tools}"
        )
    };
    cli.write("config/p.md", "Hello");
    cli.write("config/agents.toml", agents("['hire_prize']"));
    cli.run("check").await.fails("Did you mean `hire_price`?");
    let call = tool_call(&inbound(ANN), "hire_price", &json!({ "days": 1 }));
    for (tools, expected) in [
        ("[]", json!({ "error": { "code": "unknown_tool" } })),
        ("['hire_price']", json!({ "dollars": 15 })),
    ] {
        cli.write("config/agents.toml", agents(tools));
        let warned = cli
            .run("check")
            .await
            .ok()
            .stderr
            .contains("no call can use your tool `hire_price`");
        assert_eq!(warned, tools == "[]");
        assert_holds!(
            cli.serve("")
                .await
                .post("orbitali", "/", call.clone())
                .await
                .1,
            expected
        );
    }
}
