use orbit_hooks_app::{Call, TABLE_ONLY, Tool, ToolResult};
use orbit_hooks_business::{BookingRequest, Details};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{answers, arguments};
use crate::agents::{ConfiguredCall, NEEDS_HOURS};

/// Move one of the caller's bookings to a new date and time. If that time is not free, the booking
/// stays as it was and other free times are returned.
#[derive(Deserialize, JsonSchema)]
pub(super) struct RescheduleAppointment {
    /// The new date: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
    /// The new time, as 24-hour HH:MM.
    time: String,
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// Whose booking it is, if the caller said.
    name: Option<String>,
    /// Only if the caller wants to see someone else.
    staff: Option<String>,
    /// Only if the caller wants another service.
    service: Option<String>,
}

impl Tool for RescheduleAppointment {
    const NAME: &str = "reschedule_appointment";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[NEEDS_HOURS, TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let mut call = call.rules()?;
        let at = arguments::moment(&call, &self.date, &self.time)?;
        let described = arguments::described(&call, None, None, self.name)?;
        let request = BookingRequest::Reschedule {
            date: at.date(),
            time: at.time(),
            wanted,

            confirmation: self.confirmation,
        };
        answers::outcome(
            "booked",
            call.agent(),
            call.carry_out(&request, &described, &Details::default()).await?,
        )
    }
}
