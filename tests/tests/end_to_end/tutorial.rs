//! docs/tutorial.md, in a folder outside the checkout that depends on these crates by a git URL.

use std::fs;

use orbit_hooks_tests::{manual, orbitali_mock::OrbitaliMock};

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_tutorials_project_passes_its_tests_and_answers_from_lambda() {
    let mut cli = Cli::empty();
    let repository = format!("file://{}", path("").canonicalize().unwrap().display());
    for (name, text) in manual::files("docs/tutorial.md") {
        cli.write(&name, text.replace("REPOSITORY", &repository));
    }
    // The versions that are tested here, most of which the checkout's target folder has built already.
    cli.write("Cargo.lock", fs::read(path("Cargo.lock")).unwrap());
    let folder = cli.folder.path().to_owned();
    let target = path("target");
    let shell = async |script: &str| {
        let mut command = tool("bash -euo pipefail -c");
        command
            .arg(script)
            .current_dir(&folder)
            .env("CARGO_TARGET_DIR", &target)
            .env("CARGO_PROFILE_DEV_DEBUG", "false");
        run(command, "").await.ok().stdout
    };
    assert_contains!(
        shell(&manual::blocks("docs/tutorial.md", "sh")[0]).await,
        "passed"
    );
    // With the feature, so that nothing is compiled a second time.
    assert_contains!(shell("cargo test --features cli").await, "2 passed");
    let compiled = shell("cargo tree --edges normal --prefix none").await;
    assert!(
        compiled.contains("orbit-hooks-app")
            && !compiled.contains("orbit-hooks-handlers")
            && !compiled.contains("sqlite")
    );

    // The debug binary stands in for `sam build`, whose release build would take ten minutes more.
    shell("mkdir built && cp template.yaml built/ && strip -o built/bootstrap $CARGO_TARGET_DIR/debug/bike-shop").await;
    shell(
        "sam deploy -t built/template.yaml --stack-name bike-shop --resolve-s3 --capabilities CAPABILITY_IAM",
    )
    .await;
    let orbitali = OrbitaliMock::start().await;
    orbitali.account().add_agent("agent_9", "webhook");
    cli.program = target.join("debug/cli");
    cli.variables = std::env::vars()
        .filter(|(name, _)| name.starts_with("AWS_"))
        .collect();
    cli.variables.extend(orbitali.variables());
    cli.run("connect --stack bike-shop")
        .await
        .fails("name the agent to connect with --agent");
    assert_contains!(
        cli.run("connect --stack bike-shop --agent agent_9")
            .await
            .ok()
            .stdout,
        "tool hire_price"
    );
    assert_contains!(
        cli.run("doctor --stack bike-shop").await.ok().stdout,
        "ok      the app answers in time"
    );

    let agent = orbitali.account().agents[0].clone();
    let url = agent["serverUrl"].as_str().unwrap();
    let secret = agent["serverSecret"].as_str().unwrap();
    let body = tool_call(&inbound(ANN), "hire_price", &json!({ "days": 3 }));
    assert_eq!(
        post_signed(url, "orbitali", secret, &body).await,
        (200, json!({ "dollars": 45 }))
    );
    assert_eq!(post_signed(url, "orbitali", "a guess", &body).await.0, 401);
    aws("cloudformation delete-stack --stack-name bike-shop").await;
}
