//! How the booking tools put things to the model: in local time, with no internal ids.

use orbit_hooks_app::{ErrorCode, ToolError, ToolResult};
use serde_json::{Value, json};

use super::{
    advice::{self, hand_over},
    offers::{joined, offer},
};
use crate::{
    bookings::{
        booking::{Booking, Fields},
        facts::for_its_owner,
        rules::{
            by_phone::request::{BookingResult, Heard},
            diary::slot::SlotQuery,
        },
    },
    config::Agent,
};

/// The most bookings in one answer. A number that an office shares can have hundreds.
const MAX_LISTED: usize = 10;

/// `answer`, with the nearest of `bookings`, and their count where there are more.
fn with_bookings(mut answer: Value, agent: &Agent, bookings: &[Booking]) -> Value {
    let listed = bookings
        .iter()
        .take(MAX_LISTED)
        .map(|booking| for_its_owner(agent, booking));
    answer["bookings"] = listed.collect();
    if bookings.len() > MAX_LISTED {
        answer["booking_count"] = bookings.len().into();
    }
    answer
}

/// As [`with_bookings`], with how many more there are that the caller has not proved to be theirs.
pub(crate) fn with_heard(answer: Value, agent: &Agent, heard: &Heard) -> Value {
    let mut answer = with_bookings(answer, agent, &heard.bookings);
    if heard.unproved > 0 {
        answer["booking_count"] = (heard.bookings.len() + heard.unproved).into();
        answer["unproved_count"] = heard.unproved.into();
    }
    answer
}

/// The refusal for a party above `max_party_size`, if this is one.
pub(super) fn party_too_large(verdict: &str, agent: &Agent, wanted: &SlotQuery) -> Option<Value> {
    let most = agent.max_party_size(wanted.service(agent))?;
    (wanted.party_size > Some(most)).then(|| more_than(verdict, agent, most))
}

fn more_than(verdict: &str, agent: &Agent, most: u32) -> Value {
    let why = match most {
        1 => "That is booked for one person at a time. Make a booking for each of them.".into(),
        _ => format!(
            "Parties of more than {most} cannot be booked by phone. {}",
            hand_over(agent)
        ),
    };
    json!({ verdict: false, "reason": "party_too_large", "max_party_size": most, "slots": [], "message": why })
}

/// The refusal for the first of `fields` that fails its pattern or its choices.
pub(super) fn field_refused(verdict: &str, agent: &Agent, fields: &Fields) -> Option<Value> {
    fields.iter().find_map(|(name, value)| {
let message = agent.booking().fields.get(name)?.refuses(name, value)?;
Some(json!({ verdict: false, "reason": "field_refused", "field": name, "slots": [], "message": message }))
})
}

/// A write that went through, worded from the booking that it left.
fn done(verdict: &str, agent: &Agent, booking: &Booking, text: Option<bool>) -> Value {
    let mut answer = joined(json!({ verdict: true }), for_its_owner(agent, booking));
    if let Some(fields) = answer.as_object_mut() {
        fields.shift_remove("first_name");
    }
    if verdict == "booked" {
        answer["say_confirmation_as"] = booking.confirmation.spoken().into();
    }
    if let Some(text) = text {
        answer["text"] = text.into();
    }
    answer
}

pub(crate) fn outcome(verdict: &str, agent: &Agent, outcome: BookingResult) -> ToolResult {
    let message = |advice: &str| format!("Nothing was changed. {advice}");
    let refusal = |reason: &str, advice: &str| json!({ verdict: false, "reason": reason, "message": message(advice) });
    let already_booked = |heard: &Heard, advice: &str| {
        let answer = joined(refusal("already_booked", advice), json!({ "slots": [] }));
        with_bookings(answer, agent, &heard.bookings)
    };
    let unclear = |heard: &Heard, advice: &str| {
        let others = advice::about_unproved(agent, heard)
            .map(|others| format!(" {others}"))
            .unwrap_or_default();
        with_heard(
            json!({ verdict: false, "message": message(advice) + &others }),
            agent,
            heard,
        )
    };
    match outcome {
        BookingResult::Done {
            booking,
            text,
            places_left,
        } => {
            let mut answer = done(verdict, agent, &booking, text);
            if let Some(left) = places_left {
                answer["places_left"] = left.into();
            }
            Ok(answer)
        }
        BookingResult::PartyTooLarge(most) => Ok(more_than(verdict, agent, most)),
        BookingResult::NotFree(alternatives) => Ok(offer(verdict, agent, &alternatives)),
        BookingResult::AlreadyBooked(heard) => Ok(already_booked(
            &heard,
            &advice::correct_or_add(agent, &heard),
        )),
        BookingResult::Overlaps(heard) => Ok(already_booked(
            &heard,
            "That person would have two bookings at once. Ask the caller for another time or name.",
        )),
        BookingResult::Contradicted(heard) => Ok(unclear(
            &heard,
            "No booking here fits what the caller said. Read out the one that they may mean, and try again with \
             only its confirmation if they agree.",
        )),
        BookingResult::Which(heard) => Ok(unclear(
            &heard,
            "Ask which booking is meant, then try again with its confirmation.",
        )),
        BookingResult::NotVerified(proof) => Ok(refusal(
            "not_verified",
            &advice::ask_for_proof(agent, proof),
        )),
        BookingResult::TooManyBookings(cap) => {
            tracing::warn!(target: orbit_hooks_app::log::TARGET, message = "a booking was capped", agent = agent.id, reason = ?cap, metric.BookingsCapped = 1);
            let refusal = refusal("too_many_bookings", &advice::too_many_bookings(agent, cap));
            Ok(joined(refusal, json!({ "slots": [] })))
        }
        BookingResult::TooLate(booking) => {
            let advice = format!(
                "It is too close to the booking to cancel or move it by phone. {}",
                hand_over(agent)
            );
            Ok(with_bookings(
                refusal("too_late", &advice),
                agent,
                &[*booking],
            ))
        }
        BookingResult::Overtaken => Err(ToolError::new(
            ErrorCode::Unavailable,
            "This was done when it was first sent, and the booking has changed since, so it was not done again. Go by the later answers.",
        )),
        BookingResult::NotFound => Err(ToolError::new(
            ErrorCode::NotFound,
            "No such upcoming booking was found. Ask the caller for the ten-digit confirmation number.",
        )),
        BookingResult::TooManyGuesses => Err(ToolError::new(
            ErrorCode::Unavailable,
            format!(
                "There have been too many wrong attempts. {}",
                hand_over(agent)
            ),
        )),
    }
}
