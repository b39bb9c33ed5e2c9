//! What is read from a calendar, and what is written to one.

use std::{collections::BTreeMap, ops::Range};

use jiff::Timestamp;
use orbit_hooks_agent_config::Agent;
use orbit_hooks_business::{Booking, Confirmation};

/// Of an ICS file, or of one answer from a calendar server.
pub const MAX_BYTES: usize = 20_000_000;
const MAX_BUSY_TIMES: usize = 50_000;
const MAX_REPORTS: usize = 20;
/// It begins the id of each of our events. Google allows only digits and the letters up to v.
const OWN_PREFIX: &str = "orbithooks";
const NOTICE: &str = "The diary is the record for this booking. Moving or deleting this event does not change it: the \
    booking stands, and the front desk is told. Change it at the front desk.";

/// A calendar's times, with nothing about what they are for.
#[derive(Default)]
pub struct Snapshot {
    pub busy: Vec<Range<Timestamp>>,
    /// Our own events, by their bookings' confirmations.
    pub(crate) own: BTreeMap<String, Range<Timestamp>>,
    /// The first few events that could not be read.
    pub unreadable: Vec<String>,
}

impl Snapshot {
    pub(super) fn report(&mut self, problem: String) {
        if self.unreadable.len() < MAX_REPORTS {
            self.unreadable.push(problem);
        }
    }

    pub(super) fn checked(mut self) -> Result<Self, String> {
        self.busy.sort_by_key(|interval| (interval.start, interval.end));
        if self.busy.len() > MAX_BUSY_TIMES {
            Err(format!("it has more than {MAX_BUSY_TIMES} busy times in the period"))
        } else {
            Ok(self)
        }
    }
}

pub(crate) fn event_id(confirmation: &Confirmation, generation: u32) -> String {
    format!("{OWN_PREFIX}{confirmation}g{generation}")
}

/// The confirmation in the id or the UID of one of our events.
pub(super) fn own_event(id: &str) -> Option<String> {
    Some(Confirmation::heard(id.strip_prefix(OWN_PREFIX)?.get(..10)?)?.to_string())
}

/// A booking as an event. The business's own fields are left out, since a calendar is often shared.
pub(crate) struct BookingEvent {
    pub(crate) interval: Range<Timestamp>,
    pub(crate) title: String,
    pub(crate) description: String,
}

impl BookingEvent {
    pub(crate) fn of(agent: &Agent, booking: &Booking) -> Self {
        let place = &booking.place;
        let title = [
            Some(if booking.name.is_empty() { "Booking".into() } else { booking.name.clone() }),
            (booking.party_size > 1).then(|| format!("{} guests", booking.party_size)),
            place.service.as_deref().map(|id| agent.service_name(id).into()),
            place.staff.as_deref().map(|id| format!("with {}", agent.staff_name(id))),
        ];
        let phone = booking.phone().map(|phone| format!("Phone: {}\n", phone.as_str())).unwrap_or_default();
        Self {
            interval: place.start..place.end,
            title: title.into_iter().flatten().collect::<Vec<_>>().join(", "),
            description: format!("{phone}Confirmation: {}", booking.confirmation),
        }
    }

    /// For a calendar in which the event can be edited.
    pub(super) fn with_notice(self) -> Self {
        Self { description: format!("{}\n\n{NOTICE}", self.description), ..self }
    }

    pub(super) fn anonymous(interval: Range<Timestamp>) -> Self {
        Self {
            interval,
            title: "Booking".into(),
            description: "The details of this booking were erased.".into(),
        }
    }

    pub(crate) fn to_ical(&self, id: &str) -> icalendar::Event {
        use icalendar::{Component, EventLike};
        let utc =
            |instant: Timestamp| chrono::DateTime::from_timestamp(instant.as_second(), 0).unwrap_or_default();
        let mut event = icalendar::Event::new();
        event.uid(&format!("{id}@orbit-hooks")).summary(&self.title).description(&self.description);
        event.starts(utc(self.interval.start)).ends(utc(self.interval.end)).done()
    }
}
