//! Gives each number its turn, and lets one worker at a time text it.

use std::time::Duration;

use futures_util::future::try_join;

use orbit_hooks_records::{Decision, Error, keys::digest, overwrite, remove};

use crate::{
    alerts::{
        alert::{Alert, End, LASTS, Open, Turn},
        config::Alerts,
    },
    businesses::Businesses,
    config::Agent,
    messages::{Message, read_message},
    personal_data::{CallerId, Privacy, read_wishes},
    texts::{Addressee, Delivery, Sending, Urgency, Wait, states_of},
};

/// A number that fails this often, for a cause that may be its own, makes way for the next.
const FAILURES_OF_ONE_NUMBER: u32 = 2;

pub(crate) enum Next {
    Nothing,
    /// A text is due after this long.
    Retry(Duration),
    /// This look has found that nobody is left to text.
    RanOut,
    /// Send it, then call [`settle`].
    Send(Box<Attempt>),
}

pub(crate) struct Attempt {
    pub(crate) addressee: Addressee,
    pub(crate) message: Message,
    pub(crate) failures: u32,
    turn: usize,
}

pub(crate) async fn look(businesses: &Businesses, agent: &Agent, id: &str) -> Decision<Next> {
    let records = &businesses.records;
    let (stored, read) = try_join(
        read_message(businesses, agent, id),
        records.read::<Alert>(Alert::key(&agent.id, id)),
    )
    .await?;
    let Some(mut alert) = read.value.clone().filter(|it| it.end.is_none()) else {
        return Ok((Vec::new(), Next::Nothing));
    };
    let open_key = Open::key(&agent.id, id);
    let Some(message) = stored.value.clone().filter(|it| it.done_at.is_none()) else {
        alert.finish(End::Done);
        let writes = vec![
            read.replace(&alert, read.expires_at),
            stored.check(),
            remove(open_key),
        ];
        return Ok((writes, Next::Nothing));
    };
    let (mut writes, next) = match agent.alerts() {
        Some(alerts) if businesses.clock().real() < alert.began + LASTS => {
            advance(businesses, alerts, &mut alert, message).await?
        }
        _ => (Vec::new(), Next::RanOut),
    };
    if matches!(next, Next::RanOut) {
        alert.finish(End::RanOut);
        let open = Open {
            agent: agent.id.clone(),
            message: id.into(),
            has_run_out: true,
        };
        writes.push(overwrite(open_key, &open, records.in_days(1)));
    }
    if read.value.as_ref() != Some(&alert) {
        writes.extend([read.replace(&alert, read.expires_at), stored.check()]);
    }
    Ok((writes, next))
}

async fn advance(
    businesses: &Businesses,
    alerts: &Alerts,
    alert: &mut Alert,
    message: Message,
) -> Decision<Next> {
    let clock = businesses.clock();
    loop {
        if is_turn_over(businesses, alert).await? {
            let Some(to) = alerts.numbers.get(alert.turns.len()) else {
                return Ok((Vec::new(), Next::RanOut));
            };
            alert.turns.push(Turn {
                to: to.clone(),
                sending: Sending::new(clock),
            });
            alert.wait = None;
        }
        let turn = alert.turns.len() - 1;
        let Turn { to, sending } = &mut alert.turns[turn];
        if !sending.is_waiting() || sending.is_busy(clock) {
            return Ok((Vec::new(), Next::Nothing));
        }
        let wishes = Privacy::of_all(&read_wishes(businesses, CallerId::all(to)).await?);
        if wishes.agreed().get("sms") == Some(&false) {
            sending.give_up("that number sent STOP");
            continue;
        }
        let attempt = match sending.wait(clock) {
            Duration::ZERO => sending.begin(businesses, Urgency::Alert).await?,
            _ => None,
        };
        let Some(write) = attempt else {
            return Ok((Vec::new(), Next::Retry(sending.wait(clock))));
        };
        let idempotency_key = digest(&["alert", &message.agent, &message.id, &turn.to_string()]);
        let addressee = Addressee {
            to: to.clone(),
            idempotency_key,
        };
        let attempt = Attempt {
            addressee,
            message,
            failures: sending.failures,
            turn,
        };
        return Ok((vec![write], Next::Send(Box::new(attempt))));
    }
}

fn wait_for_a_reply(businesses: &Businesses, alerts: &Alerts) -> Wait {
    Wait::new(
        businesses.clock(),
        Duration::from_mins(alerts.repeat_minutes.into()),
    )
}

/// A turn's time runs from its text, so an outage uses up nobody's. A text that did not arrive ends it at once.
async fn is_turn_over(businesses: &Businesses, alert: &Alert) -> Result<bool, Error> {
    let Some(Turn { sending, .. }) = alert.turns.last() else {
        return Ok(true);
    };
    if sending.is_waiting() {
        return Ok(false);
    }
    if !sending.may_have_gone()
        || alert
            .wait
            .is_some_and(|it| it.remaining(businesses.clock()).is_zero())
    {
        return Ok(true);
    }
    let states = states_of(businesses, &[sending]).await?;
    Ok(states
        .iter()
        .any(|it| ["failed", "unknown"].contains(&it.state)))
}

/// Notes how an attempt ended.
pub(crate) async fn settle(
    businesses: &Businesses,
    agent: &Agent,
    attempt: &Attempt,
    outcome: &(Delivery, Option<Duration>),
) -> Decision<()> {
    let read = businesses
        .records
        .read::<Alert>(Alert::key(&agent.id, &attempt.message.id))
        .await?;
    let (Some(mut alert), Some(alerts)) = (read.value.clone(), agent.alerts()) else {
        return Ok((Vec::new(), ()));
    };
    let is_latest = attempt.turn + 1 == alert.turns.len();
    let Some(Turn { sending, .. }) = alert.turns.get_mut(attempt.turn) else {
        return Ok((Vec::new(), ()));
    };
    let mut writes = Vec::from_iter(sending.settle(businesses, agent, outcome));
    match &outcome.0 {
        Delivery::Deferred(reason) | Delivery::Unknown(reason)
            if sending.failures >= FAILURES_OF_ONE_NUMBER
                && attempt.turn + 1 < alerts.numbers.len() =>
        {
            sending.give_up(reason);
        }
        Delivery::Accepted(_) | Delivery::NotSent(_) if is_latest && alert.wait.is_none() => {
            alert.wait = Some(wait_for_a_reply(businesses, alerts));
        }
        _ => {}
    }
    writes.push(read.replace(&alert, read.expires_at));
    Ok((writes, ()))
}
