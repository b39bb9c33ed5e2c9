use std::time::Duration;

use async_trait::async_trait;
use base64::{Engine, prelude::BASE64_STANDARD};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Announcement, Failure, Item};

const FORMAT: u32 = 1;

/// An event on its way from the ingress to the worker.
pub struct QueuedEvent {
    /// The name of its origin, such as `orbit`.
    pub source: String,
    /// When it was queued.
    pub received_at: Timestamp,
    /// That of the request that brought it.
    pub correlation_id: String,
    /// The bytes that the vendor signed. Retell's and Vapi's have been put into an envelope.
    pub body: Vec<u8>,
    /// It came with hundreds of others and nobody waits for it, so a queue may hand it out last.
    pub bulk: bool,
}

/// What the worker notes on a message that it queues again. A release that does not know a field
/// skips it, so none of them changes the format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Routing {
    /// The event has had its one wait for a link to a person.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub waited: bool,
    /// The one destination that the message is for. Without it, the message is for all of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<String>,
    /// Set once the message has made way for those of other destinations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_aside: Option<SetAside>,
}

/// What a message that was queued again must remember, since the queue counts afresh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetAside {
    /// Since when it has waited for a turn.
    pub since: Timestamp,
    /// How many attempts had failed by then.
    pub attempts: u32,
}

impl Routing {
    /// That of an encoded [`QueuedEvent`]. It is empty for one that the worker has not queued.
    pub fn of(message: &str) -> Self {
        serde_json::from_str(message).unwrap_or_default()
    }
}

#[derive(Serialize, Deserialize)]
struct Message {
    format: u32,
    source: String,
    received_at: Timestamp,
    correlation_id: String,
    /// Base64, because SQS refuses some characters that JSON allows.
    body: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    bulk: bool,
    #[serde(flatten)]
    routing: Routing,
}

impl QueuedEvent {
    /// The message for an item that is [announced](crate::Write::Announce).
    pub fn announcing(item: &Item, announcement: Announcement) -> Self {
        let Item {
            version,
            format,
            data,
            ..
        } = item;
        Self {
            source: announcement.source.into(),
            received_at: Timestamp::now(),
            correlation_id: version.clone(),
            body: format!(r#"{{"version":"{version}","format":{format},"data":{data}}}"#).into(),
            bulk: announcement.bulk,
        }
    }

    /// The message to queue.
    pub fn encode(&self) -> String {
        self.encode_with(Routing::default())
    }

    /// The message to queue again.
    pub fn encode_with(&self, routing: Routing) -> String {
        let message = Message {
            format: FORMAT,
            source: self.source.clone(),
            received_at: self.received_at,
            correlation_id: self.correlation_id.clone(),
            body: BASE64_STANDARD.encode(&self.body),
            bulk: self.bulk,
            routing,
        };
        serde_json::to_string(&message).expect("strings and numbers serialise")
    }

    /// Reads a message of this format or an earlier one.
    pub fn decode(text: &str) -> Result<Self, Failure> {
        #[derive(Deserialize)]
        struct Header {
            format: u32,
        }
        let unreadable = || Failure::new("queue message", "not one that orbit-hooks wrote");
        let Header { format } = serde_json::from_str(text).map_err(|_| unreadable())?;
        if format > FORMAT {
            let cause = format!("format {format} needs a newer release of orbit-hooks");
            return Err(Failure::new("queue message", cause));
        }
        let message: Message = serde_json::from_str(text).map_err(|_| unreadable())?;
        Ok(Self {
            body: BASE64_STANDARD
                .decode(message.body)
                .map_err(|_| unreadable())?,
            source: message.source,
            bulk: message.bulk,
            received_at: message.received_at,
            correlation_id: message.correlation_id,
        })
    }
}

/// A message that the worker has been handed.
pub struct Delivery {
    /// Names this delivery to the queue.
    pub receipt: String,
    /// 1 on the first delivery.
    pub attempt: u32,
    /// An encoded [`QueuedEvent`].
    pub message: String,
}

/// Where events wait for the worker.
#[async_trait]
pub trait Queue: Send + Sync {
    /// Returns once the message is durable.
    async fn send(&self, message: String) -> Result<(), Failure> {
        self.send_after(message, Duration::ZERO).await
    }

    /// As [`Queue::send`], for a message that is not handed out until `delay` has passed. The delay is
    /// in whole seconds, and at most 15 minutes.
    async fn send_after(&self, message: String, delay: Duration) -> Result<(), Failure>;

    /// Sends several messages. After a failure, some of them may have been queued.
    async fn send_all(&self, messages: Vec<String>) -> Result<(), Failure> {
        for message in messages {
            self.send(message).await?;
        }
        Ok(())
    }

    /// Sets how long a failed delivery waits before it is handed out again.
    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure>;
}

/// A message that failed on every delivery.
pub struct DeadLetter {
    /// The queue's id for it.
    pub id: String,
    /// An encoded [`QueuedEvent`].
    pub message: String,
}

/// Messages that failed on every delivery.
#[async_trait]
pub trait DeadLetters: Send + Sync {
    /// Every letter. None is removed.
    async fn list(&self) -> Result<Vec<DeadLetter>, Failure>;

    /// Queues the letters with these ids again, or all of them. Returns how many it moved.
    async fn redrive(&self, only: Option<&[String]>) -> Result<usize, Failure>;

    /// Deletes the letters with these ids. Returns how many it found.
    async fn discard(&self, ids: &[String]) -> Result<usize, Failure>;
}
