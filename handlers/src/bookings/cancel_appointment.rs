use orbit_hooks_app::{Call, TABLE_ONLY, Tool, ToolResult};
use orbit_hooks_business::{BookingRequest, Details};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{answers, arguments};
use crate::agents::ConfiguredCall;

/// Cancel one of the caller's bookings, once they have confirmed that they want to. If they have
/// several and none is named, nothing is cancelled and the bookings are listed.
#[derive(Deserialize, JsonSchema)]
pub(super) struct CancelAppointment {
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// The booking's date, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: Option<String>,
    /// The booking's time, if the caller said it, as 24-hour HH:MM.
    time: Option<String>,
    /// Whose booking it is, if the caller said.
    name: Option<String>,
}

impl Tool for CancelAppointment {
    const NAME: &str = "cancel_appointment";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let mut call = call.rules()?;
        let described = arguments::described(&call, self.date.as_deref(), self.time.as_deref(), self.name)?;
        let request = BookingRequest::Cancel { confirmation: self.confirmation };
        answers::outcome(
            "cancelled",
            call.agent(),
            call.carry_out(&request, &described, &Details::default()).await?,
        )
    }
}
