//! What one proof says about a caller's bookings. It reads and counts nothing.

use jiff::civil::Date;
use serde_json::Value;

use crate::{
    bookings::{booking::Booking, rules::own_fields::read_fields},
    calls::Proof,
    config::Agent,
    speech::{Likeness, is_brief, likeness},
};

/// What a name and a date say about one booking.
#[derive(PartialEq)]
enum ByName {
    Proves,
    /// Some of the name, or a brief name that still needs its date.
    Part,
    WrongDate,
    WrongName,
    /// Too little was said to be a guess.
    Nothing,
}

/// Whether a booking is on `date`, or on the night that begins then.
pub(crate) fn is_on(agent: &Agent, booking: &Booking, date: Date) -> bool {
    let start = agent.time_zone.to_datetime(booking.place.start);
    date == start.date() || Some(date) == agent.hours.night_of(start)
}

/// A field's value without case, spaces and punctuation, which cannot be heard.
pub(crate) fn as_heard(value: &Value) -> String {
    let text = value
        .as_str()
        .map_or_else(|| value.to_string(), str::to_lowercase);
    text.chars()
        .filter(|letter| letter.is_alphanumeric())
        .collect()
}

/// The value that proves a booking. `None` where its name does, as when the field's type has changed and
/// the stored value no longer fits it.
pub(crate) fn proving_value(agent: &Agent, booking: &Booking) -> Option<String> {
    let key = agent.booking().proof_field()?;
    let read = read_fields(agent, [(key, booking.fields.get(key)?.clone())]).ok()?;
    Some(as_heard(read.get(key)?)).filter(|value| !value.is_empty())
}

fn by_name(agent: &Agent, proof: &Proof, booking: &Booking) -> ByName {
    let Some(name) = &proof.name else {
        return ByName::Nothing;
    };
    match (likeness(name, &booking.name), proof.date) {
        (Likeness::Whole, _) => ByName::Proves,
        (Likeness::Brief, Some(date)) if is_on(agent, booking, date) => ByName::Proves,
        (Likeness::Brief, Some(_)) => ByName::WrongDate,
        (Likeness::Brief, None) | (Likeness::Part, _) => ByName::Part,
        (Likeness::Other, None) if is_brief(&booking.name) => ByName::Nothing,
        (Likeness::Other, _) if is_brief(name) && !is_brief(&booking.name) => ByName::Nothing,
        (Likeness::Other, _) => ByName::WrongName,
    }
}

pub(crate) fn proves(agent: &Agent, proof: &Proof, booking: &Booking) -> bool {
    match proving_value(agent, booking) {
        Some(value) => proof.field.as_ref().map(as_heard) == Some(value),
        None => by_name(agent, proof, booking) == ByName::Proves,
    }
}

/// Whether it is a wrong guess at one of the `unproved` bookings. The name and the field are judged apart,
/// or a right name would buy any number of guesses at a date of birth.
pub(crate) fn is_wrong(
    agent: &Agent,
    proof: &Proof,
    all: &[&Booking],
    unproved: &[&Booking],
) -> bool {
    let (by_field, by_their_name): (Vec<&Booking>, Vec<&Booking>) = unproved
        .iter()
        .partition(|booking| proving_value(agent, booking).is_some());
    let wrong_field = proof.field.as_ref().map(as_heard).is_some_and(|said| {
        !by_field.is_empty()
            && all
                .iter()
                .all(|booking| proving_value(agent, booking).as_ref() != Some(&said))
    });
    let any = |bookings: &[&Booking], finding: ByName| {
        bookings
            .iter()
            .any(|booking| by_name(agent, proof, booking) == finding)
    };
    let missed = any(&by_their_name, ByName::WrongDate)
        || any(&by_their_name, ByName::WrongName) && !any(all, ByName::Part);
    wrong_field || missed && !any(all, ByName::Proves)
}
