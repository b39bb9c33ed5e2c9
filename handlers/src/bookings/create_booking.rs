use orbit_hooks_app::{Call, Tool, ToolError, ToolResult};
use orbit_hooks_business::{BookingRequest, Described, names};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{answers, arguments};
use crate::agents::{ConfiguredCall, NEEDS_HOURS};

/// Book an appointment, once the caller has agreed to the date and time. Returns a confirmation
/// number, or other free times if that one is gone. Repeating it never books twice.
#[derive(Deserialize, JsonSchema)]
pub(super) struct CreateBooking {
    /// YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
    /// 24-hour HH:MM.
    time: String,
    /// The full name of the person who will attend.
    name: String,
    /// A number to call back, only if the caller gives one.
    phone: Option<String>,
    /// Who the caller wants to see. Leave out for anyone.
    staff: Option<String>,
    /// What the appointment is for.
    service: Option<String>,
    /// True if the caller is booking for another person, such as their child.
    for_someone_else: Option<bool>,
}

impl Tool for CreateBooking {
    const NAME: &str = "create_booking";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[NEEDS_HOURS];

    async fn run(self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let mut call = call.rules()?;
        let at = arguments::moment(&call, &self.date, &self.time)?;
        let bad_phone = || {
            ToolError::invalid("phone is not a whole number. Ask for it with its area code, or leave it out.")
        };
        let request = BookingRequest::Create {
            date: at.date(),
            time: at.time(),
            wanted,
            name: names::full_name(&self.name)
                .ok_or_else(|| ToolError::invalid("Ask for the person's name."))?,
            callback: self.phone.map(|phone| call.agent().phone(&phone).ok_or_else(bad_phone)).transpose()?,
            for_caller: self.for_someone_else != Some(true),
        };
        answers::outcome("booked", call.agent(), call.carry_out(&request, &Described::default()).await?)
    }
}
