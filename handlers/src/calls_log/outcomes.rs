//! Keeps the calls log, for each business that has `log_calls = true`.

use orbit_hooks_app::{Answered, App, Error};
use serde_json::Value;

use super::{
    logged_call::{Outcome, Step},
    rules::{log_call, remove_calls_of},
};
use crate::calls::{CallHandle, ConfiguredCall, with_config};

const WANT_A_TIME: [&str; 4] = [
    "check_availability",
    "find_times",
    "create_booking",
    "reschedule_appointment",
];
/// Only words of our own are kept, since a user's tool may put anything in its result.
const REFUSALS: [&str; 19] = [
    "full",
    "session_cancelled",
    "not_offered",
    "field_refused",
    "taken",
    "too_soon",
    "staff_away",
    "not_a_slot",
    "closed",
    "too_far_ahead",
    "already_booked",
    "party_too_large",
    "too_late",
    "not_verified",
    "too_many_bookings",
    "invalid_arguments",
    "not_found",
    "refused",
    "unknown_tool",
];
const FAILURES: [&str; 4] = ["timeout", "outcome_unknown", "unavailable", "internal"];

/// Notes each call and the outcome of each tool, once the answer has gone.
pub(crate) fn calls_log(app: App) -> App {
    with_config(app, |app, config| {
        if config.agents.values().any(|agent| agent.logs_calls()) {
            app.after_answer(note)
        } else {
            app
        }
    })
}

async fn note(Answered { call, tool, .. }: Answered) -> Result<(), Error> {
    let active = call.active()?;
    // A tool in config can have a built-in tool's name, and then does something else.
    let config = active.businesses().config();
    let built_in = match &tool {
        Some((name, _)) if !config.tool_names.contains(name) => name.as_str(),
        _ => "",
    };
    let step = tool.as_ref().map(|(tool, answer)| {
        let (outcome, reason) = outcome(built_in, answer);
        Step {
            at: call.now(),
            wanted_a_time: WANT_A_TIME.contains(&built_in),
            tool: tool.clone(),
            outcome,
            reason: reason.map(Into::into),
        }
    });
    if built_in == "opt_out"
        && let Some(phone) = active.number()
    {
        remove_calls_of(active.businesses(), phone).await?;
    }
    if active.agent().logs_calls() {
        let prompt_reads = call
            .details::<CallHandle>()
            .and_then(|handle| handle.prompt_reads.get());
        log_call(&active, step.as_ref(), prompt_reads).await?;
    }
    Ok(())
}

fn outcome(tool: &str, answer: &Value) -> (Outcome, Option<&'static str>) {
    let among =
        |words: &[&'static str], value: &Value| words.iter().find(|word| value == **word).copied();
    let code = &answer["error"]["code"];
    let reason = among(&REFUSALS, &answer["reason"]);
    let verdict = |key: &str, done: Outcome| {
        if answer[key] == false {
            (Outcome::Refused, reason)
        } else {
            (done, None)
        }
    };
    match (among(&FAILURES, code), among(&REFUSALS, code), tool) {
        (Some(code), ..) => (Outcome::Failed, Some(code)),
        (_, Some(code), _) => (Outcome::Refused, Some(code)),
        (.., "create_booking") => verdict("booked", Outcome::Booked),
        (.., "reschedule_appointment") => verdict("booked", Outcome::Moved),
        (.., "cancel_appointment") => verdict("cancelled", Outcome::Cancelled),
        (.., "check_availability") => verdict("available", Outcome::Ok),
        (.., "update_booking") => verdict("updated", Outcome::Ok),
        (.., "take_message") => verdict("taken", Outcome::Ok),
        (.., "lookup_customer") if reason.is_some() => (Outcome::Refused, reason),
        (.., "find_times") if answer["times"].as_array().is_some_and(Vec::is_empty) => {
            (Outcome::Refused, reason.or(Some("no_times")))
        }
        _ => (Outcome::Ok, None),
    }
}
