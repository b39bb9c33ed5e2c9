//! Lets one worker at a time send an answer, if it may still go.

use std::time::Duration;

use jiff::SignedDuration;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Decision, Record, remove};

use crate::{
    businesses::Businesses,
    config::Agent,
    messages::TO_THE_DESK,
    personal_data::{CallerId, Privacy, read_wishes},
    replies::{
        answer::Answer,
        records::{ANSWER, WAITING_ANSWER},
    },
    texts::{AWAITED_FOR, Addressee, Delivery, Urgency, may_text},
};

/// A later answer would only puzzle the customer.
const GIVEN_UP_AFTER: SignedDuration = SignedDuration::from_hours(24);
const LOOK_AGAIN: Duration = Duration::from_secs(50);

pub(crate) enum Next {
    Nothing,
    /// It is due after this long.
    Retry(Duration),
    /// Send it, then call [`settle`].
    Send {
        addressee: Addressee,
        words: String,
        failures: u32,
    },
}

fn save(read: &Record<Answer>, answer: Answer) -> Vec<Write> {
    let mut writes = Vec::new();
    if !answer.sending.is_waiting() {
        writes.push(remove(WAITING_ANSWER.key("", &answer.id)));
    }
    let answer = Answer {
        announced: true,
        ..answer
    };
    writes.push(
        read.replace(&answer, read.expires_at)
            .announced(TO_THE_DESK),
    );
    writes
}

pub(crate) async fn claim(businesses: &Businesses, agent: &Agent, id: &str) -> Decision<Next> {
    let clock = businesses.clock();
    let read = businesses
        .records
        .read::<Answer>(ANSWER.key(&agent.id, id))
        .await?;
    let mut answer = match read.value.clone() {
        // It has been erased.
        None => return Ok((vec![remove(WAITING_ANSWER.key("", id))], Next::Nothing)),
        Some(it) if !it.sending.is_waiting() || it.sending.is_busy(clock) => {
            return Ok((Vec::new(), Next::Nothing));
        }
        Some(it) if !it.sending.wait(clock).is_zero() => {
            return Ok((Vec::new(), Next::Retry(it.sending.wait(clock))));
        }
        Some(answer) => answer,
    };
    let wishes = read_wishes(businesses, CallerId::all(&answer.to)).await?;
    let age = clock.real().duration_since(answer.at);
    let now = agent.time_zone.to_datetime(clock.business());
    let is_quiet = agent
        .texts()
        .is_some_and(|it| it.quiet_until(now).is_some());
    let mut writes: Vec<_> = wishes.iter().map(Record::check).collect();
    let mut next = Next::Nothing;
    if let Err(reason) = may_text(agent, &answer.to, &Privacy::of_all(&wishes)) {
        answer.sending.give_up(reason);
    } else if age > GIVEN_UP_AFTER {
        answer.sending.give_up("it could not be sent within a day");
    } else if age > AWAITED_FOR && is_quiet {
        answer.sending.hold("quiet hours", clock, LOOK_AGAIN);
    } else if let Some(attempt) = answer.sending.begin(businesses, Urgency::Awaited).await? {
        writes.push(attempt);
        next = Next::Send {
            addressee: Addressee {
                to: answer.to.clone(),
                idempotency_key: answer.id.clone(),
            },
            words: answer.words.clone(),
            failures: answer.sending.failures,
        };
    } else {
        next = Next::Retry(answer.sending.wait(clock));
    }
    writes.extend(save(&read, answer));
    Ok((writes, next))
}

/// Notes how an attempt ended. Returns how long until the next, if there is to be one.
pub(crate) async fn settle(
    businesses: &Businesses,
    agent: &Agent,
    id: &str,
    outcome: &(Delivery, Option<Duration>),
) -> Decision<Option<Duration>> {
    let read = businesses
        .records
        .read::<Answer>(ANSWER.key(&agent.id, id))
        .await?;
    let Some(mut answer) = read.value.clone() else {
        return Ok((Vec::new(), None));
    };
    let mut writes = Vec::from_iter(answer.sending.settle(businesses, agent, outcome));
    let wait = answer
        .sending
        .is_waiting()
        .then(|| answer.sending.wait(businesses.clock()));
    writes.extend(save(&read, answer));
    Ok((writes, wait))
}
