//! The real handlers in this process, over backends in memory. Most tests run on virtual time.

#![allow(clippy::unwrap_used)]

mod alerts;
mod arrival_windows;
mod attendance;
mod aws;
mod backlogs;
mod booking_caps;
mod bookings;
mod calendar_copies;
mod calendar_faults;
mod calendar_files;
mod calendars;
mod callers;
mod calls_log;
mod card_numbers;
mod clashes;
mod classes;
mod compatibility;
mod config;
mod deadlines;
mod deciding_fields;
mod desk_access;
mod desk_clashes;
mod desk_forms;
mod desk_grid;
mod desk_pages;
mod desk_people;
mod desk_search;
mod events;
mod forward_scope;
mod forwards;
mod full_days;
mod gate;
mod http_tools;
mod keep_warm;
mod layout;
mod library_page;
mod manual;
mod names;
mod opening_times;
mod ordinary_apis;
mod own_app;
mod own_events;
mod people_and_bookings;
mod phone_numbers;
mod platform_calls;
mod platform_events;
mod privacy;
mod private_people;
mod prompts;
mod proof;
mod real_diaries;
mod recipes;
mod registry;
mod released;
mod repeats;
mod replies;
mod report;
mod resources;
mod restaurant;
mod roles;
mod say_filters;
mod secrets;
mod spoken_dates;
mod state;
mod stored_bytes;
mod stored_config;
mod stored_features;
mod stored_rooms_and_replies;
mod stores;
mod template;
mod text_faults;
mod texts;
mod timetable_check;
mod unlinked_content;

use std::time::Duration;

use orbit_hooks_handlers::{REGISTRY, bookings as diary, messages, personal_data};
use orbit_hooks_tests::{assert_contains, assert_holds, desk::*, faults::Fault, logs, world::*};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn code(answer: &Value) -> &str {
    answer["error"]["code"]
        .as_str()
        .unwrap_or_else(|| panic!("no error: {answer}"))
}

/// The clinic, and a salon that shares its Orbitali agent.
fn two_businesses() -> String {
    clinic(
        r#"
        [agents.salon]
        name = "Test Salon"
        numbers = ["+15557650000"]
        agent_ids = ["agent_123", "agent_salon"]
        time_zone = "America/Bogota"
        prompt = "prompts/facts.md"
        tools = ["check_availability", "create_booking", "cancel_appointment", "lookup_customer"]
        hours = { mon-sat = "09:00-18:00" }
        "#,
    )
}

/// The clinic with other `hours`, and `more` after its settings.
fn open(hours: &str, more: &str) -> String {
    let usual = r#"{ mon-fri = ["09:00-12:00", "13:00-16:00"], closed = ["2026-05-25"] }"#;
    assert_contains!(clinic(""), usual);
    clinic(more).replace(usual, hours)
}

fn to_salon(from: &str) -> Value {
    let mut call = inbound(from);
    call["toNumber"] = "+15557650000".into();
    call
}

/// The clinic with the newer tools, and `rules` among its booking settings.
fn with_rules(rules: &str, more: &str) -> String {
    let tools = r#""opt_out", "find_times", "update_booking", "take_message""#;
    clinic(more).replace("\"opt_out\"", tools).replace(
        "max_days_ahead = 90",
        &format!("max_days_ahead = 90, {rules}"),
    )
}

/// The clinic with every booking tool, and with proof and caps as they are by default.
fn by_default(rules: &str, more: &str) -> String {
    let lenient = r#"verify_with = "number", max_per_call = 1000, max_per_caller = 100000, max_withheld_per_day = 1000, "#;
    assert_contains!(clinic(""), lenient);
    with_rules(rules, more).replace(lenient, "")
}

/// Tries to book `service` on Tuesday. `more` adds arguments, or replaces them.
async fn book_service(
    world: &World,
    from: &str,
    (service, time): (&str, &str),
    more: Value,
) -> Value {
    let mut arguments =
        json!({ "date": "Tuesday", "time": time, "service": service, "name": "Pat Example" });
    arguments
        .as_object_mut()
        .unwrap()
        .extend(more.as_object().cloned().unwrap_or_default());
    world
        .call(from)
        .await
        .tool("create_booking", arguments)
        .await
}

/// Why each booking to come is marked as a clash, the earliest first.
async fn clash_reasons(world: &World) -> Vec<String> {
    let open = orbit_hooks_handlers::bookings::open_clashes(&world.businesses, the_clinic(world))
        .await
        .unwrap();
    open.iter().map(|it| it.clash.reason().to_owned()).collect()
}

/// Replaces Orbitali's key, and keeps no earlier version.
fn revoke_orbitalis_key(world: &World) {
    world.set_secret("orbitali", "a new key");
    let secrets = &mut world.memory.state().secrets;
    secrets.retain(|(_, stage), _| *stage == orbit_hooks_backend::Stage::Current);
}

fn the_clinic(world: &World) -> &orbit_hooks_handlers::Agent {
    &world.businesses.config().agents["clinic"]
}

/// The messages of one business, as they are stored.
async fn messages_at(world: &World, agent: &str) -> Value {
    let agent = &world.businesses.config().agents[agent];
    json!(messages::messages(&world.businesses, agent).await.unwrap())
}

/// How many log lines since the last look have counted `metric`.
fn raised(metric: &str) -> usize {
    logs::take().iter().filter(|line| line[metric] == 1).count()
}
