//! Lays a day out as a time grid: each row is five minutes, and each column a member of staff or a resource.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp, civil::Date};
use serde_json::{Value, json};

use super::{cards, conventions::Conventions, notice::counted, page::MAX_GRID_ROWS};
use crate::bookings::{
    Booking, Clashes, Diary, Session, ShownDay, Slot, Stretch, Use, sessions_starting_in,
};

const ROW: SignedDuration = SignedDuration::from_mins(5);
const HALF_HOUR: SignedDuration = SignedDuration::from_mins(30);

pub(super) struct Grid<'a> {
    local: &'a Conventions<'a>,
    day: ShownDay<'a>,
    bookings: &'a [Booking],
    sessions: Vec<Session<'a>>,
    clashes: &'a Clashes,
}

impl<'a> Grid<'a> {
    /// It runs from opening to closing, and further where a booking does. `None` for a closed day with no bookings.
    pub(super) fn new(
        local: &'a Conventions<'a>,
        (date, now): (Date, Timestamp),
        diary: &'a Diary<'a>,
        bookings: &'a [Booking],
        clashes: &'a Clashes,
    ) -> Option<Self> {
        let agent = local.agent;
        let mut shown = agent.hours.stretches(&agent.time_zone, date);
        let whole_day = local.whole_day(date);
        let sessions = sessions_starting_in(agent, diary, &whole_day);
        let places = bookings
            .iter()
            .map(|it| &it.place)
            .chain(sessions.iter().map(|it| &it.place));
        shown.extend(places.map(|place| place.start..place.free_again(agent)));
        let first = shown.iter().map(|it| it.start).min()?;
        let last = shown.iter().map(|it| it.end).max()?;
        let past_the_half_hour = i64::from(agent.time_zone.to_datetime(first).minute() % 30);
        let start = first - SignedDuration::from_mins(past_the_half_hour);
        let day = ShownDay {
            agent,
            diary,
            date,
            interval: start..last.min(start + ROW * (MAX_GRID_ROWS as i32 - 1)),
            day_begins: whole_day.start,
            now,
        };
        Some(Self {
            local,
            day,
            bookings,
            sessions,
            clashes,
        })
    }

    /// The line of the grid that is nearest to `instant`. The first is 1.
    fn line(&self, instant: Timestamp) -> i64 {
        let Range { start, end } = self.day.interval;
        let since = instant.clamp(start, end).duration_since(start);
        1 + (since + ROW / 2).as_secs() / ROW.as_secs()
    }

    /// The classes that put something there.
    fn place(&self, interval: &Range<Timestamp>) -> String {
        format!(
            "from-{} rows-{}",
            self.line(interval.start),
            self.rows(interval).max(1)
        )
    }

    fn rows(&self, interval: &Range<Timestamp>) -> i64 {
        self.line(interval.end) - self.line(interval.start)
    }

    /// `stand_side_by_side` gives each its buffer, which a column for one at a time draws by itself.
    fn cards(&self, belongs: impl Fn(&Slot) -> bool, stand_side_by_side: bool) -> Vec<Value> {
        let next = self.next_start();
        let bookings = self
            .alone()
            .filter(|it| belongs(&it.place))
            .map(|it| (&it.place, cards::booking(self.local, it, self.clashes)));
        let sessions = self
            .sessions
            .iter()
            .filter(|it| belongs(&it.place))
            .map(|it| {
                (
                    &it.place,
                    cards::session(self.local, self.day.diary, it, self.clashes),
                )
            });
        let mut all: Vec<_> = bookings.chain(sessions).collect();
        all.sort_by_key(|(place, _)| place.start);
        let placed = |(place, mut card): (&Slot, Value)| {
            let is_off = card["cancelled"] == true;
            let free_again = if stand_side_by_side && !is_off {
                place.free_again(self.day.agent)
            } else {
                place.end
            };
            let rows = self.rows(&place.interval()).max(1);
            let buffer_rows = self.rows(&(place.start..free_again)) - rows;
            card["place"] = self.place(&(place.start..free_again)).into();
            card["rows"] = rows.into();
            card["buffer_rows"] = buffer_rows.max(0).into();
            card["past"] = (place.end <= self.day.now || is_off).into();
            card["is_next"] = (Some(place.start) == next && !is_off).into();
            card
        };
        all.into_iter().map(placed).collect()
    }

    /// The bookings that are in no session.
    fn alone(&self) -> impl Iterator<Item = &Booking> {
        let is_in_session = |it: &Booking| {
            self.sessions
                .iter()
                .any(|session| session.place.is_same_session(&it.place))
        };
        self.bookings.iter().filter(move |it| !is_in_session(it))
    }

    /// When the next booking begins, if this is today's grid.
    pub(super) fn next_start(&self) -> Option<Timestamp> {
        let starts = self.bookings.iter().map(|it| it.place.start);
        starts
            .filter(|start| *start >= self.day.now)
            .min()
            .filter(|_| self.is_today())
    }

    fn is_today(&self) -> bool {
        self.local.day_of(self.day.now) == self.day.date
    }

    fn stretch(
        &self,
        Stretch { interval, taken_by }: &Stretch,
        staff: Option<&String>,
    ) -> Option<Value> {
        let agent = self.day.agent;
        let form_query = |service: &Option<String>| {
            cards::form_query(
                self.local,
                (self.day.date, interval.start),
                staff,
                service.as_deref(),
            )
        };
        let (kind, label) = match taken_by {
            Use::Booked => return None,
            Use::Free { service, left } => {
                let noun = if agent.booking().seats.is_some() {
                    "seat"
                } else {
                    "place"
                };

                return Some(json!({
                    "kind": "free", "place": self.place(interval), "start": self.local.time_of(interval.start),
                    "left": left.map(|left| counted(left, noun)), "query": form_query(service),
                }));
            }
            Use::FreeWindow { service, left } => {
                return Some(json!({
                    "kind": "window",
                    "place": self.place(interval),
                    "rows": self.rows(interval),
                    "start": self.local.times(interval),
                    "left": counted(*left, "job"),
                    "query": form_query(service),
                }));
            }
            Use::NothingOffered if agent.booking().windows.is_some() => ("closed", "No window"),
            Use::NothingOffered => ("gone", "No class"),
            Use::BookedSinceYesterday => ("taken", "Booked since the day before"),
            Use::Buffer => ("buffer", "Buffer"),
            Use::TimeOff => ("off", "Time off"),
            Use::BusyInCalendar => ("off", "Busy in calendar"),
            Use::Closed => ("closed", "Closed"),
            Use::Break => ("closed", "Break"),
            Use::DayOff => ("closed", "Day off"),
            Use::NotWorking => ("closed", "Not working"),
            Use::Past => ("gone", "Past"),
            Use::Full => ("taken", "Full"),
            Use::TooShort => ("taken", "No booking fits"),
        };
        Some(
            json!({ "kind": kind, "place": self.place(interval), "label": label, "when": self.local.times(interval) }),
        )
    }

    fn stretches(&self, staff: Option<&String>) -> Vec<Value> {
        let mut column = self.day.column(staff);
        column.retain(|it| self.rows(&it.interval) > 0);
        column
            .iter()
            .filter_map(|it| self.stretch(it, staff))
            .collect()
    }

    fn resource_columns(&self) -> Vec<Value> {
        let agent = self.day.agent;
        let mut columns = Vec::new();
        for (key, resource) in agent.resources() {
            let cards = self.cards(
                |place| agent.needs(place.service.as_ref()).contains(key),
                true,
            );
            let off = self.day.time_off_of(key);
            let stretches: Vec<_> = off.iter().filter_map(|it| self.stretch(it, None)).collect();
            let title = match resource.count {
                1 => resource.name.clone(),
                count => format!("{} ({count})", resource.name),
            };
            columns.push(json!({ "title": title, "cards": cards, "stretches": stretches }));
        }
        columns
    }

    fn columns(&self) -> Vec<Value> {
        let agent = self.day.agent;
        let staff = agent.staff();
        if staff.is_empty() && (agent.capacity() == 1 || agent.booking().windows.is_some()) {
            return vec![
                json!({ "title": "Bookings", "cards": self.cards(|_| true, false), "stretches": self.stretches(None) }),
            ];
        }
        if staff.is_empty() {
            let title = if agent.booking().seats.is_some() {
                "Seats left"
            } else {
                "Places left"
            };
            let room = self.stretches(None);
            let mut shade = room.clone();
            shade.retain(|it| it["kind"] == "off" || it["kind"] == "closed");
            return vec![
                json!({ "title": title, "is_room": true, "stretches": room }),
                json!({ "title": "Bookings", "cards": self.cards(|_| true, true), "shade": shade }),
            ];
        }
        let mut columns = Vec::new();
        for (key, member) in staff {
            let cards = self.cards(|place| place.people(agent).contains(key), false);
            columns.push(json!({ "title": member.name, "is_staff": true, "cards": cards, "stretches": self.stretches(Some(key)) }));
        }
        let has_nobody = |place: &Slot| {
            place
                .staff
                .as_ref()
                .is_none_or(|key| !staff.contains_key(key))
        };
        let unassigned = self.cards(has_nobody, true);
        if !unassigned.is_empty() {
            columns.push(json!({ "title": "Unassigned", "cards": unassigned }));
        }
        columns
    }

    fn most_side_by_side(&self) -> usize {
        let mut steps: Vec<_> = self
            .alone()
            .flat_map(|it| [(it.place.start, 1), (it.place.end, -1)])
            .collect();
        steps.sort_unstable();
        let mut present = 0_isize;
        let totals = steps.iter().map(|(_, step)| {
            present += step;
            present
        });
        totals.max().unwrap_or(0).unsigned_abs()
    }

    pub(super) fn to_json(&self) -> Value {
        let agent = self.day.agent;
        let Range { start, end } = self.day.interval;
        let mut times = Vec::new();
        let mut at = start;
        while at < end {
            times.push(json!({ "place": self.place(&(at..at + HALF_HOUR)), "label": self.local.time_of(at) }));
            at += HALF_HOUR;
        }
        // The shortest thing on it must still be large enough to read and to press.
        let lengths = self
            .bookings
            .iter()
            .map(|it| it.place.end.duration_since(it.place.start).as_mins());
        let shortest = lengths.fold(i64::from(agent.booking().slot_minutes), i64::min);
        let rows = self.rows(&self.day.interval).max(1);
        json!({
            "rows": rows,
            "zoom": match shortest { ..10 => "five", 10..15 => "ten", _ => "usual" },
            "times": times,
            "has_now": self.day.interval.contains(&self.day.now),
            "now": self.is_today().then(|| self.line(self.day.now).min(rows)),
            "side_by_side": if agent.staff().is_empty() { self.most_side_by_side() } else { 1 },
            "columns": ([self.columns(), self.resource_columns()].concat()),
        })
    }
}
