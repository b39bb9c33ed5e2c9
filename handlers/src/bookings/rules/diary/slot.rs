//! The time that a booking takes, and what was asked for.

use std::{ops::Range, time::Duration};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{config::Agent, speech::names};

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
}

impl Slot {
    pub(crate) fn interval(&self) -> Range<Timestamp> {
        self.start..self.end
    }

    /// Whether a customer is told of the change from `old` to this: it has another start or other staff.
    pub fn is_news_after(&self, old: &Self) -> bool {
        self.start != old.start || self.staff.is_some() && self.staff != old.staff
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

    /// Sets the number of guests. It is one otherwise.
    pub fn for_party(self, party_size: Option<u32>) -> Self {
        Self { party_size, ..self }
    }

    /// Whether the business requires a service, and none is known.
    pub fn lacks_required_service(&self, agent: &Agent) -> bool {
        agent.booking().require_service && self.service(agent).is_none()
    }

    /// Gives the search for a later day this long, so that a caller still hears about the day they asked for.
    pub fn searching_for(self, time: Duration) -> Self {
        Self {
            search_until: Some(tokio::time::Instant::now() + time),
            ..self
        }
    }

    /// A business with one service books that one.
    pub(crate) fn service<'a>(&'a self, agent: &'a Agent) -> Option<&'a String> {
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
            && self
                .length
                .is_none_or(|length| length == place.end.duration_since(place.start))
    }

    pub(crate) fn suits(&self, agent: &Agent, staff: &String) -> bool {
        let service = self.service(agent).and_then(|id| agent.services().get(id));
        self.staff.as_ref().is_none_or(|wanted| wanted == staff)
            && service
                .is_none_or(|service| service.staff.is_empty() || service.staff.contains(staff))
    }

    pub(crate) fn length(&self, agent: &Agent) -> SignedDuration {
        let service = self.service(agent).and_then(|id| agent.services().get(id));
        let minutes = service.map_or(
            agent
                .booking()
                .minutes
                .unwrap_or(agent.booking().slot_minutes),
            |service| service.minutes,
        );
        self.length
            .unwrap_or(SignedDuration::from_mins(minutes.into()))
    }
}
