//! `init`, `check` and `tools list`.

use super::*;

#[tokio::test]
async fn init_writes_a_config_that_serves_its_samples_and_overwrites_nothing() {
    for example in ["clinic", "shop"] {
        let cli = Cli::empty();
        cli.run("check").await.fails("run `orbit-hooks init`");
        cli.run(&format!("init --example {example}")).await.ok();
        cli.run("check --quiet").await.ok();
        cli.write("config/agents.toml", "mine");
        cli.run("init")
            .await
            .fails("exists, so nothing was written");
        assert_eq!(cli.read("config/agents.toml"), "mine");
    }
}

#[tokio::test]
async fn check_shows_each_prompt_and_every_mistake() {
    let cli = Cli::clinic("");
    assert_contains!(
        cli.desk("check --returning").await.ok().stdout,
        "Hello Sam, Test Clinic.\n\n=== clinic: prompt\nagent=Test Clinic"
    );
    cli.write(
        "config/agents.toml",
        clinic("").replace("opt_out", "optout"),
    );
    cli.write("config/prompts/facts.md", "Today is {{ nwo.date }}");
    let ran = cli
        .run("check --json")
        .await
        .fails("config/prompts/facts.md:1: `nwo.date`");
    assert_holds!(serde_json::from_str(&ran.stdout).unwrap(), { "errors": [{ "file": "agents.toml" }, { "line": 1 }] });
    cli.run("serve --port 0")
        .await
        .fails("Did you mean `opt_out`?");
    assert_eq!(cli.run("check --no-such-flag").await.code, 2);
}

#[tokio::test]
async fn config_saved_on_windows_reads_the_same() {
    let cli = Cli::clinic("");
    let clean = cli.desk("check --json").await.json();
    for name in ["config/agents.toml", "config/prompts/facts.md"] {
        cli.write(
            name,
            format!("\u{feff}{}", cli.read(name).replace('\n', "\r\n")),
        );
    }
    assert_eq!(cli.desk("check --json").await.json(), clean);
}

#[tokio::test]
async fn tools_list_prints_the_definitions() {
    let tools = Cli::clinic("").run("tools list --json").await.json();
    assert_eq!(tools.as_array().unwrap().len(), 7);
    assert_holds!(tools[0], { "name": "check_availability", "onError": "return_error", "parameterSchema": { "required": ["date"] } });
}

#[tokio::test]
async fn init_writes_our_own_template_and_a_package_that_names_its_source() {
    let cli = Cli::empty();
    let ours = std::fs::read_to_string(orbit_hooks_tests::path("template.yaml")).unwrap();
    assert_contains!(
        cli.run("init Acme·Dental").await.ok().stderr,
        "serve\n  sam build && sam deploy\n  orbit-hooks connect"
    );
    assert_contains!(
        cli.read("Acme Dental/samconfig.toml"),
        "stack_name = \"acme-dental\""
    );
    assert_contains!(
        cli.read("Acme Dental/function/Cargo.toml"),
        "orbit-hooks-handlers = { path = \"/"
    );

    cli.run("init own --rust --source git@example.com:acme/hooks.git")
        .await
        .ok();
    let manifest: toml::Table = cli.read("own/Cargo.toml").parse().unwrap();
    assert_eq!(
        manifest["dependencies"]["orbit-hooks"]["git"].as_str(),
        Some("ssh://git@example.com/acme/hooks.git")
    );
    assert_contains!(cli.read("own/config/agents.toml"), "\"parking_fee\"");
    let theirs = cli.read("own/template.yaml");
    assert_eq!(theirs.lines().count(), ours.lines().count());
    assert!(
        theirs
            .lines()
            .zip(ours.lines())
            .all(|(theirs, ours)| theirs == ours || theirs.ends_with("{Binary: function}"))
    );

    cli.run("init other --rust --source /nowhere")
        .await
        .fails("is not a checkout of orbit-hooks");
    cli.write("mine/template.yaml", "mine");
    assert_contains!(
        cli.run("init mine").await.ok().stderr,
        "template.yaml exists"
    );
    assert_eq!(cli.read("mine/template.yaml"), "mine");
}

#[tokio::test]
async fn check_renders_each_text_and_warns_of_one_that_takes_several_segments() {
    let said = Cli::clinic(&format!(
        "texts = {{ booked = '{{{{ agent.name }}}} — {}' }}",
        "x".repeat(70)
    ))
    .run("check")
    .await
    .ok()
    .all();
    assert!(
        said.contains("Test Clinic — xxx") && said.contains("takes 2 SMS segments"),
        "{said}"
    );
    Cli::clinic("texts = { booked = '{{ booking.tiem }}' }")
        .run("check")
        .await
        .fails("`booking.tiem` is not a variable");
}

#[tokio::test]
async fn a_calendar_file_is_previewed_with_no_config_and_both_dates_are_included() {
    let cli = Cli::empty();
    cli.write("a.ics", "\u{feff}BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20260301T230000\nDURATION:PT30M\nRRULE:FREQ=DAILY\nEND:VEVENT\nEND:VCALENDAR");
    assert_eq!(
        cli.run("calendars preview a.ics --from 2026-03-28 --to 2026-03-29 --time-zone Europe/Paris --json")
            .await
            .json(),
        json!([
            { "start": "2026-03-28T23:00:00+01:00", "end": "2026-03-28T23:30:00+01:00" },
            { "start": "2026-03-29T23:00:00+02:00", "end": "2026-03-29T23:30:00+02:00" },
        ])
    );
}

#[tokio::test]
async fn finding_calendars_stops_at_another_host_and_sends_it_nothing() {
    use orbit_hooks_tests::mock::{Mock, Reply};
    let other = Mock::start(|_| Reply::new(404, "")).await;
    let link = format!(
        "<current-user-principal><href>{}/me/</href></current-user-principal>",
        other.url
    );
    let server =
        Mock::start(move |_| Reply::new(207, format!("<multistatus>{link}</multistatus>"))).await;
    let mut cli = Cli::clinic(&format!(
        "[calendars.own]\nkind = 'caldav'\nurl = '{}'\nusername = 'desk'",
        server.url
    ));
    cli.variables
        .push(("ORBIT_HOOKS_SECRET_OWN".into(), "an-app-password".into()));
    cli.desk("calendars find own")
        .await
        .fails(&format!("the account is on {}", other.url));
    assert_eq!(other.seen().len(), 0);
}
