//! The manual's commands and configs are ones that the program takes.

use orbit_hooks_tests::{
    manual::{blocks, pages},
    path,
};

use super::*;

#[tokio::test]
async fn every_command_is_one_that_the_program_parses() {
    let shown: String = pages()
        .iter()
        .flat_map(|page| blocks(page, "console"))
        .collect();
    let commands: Vec<_> = shown
        .lines()
        .filter_map(|line| line.strip_prefix("$ orbit-hooks "))
        .collect();
    assert!(commands.len() > 40, "{commands:?}");
    for (line, code) in commands
        .into_iter()
        .map(|line| (line, 0))
        .chain([("bookings list --daet today", 2)])
    {
        // Arguments are read in order, so a wrong one fails before the help is reached.
        let mut shell = std::process::Command::new("bash");
        shell
            .arg("-c")
            .arg(format!("ask() {{ \"$0\" \"$@\" --help; }}; ask {line}"))
            .arg(Cli::empty().program);
        assert_eq!(run(shell, "").await.code, code, "{line}");
    }
}

#[tokio::test]
async fn every_config_passes_check_and_the_script_passes_play() {
    let cli = Cli::clinic("");
    let shop = std::fs::read_to_string(path("examples/shop/agents.toml")).unwrap();
    assert_contains!(shop, blocks("docs/http-tools.md", "toml")[0]);
    let is_script = |block: &String| block.starts_with("now = ");
    cli.write(
        "script.toml",
        blocks("docs/tools.md", "toml")
            .into_iter()
            .find(is_script)
            .unwrap(),
    );
    cli.run("play script.toml").await.ok();

    cli.write(
        "config/prompts/clinic.md",
        &blocks("docs/configuration.md", "jinja")[0],
    );
    cli.write("config/prompts/rules.md", "Be brief.");
    for page in pages().iter().filter(|page| *page != "docs/tools.md") {
        let shown = blocks(page, "toml").concat();
        let agent = "[agents.clinic]\nname = 'A'\nagent_ids = ['a']\ntime_zone = 'UTC'\ncountry = 'US'\nprompt = 'prompts/clinic.md'\n";
        cli.write(
            "config/agents.toml",
            if shown.contains("[agents.clinic]") {
                shown
            } else {
                format!("{agent}{shown}")
            },
        );
        assert_eq!(
            cli.run("check --json").await.json()["warnings"],
            json!([]),
            "{page}"
        );
    }
}
