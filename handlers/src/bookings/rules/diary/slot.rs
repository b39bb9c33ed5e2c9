//! The time that a booking takes, and what was asked for.

use std::{ops::Range, time::Duration};

use jiff::{SignedDuration, Timestamp, civil::DateTime};
use serde::{Deserialize, Serialize};

use super::timetable::{session_at, window_at};
use crate::{
    config::Agent,
    speech::{names, when},
};

/// What a booking's start and end mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SlotKind {
    /// It takes all of that time. Every booking in format 1 is one.
    #[default]
    Appointment,
    /// Someone arrives at some time between the two.
    Window,
    /// It is places in a session that others share.
    Class,
}

impl SlotKind {
    fn is_appointment(&self) -> bool {
        *self == Self::Appointment
    }
}

/// What a stretch of time off, or a calendar's busy time, takes away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blocks<'a> {
    /// Everything.
    Business,
    /// The member of staff with this key.
    Staff(&'a String),
    /// All of the resource with this key.
    Resource(&'a String),
    /// One session of the class with this key, which is cancelled.
    Session(&'a String),
}

/// When a booking is, with whom and for what.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slot {
    /// When it begins.
    pub start: Timestamp,
    /// When it is over.
    pub end: Timestamp,
    /// By key in config.
    pub staff: Option<String>,
    /// By key in config.
    pub service: Option<String>,
    /// Whether it is an appointment, a window or a class.
    #[serde(default, skip_serializing_if = "SlotKind::is_appointment")]
    pub kind: SlotKind,
    /// The key of the resource that time off is for. A booking has none: see [`Agent::needs`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resource: Option<String>,
}

impl Slot {
    /// An interval with nobody in particular, and for nothing in particular.
    pub(crate) fn during(interval: Range<Timestamp>) -> Self {
        Self {
            start: interval.start,
            end: interval.end,
            staff: None,
            service: None,
            kind: SlotKind::Appointment,
            resource: None,
        }
    }

    /// For a slot that is no booking's.
    pub fn blocks(&self) -> Blocks<'_> {
        match (&self.service, &self.resource, &self.staff) {
            (Some(class), ..) => Blocks::Session(class),
            (_, Some(resource), _) => Blocks::Resource(resource),
            (.., Some(staff)) => Blocks::Staff(staff),
            _ => Blocks::Business,
        }
    }

    /// Whether this time off takes away something that the booking at `place` needs.
    pub(crate) fn falls_on(&self, agent: &Agent, place: &Self) -> bool {
        self.start < place.end
            && place.start < self.end
            && match self.blocks() {
                Blocks::Business => true,
                Blocks::Staff(key) => place.people(agent).contains(key),
                Blocks::Resource(key) => agent.needs(place.service.as_ref()).contains(key),
                Blocks::Session(_) => self.is_same_session(place),
            }
    }

    pub(crate) fn is_same_session(&self, other: &Self) -> bool {
        self.service == other.service && self.start == other.start
    }

    /// The staff that a booking takes up. A class takes all of its teachers.
    pub(crate) fn people<'a>(&'a self, agent: &'a Agent) -> &'a [String] {
        let class = agent
            .class(self.service.as_ref())
            .filter(|_| self.kind == SlotKind::Class);
        match (class, &self.staff) {
            (Some(class), Some(key)) if class.staff.contains(key) => &class.staff,
            _ => self.staff.as_slice(),
        }
    }

    /// When the next booking can have the place of this one. A window has its travel inside it.
    pub(crate) fn free_again(&self, agent: &Agent) -> Timestamp {
        match self.kind {
            SlotKind::Window => self.end,
            SlotKind::Appointment | SlotKind::Class => {
                self.end + agent.buffer(self.service.as_ref())
            }
        }
    }

    /// Both of its ends on the business's clock, as `08:00-12:00`.
    pub fn span_text(&self, agent: &Agent) -> String {
        let clock = |instant| when::time_text(agent.time_zone.to_datetime(instant).time());
        format!("{}-{}", clock(self.start), clock(self.end))
    }

    /// [Both ends](Self::span_text), if it is a window.
    pub fn arrival_window(&self, agent: &Agent) -> Option<String> {
        (self.kind == SlotKind::Window).then(|| self.span_text(agent))
    }

    /// Its start on the business's clock, or both ends if it is a window.
    pub fn time_text(&self, agent: &Agent) -> String {
        let start = || when::time_text(agent.time_zone.to_datetime(self.start).time());
        self.arrival_window(agent).unwrap_or_else(start)
    }

    /// Whether someone who names `wall` means this: it is the start, or any time in a window.
    pub(crate) fn is_at(&self, agent: &Agent, wall: DateTime) -> bool {
        let [start, end] = [self.start, self.end].map(|it| agent.time_zone.to_datetime(it));
        wall == start || self.kind == SlotKind::Window && (start..end).contains(&wall)
    }

    /// Whether it is a window that config no longer has.
    pub(crate) fn is_former_window(&self, agent: &Agent) -> bool {
        self.kind == SlotKind::Window && window_at(agent, self.start) != Some(self.interval())
    }

    /// Whether a move to `wall` would leave it where it is.
    pub(crate) fn stays_at(&self, agent: &Agent, wall: DateTime) -> bool {
        self.is_at(agent, wall) && !self.is_former_window(agent)
    }

    /// All of its staff who are still in config, as people say them.
    pub(crate) fn staff_names(&self, agent: &Agent) -> Option<String> {
        let names: Vec<_> = self
            .people(agent)
            .iter()
            .filter_map(|key| Some(agent.staff().get(key)?.name.as_str()))
            .collect();
        (!names.is_empty()).then(|| names.join(" & "))
    }

    /// Until when a text about it is of use.
    pub(crate) fn news_until(&self) -> Timestamp {
        self.window_end().unwrap_or(self.start)
    }

    pub(crate) fn interval(&self) -> Range<Timestamp> {
        self.start..self.end
    }

    pub(crate) fn window_end(&self) -> Option<Timestamp> {
        (self.kind == SlotKind::Window).then_some(self.end)
    }

    /// Whether a customer is told of the change from `old` to this: it has another start, window or member of staff.
    pub fn is_news_after(&self, old: &Self) -> bool {
        self.start != old.start
            || self.window_end() != old.window_end()
            || self.staff.is_some() && self.staff != old.staff
    }
}

/// The party of a booking that names none, as none in format 1 does.
pub(crate) fn one() -> u32 {
    1
}

pub(crate) fn is_one(party: &u32) -> bool {
    *party == 1
}

/// What a booking is for and who with, by their keys in config.
#[derive(Clone, Debug, Default)]
pub struct SlotQuery {
    pub(crate) staff: Option<String>,
    pub(crate) service: Option<String>,
    pub(crate) party_size: Option<u32>,
    /// They said that any member of staff will do.
    pub(crate) anyone: bool,
    /// Overrides the service's or the slot's length.
    pub(crate) length: Option<SignedDuration>,
    /// It stays this kind of booking, of that `length`, whatever config would make of a new one.
    pub(crate) stays: Option<SlotKind>,
    /// Gets the booking if free, where any member of staff will do.
    pub(crate) preferred_staff: Option<String>,
    /// When to stop looking for a later day with room.
    pub(crate) search_until: Option<tokio::time::Instant>,
}

impl SlotQuery {
    /// Reads staff and service as a caller named them. The error lists the choices.
    pub fn named(
        agent: &Agent,
        staff: Option<&str>,
        service: Option<&str>,
    ) -> Result<Self, String> {
        let anyone = |said: &str| {
            ["any", "anyone", "no preference"].contains(&said.trim().to_lowercase().as_str())
        };
        let pick = |what: &str, said: Option<&str>, choices: Vec<(&str, &str)>| {
            let Some(said) = said.filter(|said| !choices.is_empty() && !anyone(said)) else {
                return Ok(None);
            };
            names::pick(said, &choices)
                .map(|id| Some(id.to_owned()))
                .ok_or_else(|| {
                    let names: Vec<_> = choices.iter().map(|(_, name)| *name).collect();
                    format!("{what} must be one of: {}.", names.join(", "))
                })
        };
        let all_staff = agent
            .staff()
            .iter()
            .map(|(id, staff)| (id.as_str(), staff.name.as_str()));
        let services = agent
            .services()
            .iter()
            .map(|(id, service)| (id.as_str(), service.name.as_str()));
        let wanted = Self {
            staff: pick("staff", staff, all_staff.collect())?,
            service: pick("service", service, services.collect())?,
            anyone: staff.is_some_and(anyone),
            ..Self::default()
        };
        match (&wanted.staff, &wanted.service) {
            (Some(staff), Some(service)) if !wanted.suits(agent, staff) => {
                let others: Vec<_> = agent.services()[service]
                    .staff
                    .iter()
                    .map(|id| agent.staff_name(id))
                    .collect();
                let staff = agent.staff_name(staff);
                let service = agent.service_name(service);
                Err(format!(
                    "{staff} does not offer {service}. It is offered by: {}.",
                    others.join(", ")
                ))
            }
            _ => Ok(wanted),
        }
    }

    /// Sets the length, in place of the service's.
    pub fn lasting(self, minutes: Option<u32>) -> Self {
        Self {
            length: minutes.map(|minutes| SignedDuration::from_mins(minutes.into())),
            ..self
        }
    }

    /// For a booking that was promised this already, which today's windows must not change.
    pub fn staying(self, kind: SlotKind) -> Self {
        Self {
            stays: Some(kind),
            ..self
        }
    }

    /// Sets the number of guests. It is one otherwise.
    pub fn for_party(self, party_size: Option<u32>) -> Self {
        Self { party_size, ..self }
    }

    /// Whether to count an unknown party as one would overbook the room. A class's party is one by default.
    pub(crate) fn needs_party_size(&self, agent: &Agent) -> bool {
        agent.booking().seats.is_some() && self.kind(agent) != SlotKind::Class
    }

    /// Whether the business requires a service, and none is known.
    pub fn lacks_required_service(&self, agent: &Agent) -> bool {
        agent.requires_service() && self.service(agent).is_none()
    }

    /// Gives the search for a later day this long, so that a caller still hears about the day they asked for.
    pub fn searching_for(self, time: Duration) -> Self {
        Self {
            search_until: Some(tokio::time::Instant::now() + time),
            ..self
        }
    }

    /// A business with one service books that one.
    pub fn service<'a>(&'a self, agent: &'a Agent) -> Option<&'a String> {
        self.service.as_ref().or_else(|| {
            if agent.services().len() == 1 {
                agent.services().keys().next()
            } else {
                None
            }
        })
    }

    /// Whether `place` has all that was asked for.
    pub(crate) fn is_met_by(&self, place: &Slot) -> bool {
        (self.staff.is_none() || self.staff == place.staff)
            && (self.service.is_none() || self.service == place.service)
            && (place.kind != SlotKind::Appointment
                || self
                    .length
                    .is_none_or(|length| length == place.end.duration_since(place.start)))
    }

    /// The kind of booking that this asks for.
    pub fn kind(&self, agent: &Agent) -> SlotKind {
        match (agent.class(self.service(agent)), self.stays) {
            (Some(_), _) => SlotKind::Class,
            (None, Some(kind)) if kind != SlotKind::Class => kind,
            _ if agent.booking().windows.is_some() => SlotKind::Window,
            _ => SlotKind::Appointment,
        }
    }

    /// What someone who names `instant` would take, with nobody chosen yet. `None` where no session starts
    /// then, or no window holds it.
    pub(crate) fn place_at(&self, agent: &Agent, instant: Timestamp) -> Option<Slot> {
        let kind = self.kind(agent);
        let interval = match kind {
            SlotKind::Class => session_at(agent, agent.class(self.service(agent))?, instant)?,
            SlotKind::Window if self.stays != Some(kind) => window_at(agent, instant)?,
            SlotKind::Window | SlotKind::Appointment => instant..instant + self.length(agent),
        };
        Some(self.place(agent, kind, interval))
    }

    pub(crate) fn place(&self, agent: &Agent, kind: SlotKind, interval: Range<Timestamp>) -> Slot {
        Slot {
            service: self.service(agent).cloned(),
            kind,
            ..Slot::during(interval)
        }
    }

    /// The time that it would take up.
    pub(crate) fn interval_at(&self, agent: &Agent, instant: Timestamp) -> Range<Timestamp> {
        let place = self.place_at(agent, instant);
        place.map_or(instant..instant + self.length(agent), |place| {
            place.interval()
        })
    }

    pub(crate) fn suits(&self, agent: &Agent, staff: &String) -> bool {
        let service = self.service(agent).and_then(|id| agent.services().get(id));
        self.staff.as_ref().is_none_or(|wanted| wanted == staff)
            && service
                .is_none_or(|service| service.staff.is_empty() || service.staff.contains(staff))
    }

    /// How long an appointment lasts.
    pub(crate) fn length(&self, agent: &Agent) -> SignedDuration {
        let own = agent
            .service(self.service(agent))
            .and_then(|service| service.minutes);
        let minutes = own
            .or(agent.booking().minutes)
            .unwrap_or(agent.booking().slot_minutes);
        self.length
            .unwrap_or(SignedDuration::from_mins(minutes.into()))
    }
}
