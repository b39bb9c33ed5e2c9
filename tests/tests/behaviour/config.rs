//! A mistake in config is reported with its file, its line and its fix.

use orbit_hooks_app::hooks::AppHooks;
use orbit_hooks_handlers::{Config, bookings::agent_tool_definitions, check, standard};

use super::*;

const TOOL: &str = "[tools.t]\ndescription = 'd'\nreturns = ['a']\n";

pub(super) fn errors(agents: &str, prompt: &str) -> String {
    match Config::parse(
        [("agents.toml", agents), ("prompts/facts.md", prompt)]
            .into_iter()
            .collect(),
    ) {
        Ok(config) => check(&config)
            .errors
            .iter()
            .map(ToString::to_string)
            .collect(),
        Err(problems) => problems.to_string(),
    }
}

#[test]
fn mistakes_name_their_line_and_cause() {
    let changed = |from: &str, to: &str| clinic("").replace(from, to);
    let tool =
        |url: &str| clinic(&format!("{TOOL}url = \"{url}\"")).replace("\"opt_out\"", "\"t\"");
    for (agents, marker, cause) in [
        (
            changed("country", "cuntry"),
            "cuntry",
            "Did you mean `country`?",
        ),
        (
            changed("New_York", "New_Yrok"),
            "Yrok",
            "Did you mean `America/New_York`?",
        ),
        (
            changed("\"opt_out\"", "\"optout\""),
            "tools =",
            "Did you mean `opt_out`?",
        ),
        (
            changed("\"opt_out\"", "\"hang_up\""),
            "tools =",
            "Orbitali's own tool",
        ),
        (
            changed("slot_minutes = 30", "slot_minutes = 0"),
            "slot_minutes",
            "from 5 to 1440",
        ),
        (changed("09:00-12:00", "9-12"), "9-12", "24-hour"),
        (
            clinic("[agents.clinic.staff.lee.hours]\nmon = []\nfri = '9am'"),
            "9am",
            "24-hour",
        ),
        (
            clinic("[agents.clinic.txts]"),
            "txts",
            "Did you mean `texts`?",
        ),
        (
            clinic("[calendar.lee]"),
            "calendar.lee",
            "Did you mean `calendars`?",
        ),
        (
            changed("facts.md", "fact.md"),
            "fact.md",
            "Did you mean `prompts/facts.md`?",
        ),
        (
            changed("{{ agent.name }}", "{{ agent.nam }}"),
            "greeting",
            "Did you mean `name`?",
        ),
        (
            tool("http://example.com/"),
            "url =",
            "must begin with https://",
        ),
        (
            tool("https://{{ args.host }}/"),
            "url =",
            "write the scheme and host out",
        ),
        (
            tool("https://example.com{{ args.path }}"),
            "url =",
            "write the scheme and host out",
        ),
        (
            tool("https://example.com/{{ args.id }}"),
            "url =",
            "`args.id` is not a variable",
        ),
        (
            clinic("texts.from = '+1555'"),
            "texts.from",
            "must be a whole number",
        ),
        (
            clinic("texts.from = '555-0142'"),
            "texts.from",
            "must be a whole number",
        ),
        (
            clinic("texts.from = 'The Bright Smile'"),
            "texts.from",
            "up to 11 characters",
        ),
        (
            clinic("[retention]\nevent_days = 13"),
            "event_days",
            "from 14",
        ),
    ] {
        let line = agents
            .lines()
            .position(|line| line.contains(marker))
            .unwrap()
            + 1;
        let errors = errors(&agents, "Hello");
        assert_contains!(errors, cause);
        assert_contains!(errors, format!("agents.toml:{line}: "));
    }
    assert_contains!(
        errors(&clinic(""), "a\n{{ caller.frist_name }}"),
        "prompts/facts.md:2: `caller.frist_name`"
    );
    assert_contains!(
        errors(&clinic(""), "a\n{% if %}"),
        "prompts/facts.md:2: syntax error"
    );
}

#[test]
fn a_prompt_longer_than_orbitali_stores_gets_a_warning() {
    let warnings = |chars: usize| {
        check(&config(&clinic(""), Some(&"é".repeat(chars))))
            .warnings
            .len()
    };
    assert_eq!((warnings(36_000), warnings(36_001)), (0, 1));
}

#[test]
fn schemas_come_from_the_argument_types_and_offer_staff_only_where_there_is_some() {
    let booking = |agents: &str| {
        let config = std::sync::Arc::new(config(agents, None));
        let app = orbit_hooks_app::App::new()
            .with(standard())
            .with(orbit_hooks_handlers::config(config.clone()));
        json!(agent_tool_definitions(&app.check().unwrap(), &[&config.agents["clinic"]])[1])
    };
    assert_holds!(booking(&clinic("")), {
        "name": "create_booking", "timeoutMs": 4000,
        "parameterSchema": { "required": ["date", "time", "name"], "properties": { "phone": { "type": "string" } } },
    });
    assert_eq!(
        booking(&clinic(""))["parameterSchema"]["properties"].get("staff"),
        None
    );
    let with_staff = booking(&clinic("staff.lee.name = 'Dr Lee'"));
    assert_eq!(
        with_staff["parameterSchema"]["properties"]["staff"]["enum"],
        json!(["Dr Lee"])
    );
}

#[test]
fn one_of_several_businesses_with_no_agent_id_gets_a_warning_even_as_the_default() {
    let warnings = |agents: String| {
        json!(
            check(&config(
                &agents.replace("agent_ids = [\"agent_123\"]", ""),
                None
            ))
            .warnings
        )
    };
    assert_eq!(warnings(clinic("")), json!([]));
    assert_contains!(warnings(two_businesses()), "add its agent_ids");
}

#[test]
fn only_a_heading_under_an_unknown_business_is_said_to_begin_one() {
    assert_contains!(
        errors(&clinic("[agents.clnic.booking]"), ""),
        "begins a new business"
    );
    let lacking = errors(&clinic("[agents.clinic.services.clean]"), "");
    assert!(lacking.ends_with("missing key `minutes`"), "{lacking}");
}
