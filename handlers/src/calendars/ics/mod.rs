//! What an iCalendar file means: the times in which its owner is busy.

mod event;
mod series;
mod zones;

use std::{collections::BTreeMap, ops::Range};

use calcard::{
    Entry, Parser,
    icalendar::{ICalendar, ICalendarComponentType},
};
use jiff::{Timestamp, tz::TimeZone};

use self::{event::Event, zones::Zones};
use super::snapshot::{MAX_BYTES, Snapshot, own_event};

/// Of all of a calendar's rules together, counted from each one's start.
const MAX_OCCURRENCES: usize = 2_000_000;

/// Reads one calendar, which may come in several files.
pub struct IcsReader {
    window: Range<Timestamp>,
    zone: TimeZone,
    owner: Option<String>,
    budget: usize,
    snapshot: Snapshot,
}

/// The parser would take them for part of a name or a value. Before a folded line they may well be.
fn without_trailing_spaces(text: &str) -> String {
    let following = text.lines().skip(1).chain([""]);
    let trimmed = text.lines().zip(following).map(|(line, next)| {
        if next.starts_with([' ', '\t']) && !next.trim().is_empty() { line } else { line.trim_end() }
    });
    trimmed.flat_map(|line| [line, "\r\n"]).collect()
}

impl IcsReader {
    /// `zone` applies to floating times and all-day events. `owner` is the email address whose refusals count.
    pub fn new(window: Range<Timestamp>, zone: TimeZone, owner: Option<String>) -> Self {
        Self { window, zone, owner, budget: MAX_OCCURRENCES, snapshot: Snapshot::default() }
    }

    /// Fails on a file that is not a whole calendar, since that must never be taken for an empty one.
    pub fn read(&mut self, text: &str) -> Result<(), String> {
        if text.len() > MAX_BYTES {
            return Err(format!("it is larger than {} MB", MAX_BYTES / 1_000_000));
        }
        let count = |mark: &str| {
            text.lines()
                .filter(|line| line.trim().trim_start_matches('\u{feff}').eq_ignore_ascii_case(mark))
                .count()
        };
        match (count("BEGIN:VCALENDAR"), count("END:VCALENDAR")) {
            (0, _) => return Err("it is not an iCalendar file: it has no BEGIN:VCALENDAR".into()),
            (begun, ended) if begun > ended => return Err("it is cut short: it has no END:VCALENDAR".into()),
            _ => {}
        }
        let (text, mut found) = (without_trailing_spaces(text), 0);
        let mut parser = Parser::new(&text);
        loop {
            match parser.entry() {
                Entry::ICalendar(calendar) => found += self.add(&calendar),
                Entry::Eof => break,
                _ => {}
            }
        }
        match count("BEGIN:VEVENT").saturating_sub(found) {
            0 => {}
            _ if found == 0 => return Err("none of its events can be read".into()),
            lost => self
                .snapshot
                .report(format!("{lost} of its events were skipped: their BEGIN or END is broken")),
        }
        Ok(())
    }

    /// Notes a part of the calendar that could not be read at all.
    pub(super) fn skip(&mut self, cause: &str) {
        self.snapshot.report(format!("an event was skipped: {cause}"));
    }

    /// Returns how many events it has.
    fn add(&mut self, calendar: &ICalendar) -> usize {
        let zones = Zones::of(calendar, &self.zone);
        // Google names a person's main calendar after their address.
        let owner = self
            .owner
            .clone()
            .or_else(|| Some(event::custom(calendar.components.first()?, "X-WR-CALNAME")?.into()));
        let events =
            calendar.components.iter().filter(|it| it.component_type == ICalendarComponentType::VEvent);
        let mut by_uid: BTreeMap<_, (usize, Vec<Event<'_>>)> = BTreeMap::new();
        // An event is named by its place in the file, because its title and its UID may be personal.
        for (number, component) in (1..).zip(events.clone()) {
            match (Event::read(component, &zones, owner.as_deref()), component.uid().and_then(own_event)) {
                (Ok(event), Some(confirmation))
                    if component.status() != Some(&calcard::icalendar::ICalendarStatus::Cancelled) =>
                {
                    self.snapshot
                        .own
                        .insert(confirmation, event.start.instant()..event.length.end(&event.start));
                }
                (_, Some(_)) => {}
                (Ok(event), None) => {
                    if event.backwards {
                        self.snapshot.report(format!(
                            "event {number} ends before it starts, and was read the other way round"
                        ));
                    }
                    if event.unknown_zone {
                        self.snapshot.report(format!(
                            "event {number} names an unknown time zone, and was read in the local one"
                        ));
                    }
                    by_uid.entry(component.uid().ok_or(number)).or_insert((number, Vec::new())).1.push(event);
                }
                (Err(cause), None) => self.snapshot.report(format!("event {number} was skipped: {cause}")),
            }
        }
        for (number, events) in by_uid.into_values() {
            match series::busy_times(&events, &self.window, &mut self.budget) {
                Ok(busy) => self.snapshot.busy.extend(busy),
                Err(cause) => self.snapshot.report(format!(
                    "event {number}, from {}, was skipped: {cause}",
                    events[0].start.wall.date()
                )),
            }
        }
        events.count()
    }

    /// All that was read, earliest first.
    pub fn finish(self) -> Result<Snapshot, String> {
        if self.budget == 0 {
            return Err(format!("its events repeat more than {MAX_OCCURRENCES} times in all"));
        }
        self.snapshot.checked()
    }
}
