use orbit_hooks_app::{Call, TABLE_ONLY, Tool, ToolError, ToolResult};
use orbit_hooks_business::{Amendment, BookingResult};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{answers, arguments};
use crate::agents::{ConfiguredCall, LATER_BUILT_IN, NEEDS_HOURS, TAKES_DETAILS};

/// Change the details of one of the caller's bookings, and keep its time. Give only what should change.
/// To change the time, use reschedule_appointment.
#[derive(Deserialize, JsonSchema)]
pub(super) struct UpdateBooking {
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// The new full name of the person who will attend.
    name: Option<String>,
    /// A new number to call back.
    phone: Option<String>,
    /// How many people are coming now.
    party_size: Option<u32>,
    /// False if the caller no longer wants texts about this booking.
    send_text: Option<bool>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for UpdateBooking {
    const NAME: &str = "update_booking";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[NEEDS_HOURS, TABLE_ONLY, TAKES_DETAILS, LATER_BUILT_IN];

    async fn run(self, call: Call) -> ToolResult {
        let (agent, mut amendment) = (call.agent()?, Amendment::default());
        amendment.name = self.name.as_deref().map(arguments::name).transpose()?;
        amendment.callback = arguments::callback(agent, self.phone.as_deref())?;
        amendment.party_size = arguments::party_size(&call, self.party_size)?;
        amendment.fields = arguments::fields(&call, self.other)?;
        amendment.declines_texts = self.send_text == Some(false);
        if amendment == Amendment::default() {
            return Err(ToolError::invalid(
                "Give what should change. To change the time, use reschedule_appointment.",
            ));
        }
        let outcome = call.rules()?.update(self.confirmation.as_deref(), &amendment).await?;
        let cannot_grow = matches!(outcome, BookingResult::NotFree(_));
        if cannot_grow && let Some(refusal) = answers::party_too_large("updated", agent, amendment.party_size)
        {
            return Ok(refusal);
        }
        let mut answer = answers::outcome("updated", agent, outcome)?;
        if cannot_grow {
            answer["message"] =
                "Nothing was changed, because that many people do not fit at that time. If the caller \
                takes a time in slots, move the booking there and then update it."
                    .into();
        }
        Ok(answers::with_party("updated", answer, amendment.party_size))
    }
}
