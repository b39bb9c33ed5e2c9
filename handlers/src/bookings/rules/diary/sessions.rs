//! A class's sessions, from the timetable and the diary together.

use std::ops::Range;

use jiff::{Timestamp, ToSpan};

use super::{
    days::{Diary, Hold},
    slot::{Slot, SlotKind},
    timetable::{is_within_hours, sessions_on},
};
use crate::config::Agent;

/// One meeting of a class.
pub(crate) struct Session<'a> {
    /// With its first teacher.
    pub(crate) place: Slot,
    /// The bookings in it, in the order in which they were made.
    pub(crate) members: Vec<&'a Hold>,
    /// Whether config runs it. One that has left the timetable, or falls on a holiday, is here only for its members.
    pub(crate) is_timetabled: bool,
    pub(crate) is_cancelled: bool,
}

impl Session<'_> {
    fn new(place: Slot, is_timetabled: bool) -> Self {
        Self {
            place,
            members: Vec::new(),
            is_timetabled,
            is_cancelled: false,
        }
    }

    pub(crate) fn taken(&self) -> u32 {
        self.members.iter().map(|hold| hold.party_size).sum()
    }

    /// None, where its service is no longer a class.
    pub(crate) fn places(&self, agent: &Agent) -> u32 {
        let class = agent.class(self.place.service.as_ref());
        class.and_then(|class| class.places).unwrap_or(0)
    }

    /// Whether it holds its teachers and its room, as it does even while it is empty.
    pub(crate) fn is_held(&self) -> bool {
        !self.members.is_empty() || self.is_timetabled && !self.is_cancelled
    }
}

/// The sessions that overlap `interval`, earliest first. `holds` are all that do.
pub(crate) fn sessions_in<'a>(
    agent: &Agent,
    holds: &[&'a Hold],
    interval: &Range<Timestamp>,
) -> Vec<Session<'a>> {
    let mut sessions = timetabled(agent, interval);
    for &hold in holds.iter().filter(|hold| hold.place.service.is_some()) {
        let known = sessions
            .iter()
            .position(|it| it.place.is_same_session(&hold.place));
        let at = match known {
            // So an appointment from before its service became a class takes places in it.
            Some(at) => at,
            None if hold.place.kind == SlotKind::Class => {
                sessions.push(Session::new(hold.place.clone(), false));
                sessions.len() - 1
            }
            None => continue,
        };
        let session = &mut sessions[at];
        if hold.confirmation.is_some() {
            session.place.end = session.place.end.max(hold.place.end);
            session.members.push(hold);
        } else {
            session.is_cancelled = true;
        }
    }
    sessions.retain(|it| it.is_timetabled || !it.members.is_empty());
    sessions.sort_by_key(|it| it.place.start);
    sessions
}

/// The sessions that start in `interval`, earliest first.
pub(crate) fn sessions_starting_in<'a>(
    agent: &Agent,
    diary: &'a Diary<'_>,
    interval: &Range<Timestamp>,
) -> Vec<Session<'a>> {
    let mut sessions = sessions_in(agent, &diary.holds(interval), interval);
    sessions.retain(|session| interval.contains(&session.place.start));
    sessions
}

fn timetabled<'a>(agent: &Agent, interval: &Range<Timestamp>) -> Vec<Session<'a>> {
    let date = |instant| agent.time_zone.to_datetime(instant).date();
    let mut sessions = Vec::new();
    for (key, class) in agent.classes() {
        let dates = date(interval.start).saturating_sub(1.day()).series(1.day());
        let all = dates
            .take_while(|day| *day <= date(interval.end))
            .flat_map(|day| sessions_on(agent, class, day));
        for session in all.filter(|it| it.start < interval.end && interval.start < it.end) {
            if is_within_hours(agent, class, &session) {
                let place = Slot {
                    staff: class.staff.first().cloned(),
                    service: Some(key.clone()),
                    kind: SlotKind::Class,
                    ..Slot::during(session)
                };
                sessions.push(Session::new(place, true));
            }
        }
    }
    sessions
}
