//! Bookings as the events of an ICS address.

use super::{
    providers::snapshot::{BookingEvent, event_id},
    rules::{copies::business_tag, session_code::code_of},
};
use crate::{bookings::Booking, config::Agent};

/// They have the ids of our own events, so that they never come back as busy time. `bookings` are in time order.
pub(crate) fn feed_events(agent: &Agent, bookings: &[Booking]) -> Vec<icalendar::Event> {
    let mut events = Vec::new();
    for together in bookings.chunk_by(|one, other| one.place.start == other.place.start) {
        let mut written = Vec::new();
        for booking in together {
            match code_of(agent, &booking.place) {
                None => events.push(
                    BookingEvent::of(agent, booking).to_ical(&event_id(&booking.confirmation, 0)),
                ),
                Some(code) if written.contains(&code) => {}
                Some(code) => {
                    let members = together
                        .iter()
                        .filter(|it| it.place.is_same_session(&booking.place));
                    let taken = members.map(|it| it.party_size).sum();
                    // Another business's session can have the same code.
                    let id = event_id(&code, 0) + &business_tag(&agent.id);
                    events
                        .push(BookingEvent::of_session(agent, &booking.place, taken).to_ical(&id));
                    written.push(code);
                }
            }
        }
    }
    events
}
