//! Takes in the texts that Orbit has received, and sends the desk's answers.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use orbit_hooks_app::{
    App, Context, Error, Event,
    hooks::{AppHooks, RecordEvent},
    log::{self, safe},
    payload,
};
use orbit_hooks_protocol::Origin;
use serde_json::json;

use super::{
    answer::{Answer, Waiting},
    records::{ANSWER, WAITING_ANSWER},
    rules::{
        receiving::{Incoming, Received, receive},
        sending::{Next, claim, settle},
    },
};
use crate::{
    businesses::Businesses,
    calls::{businesses, with_config},
    config::{Agent, Phone},
    messages::cleaned,
    speech::one_line,
    texts::{MAX_CHARS, QUICK_RETRIES, TIME_FOR_ONE, as_a_word, report_delivery, retry_soon, send},
};
use jiff::SignedDuration;

const ANSWERS_AT_ONCE: usize = 16;

/// Orbit's retries, the queue and the dead letters together. Only a sample event has an older date.
const LONGEST_JOURNEY: SignedDuration = SignedDuration::from_hours(23 * 24);

pub(super) fn replies(app: App) -> App {
    let app = app.outbox(Origin::Desk, ANSWER.partition, |_, answer| event(&answer));
    with_config(app, |mut app, config| {
        if config
            .agents
            .values()
            .any(|it| it.sends_texts() || it.alerts().is_some())
        {
            app = app
                .destination("replies", &["message.received"], on_text)
                .urgent("replies");
        }
        if config.agents.values().any(Agent::sends_texts) {
            app = app
                .destination("cancel-word", &["contact.opted_out"], on_opt_out)
                .destination("answers", &["desk.reply"], on_answer)
                .urgent("answers")
                .each_minute("due-answers", send_due_answers);
        }
        app
    })
}

/// `None` for an answer that has been announced before.
fn event(answer: &Answer) -> Option<RecordEvent> {
    (!answer.announced).then(|| RecordEvent {
        id: format!("reply_{}", answer.id),
        name: "desk.reply",
        at: answer.at,
        data: json!({
            "agent": answer.agent,
            "id": answer.id,
            "reply_to": answer.reply_to,
            "phone": answer.to,
            "text": answer.words,
        }),
    })
}

async fn on_text(event: Event<payload::Message>) -> Result<(), Error> {
    let data = &event.data;
    // The guard sees it whole, or a card number that the limit cuts in two would pass.
    let mut words = one_line(
        &cleaned(&event, data.body.as_deref().unwrap_or_default()),
        MAX_CHARS,
    );
    if words.is_empty() {
        words = "(This text had no words. It may have been a picture.)".into();
    }
    let id = data.message_id.as_deref().unwrap_or(event.id());
    take_in(
        &event,
        id,
        [data.from.as_deref(), data.to.as_deref()],
        Some(&words),
    )
    .await
}

async fn on_opt_out(event: Event<payload::Consent>) -> Result<(), Error> {
    if event.data.keyword.as_deref().map(as_a_word).as_deref() != Some("cancel") {
        event.note_skipped();
        return Ok(());
    }
    take_in(
        &event,
        event.id(),
        [event.data.phone.as_deref(), None],
        None,
    )
    .await
}

async fn take_in<T>(
    event: &Event<T>,
    id: &str,
    [from, to]: [Option<&str>; 2],
    words: Option<&str>,
) -> Result<(), Error> {
    let businesses = businesses(event)?;
    let country = businesses.config().common_country();
    let Some(from) = from.and_then(|it| Phone::parse(it, country)) else {
        event.note_skipped();
        return Ok(());
    };
    let now = event.clock().real();
    let dated = event.created_at();
    let at = if (now - LONGEST_JOURNEY..now).contains(&dated) {
        dated
    } else {
        now
    };
    match receive(
        &businesses,
        &Incoming {
            id,
            from: &from,
            to,
            words,
            at,
            dated,
        },
    )
    .await?
    {
        Received::Used => {}
        Received::Skipped => event.note_skipped(),
        Received::Unplaced => {
            event.note_skipped();
            tracing::warn!(
                target: log::TARGET,
                message = "a text came to a shared sender from a number that no business has texted",
                event_id = safe(event.id()),
                metric.UnplacedTexts = 1,
            );
        }
    }
    Ok(())
}

async fn on_answer(event: Event<payload::DeskReply>) -> Result<(), Error> {
    let businesses = businesses(&event)?;
    let Some((agent, id)) = event.data.agent.as_ref().zip(event.data.id.as_ref()) else {
        return Ok(());
    };
    match send_if_due(&event, &businesses, agent, id).await? {
        Some(wait) => retry_soon("the answer has not gone yet", wait),
        None => Ok(()),
    }
}

async fn send_due_answers(context: Context) -> Result<(), Error> {
    let businesses = &businesses(&context)?;
    let waiting = businesses
        .records
        .values::<Waiting>(WAITING_ANSWER.partition, None)
        .await?;
    let mut looks = Vec::new();
    for Waiting { agent, id } in &waiting {
        looks.push(send_if_due(&context, businesses, agent, id));
    }
    let outcomes: Vec<_> = stream::iter(looks)
        .buffer_unordered(ANSWERS_AT_ONCE)
        .collect()
        .await;
    outcomes
        .into_iter()
        .try_for_each(|outcome| outcome.map(drop))
}

/// Returns how long until it is due, where that may be before the schedule's next run.
async fn send_if_due(
    context: &Context,
    businesses: &Businesses,
    agent: &str,
    id: &str,
) -> Result<Option<Duration>, Error> {
    let records = &businesses.records;
    let Some(agent) = businesses.config().agents.get(agent) else {
        return Ok(None);
    };
    if context.deadline().remaining() < TIME_FOR_ONE {
        return Ok(Some(Duration::ZERO));
    }
    let (addressee, words, failures) =
        match records.transact(|| claim(businesses, agent, id)).await? {
            Next::Nothing => return Ok(None),
            Next::Retry(wait) => return Ok(Some(wait)),
            Next::Send {
                addressee,
                words,
                failures,
            } => (addressee, words, failures),
        };
    let from = agent.texts().and_then(|it| it.from.as_deref());
    let outcome = send(context, &addressee, from, &words).await;
    report_delivery(&agent.id, failures, &outcome.0);
    let wait = records
        .transact(|| settle(businesses, agent, id, &outcome))
        .await?;
    Ok(wait.filter(|_| failures < QUICK_RETRIES))
}
