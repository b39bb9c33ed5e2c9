//! Turns a feature's stored records into events, so that no change is stored without its event.

use std::sync::Arc;

use jiff::Timestamp;
use orbit_hooks_backend::{Announcement, Failure, Item, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::{Error, parse};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json, value::RawValue};

/// The event that one version of a record stands for.
pub struct RecordEvent {
    /// The same each time that this version is read, so that duplicates are dropped.
    pub id: String,
    /// Such as `order.placed`.
    pub name: &'static str,
    /// When it happened.
    pub at: Timestamp,
    /// Its payload.
    pub data: Value,
}

/// The body of a queue message that announces a record.
#[derive(Deserialize)]
struct Announced {
    version: String,
    format: u32,
    data: Box<RawValue>,
}

type Reader = dyn Fn(&Announced) -> Result<Option<RecordEvent>, Error> + Send + Sync;

#[derive(Clone)]
struct Outbox {
    origin: Origin,
    key_prefix: &'static str,
    read: Arc<Reader>,
}

/// One for each type of record that an app announces.
#[derive(Clone, Default)]
pub(crate) struct Outboxes(Vec<Outbox>);

impl Outboxes {
    pub(crate) fn add<T: DeserializeOwned>(
        &mut self,
        origin: Origin,
        key_prefix: &'static str,
        event: impl Fn(&str, T) -> Option<RecordEvent> + Send + Sync + 'static,
    ) {
        let read = move |announced: &Announced| {
            let record = parse(announced.format, announced.data.get())?;
            Ok(event(&announced.version, record))
        };
        self.0.push(Outbox {
            origin,
            key_prefix,
            read: Arc::new(read),
        });
    }

    /// The message for an item from the table's stream. `None` where no outbox has its key.
    pub(crate) fn message_for(&self, item: &Item) -> Option<QueuedEvent> {
        let outbox = self
            .0
            .iter()
            .find(|outbox| item.key.pk.starts_with(outbox.key_prefix))?;
        let announcement = Announcement {
            source: outbox.origin.name(),
            bulk: false,
        };
        Some(QueuedEvent::announcing(item, announcement))
    }

    /// The event in any queue message. `None` for a change to a record that nobody needs to hear of.
    pub(crate) fn event_in(&self, queued: &QueuedEvent) -> Result<Option<Event>, Failure> {
        let unreadable = |cause: &dyn std::fmt::Display| Failure::new("queue message", cause);
        let origin =
            Origin::named(&queued.source).ok_or_else(|| unreadable(&"its source is unknown"))?;
        let event = if origin.is_own() {
            let record = self
                .read(origin, &queued.body)
                .map_err(|cause| unreadable(&cause))?;
            let Some(RecordEvent { id, name, at, data }) = record else {
                return Ok(None);
            };
            let envelope = json!({ "id": id, "type": name, "created_at": at, "data": data });
            Event::parse(origin, envelope.to_string().as_bytes())
        } else {
            Event::parse(origin, &queued.body)
        };
        event.map(Some).map_err(|cause| unreadable(&cause))
    }

    /// A message does not hold its record's key, so it goes to the first outbox whose type fits it.
    fn read(&self, origin: Origin, body: &[u8]) -> Result<Option<RecordEvent>, Error> {
        let announced = serde_json::from_slice(body).map_err(|_| Error::Damaged)?;
        self.0
            .iter()
            .filter(|outbox| outbox.origin == origin)
            .map(|outbox| (outbox.read)(&announced))
            .find(|read| !matches!(read, Err(Error::Damaged)))
            .unwrap_or(Err(Error::Damaged))
    }
}
