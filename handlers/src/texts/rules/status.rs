//! What became of each text, with what Orbit's `message.*` events have said since.

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use orbit_hooks_records::{Error, Record};
use serde::Serialize;

use crate::{
    businesses::Businesses,
    calls::read_statuses,
    config::Agent,
    speech::Confirmation,
    texts::{
        config::TextKind,
        history::{State, Text, TextHistory, history_key},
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
}

async fn status(
    businesses: &Businesses,
    confirmation: String,
    text: Text,
) -> Result<TextStatus, Error> {
    let reported = match &text.message_id {
        Some(id) => read_statuses(businesses, id)
            .await?
            .into_iter()
            .flatten()
            .find(|it| it.kind == "message"),
        None => None,
    };
    let (state, reason) = match (text.state, reported.as_ref().map(|it| it.status.as_str())) {
        (_, Some("delivered" | "read")) => ("delivered", None),
        (_, Some(failure @ ("failed" | "undelivered" | "rejected" | "expired"))) => {
            ("failed", Some(format!("Orbit reports: {failure}")))
        }
        (State::Waiting, _) if text.start <= businesses.clock().business() => {
            ("withheld", Some("the appointment has passed".into()))
        }
        (State::Waiting, _) => ("waiting", text.reason),
        (State::Sent, _) => ("sent", None),
        (State::Failed, _) => ("failed", text.reason),
        (State::Withheld | State::Superseded, _) => ("withheld", text.reason),
    };
    let (state, reason) = match reason {
        Some(reason) if state == "withheld" && text.may_have_gone => (
            "unknown",
            Some(format!(
                "it may have gone, since an attempt got no clear answer. Then {reason}"
            )),
        ),
        reason => (state, reason),
    };
    Ok(TextStatus {
        confirmation,
        kind: text.kind,
        state,
        reason,
        at: text.at,
        message_id: text.message_id,
    })
}

async fn newest(
    businesses: &Businesses,
    histories: Vec<Record<TextHistory>>,
    limit: usize,
) -> Result<Vec<TextStatus>, Error> {
    let of_one = |read: Record<TextHistory>| {
        read.value
            .unwrap_or_default()
            .texts
            .into_iter()
            .map(move |text| (read.key.sk.clone(), text))
    };
    let mut texts: Vec<_> = histories.into_iter().flat_map(of_one).collect();
    texts.sort_by_key(|(_, text)| (text.at, text.number));
    let newest = texts.split_off(texts.len().saturating_sub(limit));
    let reads: Vec<_> = newest
        .into_iter()
        .map(|(confirmation, text)| status(businesses, confirmation, text))
        .collect();
    stream::iter(reads).buffered(16).try_collect().await
}

/// A business's newest `limit` texts, in order.
pub async fn list(
    businesses: &Businesses,
    agent: &Agent,
    limit: usize,
) -> Result<Vec<TextStatus>, Error> {
    newest(
        businesses,
        businesses
            .records
            .all(&HISTORY.partition(&agent.id), None)
            .await?,
        limit,
    )
    .await
}

pub(crate) async fn of_booking(
    businesses: &Businesses,
    agent: &str,
    confirmation: &Confirmation,
) -> Result<Vec<TextStatus>, Error> {
    let read = businesses
        .records
        .read(history_key(agent, confirmation))
        .await?;
    newest(businesses, vec![read], usize::MAX).await
}
