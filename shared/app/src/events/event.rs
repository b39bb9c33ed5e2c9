use std::{ops::Deref, sync::Arc};

use jiff::Timestamp;
use orbit_hooks_protocol::payload::EventData;
use serde_json::Value;

use super::{Outgoing, Redaction};
use crate::context::Context;

/// An event, as a handler sees it. It also has the methods of [`Context`].
///
/// `Data` is one of the types in [`payload`](crate::payload), or [`Value`] for the JSON as it came.
/// Only the worker makes one, from the queue that verified requests go to.
///
/// ```
/// # use orbit_hooks_app::*;
/// async fn example(event: Event<payload::Billing>) -> Result<(), Error> {
///     tracing::info!(name = event.name(), cents = event.data.remaining_cents, "low balance");
///     Ok(())
/// }
/// ```
pub struct Event<Data = Value> {
    /// The event's `data`. Each of a payload's fields is optional, since the vendors change them.
    pub data: Data,
    outgoing: Arc<Outgoing>,
    context: Context,
}

impl<Data: EventData> Event<Data> {
    pub(crate) fn new(outgoing: Arc<Outgoing>, context: Context) -> Self {
        Self {
            data: Data::from_data(outgoing.event.data()),
            outgoing,
            context,
        }
    }
}

impl<Data> Event<Data> {
    /// The same on every attempt, so it can serve as an idempotency key. Two sources may use one id.
    pub fn id(&self) -> &str {
        &self.outgoing.event.id
    }

    /// The event's current name, even where it was sent under an alias.
    pub fn name(&self) -> &str {
        self.outgoing.event.name()
    }

    /// `orbit`, `edesy`, `retell`, `vapi`, `bookings` or `desk`.
    pub fn source(&self) -> &'static str {
        self.outgoing.event.origin.name()
    }

    /// When it happened, or else when it arrived. Events can arrive in any order.
    pub fn created_at(&self) -> Timestamp {
        self.outgoing
            .event
            .created_at
            .unwrap_or(self.outgoing.received_at)
    }

    /// Whether transcripts and their like were removed. [`Event::redaction`] says why.
    pub fn is_redacted(&self) -> bool {
        self.outgoing.redaction.is_some()
    }

    /// Why transcripts and their like were removed, if they were.
    pub fn redaction(&self) -> Option<Redaction> {
        self.outgoing.redaction
    }

    /// `data` as JSON, with any fields that its type lacks.
    pub fn json(&self) -> &Value {
        self.outgoing.event.data()
    }

    /// The whole event as JSON text, with `data` exactly as the vendor wrote it.
    pub fn to_body(&self) -> String {
        self.outgoing.standalone()
    }

    /// Says that the handler sent this event nowhere, so that the log calls it `skipped` and not `published`.
    pub fn note_skipped(&self) {
        self.outgoing
            .skips
            .fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    }
}

impl<Data> Deref for Event<Data> {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}
