use orbit_hooks_app::{Call, Tool, ToolError, ToolResult, hooks::TABLE_ONLY};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    answers, arguments,
    definitions::{MAKES_BOOKING, NEEDS_HOURS, TAKES_DETAILS},
};
use crate::{
    bookings::{
        booking::Details,
        rules::by_phone::request::{BookingRequest, NewBooking},
    },
    calls::ConfiguredCall,
    feature::BUILT_IN,
};

/// Book an appointment, once the caller has agreed to the date and time. Returns a confirmation
/// number, or other free times if that one is gone. Repeating it never books twice, and it never changes a booking.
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
    /// True only if the caller wants this booking as well as one that they already have at that time.
    additional: Option<bool>,
    /// How many people are coming.
    party_size: Option<u32>,
    /// False if the caller does not want texts about this booking.
    send_text: Option<bool>,
    #[serde(flatten)]
    other: Map<String, Value>,
}

impl Tool for CreateBooking {
    const NAME: &str = "create_booking";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[
        BUILT_IN,
        NEEDS_HOURS,
        TABLE_ONLY,
        TAKES_DETAILS,
        MAKES_BOOKING,
    ];

    async fn run(self, call: Call) -> ToolResult {
        let wanted = arguments::wanted(&call, self.staff.as_deref(), self.service.as_deref())?;
        let party_size = arguments::party_size(&call, self.party_size)?;
        let details = Details {
            form: None,
            fields: arguments::fields(&call, self.other)?,
            declines_texts: self.send_text == Some(false),
            additional: self.additional == Some(true),
        };
        let mut call = call.active()?;
        let agent = call.agent();
        if let Some(refusal) = answers::field_refused("booked", agent, &details.fields) {
            return Ok(refusal);
        }
        let wanted = wanted.for_party(party_size);
        let at = arguments::moment(&call, &wanted, &self.date, &self.time)?;
        arguments::expect_service(agent, &wanted)?;
        if let Some(refusal) = answers::party_too_large("booked", agent, &wanted) {
            return Ok(refusal);
        }
        let fields = agent
            .booking()
            .fields
            .iter()
            .filter(|(name, field)| field.required && !details.fields.contains_key(*name));
        let party =
            (wanted.needs_party_size(agent) && party_size.is_none()).then_some("party_size");
        let missing: Vec<_> = party
            .into_iter()
            .chain(fields.map(|(name, _)| name.as_str()))
            .collect();
        if !missing.is_empty() {
            return Err(ToolError::invalid(format!(
                "Missing: {}. Ask the caller, then try again.",
                missing.join(", ")
            )));
        }
        let request = BookingRequest::Create(NewBooking {
            at,
            wanted,
            name: arguments::name(&self.name)?,
            callback: arguments::callback(agent, self.phone.as_deref())?,
            for_caller: self.for_someone_else != Some(true),
            details,
        });
        answers::outcome("booked", agent, call.carry_out(&request).await?)
    }
}
