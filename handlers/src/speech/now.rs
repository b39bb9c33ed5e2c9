use jiff::Timestamp;
use serde::Serialize;

use super::when;
use crate::config::Agent;

/// The variable `now` in a template.
#[derive(Serialize)]
pub(crate) struct Now<'a> {
    date: String,
    weekday: String,
    time: String,
    time_zone: &'a str,
    pub(crate) hours: Vec<String>,
}

impl<'a> Now<'a> {
    pub(crate) fn new(agent: &'a Agent, now: Timestamp) -> Self {
        let local = agent.time_zone.to_datetime(now);
        Self {
            date: local.date().to_string(),
            weekday: agent.language.weekday(local.date()).into(),
            time: when::time_text(local.time()),
            time_zone: agent.time_zone.iana_name().unwrap_or("UTC"),
            hours: agent.hours.on(local.date()),
        }
    }
}
