//! Finds the one business that a text is for, and what it is a reply to.

use futures_util::future::try_join;
use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::thread::stored_answers_to;
use crate::{
    businesses::Businesses,
    config::{Agent, Config, Phone},
    texts::{TextHad, texts_had_by},
};

/// The businesses that a text to `to` may be for. `to` is `None` where the event does not show it.
pub(super) fn reached_at<'a>(config: &'a Config, to: Option<&str>) -> Vec<&'a Agent> {
    let sending = config
        .agents
        .values()
        .filter(|it| it.sends_texts() || it.alerts().is_some());
    let Some(to) = to
        .map(str::trim)
        .filter(|it| !it.contains(['*', '•']) && !it.contains("xx"))
    else {
        return sending.collect();
    };
    let uses_it = |agent: &Agent| {
        let number = agent.phone(to);
        let written = number.as_ref().map_or(to, Phone::as_str);
        agent.senders.iter().any(|it| it == written)
            || number.as_ref().is_some_and(|it| agent.has_number(it))
    };
    if config.agents.values().any(uses_it) {
        return sending.filter(|it| uses_it(it)).collect();
    }
    // Orbit chooses the sender for these.
    let has_no_sender = |agent: &&Agent| match agent.texts() {
        Some(texts) => texts.from.is_none(),
        None => agent.senders.is_empty(),
    };
    sending.filter(has_no_sender).collect()
}

/// What some businesses have texted one number.
pub(super) struct Sent {
    pub(super) about_bookings: Vec<TextHad>,
    /// The desk's answers, each with its business.
    answers: Vec<(Timestamp, String)>,
}

impl Sent {
    pub(super) async fn read(
        businesses: &Businesses,
        agents: &[&Agent],
        to: &Phone,
    ) -> Result<Self, Error> {
        let (mut about_bookings, mut answers) = try_join(
            texts_had_by(businesses, to),
            stored_answers_to(businesses, to),
        )
        .await?;
        let is_among = |key: &String| agents.iter().any(|it| it.id == *key);
        about_bookings.retain(|it| is_among(&it.agent));
        about_bookings.sort_by_key(|it| it.at);
        answers.retain(|it| is_among(&it.agent) && it.sending.may_have_gone());
        let answers = answers
            .into_iter()
            .map(|it| (it.sending.at, it.agent))
            .collect();
        Ok(Self {
            about_bookings,
            answers,
        })
    }

    /// When the latest went, and the key of its business.
    pub(super) fn latest(&self) -> Option<(Timestamp, &String)> {
        let answers = self.answers.iter().map(|(at, agent)| (*at, agent));
        self.about_bookings
            .iter()
            .map(|it| (it.at, &it.agent))
            .chain(answers)
            .max()
    }

    /// Whether the desk had the last word, which may have been a question of its own.
    pub(super) fn ends_with_an_answer(&self) -> bool {
        let last_answer = self.answers.iter().map(|(at, _)| *at).max();
        last_answer.is_some() && last_answer >= self.about_bookings.last().map(|it| it.at)
    }

    /// The one of `agents` that texted last. If none has, it is the only one, or the only one with that number.
    pub(super) fn business<'a>(&self, agents: &[&'a Agent], to: Option<&str>) -> Option<&'a Agent> {
        let is_called_there = |agent: &Agent| {
            to.and_then(|to| agent.phone(to))
                .is_some_and(|it| agent.has_number(&it))
        };
        match (self.latest(), agents) {
            (Some((_, key)), _) => agents.iter().copied().find(|it| it.id == *key),
            (None, [only]) => Some(only),
            (None, _) => agents.iter().copied().find(|it| is_called_there(it)),
        }
    }
}
