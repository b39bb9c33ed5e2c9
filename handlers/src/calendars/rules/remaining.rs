//! Events that should leave a calendar and are still in it, in words for the owner.

use std::{collections::BTreeSet, fmt};

use jiff::Timestamp;
use orbit_hooks_records::{Error, Record};
use serde::Serialize;

use super::{
    copies::{amend_copy, confirmation_of, copies, target},
    session_code::is_session,
    status::{Stray, clear_strays, statuses},
};
use crate::{
    businesses::Businesses,
    calendars::{
        config::{Calendar, CalendarKind},
        event_copy::EventCopy,
        records::{EVENT_COPY, KNOWN_CALENDAR},
    },
    config::{Config, Phone, secure_url},
    personal_data::linked_keys,
    speech::Confirmation,
};

/// The obstacle of an event that no secret in config may be used for.
pub(crate) const OUT_OF_REACH: &str = "config no longer has a way to sign in there";
const MOVED_BY_HAND: &str = "it was moved or copied there by hand";
/// More ids than one write can use up.
const GENERATIONS_SKIPPED: u32 = 3;

/// One of our events that an outside calendar still has.
#[derive(Clone, Serialize)]
pub struct RemainingEvent {
    /// The key that the calendar has in config, or had.
    pub calendar: String,
    /// The business, where that is known.
    pub agent: Option<String>,
    /// The event's description has it, unless the event is already blank.
    pub confirmation: Confirmation,
    pub start: Option<Timestamp>,
    /// The calendar's address. Of one that is a secret, this is only the host.
    pub location: String,
    /// Why it could not be removed. Without one, the next sync is expected to clear it.
    pub obstacle: Option<String>,
    #[serde(skip)]
    local_start: Option<String>,
    /// A stray has none, since no record of ours leads to it.
    #[serde(skip)]
    target: Option<String>,
}

impl fmt::Display for RemainingEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if is_session(&self.confirmation) {
            f.write_str("The event of a class")?;
        } else {
            write!(f, "The event of booking {}", self.confirmation)?;
        }
        if let Some(start) = &self.local_start {
            write!(f, " on {start}")?;
        }
        write!(
            f,
            " remains in the calendar “{}”, at {}",
            self.calendar, self.location
        )?;
        match &self.obstacle {
            Some(obstacle) => write!(
                f,
                ". It could not be removed: {obstacle}. Delete it there yourself."
            ),
            None => write!(f, ", until a sync clears it."),
        }
    }
}

/// Whether `calendar` may sign in where `copy` went. Only a sync can tell for an address that is a secret.
fn may_reach(calendar: &Calendar, copy: &EventCopy) -> bool {
    let url = secure_url(&calendar.url.trim().replace("webcal://", "https://")).ok();
    let is_secret = calendar.url.contains("secret(");
    match &copy.address {
        Some(address) if address.kind != calendar.kind => false,
        Some(address) if address.kind == CalendarKind::Google => true,
        Some(address) => {
            is_secret || url.is_some_and(|it| it.origin().ascii_serialization() == address.origin)
        }
        None => {
            is_secret
                || target(&calendar.id, url.as_ref().map_or("", |it| it.as_str())) == copy.target
        }
    }
}

fn describe(config: &Config, read: &Record<EventCopy>) -> Option<RemainingEvent> {
    let copy = read.value.as_ref().filter(|copy| copy.may_exist())?;
    let calendar = read.key.pk.strip_prefix(EVENT_COPY.partition)?;
    let mut writable = config
        .calendars()
        .values()
        .filter(|it| it.kind != CalendarKind::Ics);
    let is_in_reach = writable.any(|it| may_reach(it, copy));
    let agent = match &copy.address {
        Some(address) => Some(address.agent.clone()),
        None => config.calendars().get(calendar).map(|it| it.agent.clone()),
    };
    let location = match &copy.address {
        Some(address) if address.kind == CalendarKind::Google => format!("Google's {}", address.id),
        Some(address) if address.url.contains("secret(") => address.origin.clone(),
        Some(address) => address.url.clone(),
        None => "the address that it had when the booking was made".into(),
    };
    let start = copy.interval.as_ref().map(|interval| interval.start);
    Some(RemainingEvent {
        calendar: calendar.into(),
        confirmation: confirmation_of(&read.key)?,
        start,
        location,
        obstacle: if is_in_reach {
            copy.obstacle.clone()
        } else {
            Some(OUT_OF_REACH.into())
        },
        local_start: start.map(|start| local_time(config, agent.as_deref(), start)),
        target: Some(copy.target.clone()),
        agent,
    })
}

fn describe_stray(config: &Config, calendar: &Calendar, stray: Stray) -> RemainingEvent {
    let location = match calendar.kind {
        CalendarKind::Google => format!("Google's {}", calendar.id),
        _ if calendar.url.contains("secret(") => "the address in its secret".into(),
        _ => calendar.url.clone(),
    };
    RemainingEvent {
        calendar: calendar.key.clone(),
        agent: Some(calendar.agent.clone()),
        confirmation: stray.confirmation,
        start: Some(stray.start),
        location,
        obstacle: Some(MOVED_BY_HAND.into()),
        local_start: Some(local_time(config, Some(&calendar.agent), stray.start)),
        target: None,
    }
}

fn local_time(config: &Config, agent: Option<&str>, start: Timestamp) -> String {
    match agent.and_then(|agent| config.agents.get(agent)) {
        Some(agent) => agent
            .time_zone
            .to_datetime(start)
            .strftime("%F at %R")
            .to_string(),
        None => start.strftime("%F at %R UTC").to_string(),
    }
}

/// The events that hold a person's details. Call it before erasing them, which removes the links to these.
pub async fn events_about(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<RemainingEvent>, Error> {
    let keys = linked_keys(businesses, phone, &EVENT_COPY).await?;
    let copies = businesses.records.read_many(keys).await?;
    let described = copies
        .iter()
        .filter_map(|read| describe(businesses.config(), read));
    Ok(described.collect())
}

/// The events that wait for an erasure, and those that should go and could not be removed.
pub async fn remaining_events(businesses: &Businesses) -> Result<Vec<RemainingEvent>, Error> {
    let config = businesses.config();
    let mut calendars: BTreeSet<String> = config.calendars().keys().cloned().collect();
    calendars.extend(dropped_calendars(businesses).await?);
    let mut events = Vec::new();
    for status in statuses(businesses).await? {
        if let Some(calendar) = config.calendars().get(&status.calendar) {
            events.extend(
                status
                    .strays
                    .into_iter()
                    .map(|stray| describe_stray(config, calendar, stray)),
            );
        }
        calendars.insert(status.calendar);
    }
    let now = businesses.clock().business();
    for calendar in calendars {
        for read in businesses
            .records
            .all::<EventCopy>(&EVENT_COPY.partition(&calendar), None)
            .await?
        {
            let Some(copy) = read.value.as_ref().filter(|copy| copy.is_open(now)) else {
                continue;
            };
            let event = describe(config, &read);
            events.extend(event.filter(|event| event.obstacle.is_some() || copy.awaits_erasure()));
        }
    }
    Ok(events)
}

/// Stops listing the events that could not be removed from `calendar`, once the owner has. Returns how many.
pub async fn dismiss_remaining(businesses: &Businesses, calendar: &str) -> Result<usize, Error> {
    let mut events = remaining_events(businesses).await?;
    events.retain(|event| event.calendar == calendar && event.obstacle.is_some());
    let dismiss = |copy: &mut EventCopy| {
        *copy = EventCopy {
            generation: copy.generation + GENERATIONS_SKIPPED,
            target: copy.target.clone(),
            ..EventCopy::default()
        };
    };
    for event in &events {
        if let Some(target) = &event.target {
            amend_copy(businesses, calendar, target, &event.confirmation, dismiss).await?;
        }
    }
    clear_strays(businesses, calendar).await?;
    Ok(events.len())
}

/// The keys that config no longer has, under which events may remain.
pub(crate) async fn dropped_calendars(businesses: &Businesses) -> Result<Vec<String>, Error> {
    let mut dropped = Vec::new();
    for item in businesses
        .records
        .starting_with(KNOWN_CALENDAR.partition, "")
        .await?
    {
        if !businesses.config().calendars().contains_key(&item.key.sk) {
            dropped.push(item.key.sk);
        }
    }
    Ok(dropped)
}

/// Takes a key out of [`dropped_calendars`], unless one of its events is still to be removed.
pub(crate) async fn close_dropped(businesses: &Businesses, calendar: &str) -> Result<(), Error> {
    let close = || async {
        let key = KNOWN_CALENDAR.key("", calendar);
        let listed = businesses.records.read::<()>(key).await?;
        let now = businesses.clock().business();
        let is_open = copies(businesses, calendar)
            .await?
            .iter()
            .any(|(_, copy)| copy.is_open(now));
        Ok((
            if is_open {
                Vec::new()
            } else {
                vec![listed.delete()]
            },
            (),
        ))
    };
    businesses.records.transact(close).await
}
