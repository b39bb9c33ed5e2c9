use orbit_hooks_app::{Call, Tool, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    answers, arguments,
    definitions::{NEEDS_HOURS, TAKES_PROOF},
};
use crate::{
    bookings::rules::by_phone::request::BookingRequest, calls::ConfiguredCall, feature::BUILT_IN,
};

/// Move one of the caller's bookings to a new date and time. Ask whose name it is in, unless you have its
/// confirmation. If that time is not free, the booking stays as it was and other free times are returned.
#[derive(Deserialize, JsonSchema)]
pub(super) struct RescheduleAppointment {
    /// The new date: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
    /// The new time, as 24-hour HH:MM.
    time: String,
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// The full name that the booking is in, as the caller gives it. Ask for it: never fill it in yourself.
    booked_name: Option<String>,
    /// The date that the booking is on now, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    booked_date: Option<String>,
    /// The same as booked_name.
    name: Option<String>,
    /// Only if the caller wants to see someone else.
    staff: Option<String>,
    /// Only if the caller wants another service.
    service: Option<String>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for RescheduleAppointment {
    const NAME: &str = "reschedule_appointment";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[BUILT_IN, NEEDS_HOURS, TABLE_ONLY, TAKES_PROOF];

    async fn run(mut self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let names = self.booked_name.into_iter().chain(self.name);
        let mut described = arguments::described(&call, names, self.booked_date, &mut self.other)?;
        if self.confirmation.is_none() {
            described.other_fields = arguments::telling_fields(call.agent()?, &mut self.other)?;
        }
        arguments::ignore(&call, &self.other);
        let mut call = call.active()?;
        let at = arguments::moment(&call, &wanted, &self.date, &self.time)?;
        let request = BookingRequest::Reschedule {
            at,
            wanted,
            confirmation: self.confirmation,
            described,
        };
        answers::outcome("booked", call.agent(), call.carry_out(&request).await?)
    }
}
