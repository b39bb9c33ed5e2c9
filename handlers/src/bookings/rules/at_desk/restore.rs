//! Brings back the bookings in our own export, which must not be second-guessed as a typed row is.

use std::collections::HashMap;

use jiff::Timestamp;

use super::add::{DESK, DeskBooking, instant};
use crate::{
    bookings::{booking::holder, rules::diary::slot::SlotQuery},
    config::Agent,
    speech::one_line,
};

/// Finds staff and a service by the very names that a list shows. `None` if one has no such name, or if that
/// person does not offer that service.
pub fn named_exactly(
    agent: &Agent,
    staff: Option<&str>,
    service: Option<&str>,
) -> Option<SlotQuery> {
    let is_shown_as = |name: &str, shown: &str| one_line(name, usize::MAX) == shown;
    let mut wanted = SlotQuery::default();
    if let Some(shown) = staff {
        wanted.staff = Some(
            agent
                .staff()
                .iter()
                .find(|(_, it)| is_shown_as(&it.name, shown))?
                .0
                .clone(),
        );
    }
    if let Some(shown) = service {
        wanted.service = Some(
            agent
                .services()
                .iter()
                .find(|(_, it)| is_shown_as(&it.name, shown))?
                .0
                .clone(),
        );
    }
    wanted
        .staff
        .as_ref()
        .is_none_or(|id| wanted.suits(agent, id))
        .then_some(wanted)
}

/// For each of `bookings`, whether another of them has the same name and number and overlaps it, as when one
/// owner brings two pets. [`add_booking`](super::add::add_booking) would take the second for a repeat of the first.
pub fn side_by_side(agent: &Agent, bookings: &[DeskBooking]) -> Vec<bool> {
    let mut by_person: HashMap<String, Vec<(Timestamp, usize)>> = HashMap::new();
    for (at, booking) in bookings.iter().enumerate() {
        let person = holder(booking.owner.as_ref(), DESK, &booking.name);
        by_person
            .entry(person)
            .or_default()
            .extend(instant(agent, booking.at).map(|start| (start, at)));
    }
    let mut found = vec![false; bookings.len()];
    for theirs in by_person.values_mut() {
        theirs.sort_unstable();
        let mut last_to_end = (Timestamp::MIN, 0);
        for &(start, at) in theirs.iter() {
            let (end, other) = last_to_end;
            if start < end {
                found[other] = true;
                found[at] = true;
            }
            let own_end = bookings[at].wanted.interval_at(agent, start).end;
            last_to_end = last_to_end.max((own_end, at));
        }
    }
    found
}
