use std::{fs, path::Path};

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn an_installed_binary_works_outside_the_checkout() {
    let git_url = format!(
        "--git file://{} orbit-hooks",
        path("").canonicalize().unwrap().display()
    );
    for source in [&git_url, "--path cli"] {
        let mut cli = Cli::empty();
        // Sharing `target/` saves a build, but cargo then takes the other tests' binary out of it.
        let kept = cli.folder.path().join("kept");
        fs::copy(&cli.program, &kept).unwrap();
        // Cargo takes a git checkout never to change, so it would reuse our crates from an earlier commit.
        for built in fs::read_dir(path("target/debug/.fingerprint"))
            .into_iter()
            .flatten()
            .flatten()
        {
            if built
                .file_name()
                .to_string_lossy()
                .starts_with("orbit-hooks-")
            {
                fs::remove_dir_all(built.path()).unwrap();
            }
        }
        let root = cli.folder.path().display().to_string();
        run(
            tool(&format!(
                "cargo install {source} --debug --locked --target-dir target --root {root}"
            )),
            "",
        )
        .await
        .ok();
        let _ = fs::remove_file(&cli.program);
        fs::copy(&kept, &cli.program).unwrap();
        (cli.program, cli.variables) = (cli.folder.path().join("bin/orbit-hooks"), Vec::new());
        cli.run("init").await.ok();
        cli.write(
            "config/agents.toml",
            cli.read("config/agents.toml") + orbit_hooks_tests::platforms::ON_BOTH,
        );
        let server = cli.serve("").await;
        let samples = fs::read_dir(cli.folder.path().join("events"))
            .unwrap()
            .flatten()
            .filter(|it| it.path().is_file());
        for sample in samples {
            cli.run(&format!(
                "send {} --url {}",
                sample.path().display(),
                server.url
            ))
            .await
            .ok();
        }
        server.wait_for("published  edesy  call.ended").await;
        drop(server);
        if source == git_url {
            a_rust_project_serves_tests_and_deploys(&cli).await;
        } else {
            a_plain_project_deploys(&cli).await;
        }
    }
}

/// The projects share the checkout's target folder, so that only their own crates are compiled.
async fn in_project(folder: &Path, script: &str) -> String {
    let mut command = tool("bash -euo pipefail -c");
    command
        .arg(script)
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", path("target"));
    command
        .env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only")
        .env_remove("ORBIT_HOOKS_CONFIG");
    run(command, "").await.ok().stdout
}

async fn a_plain_project_deploys(cli: &Cli) {
    // The last release's project, after the step in the changelog.
    let manifest = cli.read("function/Cargo.toml");
    let source = path("").canonicalize().unwrap().display().to_string();
    let released =
        fs::read_to_string(path("tests/fixtures/released/plain-function.toml.in")).unwrap();
    let released = released.replace("CHECKOUT", &source);
    let (before, after) = released.split_once("[build-dependencies]").unwrap();
    let upgraded = format!("{before}{}", after.split_once("\n\n").unwrap().1);
    // How it is optimised is the user's choice, and needs no step.
    let without_profile = |manifest: &str| {
        let mut table: toml::Table = manifest.parse().unwrap();
        table.remove("profile");
        table
    };
    assert_eq!(without_profile(&upgraded), without_profile(&manifest));
    assert_eq!(
        orbit_hooks_tests::manual::blocks("CHANGELOG.md", "rust"),
        [cli.read("function/build.rs")]
    );

    let script = "PATH=$PWD/bin:$PATH sam build && sam deploy --stack-name plain-init";
    in_project(cli.folder.path(), script).await;
    let stack = Stack::existing("plain-init", "clinic").await;
    assert_contains!(
        stack.ask(&prompt_request(&inbound(ANN))).await["greeting"],
        "Acme Clinic"
    );
    stack.delete().await;
}

async fn a_rust_project_serves_tests_and_deploys(installed: &Cli) {
    installed.run("init own-code --rust").await.ok();
    assert_contains!(installed.read("own-code/Cargo.toml"), "{ git = \"file://");
    let folder = &installed.folder.path().join("own-code");
    assert_contains!(in_project(folder, "cargo test").await, "1 passed");
    assert_contains!(
        in_project(folder, "cargo run -q -- tools list").await,
        "parking_fee"
    );
    // From here on it is the project that the last release wrote, with that release's template.
    let repository = format!("file://{}", path("").canonicalize().unwrap().display());
    let released = path("tests/fixtures/released/rust-project");
    let manifest = fs::read_to_string(released.join("Cargo.toml.in")).unwrap();
    installed.write(
        "own-code/Cargo.toml",
        manifest.replace("REPOSITORY", &repository),
    );
    in_project(folder, &format!("cp -R {}/. .", released.display())).await;
    assert_contains!(in_project(folder, "cargo test").await, "1 passed");
    in_project(folder, "sam build && sam deploy").await;

    let stack = Stack::existing("own-code", "clinic").await;
    let fee = tool_call(&inbound(ANN), "parking_fee", &json!({ "hours": 3 }));
    assert_eq!(
        stack.post("ToolCallUrl", &fee).await,
        (200, json!({ "dollars": 4 }))
    );
    assert_eq!(stack.post("AssistantRequestUrl", &fee).await.0, 400);
    stack.run("send orbit:message.delivered").await.ok();
    eventually("the worker", async || {
        (stack.run("status msg_sample").await.code == 0).then_some(())
    })
    .await;

    // The installed command lacks the tool, and can push a config that lists it all the same.
    installed.write("own-code/config/prompts/clinic.md", "Pushed words");
    stack
        .run(&format!(
            "config push --config {}",
            folder.join("config").display()
        ))
        .await
        .ok();
    stack.delete().await;

    // The project's own command has the tool, and must not push it to code that lacks it.
    let shipped = Stack::deploy("shipped-code", "clinic", "").await;
    let push = "! cargo run -q -- config push --stack shipped-code 2>&1";
    assert_contains!(
        in_project(folder, push).await,
        "it lacks the tool `parking_fee`"
    );
    shipped.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_verify_crate_can_be_packaged() {
    assert_contains!(
        run(
            tool("cargo package -p orbit-hooks-verify --locked --allow-dirty"),
            ""
        )
        .await
        .ok()
        .stderr,
        "Verifying"
    );
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_run_that_fails_or_is_interrupted_leaves_no_process() {
    for (ending, code) in [("exit 3", 3), ("kill -TERM $PPID; sleep 600", 143)] {
        let mut command = tool("python3 tests/reap.py bash -c");
        command.arg(format!("(setsid sleep 600 & echo $!); {ending}"));
        let ran = run(command, "").await;
        assert_eq!(ran.code, code);
        assert!(!Path::new("/proc").join(ran.stdout.trim()).exists());
    }
}
