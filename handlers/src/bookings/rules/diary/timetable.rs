//! The intervals that config fixes: a class's sessions, and arrival windows.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp, civil::Date};

use crate::{bookings::services::Service, config::Agent};

/// The sessions of `class` that start on `date`, even those that a holiday or a day off stops.
pub(crate) fn sessions_on(agent: &Agent, class: &Service, date: Date) -> Vec<Range<Timestamp>> {
    let length = SignedDuration::from_mins(class.minutes.unwrap_or(0).into());
    let starts = class
        .times
        .iter()
        .flat_map(|times| times.stretches(&agent.time_zone, date));
    starts.map(|it| it.start..it.start + length).collect()
}

pub(crate) fn session_at(
    agent: &Agent,
    class: &Service,
    start: Timestamp,
) -> Option<Range<Timestamp>> {
    let date = agent.time_zone.to_datetime(start).date();
    sessions_on(agent, class, date)
        .into_iter()
        .find(|session| session.start == start)
}

/// Whether the business is open, and every teacher works, for all of `session`.
pub(crate) fn is_within_hours(agent: &Agent, class: &Service, session: &Range<Timestamp>) -> bool {
    let date = agent.time_zone.to_datetime(session.start).date();
    let teachers = class.staff.iter().filter_map(|key| agent.staff().get(key));
    let mut all = teachers.map(|it| &it.hours).chain([&agent.hours]);
    all.all(|hours| hours.around(&agent.time_zone, date).cover(session))
}

/// The windows of `date`, even those that the business is closed for.
pub(crate) fn windows_on(agent: &Agent, date: Date) -> Vec<Range<Timestamp>> {
    let windows = agent.booking().windows.iter();
    let all = windows.flat_map(|it| it.stretches(&agent.time_zone, date));
    // The clocks can skip a whole window.
    all.filter(|window| !window.is_empty()).collect()
}

/// The window that `instant` is in. Its end is not in it: whoever asks for noon does not mean the morning.
pub(crate) fn window_at(agent: &Agent, instant: Timestamp) -> Option<Range<Timestamp>> {
    let windows = windows_on(agent, agent.time_zone.to_datetime(instant).date());
    windows
        .into_iter()
        .rfind(|window| window.contains(&instant))
}
