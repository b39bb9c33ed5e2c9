//! Sends an alert's first text when its message's event comes, and the others from the schedule.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use orbit_hooks_app::{App, Context, Error, Event, hooks::AppHooks, log, payload};

use super::{
    alert::Open,
    records::OPEN_ALERT,
    rules::{
        begin::{Begun, begin},
        turns::{Next, look, settle},
    },
    wording::words,
};
use crate::{
    businesses::Businesses,
    calls::{businesses, with_config},
    config::Agent,
    requests::Client,
    texts::{API_KEY, Delivery, QUICK_RETRIES, TIME_FOR_ONE, report_delivery, retry_soon, send},
};

const ALERTS_AT_ONCE: usize = 16;

pub(super) fn alerts(app: App) -> App {
    with_config(app.state(Client::default()), |app, config| {
        if config.agents.values().all(|agent| agent.alerts().is_none()) {
            return app;
        }
        app.worker_secret(API_KEY)
            .destination("alerts", &["desk.message"], on_message)
            .urgent("alerts")
            .each_minute("due-alerts", send_due_alerts)
    })
}

async fn on_message(event: Event<payload::DeskMessage>) -> Result<(), Error> {
    let businesses = &businesses(&event)?;
    let agent = event
        .data
        .agent
        .as_ref()
        .and_then(|key| businesses.config().agents.get(key));
    let (Some(agent), Some(alerts), Some(id)) =
        (agent, agent.and_then(Agent::alerts), &event.data.id)
    else {
        event.note_skipped();
        return Ok(());
    };
    match businesses
        .records
        .transact(|| begin(businesses, agent, alerts, id))
        .await?
    {
        Begun::No => event.note_skipped(),
        Begun::Capped(cap) => report_not_sent(agent, cap),
        Begun::Yes => {
            if let Some(wait) = send_what_is_due(&event, businesses, agent, id).await? {
                return retry_soon("the alert has not gone yet", wait);
            }
        }
    }
    Ok(())
}

async fn send_due_alerts(context: Context) -> Result<(), Error> {
    let businesses = &businesses(&context)?;
    let open = businesses
        .records
        .values::<Open>(OPEN_ALERT.partition, None)
        .await?;
    let mut looks = Vec::new();
    for Open { agent, message, .. } in open.iter().filter(|it| !it.has_run_out) {
        if let Some(agent) = businesses.config().agents.get(agent) {
            looks.push(send_what_is_due(&context, businesses, agent, message));
        }
    }
    let outcomes: Vec<_> = stream::iter(looks)
        .buffer_unordered(ALERTS_AT_ONCE)
        .collect()
        .await;
    outcomes
        .into_iter()
        .try_for_each(|outcome| outcome.map(drop))
}

/// Returns how long until a text is due, where that may be before the schedule's next run.
async fn send_what_is_due(
    context: &Context,
    businesses: &Businesses,
    agent: &Agent,
    id: &str,
) -> Result<Option<Duration>, Error> {
    let records = &businesses.records;
    let mut is_worth_a_quick_retry = true;
    while context.deadline().remaining() >= TIME_FOR_ONE {
        let attempt = match records.transact(|| look(businesses, agent, id)).await? {
            Next::Nothing => return Ok(None),
            Next::Retry(wait) => return Ok(is_worth_a_quick_retry.then_some(wait)),
            Next::RanOut => {
                tracing::warn!(target: log::TARGET, message = "nobody took an alert", agent = agent.id, metric.AlertsUnanswered = 1);
                return Ok(None);
            }
            Next::Send(attempt) => attempt,
        };
        let from = agent.alerts().and_then(|it| it.from.as_deref());
        let outcome = send(
            context,
            &attempt.addressee,
            from,
            &words(agent, &attempt.message),
        )
        .await;
        report_delivery(&agent.id, attempt.failures, &outcome.0);
        match &outcome.0 {
            Delivery::Accepted(_) | Delivery::NotSent(_) => {}
            Delivery::Refused(reason)
            | Delivery::Blocked(_, reason)
            | Delivery::Deferred(reason)
            | Delivery::Unknown(reason) => {
                report_not_sent(agent, reason);
            }
        }
        records
            .transact(|| settle(businesses, agent, &attempt, &outcome))
            .await?;
        is_worth_a_quick_retry = attempt.failures < QUICK_RETRIES;
        if matches!(outcome.0, Delivery::Accepted(_) | Delivery::NotSent(_)) {
            return Ok(None);
        }
    }
    Ok(is_worth_a_quick_retry.then_some(Duration::ZERO))
}

fn report_not_sent(agent: &Agent, reason: &str) {
    tracing::warn!(target: log::TARGET, message = "an alert did not go", agent = agent.id, reason, metric.AlertsNotSent = 1);
}
