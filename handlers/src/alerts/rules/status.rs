//! How each message's alert stands, for the desk and the command line.

use std::collections::HashMap;

use orbit_hooks_records::Error;
use serde::Serialize;

use crate::{
    alerts::alert::{Alert, End, Turn},
    businesses::Businesses,
    config::Agent,
    messages::Message,
    texts::{TextState, states_of},
};

/// How an alert stands.
#[derive(Clone, Serialize)]
pub struct AlertStatus {
    /// `sending`, `texted`, `taken`, `done`, `not_sent`, `unanswered` or `capped`.
    pub state: &'static str,
    /// The same in a sentence or two.
    pub words: String,
    /// Nobody may know of the message, and no text that is on its way will change that.
    pub needs_attention: bool,
}

/// By the message's id, for those of a business's `messages` that have an alert.
pub async fn alert_statuses(
    businesses: &Businesses,
    agent: &Agent,
    messages: &[&Message],
) -> Result<HashMap<String, AlertStatus>, Error> {
    if agent.alerts().is_none() {
        return Ok(HashMap::new());
    }
    let keys = messages
        .iter()
        .map(|it| Alert::key(&agent.id, &it.id))
        .collect();
    let reads = businesses.records.read_many::<Alert>(keys).await?;
    let alerts: Vec<_> = messages
        .iter()
        .zip(&reads)
        .filter_map(|(message, read)| Some((message, read.value.as_ref()?)))
        .collect();
    let texts: Vec<_> = alerts
        .iter()
        .flat_map(|(_, it)| &it.turns)
        .map(|it| &it.sending)
        .collect();
    let mut states = states_of(businesses, &texts).await?.into_iter();
    let mut statuses = HashMap::new();
    for (message, alert) in alerts {
        let turns: Vec<_> = alert.turns.iter().zip(states.by_ref()).collect();
        statuses.insert(message.id.clone(), status(agent, message, alert, &turns));
    }
    Ok(statuses)
}

fn status(
    agent: &Agent,
    message: &Message,
    alert: &Alert,
    turns: &[(&Turn, TextState)],
) -> AlertStatus {
    let is_open = message.done_at.is_none();
    let mut sentences: Vec<_> = turns
        .iter()
        .map(|(turn, text)| turn_in_words(agent, turn, text))
        .collect();
    let state = match (&alert.end, turns.last()) {
        (Some(End::Taken { by, .. }), _) => {
            sentences = vec![format!(
                "{} replied to the alert, and took it.",
                by.written_in(agent.country)
            )];
            "taken"
        }
        (Some(End::Capped(cap)), _) => {
            sentences.push(format!(
                "No alert was sent, because the day's {cap} was reached."
            ));
            "capped"
        }
        (Some(End::RanOut), _) if is_open => {
            sentences.insert(
                0,
                "Nobody has taken the alert, and nobody is left to text.".into(),
            );
            "unanswered"
        }
        (end, _) if end.is_some() || !is_open => {
            sentences.push("The alert ended when the message was marked as done.".into());
            "done"
        }
        (_, Some((turn, text)))
            if ["failed", "withheld"].contains(&text.state)
                || turn.sending.is_waiting() && text.reason.is_some() =>
        {
            "not_sent"
        }
        (_, Some((turn, _))) if !turn.sending.is_waiting() => {
            sentences.push("Nobody has taken it yet.".into());
            "texted"
        }
        (_, last) => {
            sentences.extend(last.is_none().then(|| "An alert is about to go.".into()));
            "sending"
        }
    };
    AlertStatus {
        state,
        words: sentences.join(" "),
        needs_attention: is_open && ["not_sent", "unanswered", "capped"].contains(&state),
    }
}

fn turn_in_words(agent: &Agent, turn: &Turn, text: &TextState) -> String {
    let to = turn.to.written_in(agent.country);
    match (text.state, &text.reason) {
        ("sent" | "delivered", _) => format!("An alert was {} to {to}.", text.state),
        ("waiting", None) => format!("An alert is about to go to {to}."),
        ("waiting", Some(reason)) => format!("The alert to {to} is held up: {reason}."),
        ("unknown", _) => format!("The alert to {to} may not have gone."),
        (_, reason) => format!(
            "The alert to {to} did not go: {}.",
            reason.as_deref().unwrap_or(text.state)
        ),
    }
}
