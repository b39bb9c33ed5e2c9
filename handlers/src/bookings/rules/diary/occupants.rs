//! What takes up staff and resources. An appointment, a job in a window and a session all count in one way.

use std::ops::Range;

use jiff::Timestamp;

use super::{
    days::Hold,
    sessions::{Session, sessions_in},
    slot::{Slot, SlotKind},
};
use crate::config::Agent;

/// One booking, or one session with all who are in it.
pub(crate) struct Occupant<'a> {
    /// With its buffer.
    pub(crate) interval: Range<Timestamp>,
    /// Without its buffer.
    pub(crate) end: Timestamp,
    pub(crate) kind: SlotKind,
    pub(crate) service: Option<&'a String>,
    pub(crate) people: &'a [String],
    pub(crate) needs: &'a [String],
    pub(crate) guests: u32,
    /// Its own hold, or those of a session's members.
    pub(crate) holds: Vec<&'a Hold>,
}

impl<'a> Occupant<'a> {
    fn of_booking(agent: &'a Agent, hold: &'a Hold) -> Self {
        let place = &hold.place;
        Self {
            interval: place.start..place.free_again(agent),
            end: place.end,
            kind: place.kind,
            service: place.service.as_ref(),
            people: place.people(agent),
            needs: agent.needs(place.service.as_ref()),
            guests: hold.party_size,
            holds: vec![hold],
        }
    }

    fn of_session(agent: &'a Agent, session: Session<'a>) -> Option<Self> {
        let (service, people) = match agent
            .services()
            .get_key_value(session.place.service.as_ref()?)
        {
            Some((key, class)) if session.is_timetabled => (Some(key), &class.staff[..]),
            _ => {
                let place = &session.members.first()?.place;
                (place.service.as_ref(), place.people(agent))
            }
        };
        Some(Self {
            interval: session.place.start..session.place.free_again(agent),
            end: session.place.end,
            kind: SlotKind::Class,
            service,
            people,
            needs: agent.needs(service),
            guests: session.taken(),
            holds: session.members,
        })
    }

    pub(crate) fn is_session(&self) -> bool {
        self.kind == SlotKind::Class
    }

    pub(crate) fn is_session_of(&self, place: &Slot) -> bool {
        self.is_session()
            && self.interval.start == place.start
            && self.service == place.service.as_ref()
    }

    pub(crate) fn overlaps(&self, interval: &Range<Timestamp>) -> bool {
        self.interval.start < interval.end && interval.start < self.interval.end
    }
}

/// All that is in `interval`, earliest first. `holds` are those that overlap it.
pub(crate) fn occupants<'a>(
    agent: &'a Agent,
    holds: &[&'a Hold],
    interval: &Range<Timestamp>,
) -> Vec<Occupant<'a>> {
    let sessions = sessions_in(agent, holds, interval);
    let is_alone = |hold: &&&Hold| {
        hold.confirmation.is_some()
            && !sessions
                .iter()
                .any(|it| it.place.is_same_session(&hold.place))
    };
    let mut all: Vec<_> = holds
        .iter()
        .filter(is_alone)
        .map(|hold| Occupant::of_booking(agent, hold))
        .collect();
    let held = sessions.into_iter().filter(Session::is_held);
    all.extend(held.filter_map(|session| Occupant::of_session(agent, session)));
    all.sort_by_key(|it| it.interval.start);
    all
}

/// The greatest total `weight` of `occupants` at any moment. Each overlaps the same interval, so that moment
/// falls inside it.
pub(crate) fn peak(occupants: &[&Occupant<'_>], weight: impl Fn(&Occupant<'_>) -> u32) -> usize {
    let mut steps = Vec::new();
    for occupant in occupants {
        let weight = i64::from(weight(occupant));
        if weight > 0 {
            steps.extend([
                (occupant.interval.start, weight),
                (occupant.interval.end, -weight),
            ]);
        }
    }
    steps.sort_unstable();
    let totals = steps.iter().scan(0, |total, (_, step)| {
        *total += step;
        Some(*total)
    });
    totals.max().unwrap_or(0) as usize
}

/// How many of the resource `key` stay free of `others`.
pub(crate) fn spare(agent: &Agent, key: &String, others: &[&Occupant<'_>]) -> usize {
    let count = agent.resources().get(key).map_or(0, |it| it.count as usize);
    count.saturating_sub(peak(others, |it| it.needs.contains(key).into()))
}

/// How many more bookings of this `kind` one person can take beside `theirs`.
pub(crate) fn room_beside<'a>(
    agent: &Agent,
    kind: SlotKind,
    theirs: impl Iterator<Item = &'a Occupant<'a>>,
) -> usize {
    let mut room = if kind == SlotKind::Window {
        agent.booking().per_window()
    } else {
        1
    };
    for other in theirs {
        // A session cannot be fitted in between two jobs, as one more job can.
        room = if other.is_session() {
            0
        } else {
            room.saturating_sub(1)
        };
    }
    room
}
