use std::fs;

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn an_installed_binary_works_outside_the_checkout() {
    let git_url = format!("--git file://{} orbit-hooks", path("").canonicalize().unwrap().display());
    for source in [&git_url, "--path cli"] {
        let mut cli = Cli::empty();
        // Sharing `target/` saves a build, but cargo then takes the other tests' binary out of it.
        let kept = cli.folder.path().join("kept");
        fs::copy(&cli.program, &kept).unwrap();
        // Cargo takes a git checkout never to change, so it would reuse our crates from an earlier commit.
        for built in fs::read_dir(path("target/debug/.fingerprint")).into_iter().flatten().flatten() {
            if built.file_name().to_string_lossy().starts_with("orbit-hooks-") {
                fs::remove_dir_all(built.path()).unwrap();
            }
        }
        let root = cli.folder.path().display().to_string();
        run(tool(&format!("cargo install {source} --debug --locked --target-dir target --root {root}")), "")
            .await
            .ok();
        let _ = fs::remove_file(&cli.program);
        fs::copy(&kept, &cli.program).unwrap();
        (cli.program, cli.variables) = (cli.folder.path().join("bin/orbit-hooks"), Vec::new());
        cli.run("init").await.ok();
        let server = cli.serve("").await;
        let samples = fs::read_dir(cli.folder.path().join("events"))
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
