//! The handlers' log lines, for a person at a terminal.

use std::{io::Write, sync::Arc};

use jiff::Timestamp;
use orbit_hooks_app::{
    App,
    hooks::AppHooks,
    log::{self, Record},
};

use super::alarms::Alarms;
use crate::output::cell;

pub(super) struct Log {
    as_json: bool,
    pub(super) alarms: Alarms,
}

impl Log {
    pub(super) fn install(app: &App, as_json: bool) -> Arc<Self> {
        let log = Arc::new(Self {
            as_json,
            alarms: Alarms::default(),
        });
        let own = log.clone();
        log::install_for(app.logged_crates(), move |record| {
            own.write(record);
            own.alarms
                .note(record, Timestamp::now())
                .iter()
                .for_each(|alarm| own.write(alarm));
        });
        log
    }

    pub(super) fn write(&self, record: &Record) {
        let line = if self.as_json {
            log::json(record, "local")
        } else {
            for_people(record)
        };
        let _ = std::io::stderr().write_all(line.as_bytes());
    }
}

pub(crate) fn for_people(record: &Record) -> String {
    let field = |name: &str| record.get(name).map(cell);
    let mut parts = vec![Timestamp::now().strftime("%TZ").to_string()];
    let leading: &[&str] = match field("message").as_deref() {
        Some("request") => &["status", "handler", "tool", "tool_error", "call_id"],
        Some("event") => &["outcome", "source", "event_type", "event_id", "destination"],
        Some("job") => &["outcome", "job"],
        _ => &["message"],
    };
    parts.extend(leading.iter().filter_map(|name| field(name)));
    if leading == ["message"] {
        let others = record
            .fields
            .iter()
            .filter(|(name, _)| !["message", "reason"].contains(name));
        parts.extend(others.map(|(name, value)| format!("{name}={}", cell(value))));
    }
    if matches!(
        field("handler").as_deref(),
        Some("orbit" | "edesy" | "retell" | "vapi")
    ) {
        parts.extend(field("event_type"));
    }
    parts.extend(
        record
            .get("latency_ms")
            .and_then(|ms| Some(format!("{:.1} ms", ms.as_f64()?))),
    );
    parts.extend(field("reason").map(|reason| format!("({reason})")));
    parts.join("  ") + "\n"
}
