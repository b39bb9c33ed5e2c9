use orbit_hooks_app::{Call, Tool, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{
    advice::about_unproved,
    answers::{outcome, with_heard},
    arguments::{described, ignore},
    definitions::TAKES_PROOF,
};
use crate::{
    bookings::rules::by_phone::{lookup::Lookup, request::ProofOutcome},
    callers::Caller,
    calls::ConfiguredCall,
    feature::BUILT_IN,
    speech::names,
};

/// Get the upcoming bookings that were made from the caller's number. Ask whose name the booking is in
/// first: until the caller has said, you may get only a count. It cannot look up another number.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct LookupCustomer {
    /// The full name that the booking is in, as the caller gives it. Ask for it: never fill it in yourself.
    booked_name: Option<String>,
    /// The date that the booking is on now, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    booked_date: Option<String>,
    /// A booking's ten-digit confirmation number, if the caller gives one.
    confirmation: Option<String>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for LookupCustomer {
    const NAME: &str = "lookup_customer";
    const TAGS: &[&str] = &[BUILT_IN, TABLE_ONLY, TAKES_PROOF];

    async fn run(mut self, call: Call) -> ToolResult {
        let described = described(&call, self.booked_name, self.booked_date, &mut self.other)?;
        ignore(&call, &self.other);
        let mut call = call.active()?;
        let lookup = match &self.confirmation {
            Some(confirmation) => call.look_up_with(confirmation).await?,
            None => Ok(call.look_up(&described).await?),
        };
        match lookup {
            Ok(lookup) => Ok(answer(&call, &lookup)),
            Err(refusal) => outcome("known", call.agent(), refusal),
        }
    }
}

fn answer(call: &crate::calls::ActiveCall<'_>, Lookup { caller, heard, .. }: &Lookup) -> Value {
    let agent = call.agent();
    let first_name = caller
        .as_ref()
        .filter(|caller| !call.is_private(Some(caller)))
        .and_then(Caller::first_name);
    let mut answer = json!({ "known": first_name.is_some() });
    // The name is half of a proof, so only someone who has given it hears it.
    let was_given = heard
        .bookings
        .iter()
        .any(|booking| names::first_name(&booking.name).as_deref() == first_name);
    if was_given || !call.needs_proof() {
        answer["first_name"] = json!(first_name);
    }
    let mut answer = with_heard(answer, agent, heard);
    if !agent.booking().needs_proof() {
        return answer;
    }
    answer["booking_count"] = (heard.bookings.len() + heard.unproved).into();
    answer["unproved_count"] = heard.unproved.into();
    if let Some(advice) = about_unproved(agent, heard) {
        if matches!(
            heard.proof,
            ProofOutcome::Wrong | ProofOutcome::TooManyWrong
        ) {
            answer["reason"] = "not_verified".into();
        }
        answer["message"] = advice.into();
    } else if heard.bookings.is_empty() {
        answer["message"] =
            "No upcoming booking was found. If the caller has one, ask for its confirmation number.".into();
    }
    answer
}
