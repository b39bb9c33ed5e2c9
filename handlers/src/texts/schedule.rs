//! The run that sends, each minute, the reminders that are due and the confirmations that had to wait.
//!
//! All businesses stand in one line. Texts are claimed one at a time, which keeps their order, and sent side by
//! side, so that a number that hangs or fails holds up no other.

use std::{collections::HashSet, time::Duration};

use futures_util::{StreamExt, stream};
use orbit_hooks_app::{Context, Error};

use super::{
    alarms::report_delay,
    deliver::deliver,
    rules::{
        claim::claim,
        due::{DueText, NextLook},
        outgoing::{Claim, Delay, Delivery, Outgoing, Purpose},
        reminders::{due_reminders, note_reminder},
        waiting_list::{due_confirmations, list_earlier_confirmations},
    },
};
use crate::{businesses::Businesses, calls::businesses, config::Agent};

/// A run begins no text with less time than this left. The next minute's takes over.
pub(crate) const TIME_FOR_ONE: Duration = Duration::from_secs(12);
/// With the wait for Orbit, this ends inside a text's lease.
const TIME_FOR_A_CLAIM: Duration = Duration::from_secs(8);
const BUSINESSES_AT_ONCE: usize = 8;
/// As many as Orbit takes in a minute, so that it never binds.
const TEXTS_AT_ONCE: usize = 100;
/// So that room for several texts opens during one pause.
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);

/// What one run did.
#[derive(Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The texts that Orbit accepted.
    pub sent: usize,
    /// Those that it refused for good.
    pub refused: usize,
    /// Those that are left for a later run.
    pub waiting: usize,
}

enum Outcome {
    Sent,
    Refused,
    Waiting,
    NothingToSend,
    /// Another text about the booking was on its way.
    Busy(DueText),
}

/// The result of a look at one booking, still to be acted on.
enum Step<'a> {
    Send(DueText, &'a Agent, Box<Outgoing>),
    Wait(DueText, NextLook),
    Close(DueText),
    Report(Result<Outcome, Error>),
}

struct Line<'a> {
    context: &'a Context,
    businesses: &'a Businesses,
    /// The next is last.
    texts: Vec<DueText>,
    /// The waiting confirmations that have joined this run, by business and confirmation.
    joined: HashSet<(String, String)>,
    /// The businesses that this run has found at `max_per_day`.
    capped: HashSet<(String, Purpose)>,
}

/// Sends the texts that are due now. A text that fails is tried again by a later run, and is no error. An error
/// is the table's, and comes only after every other text has had its turn.
pub async fn send_due_texts(context: &Context) -> Result<Tally, Error> {
    let businesses = &businesses(context)?;
    let mut line = Line {
        context,
        businesses,
        texts: Vec::new(),
        joined: HashSet::new(),
        capped: HashSet::new(),
    };
    let mut errors = line.fill().await;
    let mut tally = Tally::default();
    // The second pass is for a booking that had both a confirmation and a reminder due.
    for _ in 0..2 {
        let outcomes = line.send_all().await;
        for outcome in outcomes {
            match outcome {
                Ok(Outcome::Sent) => tally.sent += 1,
                Ok(Outcome::Refused) => tally.refused += 1,
                Ok(Outcome::Waiting) => tally.waiting += 1,
                Ok(Outcome::NothingToSend) => {}
                Ok(Outcome::Busy(text)) => line.texts.push(text),
                Err(error) => errors.push(error),
            }
        }
    }
    tally.waiting += line.texts.len();
    errors.into_iter().next().map_or(Ok(tally), Err)
}

impl<'a> Line<'a> {
    /// Returns the reads that failed. One business's does not stop another's texts.
    async fn fill(&mut self) -> Vec<Error> {
        let businesses = self.businesses;
        let mut errors = Vec::new();
        errors.extend(
            list_earlier_confirmations(businesses)
                .await
                .err()
                .map(Error::from),
        );
        errors.extend(self.let_confirmations_join().await.err());
        let reads: Vec<_> = businesses
            .config()
            .agents
            .values()
            .map(|agent| due_reminders(businesses, agent))
            .collect();
        for reminders in stream::iter(reads)
            .buffered(BUSINESSES_AT_ONCE)
            .collect::<Vec<_>>()
            .await
        {
            match reminders {
                Ok(reminders) => self.texts.extend(reminders),
                Err(error) => errors.push(error.into()),
            }
        }
        errors
    }

    async fn let_confirmations_join(&mut self) -> Result<(), Error> {
        for text in due_confirmations(self.businesses).await? {
            if self
                .joined
                .insert((text.agent.clone(), text.confirmation.to_string()))
            {
                self.texts.push(text);
            }
        }
        Ok(())
    }

    fn sort(&mut self) {
        self.texts
            .sort_by_key(|text| std::cmp::Reverse(text.place_in_line()));
    }

    async fn send_all(&mut self) -> Vec<Result<Outcome, Error>> {
        self.sort();
        let context = self.context;
        let businesses = self.businesses;
        let steps = stream::unfold(self, |line| async move {
            let step = line.next_step().await?;
            Some((act(context, businesses, step), line))
        });
        steps
            .boxed()
            .buffer_unordered(TEXTS_AT_ONCE)
            .collect()
            .await
    }

    /// `None` when the line is empty or the time is up.
    async fn next_step(&mut self) -> Option<Step<'a>> {
        loop {
            let deadline = self.context.deadline();
            if deadline.remaining() < TIME_FOR_ONE {
                return None;
            }
            let text = self.texts.pop()?;
            let Some(agent) = self.businesses.config().agents.get(&text.agent) else {
                continue;
            };
            let purpose = if text.is_reminder {
                Purpose::Reminder
            } else {
                Purpose::Confirmation
            };
            if text.was_capped() && self.capped.contains(&(text.agent.clone(), purpose)) {
                return Some(Step::Report(Ok(Outcome::Waiting)));
            }
            let look = claim(self.businesses, agent, &text.confirmation, purpose);
            let looked = deadline.at_most(TIME_FOR_A_CLAIM).attempt(look).await;
            return Some(match looked {
                Err(cause) => Step::Report(Err(Error::new(cause))),
                Ok(Claim::Busy) => Step::Report(Ok(Outcome::Busy(text))),
                Ok(Claim::Nothing) => Step::Close(text),
                Ok(Claim::Send(outgoing)) => Step::Send(text, agent, outgoing),
                Ok(Claim::Waits(Delay::RateLimit, next)) => {
                    self.texts.push(text);
                    let pause = next.remaining(self.businesses.clock()).max(SHORTEST_PAUSE);
                    if deadline.remaining() < pause + TIME_FOR_ONE {
                        return None;
                    }
                    tokio::time::sleep(pause).await;
                    // A confirmation that found no room in the meantime goes first.
                    let joined = self.let_confirmations_join().await;
                    self.sort();
                    match joined {
                        Ok(()) => continue,
                        Err(error) => Step::Report(Err(error)),
                    }
                }
                Ok(Claim::Waits(delay, next)) => {
                    report_delay(&agent.id, delay);
                    if delay == Delay::DayCap {
                        self.capped.insert((text.agent.clone(), purpose));
                    }
                    Step::Wait(text, next)
                }
            });
        }
    }
}

async fn act(context: &Context, businesses: &Businesses, step: Step<'_>) -> Result<Outcome, Error> {
    let (text, next, outcome) = match step {
        Step::Report(outcome) => return outcome,
        Step::Close(text) => (text, None, Outcome::NothingToSend),
        Step::Wait(text, next) => (text, Some(next), Outcome::Waiting),
        Step::Send(text, agent, outgoing) => {
            let (delivery, next) = deliver(context, businesses, agent, &outgoing).await?;
            let outcome = match delivery {
                Delivery::Accepted(_) => Outcome::Sent,
                Delivery::Refused(_) => Outcome::Refused,
                Delivery::NotSent(_) => Outcome::NothingToSend,
                Delivery::Blocked(..) | Delivery::Deferred(_) | Delivery::Unknown(_) => {
                    Outcome::Waiting
                }
            };
            (text, next, outcome)
        }
    };
    if text.is_reminder {
        note_reminder(businesses, &text, next).await?;
    }
    Ok(outcome)
}
