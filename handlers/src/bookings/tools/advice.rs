//! What a refusal tells the model to do next. It names only tools that the agent has.

use crate::{
    bookings::rules::by_phone::request::{Cap, Heard, ProofOutcome},
    config::Agent,
};

fn has(agent: &Agent, tool: &str) -> bool {
    agent.tools.iter().any(|name| name == tool)
}

/// `advice`, or nothing for an agent that lacks `tool`.
pub(super) fn if_it_has(agent: &Agent, tool: &str, advice: &'static str) -> &'static str {
    if has(agent, tool) { advice } else { "" }
}

/// What to offer a caller whom the tools cannot help.
pub(super) fn hand_over(agent: &Agent) -> &'static str {
    if has(agent, "take_message") {
        "Offer to take a message with take_message."
    } else {
        "Suggest that they leave a message with the staff, or offer to transfer them to a person."
    }
}

/// What to ask a caller who has not proved a booking theirs. It is the same whatever their bookings hold.
pub(super) fn ask_for_proof(agent: &Agent, proof: ProofOutcome) -> String {
    let verdict = match proof {
        ProofOutcome::TooManyWrong => {
            return format!(
                "There have been too many wrong attempts to identify a booking. {}",
                hand_over(agent)
            );
        }
        ProofOutcome::Wrong => {
            "That matches no booking from this number. Ask the caller to say or spell it again. "
        }
        ProofOutcome::Right | ProofOutcome::Missing => "",
    };
    let field = match agent.booking().proof_field() {
        Some(key) => format!(", and for its {} as booked_{key}", key.replace('_', " ")),
        None => String::new(),
    };
    format!(
        "{verdict}Ask whose name the booking is in, and try again with the first and last name as booked_name{field}. \
         If it is in one name only, give its date as booked_date too. Its confirmation number also works."
    )
}

/// For an answer that lists a caller's bookings, where some must be left out.
pub(crate) fn about_unproved(agent: &Agent, heard: &Heard) -> Option<String> {
    let ask = ask_for_proof(agent, heard.proof);
    match (heard.unproved, heard.bookings.is_empty()) {
        (0, _) => None,
        (_, true) => Some(format!("No booking can be read out or changed yet. {ask}")),
        (count, false) => Some(format!(
            "This number has {count} more, which cannot be read out or changed yet. {ask}"
        )),
    }
}

/// A new booking that could be a correction or one more. Neither way out loses the booking that is there.
pub(super) fn correct_or_add(agent: &Agent, heard: &Heard) -> String {
    let correct = if has(agent, "update_booking") {
        "To correct its name or details, use update_booking."
    } else {
        "Only the staff can correct it."
    };
    let unproved = match heard.proof {
        _ if heard.unproved == 0 => String::new(),
        ProofOutcome::TooManyWrong => format!(" {}", ask_for_proof(agent, heard.proof)),
        _ => " What was given does not prove that it is the caller's, so it cannot be read out."
            .into(),
    };
    format!(
        "There is already a booking then in that name or a very similar one.{unproved} Ask whether the caller is \
         correcting it or wants another as well. {correct} For one more booking, such as for another person, call \
         create_booking again with additional: true, or choose another time."
    )
}

pub(super) fn party_does_not_fit(agent: &Agent) -> String {
    let next = if has(agent, "reschedule_appointment") {
        "If the caller takes a time in slots, move the booking there and then update it."
    } else {
        hand_over(agent)
    };
    format!("Nothing was changed, because that many people do not fit at that time. {next}")
}

pub(super) fn too_many_bookings(agent: &Agent, cap: Cap) -> String {
    let why = match cap {
        Cap::PerCall => "No more bookings can be made in this call.",
        Cap::PerCaller => "This number has as many upcoming bookings as one number may hold.",
        Cap::WithheldPerDay => "No more bookings can be made today from a withheld number.",
    };
    format!("{why} {}", hand_over(agent))
}
