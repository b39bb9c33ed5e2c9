//! What an iCalendar file means: the times in which its owner is busy.

mod event;
mod free_busy;
mod series;
mod zones;

use std::{collections::BTreeMap, ops::Range};

use calcard::{
    Entry, Parser,
    icalendar::{ICalendar, ICalendarComponent, ICalendarComponentType as Kind, ICalendarStatus},
};
use jiff::{Timestamp, tz::TimeZone};

use self::{event::Event, series::overlaps, zones::Zones};
use super::snapshot::{EventId, MAX_BYTES, Snapshot, WrittenEvent};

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
        if next.starts_with([' ', '\t']) && !next.trim().is_empty() {
            line
        } else {
            line.trim_end()
        }
    });
    trimmed.flat_map(|line| [line, "\r\n"]).collect()
}

/// Such as `DTEND 20270112T160000Z`. The parser would pass over it, and the event would be shorter.
fn is_broken_time(line: &str) -> bool {
    let rest = ["DTEND", "DURATION", "RRULE", "RDATE"]
        .into_iter()
        .find_map(|name| line.strip_prefix(name));
    rest.is_some_and(|rest| rest.starts_with([' ', '\t', '=']))
}

impl IcsReader {
    /// `zone` applies to floating times and all-day events. `owner` is the email address whose refusals count.
    pub fn new(window: Range<Timestamp>, zone: TimeZone, owner: Option<String>) -> Self {
        Self {
            window,
            zone,
            owner,
            budget: MAX_OCCURRENCES,
            snapshot: Snapshot::default(),
        }
    }

    /// Fails on a file that is not a whole calendar, since that must never be taken for an empty one.
    pub fn read(&mut self, text: &str) -> Result<(), String> {
        if text.len() > MAX_BYTES {
            return Err(format!("it is larger than {} MB", MAX_BYTES / 1_000_000));
        }
        let count = |mark: &str| {
            text.lines()
                .filter(|line| {
                    line.trim()
                        .trim_start_matches('\u{feff}')
                        .eq_ignore_ascii_case(mark)
                })
                .count()
        };
        match (count("BEGIN:VCALENDAR"), count("END:VCALENDAR")) {
            (0, _) => return Err("it is not an iCalendar file: it has no BEGIN:VCALENDAR".into()),
            (begun, ended) if begun > ended => {
                return Err("it is cut short: it has no END:VCALENDAR".into());
            }
            _ => {}
        }
        let last = text.trim_end().lines().next_back().unwrap_or_default();
        if "BEGIN:VCALENDAR".starts_with(last) {
            return Err("it is cut short, where another calendar begins".into());
        }
        if text.lines().any(is_broken_time) {
            self.note_gap(
                "an event's end or its repeats cannot be read: the line has no colon".into(),
            );
        }
        let trimmed = without_trailing_spaces(text);
        let mut parser = Parser::new(&trimmed);
        let mut found = 0;
        loop {
            match parser.entry() {
                Entry::ICalendar(calendar) => found += self.add(&calendar),
                Entry::Eof => break,
                _ => {}
            }
        }
        let begun = count("BEGIN:VEVENT") + count("BEGIN:VFREEBUSY");
        let ended = count("END:VEVENT") + count("END:VFREEBUSY");
        if found == 0 && begun > 0 {
            return Err("none of its events can be read".into());
        }
        if found == 0 && text.trim_start().starts_with('<') {
            return Err("it is a web page, and not an iCalendar file".into());
        }
        let lost = begun.max(ended) - found.min(begun).min(ended);
        if lost > 0 {
            self.note_gap(format!(
                "{lost} of its events may be incomplete: their BEGIN or END is broken"
            ));
        }
        Ok(())
    }

    /// Reads one of the files that a CalDAV server gave for its events. A bad one spoils no other.
    pub(super) fn read_part(&mut self, text: &str) {
        let kinds = [
            "BEGIN:VEVENT",
            "BEGIN:VTODO",
            "BEGIN:VJOURNAL",
            "BEGIN:VFREEBUSY",
        ];
        let has_entry = text
            .lines()
            .any(|line| kinds.iter().any(|it| line.trim().eq_ignore_ascii_case(it)));
        match self.read(text) {
            Err(cause) => self.note_gap(format!("an event was skipped: {cause}")),
            Ok(()) if !has_entry => self.note_gap("an event was skipped: its file is empty".into()),
            Ok(()) => {}
        }
    }

    /// Notes that a part of the calendar is missing.
    pub(super) fn note_gap(&mut self, problem: String) {
        self.snapshot.note_gap(problem);
    }

    /// Returns how many events and lists of busy times it has.
    fn add(&mut self, calendar: &ICalendar) -> usize {
        let zones = Zones::of(calendar, &self.zone);
        // Google names a person's main calendar after their address.
        let owner = self.owner.clone().or_else(|| {
            Some(self::event::custom(calendar.components.first()?, "X-WR-CALNAME")?.into())
        });
        let all = |kind: Kind| {
            calendar
                .components
                .iter()
                .filter(move |it| it.component_type == kind)
        };
        let mut by_uid: BTreeMap<_, (usize, &ICalendarComponent, Vec<Event<'_>>)> = BTreeMap::new();
        // An event is named by its place in the file, because its title and its UID may be personal.
        for (number, component) in (1..).zip(all(Kind::VEvent)) {
            match Event::read(component, &zones, owner.as_deref()) {
                Ok(event) => {
                    let uid = component.uid().ok_or(number);
                    by_uid
                        .entry(uid)
                        .or_insert((number, component, Vec::new()))
                        .2
                        .push(event);
                }
                Err(cause) => {
                    let problem = format!("event {number} was skipped: {cause}");
                    if self::event::is_busy(component, owner.as_deref()) {
                        self.snapshot.note_gap(problem);
                    } else {
                        self.snapshot.report(problem);
                    }
                }
            }
        }
        for (number, first, events) in by_uid.into_values() {
            self.add_series(number, first, &events, &zones);
        }
        for period in
            all(Kind::VFreebusy).flat_map(|list| self::free_busy::busy_periods(list, &zones))
        {
            match period {
                Some(period) if overlaps(&period, &self.window) => self.snapshot.busy.push(period),
                Some(_) => {}
                None => self.note_gap("one of its FREEBUSY periods cannot be read".into()),
            }
        }
        all(Kind::VEvent).count() + all(Kind::VFreebusy).count()
    }

    /// Adds the events that share a UID. `first` is the first of them, and `number` is its place in the file.
    fn add_series(
        &mut self,
        number: usize,
        first: &ICalendarComponent,
        events: &[Event<'_>],
        zones: &Zones,
    ) {
        let name = || format!("event {number}, from {},", events[0].start.wall.date());
        let busy = match self::series::busy_times(events, &self.window, zones, &mut self.budget) {
            Ok(busy) => busy,
            Err(cause) => return self.note_gap(format!("{} was skipped: {cause}", name())),
        };
        if events.iter().any(|event| event.backwards) {
            self.snapshot.report(format!(
                "{} ends before it starts, and was read the other way round",
                name()
            ));
        }
        if let Some(guess) = events.iter().find_map(|event| event.guess) {
            let problem = format!("{} {guess}", name());
            if busy.is_empty() {
                self.snapshot.report(problem)
            } else {
                self.snapshot.note_gap(problem)
            }
        }
        match first.uid().and_then(EventId::read) {
            Some(_) if first.status() == Some(&ICalendarStatus::Cancelled) => {}
            Some(id) => {
                let Event { start, length, .. } = &events[0];
                let interval = start.instant()..length.end(start);
                let repeats = events
                    .iter()
                    .any(|it| !it.rules.is_empty() || !it.extra.is_empty());
                self.snapshot.bookings.push(WrittenEvent {
                    id,
                    interval,
                    busy,
                    repeats,
                });
            }
            None => self.snapshot.busy.extend(busy),
        }
    }

    /// All that was read, earliest first.
    pub fn finish(self) -> Result<Snapshot, String> {
        self.snapshot.checked()
    }
}
