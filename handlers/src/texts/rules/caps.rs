//! The day's caps on a business's texts.
//!
//! A confirmation is measured against all of the day's texts, and a reminder against the day's reminders alone.
//! Callers decide how many confirmations there are, so they must not be able to use up the reminders.

use std::collections::BTreeMap;

use futures_util::future::try_join;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record};

use super::outgoing::{Delay, Purpose};
use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::CallerId,
    texts::{config::Texts, records::COUNTS},
};

/// By the start of a number's hash, which is enough for one day and names nobody.
type Counts = BTreeMap<String, u32>;

pub(super) struct TodaysCounts {
    all: Record<Counts>,
    reminders: Record<Counts>,
}

impl TodaysCounts {
    pub(super) async fn read(businesses: &Businesses, agent: &Agent) -> Result<Self, Error> {
        let today = agent
            .time_zone
            .to_datetime(businesses.clock().business())
            .date();
        let read = |place: String| businesses.records.read(COUNTS.key(&agent.id, place));
        let (all, reminders) =
            try_join(read(today.to_string()), read(format!("{today}#reminders"))).await?;
        Ok(Self { all, reminders })
    }

    /// The writes that count one more text, or the cap that holds it back.
    pub(super) fn count(
        &self,
        businesses: &Businesses,
        texts: &Texts,
        to: &Phone,
        purpose: Purpose,
    ) -> Result<Vec<Write>, Delay> {
        let number = &CallerId::of(to).0[..6];
        let measured = if purpose == Purpose::Reminder {
            &self.reminders
        } else {
            &self.all
        };
        if let Some(counts) = &measured.value {
            if counts.values().sum::<u32>() >= texts.max_per_day {
                return Err(Delay::DayCap);
            }
            if counts
                .get(number)
                .is_some_and(|count| *count >= texts.max_per_number)
            {
                return Err(Delay::NumberCap);
            }
        }
        let add_one = |read: &Record<Counts>| {
            let mut counts = read.value.clone().unwrap_or_default();
            *counts.entry(number.into()).or_default() += 1;
            read.replace(&counts, businesses.records.in_days(2))
        };
        let mut writes = vec![add_one(&self.all)];
        if purpose == Purpose::Reminder {
            writes.push(add_one(&self.reminders));
        }
        Ok(writes)
    }
}

/// The writes that count one more text to a customer, or the cap that it would pass.
pub(crate) async fn count_toward_caps(
    businesses: &Businesses,
    agent: &Agent,
    texts: &Texts,
    to: &Phone,
) -> Result<Result<Vec<Write>, &'static str>, Error> {
    let counts = TodaysCounts::read(businesses, agent).await?;
    Ok(counts
        .count(businesses, texts, to, Purpose::Confirmation)
        .map_err(Delay::reason))
}
