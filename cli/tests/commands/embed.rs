//! `embed`, as a plain project's build script runs it.

use super::*;

fn in_a_build() -> Cli {
    let mut cli = Cli::clinic("");
    cli.variables
        .push(("OUT_DIR".into(), cli.folder.path().display().to_string()));
    cli
}

#[tokio::test]
async fn a_valid_config_is_embedded_and_a_misspelt_tool_fails_the_build() {
    let cli = in_a_build();
    let said = cli.run("embed config").await.ok().stdout;
    assert!(!said.contains("cargo::error"), "{said}");
    assert_contains!(said, "cargo::rerun-if-changed=config/prompts/facts.md");
    assert_contains!(cli.read("config.rs"), "Test Clinic");

    cli.write(
        "config/agents.toml",
        cli.read("config/agents.toml")
            .replace("\"opt_out\"", "\"opt_ot\""),
    );
    let said = cli.run("embed config").await.ok().stdout;
    assert_contains!(said, "cargo::error=agents.toml:");
    assert_contains!(said, "Did you mean `opt_out`?");
}

#[tokio::test]
async fn a_command_from_another_revision_than_the_project_fails_the_build() {
    let mut cli = in_a_build();
    let installed = cli.folder.path().join("bin/orbit-hooks");
    cli.write("bin/.keep", "");
    std::fs::copy(&cli.program, &installed).unwrap();
    cli.program = installed;
    cli.write(
        ".crates.toml",
        "[v1]\n'orbit-hooks 0.1.0 (git+file:///repository#aaa)' = ['orbit-hooks']",
    );
    for (revision, is_refused) in [("aaa", false), ("bbb", true)] {
        let package = format!(
            "[[package]]\nname = 'orbit-hooks-handlers'\nsource = 'git+file:///repository#{revision}'"
        );
        cli.write("Cargo.lock", package);
        let said = cli.run("embed config").await.ok().stdout;
        assert_eq!(
            said.contains("cargo::error=the command `orbit-hooks` is from revision aaa"),
            is_refused
        );
    }
}
