//! How the booking tools put things to the model: in local time, with no internal ids.

use jiff::civil::{Date, Time};
use orbit_hooks_agent_config::Agent;
use orbit_hooks_app::{ErrorCode, ToolError, ToolResult};
use orbit_hooks_business::{Booking, BookingOutcome, Confirmation, Offer, Reason, Slot, names, when};
use serde::Serialize;
use serde_json::{Value, json};

use crate::agents::too_many_guesses;

#[derive(Serialize)]
pub(crate) struct BookingFacts<'a> {
    confirmation: String,
    date: String,
    weekday: String,
    time: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    staff: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    service: Option<&'a str>,
}

impl<'a> BookingFacts<'a> {
    pub(crate) fn new(
        agent: &'a Agent,
        confirmation: &Confirmation,
        place: &Slot,
        first_name: Option<String>,
    ) -> Self {
        let start = agent.time_zone.to_datetime(place.start);
        Self {
            confirmation: confirmation.to_string(),
            date: start.date().to_string(),
            weekday: when::weekday_name(start.date()),
            time: when::time_text(start.time()),
            first_name,
            staff: place.staff.as_ref().and_then(|id| Some(agent.staff.get(id)?.name.as_str())),
            service: place.service.as_ref().and_then(|id| Some(agent.services.get(id)?.name.as_str())),
        }
    }

    pub(crate) fn of(agent: &'a Agent, booking: &Booking) -> Self {
        Self::new(agent, &booking.confirmation, &booking.place, names::first_name(&booking.name))
    }
}

pub(crate) fn booking_list(agent: &Agent, bookings: &[Booking]) -> Value {
    bookings.iter().map(|booking| json!(BookingFacts::of(agent, booking))).collect()
}

fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(first), Value::Object(second)) = (first.as_object_mut(), second) {
        first.extend(second);
    }
    first
}

fn day(date: Date, slots: &[Time]) -> Value {
    let slots: Vec<_> = slots.iter().copied().map(when::time_text).collect();
    json!({ "slots": slots, "date": date, "weekday": when::weekday_name(date) })
}

/// `verdict` is the key that says whether the request could be met.
pub(super) fn offer(verdict: &str, agent: &Agent, offer: &Offer) -> Value {
    let mut answer = joined(json!({ verdict: offer.refused.is_none() }), day(offer.date, &offer.slots));
    let too_far = offer.refused == Some(Reason::TooFarAhead);
    let extras = [
        ("time", offer.time.map(|time| json!(when::time_text(time)))),
        ("latest_slot", offer.latest.map(|time| json!(when::time_text(time)))),
        ("reason", offer.refused.map(|reason| json!(reason))),
        ("max_days_ahead", too_far.then(|| json!(agent.booking.max_days_ahead))),
        ("next_available", offer.next.as_ref().map(|(date, slots)| day(*date, slots))),
    ];
    for (name, value) in extras {
        if let Some(value) = value {
            answer[name] = value;
        }
    }
    answer
}

pub(super) fn outcome(verdict: &str, agent: &Agent, outcome: BookingOutcome) -> ToolResult {
    match outcome {
        BookingOutcome::Done(confirmation, place) => {
            let mut answer = joined(
                json!({ verdict: true }),
                json!(BookingFacts::new(agent, &confirmation, &place, None)),
            );
            if verdict == "booked" {
                answer["say_confirmation_as"] = confirmation.spoken().into();
            }
            Ok(answer)
        }
        BookingOutcome::NotFree(alternatives) => Ok(offer(verdict, agent, &alternatives)),
        BookingOutcome::Differs(confirmation, place) => Ok(json!({
            verdict: false,
            "slots": [],
            "bookings": [BookingFacts::new(agent, &confirmation, &place, None)],
            "message": "Nothing was changed. This person already has this booking at that time. To change its \
                        staff or service, use reschedule_appointment with its confirmation.",
        })),
        BookingOutcome::Which(several) => Ok(json!({
            verdict: false,
            "bookings": booking_list(agent, &several),
            "message": "Nothing was changed. Ask which booking is meant, then try again with its confirmation.",
        })),
        BookingOutcome::NotFound => Err(ToolError::new(
            ErrorCode::NotFound,
            "No such upcoming booking was found. Ask the caller for the ten-digit confirmation number.",
        )),
        BookingOutcome::TooManyGuesses => Err(too_many_guesses()),
    }
}
