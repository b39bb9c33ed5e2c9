use orbit_hooks_app::{Call, Tool, ToolError, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    advice, answers, arguments,
    definitions::{NEEDS_HOURS, TAKES_DETAILS, TAKES_PROOF},
};
use crate::{
    bookings::rules::{by_phone::request::BookingResult, diary::amendment::Amendment},
    calls::ConfiguredCall,
    feature::BUILT_IN,
};

/// Change the details of one of the caller's bookings, and keep its time. Give only what should change.
/// Ask whose name it is in, unless you have its confirmation.
#[derive(Deserialize, JsonSchema)]
pub(super) struct UpdateBooking {
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// The full name that the booking is in, as the caller gives it. Ask for it: never fill it in yourself.
    booked_name: Option<String>,
    /// The date that the booking is on now, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    booked_date: Option<String>,
    /// The new full name of the person who will attend.
    name: Option<String>,
    /// A new number to call back.
    phone: Option<String>,
    /// How many people are coming now.
    party_size: Option<u32>,
    /// False if the caller no longer wants texts about this booking. Texts cannot be turned back on.
    send_text: Option<bool>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for UpdateBooking {
    const NAME: &str = "update_booking";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[
        NEEDS_HOURS,
        TABLE_ONLY,
        TAKES_DETAILS,
        TAKES_PROOF,
        BUILT_IN,
    ];

    async fn run(mut self, call: Call) -> ToolResult {
        let described =
            arguments::described(&call, self.booked_name, self.booked_date, &mut self.other)?;
        let agent = call.agent()?;
        let amendment = Amendment {
            name: self.name.as_deref().map(arguments::name).transpose()?,
            callback: arguments::callback(agent, self.phone.as_deref())?,
            party_size: arguments::party_size(&call, self.party_size)?,
            fields: arguments::fields(&call, self.other)?,
            declines_texts: self.send_text == Some(false),
            ..Amendment::default()
        };
        if self.send_text == Some(true) {
            call.note_ignored("send_text");
        }
        if amendment == Amendment::default() {
            let to_move = advice::if_it_has(
                agent,
                "reschedule_appointment",
                " To change the time, use reschedule_appointment.",
            );
            return Err(ToolError::invalid(format!(
                "Give what should change.{to_move}"
            )));
        }
        if let Some(refusal) = answers::field_refused("updated", agent, &amendment.fields) {
            return Ok(refusal);
        }
        let outcome = call
            .active()?
            .update(self.confirmation.as_deref(), &described, &amendment)
            .await?;
        let cannot_grow = matches!(outcome, BookingResult::NotFree(_));

        let mut answer = answers::outcome("updated", agent, outcome)?;
        if cannot_grow {
            answer["message"] = advice::party_does_not_fit(agent).into();
        }
        Ok(answer)
    }
}
