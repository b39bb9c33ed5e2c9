//! How far a text has got that is not about a booking. It is part of the record of whatever the text is for.

use std::time::Duration;

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Clock, Error, Lease};
use serde::{Deserialize, Serialize};

use super::{
    claim::LEASE,
    outgoing::{Delay, Delivery, PRINTED},
    rate_limit::{RecentAttempts, Urgency},
    settle::retry_wait,
    status::in_words,
};
use crate::{
    businesses::Businesses,
    calls::read_message_statuses,
    config::Agent,
    counts::{Count, Counted},
    texts::history::{State, Wait},
};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sending {
    state: State,
    reason: Option<String>,
    /// Of its latest attempt, by the real clock.
    pub(crate) at: Timestamp,
    message_id: Option<String>,
    pub(crate) failures: u32,
    /// How many attempts were begun of which nothing says whether Orbit took them.
    unanswered: u32,
    wait: Option<Wait>,
    lease: Lease,
}

/// A text's state as `texts list` words it, and why.
#[derive(Clone, Serialize)]
pub struct TextState {
    /// `waiting`, `sent`, `delivered`, `failed`, `withheld` or `unknown`.
    pub state: &'static str,
    /// It holds no personal data.
    pub reason: Option<String>,
}

impl Sending {
    pub(crate) fn new(clock: Clock) -> Self {
        Self {
            state: State::Waiting,
            reason: None,
            at: clock.real(),
            message_id: None,
            failures: 0,
            unanswered: 0,
            wait: None,
            lease: Lease::FREE,
        }
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.state == State::Waiting
    }

    /// Whether it may have been read. One that was printed in a trial counts.
    pub(crate) fn may_have_gone(&self) -> bool {
        self.state == State::Sent || self.unanswered > 0 || self.reason.as_deref() == Some(PRINTED)
    }

    /// Whether another worker may be sending it.
    pub(crate) fn is_busy(&self, clock: Clock) -> bool {
        self.lease.is_held(clock)
    }

    /// How long until the next attempt.
    pub(crate) fn wait(&self, clock: Clock) -> Duration {
        self.wait
            .map_or(Duration::ZERO, |wait| wait.remaining(clock))
    }

    pub(crate) fn hold(&mut self, reason: &str, clock: Clock, wait: Duration) {
        self.reason = Some(reason.into());
        self.wait = Some(Wait::new(clock, wait));
    }

    pub(crate) fn give_up(&mut self, reason: &str) {
        if self.is_waiting() {
            self.state = State::Withheld;
            self.reason = Some(reason.into());
        }
    }

    /// Takes the right to make an attempt, by a commit of this and the write. `None` if Orbit's limit has no room.
    pub(crate) async fn begin(
        &mut self,
        businesses: &Businesses,
        urgency: Urgency,
    ) -> Result<Option<Write>, Error> {
        let clock = businesses.clock();
        match RecentAttempts::read(businesses)
            .await?
            .add(businesses, urgency)
        {
            Ok(write) => {
                self.lease = Lease::take(clock, LEASE);
                self.unanswered += 1;
                self.at = clock.real();
                Ok(Some(write))
            }
            Err(wait) => {
                self.hold(Delay::RateLimit.reason(), clock, wait);
                Ok(None)
            }
        }
    }

    /// Notes how an attempt ended. The write counts the text, and goes into the same commit.
    pub(crate) fn settle(
        &mut self,
        businesses: &Businesses,
        agent: &Agent,
        (delivery, retry_after): &(Delivery, Option<Duration>),
    ) -> Option<Write> {
        if !matches!(delivery, Delivery::Unknown(_)) {
            self.unanswered = self.unanswered.saturating_sub(1);
            self.lease = Lease::FREE;
        }
        match delivery {
            _ if self.state == State::Sent => {}
            Delivery::Accepted(id) => {
                self.state = State::Sent;
                self.reason = None;
                self.message_id.clone_from(id);
                return Some(
                    Count::now(businesses, agent)
                        .plus(Counted::Text, 1)
                        .write(businesses),
                );
            }
            _ if !self.is_waiting() => {}
            Delivery::Refused(reason) => {
                self.state = State::Failed;
                self.reason = Some(reason.clone());
            }
            Delivery::NotSent(reason) => self.give_up(reason),
            Delivery::Blocked(_, reason)
            | Delivery::Deferred(reason)
            | Delivery::Unknown(reason) => {
                self.hold(
                    reason,
                    businesses.clock(),
                    retry_wait(self.failures, *retry_after),
                );
                self.failures += 1;
            }
        }
        None
    }
}

/// The state of each, with what Orbit's events have said since.
pub(crate) async fn states_of(
    businesses: &Businesses,
    texts: &[&Sending],
) -> Result<Vec<TextState>, Error> {
    let ids: Vec<_> = texts
        .iter()
        .filter_map(|it| it.message_id.as_deref())
        .collect();
    let mut reported = read_message_statuses(businesses, &ids).await?.into_iter();
    let of_one = |text: &&Sending| {
        let reported = text.message_id.as_ref().and_then(|_| reported.next()?);
        let (state, reason) = in_words(
            text.state,
            text.reason.clone(),
            text.unanswered > 0,
            reported.as_ref(),
        );
        TextState { state, reason }
    };
    Ok(texts.iter().map(of_one).collect())
}
