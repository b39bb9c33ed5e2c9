use orbit_hooks_app::{Call, Tool, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{answers, arguments, definitions::NEEDS_HOURS, offers};
use crate::{
    bookings::rules::diary::offers::availability, calls::ConfiguredCall, feature::BUILT_IN,
};

/// Find free appointment times on a date. Returns whether the asked time is free and up to five
/// free times. If the day has none, it returns the next day that has.
#[derive(Deserialize, JsonSchema)]
pub(super) struct CheckAvailability {
    /// YYYY-MM-DD, or today, tomorrow or a weekday's name.
    date: String,
    /// The time that the caller would like, as 24-hour HH:MM. Leave out for any time.
    time: Option<String>,
    /// Who the caller wants to see. Leave out for anyone.
    staff: Option<String>,
    /// What the appointment is for.
    service: Option<String>,
    /// How many people are coming.
    party_size: Option<u32>,
    /// When the caller wants to move a booking, its confirmation number, so that its own time counts as free.
    confirmation: Option<String>,
}

impl Tool for CheckAvailability {
    const NAME: &str = "check_availability";
    const TAGS: &[&str] = &[BUILT_IN, NEEDS_HOURS, TABLE_ONLY];

    async fn run(self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let party_size = arguments::party_size(&call, self.party_size)?;
        let mut call = call.active()?;
        let wanted = wanted.for_party(party_size);
        if self.confirmation.is_none() {
            arguments::expect_service(call.agent(), &wanted)?;
        }
        // A booking that is to move may be in a class, which takes more than other services do.
        let may_be_class =
            self.confirmation.is_some() && self.service.is_none() && call.agent().has_classes();
        if !may_be_class
            && let Some(refusal) = answers::party_too_large("available", call.agent(), &wanted)
        {
            return Ok(refusal);
        }
        let (date, time) = match &self.time {
            Some(time) => arguments::moment(&call, &wanted, &self.date, time)
                .map(|at| (at.date(), Some(at.time())))?,
            None => (arguments::date(&call, &self.date)?, None),
        };
        let offer = match &self.confirmation {
            Some(confirmation) => {
                call.availability_for_move((date, time), &wanted, confirmation)
                    .await?
            }
            None => Ok(availability(call.businesses(), call.agent(), date, time, &wanted).await?),
        };
        match offer {
            Ok(offer) => Ok(offers::offer("available", call.agent(), &offer)),
            Err(outcome) => answers::outcome("available", call.agent(), outcome),
        }
    }
}
