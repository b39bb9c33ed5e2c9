//! What is read from a calendar, and what is written to one.

use std::ops::Range;

use jiff::Timestamp;

use crate::{
    bookings::{Booking, Slot},
    calendars::event_copy::EventCopy,
    config::Agent,
    speech::Confirmation,
};

/// Of an ICS file, or of one answer from a calendar server.
pub(crate) const MAX_BYTES: usize = 20_000_000;
pub(crate) const MAX_BUSY_TIMES: usize = 50_000;
const MAX_REPORTS: usize = 20;
/// It begins the id of each of our events. Google allows only digits and the letters up to v.
const OWN_PREFIX: &str = "orbithooks";
const NOTICE: &str = "The diary is the record for this booking. Moving or deleting this event does not change it: the \
    booking stands, and the front desk is told. Change it at the front desk.";

/// A calendar's times, with nothing about what they are for.
#[derive(Default)]
pub struct Snapshot {
    pub busy: Vec<Range<Timestamp>>,
    /// The events that orbit-hooks wrote, for any business. They are not among `busy`.
    pub(crate) bookings: Vec<WrittenEvent>,
    /// The first few things that could not be read, or had to be guessed.
    pub unreadable: Vec<String>,
    /// The first of those that may hide busy time. With one, the snapshot frees nothing.
    pub gap: Option<String>,
}

/// An event that orbit-hooks wrote, as the calendar has it now.
pub(crate) struct WrittenEvent {
    pub(crate) id: EventId,
    pub(crate) interval: Range<Timestamp>,
    /// What it makes busy for a business that did not write it.
    pub(crate) busy: Vec<Range<Timestamp>>,
    /// Someone has made a series of it.
    pub(crate) repeats: bool,
}

impl WrittenEvent {
    /// What it makes busy for the business that wrote it: any repeats, which are in no diary.
    pub(crate) fn busy_beside(&self, booked: &Range<Timestamp>) -> Vec<Range<Timestamp>> {
        let is_repeat = |it: &&Range<Timestamp>| {
            self.repeats && (it.end <= booked.start || booked.end <= it.start)
        };
        self.busy.iter().filter(is_repeat).cloned().collect()
    }
}

/// The id of an event that orbit-hooks wrote, such as `orbithooks4829157360g0t5f1c09a2be47`.
pub(crate) struct EventId {
    pub(crate) text: String,
    pub(crate) confirmation: Confirmation,
    pub(crate) tag: String,
}

impl EventId {
    /// Reads a UID, or Google's id, which for an occurrence in a series has `_` and its time added.
    pub(crate) fn read(id: &str) -> Option<Self> {
        let text = id.split(['@', '_']).next()?;
        let (confirmation, rest) = text.strip_prefix(OWN_PREFIX)?.split_at_checked(10)?;
        let tag = rest
            .strip_prefix('g')?
            .trim_start_matches(|it: char| it.is_ascii_digit());
        Some(Self {
            text: text.into(),
            confirmation: Confirmation::heard(confirmation)?,
            tag: tag.into(),
        })
    }

    /// A tag can only rule an event out, since two stacks may give their businesses the same key.
    pub(crate) fn may_be_tagged(&self, business_tag: &str) -> bool {
        self.tag.is_empty() || self.tag.starts_with(business_tag)
    }
}

impl Snapshot {
    /// Notes something odd that hides no busy time.
    pub(crate) fn report(&mut self, problem: String) {
        if self.unreadable.len() < MAX_REPORTS {
            self.unreadable.push(problem);
        }
    }

    /// Notes something that may hide busy time.
    pub(crate) fn note_gap(&mut self, problem: String) {
        self.gap.get_or_insert_with(|| problem.clone());
        self.report(problem);
    }

    pub(crate) fn checked(mut self) -> Result<Self, String> {
        self.busy
            .sort_by_key(|interval| (interval.start, interval.end));
        if self.busy.len() > MAX_BUSY_TIMES {
            Err(format!(
                "it has more than {MAX_BUSY_TIMES} busy times in the period"
            ))
        } else {
            Ok(self)
        }
    }
}

pub(crate) fn event_id(confirmation: &Confirmation, generation: u32) -> String {
    format!("{OWN_PREFIX}{confirmation}g{generation}")
}

/// The id of a booking's event in one calendar. Some providers refuse a UID that another calendar has.
pub(crate) fn copy_id(confirmation: &Confirmation, copy: &EventCopy, generation: u32) -> String {
    event_id(confirmation, generation) + &copy.tag
}

pub(crate) fn is_allowed_in_xml(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// A CalDAV server hands a title to every client inside XML.
fn plain(title: &str) -> String {
    title
        .replace(char::is_control, " ")
        .replace(|it| !is_allowed_in_xml(it), "")
}

/// A booking as an event. The business's own fields are left out, since a calendar is often shared.
#[derive(Clone)]
pub(crate) struct BookingEvent {
    pub(crate) interval: Range<Timestamp>,
    pub(crate) title: String,
    pub(crate) description: String,
}

impl BookingEvent {
    pub(crate) fn of(agent: &Agent, booking: &Booking) -> Self {
        let place = &booking.place;
        let title = [
            place
                .arrival_window(agent)
                .map(|window| format!("Arrival window {window}")),
            Some(if booking.name.is_empty() {
                "Booking".into()
            } else {
                booking.name.clone()
            }),
            (booking.party_size > 1).then(|| format!("{} guests", booking.party_size)),
            place
                .service
                .as_deref()
                .map(|id| agent.service_name(id).into()),
            place
                .staff
                .as_deref()
                .map(|id| format!("with {}", agent.staff_name(id))),
        ];
        let phone = booking
            .phone()
            .map(|phone| format!("Phone: {}\n", phone.as_str()))
            .unwrap_or_default();
        let title = title.into_iter().flatten().collect::<Vec<_>>().join(", ");
        Self {
            interval: place.start..place.end,
            title: plain(&title),
            description: format!("{phone}Confirmation: {}", booking.confirmation),
        }
    }

    /// It names nobody who is in it. `taken` is how many places they have.
    pub(crate) fn of_session(agent: &Agent, place: &Slot, taken: u32) -> Self {
        let class = agent.service_name(place.service.as_deref().unwrap_or_default());
        let places = agent
            .class(place.service.as_ref())
            .and_then(|it| it.places)
            .unwrap_or(0);
        let teachers = place
            .people(agent)
            .iter()
            .map(|key| format!(", with {}", agent.staff_name(key)));
        Self {
            interval: place.interval(),
            title: plain(&format!(
                "{class}, {taken} of {places} places taken{}",
                teachers.collect::<String>()
            )),
            description: "The register is at the front desk.".into(),
        }
    }

    /// For a calendar in which the event can be edited.
    pub(crate) fn with_notice(self) -> Self {
        Self {
            description: format!("{}\n\n{NOTICE}", self.description),
            ..self
        }
    }

    pub(crate) fn anonymous(interval: Range<Timestamp>) -> Self {
        Self {
            interval,
            title: "Booking".into(),
            description: "The details of this booking were erased.".into(),
        }
    }

    /// What an event becomes just before it is deleted.
    pub(crate) fn blank(interval: Range<Timestamp>) -> Self {
        Self {
            interval,
            title: "Removed booking".into(),
            description: "This booking is no longer here.".into(),
        }
    }

    pub(crate) fn to_ical(&self, id: &str) -> icalendar::Event {
        use icalendar::{Component, EventLike};
        let utc = |instant: Timestamp| {
            chrono::DateTime::from_timestamp(instant.as_second(), 0).unwrap_or_default()
        };
        let mut event = icalendar::Event::new();
        event
            .uid(&format!("{id}@orbit-hooks"))
            .summary(&self.title)
            .description(&self.description);
        event
            .starts(utc(self.interval.start))
            .ends(utc(self.interval.end))
            .done()
    }
}
