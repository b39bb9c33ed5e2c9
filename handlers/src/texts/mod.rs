//! Texts that confirm a booking, a move or a cancellation, and that remind before the appointment.

mod orbit;
pub(crate) mod wording;

use std::time::Duration;

use futures_util::{StreamExt, stream};
use jiff::Timestamp;
use orbit_hooks_agent_config::{Agent, TextKind};
use orbit_hooks_app::{App, Context, Error, Event, log, payload};
use orbit_hooks_business::{
    Business, Confirmation,
    texts::{Claim, Delivery, Purpose, claim, due_reminders, note_reminder, settle},
};

pub use self::{
    orbit::{API_KEY, OrbitApiUrl, SendTextsWith},
    wording::preview,
};
use crate::{
    agents::{business, with_config},
    http_client::Client,
};

/// A job begins no text with less time than this left. The next minute's takes over.
const TIME_FOR_ONE: Duration = Duration::from_secs(12);
const BUSINESSES_AT_ONCE: usize = 8;

/// Sends the texts under `[agents.<key>.texts]` through Orbit.
pub fn texts(app: App) -> App {
    with_config(app.state(Client::default()), |app, config| {
        let settings = || config.agents.values().filter_map(|agent| agent.texts.as_ref());
        if settings().next().is_none() {
            return app;
        }
        let app = app.worker_secret(API_KEY).destination("texts", &["booking.*"], on_booking);
        match settings().any(|texts| texts.template(TextKind::Reminder).is_some()) {
            true => {
                app.each_minute("text-reminders", async |context| send_reminders(&context).await.map(drop))
            }
            false => app,
        }
    })
}

async fn on_booking(event: Event<payload::Booking>) -> Result<(), Error> {
    match event.data.agent.as_ref().zip(event.data.confirmation.as_ref()) {
        Some((agent, confirmation)) => send_confirmation(&event, agent, confirmation).await,
        None => Ok(()),
    }
}

enum Attempt {
    Sent,
    NothingToSend,
    QuietUntil(Timestamp),
    Busy,
    /// With the cause, and the wait that Orbit asked for.
    Failed(String, Duration),
}

async fn attempt(
    context: &Context,
    business: &Business,
    agent: &Agent,
    confirmation: &Confirmation,
    purpose: Purpose,
) -> Result<Attempt, Error> {
    let (text, settings) = match (claim(business, agent, confirmation, purpose).await?, &agent.texts) {
        (Claim::Send(text), Some(settings)) => (text, settings),
        (Claim::Busy, _) => return Ok(Attempt::Busy),
        (Claim::QuietUntil(end), _) => return Ok(Attempt::QuietUntil(end)),
        _ => return Ok(Attempt::NothingToSend),
    };
    let (delivery, wait) = match wording::render(
        settings.template(text.kind).unwrap_or_default(),
        &wording::variables(agent, &text.booking),
    ) {
        Ok(body) => orbit::send(context, &text, settings.from.as_deref(), &body).await,
        Err(cause) => (Delivery::Refused(cause.into()), Duration::ZERO),
    };
    settle(business, &text, &delivery).await?;
    Ok(match delivery {
        Delivery::Deferred(cause) | Delivery::Unknown(cause) => Attempt::Failed(cause, wait),
        Delivery::Refused(reason) => {
            tracing::warn!(target: log::TARGET, message = "a text was refused", agent = agent.id, reason, metric.TextFailures = 1);
            Attempt::NothingToSend
        }
        Delivery::NotSent(_) => Attempt::NothingToSend,
        Delivery::Accepted(_) => Attempt::Sent,
    })
}

/// Tells a booking's owner how it stands now, unless they know.
pub async fn send_confirmation(context: &Context, agent: &str, confirmation: &str) -> Result<(), Error> {
    let business = business(context)?;
    let Some((agent, confirmation)) =
        business.config().agents.get(agent).zip(Confirmation::heard(confirmation))
    else {
        return Ok(());
    };
    // Another worker's send usually ends within a moment.
    for pause in [100, 400, 1000, 0] {
        match attempt(context, &business, agent, &confirmation, Purpose::Confirmation).await? {
            Attempt::Busy => tokio::time::sleep(Duration::from_millis(pause)).await,
            Attempt::Failed(cause, wait) => return Err(Error::new(cause).retry_after(wait)),
            _ => return Ok(()),
        }
    }
    Err(Error::new("another text about this booking may be on its way").retry_after(Duration::from_secs(10)))
}

/// Sends the reminders that are due, and returns how many. One business's failure does not stop another's.
pub async fn send_reminders(context: &Context) -> Result<usize, Error> {
    let (business, mut runs) = (business(context)?, Vec::new());
    for agent in business.config().agents.values() {
        runs.push(remind(context, &business, agent));
    }
    stream::iter(runs).buffer_unordered(BUSINESSES_AT_ONCE).collect::<Vec<_>>().await.into_iter().sum()
}

async fn remind(context: &Context, business: &Business, agent: &Agent) -> Result<usize, Error> {
    let mut sent = 0;
    for reminder in due_reminders(business, agent).await? {
        if context.deadline().remaining() < TIME_FOR_ONE {
            break;
        }
        let attempt = attempt(context, business, agent, &reminder.confirmation, Purpose::Reminder).await?;
        let again = match &attempt {
            Attempt::Sent | Attempt::NothingToSend => None,
            Attempt::QuietUntil(end) => Some(*end),
            Attempt::Busy => Some(context.now()),
            Attempt::Failed(_, wait) => Some(context.now() + *wait),
        };
        note_reminder(business, agent, &reminder, again).await?;
        match attempt {
            Attempt::Failed(cause, _) => return Err(Error::new(cause)),
            attempt => sent += usize::from(matches!(attempt, Attempt::Sent)),
        }
    }
    Ok(sent)
}
