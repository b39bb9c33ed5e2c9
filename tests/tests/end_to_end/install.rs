use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn an_installed_binary_works_outside_the_checkout() {
    let git_url = format!("--git file://{} orbit-hooks", path("").canonicalize().unwrap().display());
    // The working tree last, since its binary stays in `target/` for the tests after this one.
    for source in [&git_url, "--path cli"] {
        let mut cli = Cli::empty();
        let root = cli.folder.path().display().to_string();
        run(tool(&format!("cargo install {source} --debug --locked --target-dir target --root {root}")), "")
            .await
            .ok();
        (cli.program, cli.variables) = (cli.folder.path().join("bin/orbit-hooks"), Vec::new());
        cli.run("init").await.ok();
        let server = cli.serve("").await;
        let samples = std::fs::read_dir(cli.folder.path().join("events"))
            .unwrap()
            .flatten()
            .filter(|it| it.path().is_file());
        for sample in samples {
            cli.run(&format!("send {} --url {}", sample.path().display(), server.url)).await.ok();
        }
        server.wait_for("published  edesy  call.ended").await;
    }
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_verify_crate_can_be_packaged() {
    assert_contains!(
        run(tool("cargo package -p orbit-hooks-verify --locked --allow-dirty"), "").await.ok().stderr,
        "Verifying"
    );
}
