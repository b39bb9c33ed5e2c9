use std::sync::Arc;

use futures_util::future::BoxFuture;
use orbit_hooks_protocol::{catalogue, payload::EventData};

use super::{Event, Outgoing};
use crate::{context::Context, error::Error};

type Run = dyn Fn(Arc<Outgoing>, Context) -> BoxFuture<'static, Result<(), Error>> + Send + Sync;

/// One place that events go to. It is retried alone, until it has taken the event.
#[derive(Clone)]
pub(crate) struct Destination {
    /// Stored with each event that it has taken.
    pub(crate) name: String,
    patterns: Vec<String>,
    payload: Option<&'static str>,
    pub(crate) run: Arc<Run>,
}

impl Destination {
    pub(crate) fn new<Data: EventData, F>(
        name: String,
        patterns: Vec<String>,
        handler: impl Fn(Event<Data>) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let run = move |outgoing, context| -> BoxFuture<'static, _> {
            Box::pin(handler(Event::new(outgoing, context)))
        };
        Self {
            name,
            patterns,
            payload: Data::PAYLOAD,
            run: Arc::new(run),
        }
    }

    pub(crate) fn wants(&self, event: &orbit_hooks_protocol::Event) -> bool {
        self.patterns
            .iter()
            .any(|pattern| event.is_named_by(pattern))
    }

    fn entries(&self) -> impl Iterator<Item = &'static catalogue::Entry> {
        catalogue::ENTRIES.iter().filter(|entry| {
            self.patterns
                .iter()
                .any(|pattern| entry.is_named_by(pattern))
        })
    }

    /// Why it could never be given what it expects.
    pub(crate) fn problem(&self) -> Option<String> {
        let name = &self.name;
        let payload = self.payload?;
        if self.entries().next().is_none() {
            let patterns = self.patterns.join(", ");
            return Some(format!(
                "{name}: `{patterns}` is no event in `orbit-hooks events list`. For a new one, take a plain `Event`"
            ));
        }
        let other = self.entries().find(|entry| entry.payload != payload)?;
        Some(format!(
            "{name} takes payload::{payload}, but `{}` carries payload::{}",
            other.name, other.payload
        ))
    }

    /// Whether one event could go to both under one name, so that a retry could not tell them apart.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let overlap = |a: &String, b: &String| catalogue::matches(a, b) || catalogue::matches(b, a);
        self.name == other.name
            && (self
                .patterns
                .iter()
                .any(|a| other.patterns.iter().any(|b| overlap(a, b)))
                || self
                    .entries()
                    .any(|entry| other.entries().any(|same| std::ptr::eq(entry, same))))
    }
}
