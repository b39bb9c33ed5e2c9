//! A business's rooms, its class and its arrival windows, as the model knows them.

use fastrand::Rng;

use crate::{
    settings::{Key, Service, Settings, one_in, pick, services},
    time::{DAY, Minute, Span, day_of, time_text},
};

pub(crate) const ROOM: Key = "room";
pub(crate) const CLASS: Key = "yoga";
pub(crate) const CLASS_MINUTES: Minute = 30;

/// Each time counts from midnight, and is the same on every day.
#[derive(Clone, Debug, Default)]
pub(crate) struct Timetable {
    /// Whether this run may have any of the rest.
    pub(crate) is_used: bool,
    pub(crate) rooms: Option<u32>,
    pub(crate) need_a_room: Vec<Key>,
    /// The hours of the service `colour`, if it has its own.
    pub(crate) colour_hours: Option<Span>,
    /// `None` where there is no class.
    pub(crate) places: Option<u32>,
    pub(crate) sessions: Vec<Minute>,
    pub(crate) windows: Vec<Span>,
    pub(crate) per_window: usize,
}

fn range(span: &Span) -> String {
    format!("{}-{}", time_text(span.start), time_text(span.end))
}

impl Timetable {
    pub(crate) fn needs_room(&self, service: Option<Key>) -> bool {
        service.is_some_and(|key| self.need_a_room.contains(&key))
    }

    pub(crate) fn session_at(&self, start: Minute) -> Option<Span> {
        self.sessions
            .contains(&start.rem_euclid(DAY))
            .then_some(Span::new(start, start + CLASS_MINUTES))
    }

    pub(crate) fn window_at(&self, minute: Minute) -> Option<Span> {
        let midnight = day_of(minute) * DAY;
        let window = self
            .windows
            .iter()
            .find(|it| it.contains(minute - midnight))?;
        Some(Span::new(midnight + window.start, midnight + window.end))
    }

    pub(crate) fn booking_toml(&self) -> String {
        let windows: Vec<_> = self.windows.iter().map(range).collect();
        if windows.is_empty() {
            String::new()
        } else {
            format!("windows = {windows:?}\nper_window = {}", self.per_window)
        }
    }

    pub(crate) fn service_toml(&self, service: Key) -> String {
        let times: Vec<_> = self.sessions.iter().copied().map(time_text).collect();
        let lines = [
            self.needs_room(Some(service))
                .then(|| format!("needs = ['{ROOM}']")),
            self.colour_hours
                .filter(|_| service == "colour")
                .map(|it| format!("hours.mon-sun = '{}'", range(&it))),
            self.places
                .filter(|_| service == CLASS)
                .map(|places| format!("places = {places}\ntimes.mon-sun = {times:?}")),
        ];
        lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
    }
}

impl Settings {
    /// Makes one up that `check` accepts. After an edit, a room and a class stay, and all else may change.
    pub(crate) fn set_timetable(&mut self, rng: &mut Rng) {
        let old = std::mem::take(&mut self.timetable);
        let opening = self.hours[0];
        let has_class = if old.is_used {
            old.places.is_some()
        } else {
            one_in(rng, 2)
        };
        let has_rooms = old.rooms.is_some() || one_in(rng, 2);
        let wants_windows = if old.windows.is_empty() {
            one_in(rng, 3)
        } else {
            !one_in(rng, 4)
        };
        let has_windows = wants_windows && self.seats.is_none() && opening.end < DAY;
        // Someone works at all hours, so that every session and window can be booked.
        let all_hours = self.staff.last_mut().map(|member| {
            member.shift = None;
            member.key
        });
        self.services.retain(|it| it.key != CLASS);
        if self.services.is_empty() {
            self.services = services(rng, &self.staff);
        }
        if has_class {
            self.services.push(Service {
                key: CLASS,
                minutes: CLASS_MINUTES,
                buffer: None,
                only_by: all_hours,
            });
        }
        let fits = |start: &Minute| has_class && start + CLASS_MINUTES <= opening.end.min(DAY);
        let middle = opening.start + 60;
        self.timetable = Timetable {
            is_used: true,
            rooms: has_rooms.then(|| pick(rng, &[1, 1, 2])),
            need_a_room: self
                .services
                .iter()
                .map(|it| it.key)
                .filter(|_| has_rooms && !one_in(rng, 4))
                .collect(),
            colour_hours: one_in(rng, 3).then_some(Span::new(opening.start, opening.start + 75)),
            places: has_class.then(|| rng.u32(2..=4)),
            sessions: [opening.start + 30, opening.start + 90]
                .into_iter()
                .filter(fits)
                .collect(),
            windows: if has_windows {
                vec![
                    Span::new(opening.start, middle),
                    Span::new(middle, opening.end),
                ]
            } else {
                Vec::new()
            },
            per_window: rng.usize(1..=2),
        };
    }
}
