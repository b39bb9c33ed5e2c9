//! The confirmations that could not go when their event came. One read finds those of every business.
//!
//! A queue gives up on a message after a few attempts, and this list does not. Only a look that finds nothing
//! left to send removes an entry, so a change that was made during a send is not missed.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use super::due::{DueText, NextLook};
use crate::{
    businesses::Businesses,
    speech::Confirmation,
    texts::{
        config::TextKind,
        history::{State, Text, TextHistory},
        records::{HISTORY, WAITING, WAITING_SEARCHED},
    },
};

#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    agent: String,
    confirmation: Confirmation,
    start: Timestamp,
    awaited_until: Timestamp,
    next: NextLook,
}

pub(super) fn key(agent: &str, confirmation: &Confirmation) -> Key {
    WAITING.key("", format!("{agent}#{confirmation}"))
}

impl Entry {
    pub(super) fn new(
        agent: &str,
        confirmation: &Confirmation,
        text: &Text,
        next: NextLook,
    ) -> Self {
        Self {
            agent: agent.into(),
            confirmation: confirmation.clone(),
            start: text.start,
            awaited_until: text.awaited_until(),
            next,
        }
    }

    pub(super) fn expires_at(&self, businesses: &Businesses) -> Option<i64> {
        businesses.records.days_after(self.start, 2)
    }

    pub(super) fn write(&self, businesses: &Businesses) -> Write {
        overwrite(
            key(&self.agent, &self.confirmation),
            self,
            self.expires_at(businesses),
        )
    }
}

/// Those whose wait is over.
pub async fn due_confirmations(businesses: &Businesses) -> Result<Vec<DueText>, Error> {
    let clock = businesses.clock();
    let entries = businesses
        .records
        .values::<Entry>(WAITING.partition, None)
        .await?;
    let due = entries
        .into_iter()
        .filter(|entry| entry.next.remaining(clock).is_zero());
    Ok(due
        .map(|entry| DueText {
            agent: entry.agent,
            confirmation: entry.confirmation,
            is_reminder: false,
            start: entry.start,
            awaited: clock.business() <= entry.awaited_until,
            last_look: Some(entry.next),
        })
        .collect())
}

/// Lists the confirmations that a release without this list left waiting, whose events may be dead letters by
/// now. It searches each business's texts once.
pub(crate) async fn list_earlier_confirmations(businesses: &Businesses) -> Result<(), Error> {
    let records = &businesses.records;
    let marker = WAITING_SEARCHED.key_in("");
    let mut searched = records
        .read::<BTreeSet<String>>(marker.clone())
        .await?
        .value
        .unwrap_or_default();
    for agent in businesses.config().agents.values() {
        if !agent.sends_texts() || !searched.insert(agent.id.clone()) {
            continue;
        }
        for read in records
            .all::<TextHistory>(&HISTORY.partition(&agent.id), None)
            .await?
        {
            let mut texts = read.value.iter().flat_map(|history| &history.texts);
            let waiting =
                texts.find(|text| text.state == State::Waiting && text.kind != TextKind::Reminder);
            if let Some((text, confirmation)) = waiting.zip(Confirmation::heard(&read.key.sk)) {
                let entry = Entry::new(&agent.id, &confirmation, text, NextLook::default());
                records.write(vec![entry.write(businesses)]).await?;
            }
        }
        records
            .write(vec![overwrite(marker.clone(), &searched, None)])
            .await?;
    }
    Ok(())
}
