//! What became of each text, with what Orbit's `message.*` events have said since.

use jiff::Timestamp;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, Record};
use serde::Serialize;

use crate::{
    businesses::Businesses,
    calls::{Status, read_message_statuses},
    config::{Agent, Phone},
    texts::{
        config::TextKind,
        history::{State, Text, TextHistory},
        records::HISTORY,
    },
};

#[derive(Serialize)]
pub struct TextStatus {
    pub confirmation: String,
    pub kind: TextKind,
    /// `waiting`, `sent`, `delivered`, `failed`, `withheld` or `unknown`.
    pub state: &'static str,
    pub reason: Option<String>,
    pub at: Timestamp,
    pub message_id: Option<String>,
    /// The number that it went to, where that is known.
    pub to: Option<Phone>,
}

/// A text's state and its reason, for people. `reported` is what Orbit's events have said of it.
pub(super) fn in_words(
    state: State,
    reason: Option<String>,
    may_have_gone: bool,
    reported: Option<&Status>,
) -> (&'static str, Option<String>) {
    match (state, reported.map(|it| it.status.as_str())) {
        (_, Some("delivered" | "read")) => ("delivered", None),
        (_, Some(failure @ ("failed" | "undelivered" | "rejected" | "expired"))) => {
            ("failed", Some(format!("Orbit reports: {failure}")))
        }
        (State::Waiting, _) => ("waiting", reason),
        (State::Sent, _) => ("sent", None),
        (State::Failed, _) => ("failed", reason),
        (State::Withheld | State::Superseded, _) => match reason {
            Some(reason) if may_have_gone => (
                "unknown",
                Some(format!(
                    "it may have gone, since an attempt got no clear answer. Then {reason}"
                )),
            ),
            reason => ("withheld", reason),
        },
    }
}

fn status(
    businesses: &Businesses,
    (agent, confirmation): (&str, &str),
    text: Text,
    reported: Option<Status>,
) -> TextStatus {
    let sends_texts = businesses
        .config()
        .agents
        .get(agent)
        .is_none_or(Agent::sends_texts);
    let (state, reason) = match text.state {
        State::Waiting
            if text.window_end.unwrap_or(text.start) <= businesses.clock().business() =>
        {
            (State::Withheld, Some("the appointment has passed".into()))
        }
        State::Waiting if !sends_texts => {
            (State::Withheld, Some("the business sends no texts".into()))
        }
        state => (state, text.reason),
    };
    let (state, reason) = in_words(state, reason, text.may_have_gone, reported.as_ref());
    TextStatus {
        confirmation: confirmation.into(),
        kind: text.kind,
        state,
        reason,
        at: text.at,
        message_id: text.message_id,
        to: text.to,
    }
}

/// The status of each text, which comes with the key of its history.
pub(crate) async fn statuses(
    businesses: &Businesses,
    texts: Vec<(&Key, Text)>,
) -> Result<Vec<TextStatus>, Error> {
    let ids: Vec<_> = texts
        .iter()
        .filter_map(|(_, text)| text.message_id.as_deref())
        .collect();
    let mut reported = read_message_statuses(businesses, &ids).await?.into_iter();
    let of_one = |(key, text): (&Key, Text)| {
        let reported = text.message_id.as_ref().and_then(|_| reported.next()?);
        status(
            businesses,
            (HISTORY.partition_name(key), &key.sk),
            text,
            reported,
        )
    };
    Ok(texts.into_iter().map(of_one).collect())
}

/// Every text in these histories, oldest first, with the key of its history.
pub(crate) fn texts_in(histories: &[Record<TextHistory>]) -> Vec<(&Key, Text)> {
    let mut texts = Vec::new();
    for read in histories {
        let own = read.value.iter().flat_map(|history| &history.texts);
        texts.extend(own.map(|text| (&read.key, text.clone())));
    }
    texts.sort_by_key(|(_, text)| (text.at, text.number));
    texts
}

/// A business's newest `limit` texts, in order.
pub async fn list(
    businesses: &Businesses,
    agent: &Agent,
    limit: usize,
) -> Result<Vec<TextStatus>, Error> {
    let histories = businesses
        .records
        .all(&HISTORY.partition(&agent.id), None)
        .await?;
    let mut texts = texts_in(&histories);
    let newest = texts.split_off(texts.len().saturating_sub(limit));
    statuses(businesses, newest).await
}
