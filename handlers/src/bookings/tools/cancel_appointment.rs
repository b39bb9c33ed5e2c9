use orbit_hooks_app::{Call, Tool, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{answers, arguments, definitions::TAKES_PROOF};
use crate::{
    bookings::rules::by_phone::request::BookingRequest, calls::ConfiguredCall, feature::BUILT_IN,
};

/// Cancel one of the caller's bookings, once they have confirmed that they want to. Ask whose name
/// it is in, unless you have its confirmation. If they have several and none is named, nothing is cancelled and the bookings are listed.
#[derive(Deserialize, JsonSchema)]
pub(super) struct CancelAppointment {
    /// The booking's ten-digit confirmation number. Leave out if the caller has only one booking.
    confirmation: Option<String>,
    /// The booking's date, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: Option<String>,
    /// The booking's time, if the caller said it, as 24-hour HH:MM.
    time: Option<String>,
    /// The full name that the booking is in, as the caller gives it. Ask for it: never fill it in yourself.
    booked_name: Option<String>,
    /// The date that the booking is on now, if the caller said it: YYYY-MM-DD, or today, tomorrow or a weekday's name.
    booked_date: Option<String>,
    /// The same as booked_name.
    name: Option<String>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for CancelAppointment {
    const NAME: &str = "cancel_appointment";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[BUILT_IN, TABLE_ONLY, TAKES_PROOF];

    async fn run(mut self, call: Call) -> ToolResult {
        let names = self.booked_name.into_iter().chain(self.name);
        let dates = self.booked_date.into_iter().chain(self.date);
        let mut described = arguments::described(&call, names, dates, &mut self.other)?;
        let agent = call.agent()?;
        described.times = self
            .time
            .as_deref()
            .map(|time| arguments::booking_times(agent, time))
            .transpose()?
            .unwrap_or_default();
        // The schema leaves these out, but a model may still say which booking it means by them.
        let mut text_of = |name| {
            self.other
                .remove(name)
                .and_then(|value| value.as_str().map(str::to_owned))
        };
        described.slot = arguments::wanted(
            &call,
            text_of("staff").as_deref(),
            text_of("service").as_deref(),
        )?;
        if self.confirmation.is_none() {
            described.other_fields = arguments::telling_fields(call.agent()?, &mut self.other)?;
        }
        arguments::ignore(&call, &self.other);
        let request = BookingRequest::Cancel {
            confirmation: self.confirmation,
            described,
        };
        answers::outcome(
            "cancelled",
            call.agent()?,
            call.active()?.carry_out(&request).await?,
        )
    }
}
