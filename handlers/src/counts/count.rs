//! One thing that happened, on its way into the table.

use std::collections::BTreeMap;

use jiff::{Timestamp, civil::Date};
use orbit_hooks_backend::{Write, random_id};
use orbit_hooks_records::overwrite;
use serde::{Deserialize, Serialize};

use super::records::NEW_COUNT;
use crate::{businesses::Businesses, config::Agent};

pub(crate) const KEPT_MONTHS: i32 = 25;

/// More than any 25 months have.
pub(super) const KEPT_DAYS: u32 = 765;

/// Who did something to a booking.
#[derive(Clone, Copy)]
pub(crate) enum By {
    Agent,
    Desk,
    Import,
}

impl By {
    pub(crate) const ALL: [Self; 3] = [Self::Agent, Self::Desk, Self::Import];

    fn name(self) -> &'static str {
        match self {
            Self::Agent => "agent",
            Self::Desk => "desk",
            Self::Import => "import",
        }
    }
}

/// What can be counted.
#[derive(Clone, Copy)]
pub(crate) enum Counted<'a> {
    Call,
    CallWhenClosed,
    /// A call that met this refusal, however often.
    Refusal(&'a str),
    Booked(By),
    /// The price of a booking that was made, in hundredths of this currency.
    Value(By, &'a str),
    /// A booking that was made, and whose service has no plain price.
    Unpriced(By),
    Moved(By),
    Cancelled(By),
    Message,
    Text,
    Arrived,
    NoShow,
}

impl Counted<'_> {
    /// It is stored, so never change one.
    pub(super) fn name(self) -> String {
        match self {
            Self::Call => "calls".into(),
            Self::CallWhenClosed => "calls_when_closed".into(),
            Self::Refusal(reason) => format!("refusal.{reason}"),
            Self::Booked(by) => format!("booked.{}", by.name()),
            Self::Value(by, currency) => format!("value.{}.{currency}", by.name()),
            Self::Unpriced(by) => format!("unpriced.{}", by.name()),
            Self::Moved(by) => format!("moved.{}", by.name()),
            Self::Cancelled(by) => format!("cancelled.{}", by.name()),
            Self::Message => "messages".into(),
            Self::Text => "texts".into(),
            Self::Arrived => "arrived".into(),
            Self::NoShow => "no_shows".into(),
        }
    }
}

/// What one commit adds to one hour of a business's counts.
#[derive(Serialize, Deserialize)]
pub(crate) struct Count {
    /// By the business's clock, in its zone.
    pub(super) date: Date,
    pub(super) hour: i8,
    pub(super) amounts: BTreeMap<String, i64>,
    /// By the real clock, in Unix hours.
    pub(super) written: i64,
    #[serde(skip)]
    agent: String,
}

pub(super) fn unix_hour(businesses: &Businesses) -> i64 {
    businesses.clock().real().as_second() / 3600
}

impl Count {
    /// `at` is by the business's clock.
    pub(crate) fn at(businesses: &Businesses, agent: &Agent, at: Timestamp) -> Self {
        let wall = agent.time_zone.to_datetime(at);
        Self {
            date: wall.date(),
            hour: wall.hour(),
            amounts: BTreeMap::new(),
            written: unix_hour(businesses),
            agent: agent.id.clone(),
        }
    }

    pub(crate) fn now(businesses: &Businesses, agent: &Agent) -> Self {
        Self::at(businesses, agent, businesses.clock().business())
    }

    pub(crate) fn plus(mut self, counted: Counted<'_>, amount: i64) -> Self {
        if amount != 0 {
            *self.amounts.entry(counted.name()).or_default() += amount;
        }
        self
    }

    /// For a commit that can land only once.
    pub(crate) fn write(self, businesses: &Businesses) -> Write {
        self.write_as(businesses, &random_id())
    }

    /// Writes with the same `id` count once, if they come within a day.
    pub(crate) fn write_as(self, businesses: &Businesses, id: &str) -> Write {
        let expires_at = businesses.records.in_days(KEPT_DAYS + 31);
        overwrite(NEW_COUNT.key(&self.agent, id), &self, expires_at)
    }
}
