//! How the booking tools put things to the model: in local time, with no internal ids.

use jiff::civil::{Date, Time};
use orbit_hooks_app::{ErrorCode, ToolError, ToolResult};
use serde_json::{Value, json};

use super::advice::{self, hand_over};
use crate::{
    bookings::{
        booking::Booking,
        facts::for_the_model,
        rules::{
            by_phone::request::{BookingResult, Heard},
            diary::schedule::{Availability, Reason},
        },
    },
    config::Agent,
    speech::when,
};

/// The most bookings in one answer. A number that an office shares can have hundreds.
const MAX_LISTED: usize = 10;

/// `answer`, with the nearest of `bookings`, and their count where there are more.
fn with_bookings(mut answer: Value, agent: &Agent, bookings: &[Booking]) -> Value {
    let listed = bookings
        .iter()
        .take(MAX_LISTED)
        .map(|booking| for_the_model(agent, booking));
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

fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(first), Value::Object(second)) = (first.as_object_mut(), second) {
        first.extend(second);
    }
    first
}

fn day(agent: &Agent, date: Date, asked: Option<Time>, slots: &[Time]) -> Value {
    let texts: Vec<_> = slots.iter().copied().map(when::time_text).collect();
    let mut day = json!({ "slots": texts, "date": date, "weekday": agent.language.weekday(date) });
    if let Some(night) = asked
        .iter()
        .chain(slots)
        .find_map(|time| agent.hours.night_of(date.to_datetime(*time)))
    {
        day["night_of"] = json!(night);
    }
    day
}

/// The refusal for a party above `max_party_size`, if this is one.
pub(super) fn party_too_large(
    verdict: &str,
    agent: &Agent,
    party_size: Option<u32>,
) -> Option<Value> {
    let most = agent
        .booking()
        .max_party_size()
        .filter(|most| party_size > Some(*most))?;
    let message = format!(
        "Parties of more than {most} cannot be booked by phone. {}",
        hand_over(agent)
    );
    Some(
        json!({ verdict: false, "reason": "party_too_large", "max_party_size": most, "slots": [], "message": message }),
    )
}

/// Why the time cannot be had, and what the model should do next.
fn why_not(agent: &Agent, offer: &Availability, reason: Reason) -> String {
    let why = match reason {
        Reason::Closed | Reason::TooSoon if offer.hours.is_empty() => {
            "The business is closed that day.".into()
        }
        Reason::Closed if offer.time.is_none() => "No appointment fits that day's hours.".into(),
        Reason::Closed => {
            format!(
                "That does not fit the hours of that day, which are {}.",
                offer.hours.join(" and ")
            )
        }
        Reason::TooSoon => "That has passed, or is too soon to book.".into(),
        Reason::StaffAway => "Nobody who can take it works then.".into(),
        Reason::NotASlot => "Appointments do not start at that minute.".into(),
        Reason::TooFarAhead => {
            format!(
                "Bookings can be made up to {} days ahead.",
                agent.booking().max_days_ahead
            )
        }
        Reason::DayFull if offer.slots.is_empty() => "That day is full.".into(),
        Reason::DayFull => "That part of the day is full.".into(),
        _ if offer.time.is_none() => "That day is full.".into(),
        _ => "That time is taken.".into(),
    };
    let next = if !offer.slots.is_empty() {
        "Offer the times in slots."
    } else if offer.next.is_some() {
        "Offer the times in next_available."
    } else if reason == Reason::TooFarAhead {
        "Ask for an earlier date."
    } else if offer.search_cut_short {
        "The search for another day ran out of time. Ask the caller for a later date, and check that."
    } else {
        "No later day has room. Ask for an earlier date, or offer to transfer the caller to a person."
    };
    format!("{why} {next}")
}

/// `verdict` is the key that says whether the request could be met.
pub(super) fn offer(verdict: &str, agent: &Agent, offer: &Availability) -> Value {
    let mut answer = joined(
        json!({ verdict: offer.refused.is_none() }),
        day(agent, offer.date, offer.time, &offer.slots),
    );
    let too_far = offer.refused == Some(Reason::TooFarAhead);
    let extras = [
        ("time", offer.time.map(|time| json!(when::time_text(time)))),
        (
            "latest_slot",
            offer.latest.map(|time| json!(when::time_text(time))),
        ),
        ("reason", offer.refused.map(|reason| json!(reason))),
        (
            "max_days_ahead",
            too_far.then(|| json!(agent.booking().max_days_ahead)),
        ),
        (
            "next_available",
            offer
                .next
                .as_ref()
                .map(|(date, slots)| day(agent, *date, None, slots)),
        ),
        (
            "message",
            offer
                .refused
                .map(|reason| json!(why_not(agent, offer, reason))),
        ),
    ];
    for (name, value) in extras {
        if let Some(value) = value {
            answer[name] = value;
        }
    }
    answer
}

/// A write that went through, worded from the booking that it left.
fn done(verdict: &str, agent: &Agent, booking: &Booking, text: Option<bool>) -> Value {
    let mut answer = joined(json!({ verdict: true }), for_the_model(agent, booking));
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
        BookingResult::Done { booking, text } => Ok(done(verdict, agent, &booking, text)),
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
