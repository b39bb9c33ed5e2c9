use std::fmt;

use serde_json::Value;
use tracing::{
    Event, Level, Metadata, Subscriber,
    field::{Field, Visit},
    level_filters::LevelFilter,
};
use tracing_subscriber::{Layer, layer::Context, prelude::*};

use super::line::{TARGET, warn};

/// One log line, before it is formatted.
pub struct Record {
    /// `INFO`, `WARN` or `ERROR`.
    pub level: Level,
    /// In the order written. The text of the line is `message`.
    pub fields: Vec<(&'static str, Value)>,
    /// The fields named `metric.X`, without that prefix.
    pub metrics: Vec<(&'static str, Value)>,
}

impl Record {
    /// The value of one field.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.fields
            .iter()
            .find(|(field, _)| *field == name)
            .map(|(_, value)| value)
    }

    fn add(&mut self, field: &Field, value: impl Into<Value>) {
        match field.name().strip_prefix("metric.") {
            Some(metric) => self.metrics.push((metric, value.into())),
            None => self.fields.push((field.name(), value.into())),
        }
    }
}

impl Visit for Record {
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.add(field, value);
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.add(field, value);
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field, value);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field, value);
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.add(field, value);
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.add(field, format!("{value:?}"));
    }
}

struct OwnLines<F> {
    crates: Vec<String>,
    write: F,
}

impl<S: Subscriber, F: Fn(&Record) + 'static> Layer<S> for OwnLines<F> {
    fn enabled(&self, metadata: &Metadata<'_>, _: Context<'_, S>) -> bool {
        // The module, since a library is free to choose any target.
        let written_in = metadata
            .module_path()
            .and_then(|path| path.split("::").next());
        let own = metadata.target() == TARGET
            || self
                .crates
                .iter()
                .any(|name| Some(name.as_str()) == written_in);
        own && metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::INFO)
    }

    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut record = Record {
            level: *event.metadata().level(),
            fields: Vec::with_capacity(12),
            metrics: Vec::new(),
        };
        event.record(&mut record);
        (self.write)(&record);
    }
}

/// A subscriber that hands each of this library's lines to `write`.
pub fn subscriber(
    write: impl Fn(&Record) + Send + Sync + 'static,
) -> impl Subscriber + Send + Sync {
    subscriber_for(Vec::new(), write)
}

/// As [`subscriber`], with the lines that `crates` write. Pass [`App::logged_crates`](crate::hooks::AppHooks::logged_crates).
pub fn subscriber_for(
    crates: Vec<String>,
    write: impl Fn(&Record) + Send + Sync + 'static,
) -> impl Subscriber + Send + Sync {
    tracing_subscriber::registry().with(OwnLines { crates, write })
}

/// Makes [`subscriber_for`] the process's log, unless it has one. A panic's message can quote data,
/// so from then on only its place is logged.
pub fn install_for(crates: Vec<String>, write: impl Fn(&Record) + Send + Sync + 'static) {
    if tracing::subscriber::set_global_default(subscriber_for(crates, write)).is_ok() {
        std::panic::set_hook(Box::new(|panic| {
            warn(
                "panic",
                panic
                    .location()
                    .map_or_else(String::new, ToString::to_string),
            );
        }));
    }
}
