use std::fmt::Display;

use orbit_hooks_backend::{Delivery, random_id};
use tokio::time::Instant;

/// The `tracing` target whose lines always reach the log, whichever crate writes them.
pub const TARGET: &str = "orbit_hooks";

/// An id or an event type from outside, as it may be logged. Anything that could be a phone
/// number, an address or a sentence is withheld.
pub fn safe(text: &str) -> &str {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.:".contains(&byte);
    if text.len() <= 100 && text.bytes().all(plain) && !may_hold_number(text) {
        text
    } else {
        "(withheld)"
    }
}

/// Whether it has seven digits in a row, with or without separators. Random ids have them by chance, so a
/// UUID and a long run of hex do not count.
fn may_hold_number(id: &str) -> bool {
    let is_hex = |part: &str| part.bytes().all(|byte| byte.is_ascii_hexdigit());
    let has_letter = |part: &str| part.bytes().any(|byte| byte.is_ascii_alphabetic());
    let is_uuid = |parts: &[&str]| {
        parts.iter().map(|part| part.len()).eq([8, 4, 4, 4, 12])
            && parts.iter().all(|part| is_hex(part))
    };
    let mut parts: Vec<_> = id.split(['_', '-', '.', ':']).collect();
    if let Some(at) = parts
        .windows(5)
        .position(|five| is_uuid(five) && five.iter().any(|part| has_letter(part)))
    {
        parts[at..at + 5].fill("x");
    }
    let is_random = |part: &str| part.len() >= 16 && is_hex(part) && has_letter(part);
    let rest: String = parts
        .into_iter()
        .map(|part| if is_random(part) { "x" } else { part })
        .collect();
    rest.split(|letter: char| !letter.is_ascii_digit())
        .any(|digits| digits.len() >= 7)
}

/// A problem outside any one request. `reason` must hold no personal data.
pub fn warn(message: &str, reason: impl Display) {
    tracing::warn!(target: TARGET, message, reason = %reason);
}

pub(crate) fn config_failure(reason: &str) {
    tracing::error!(target: TARGET, message = "the stored config did not load", reason, metric.ConfigFailures = 1);
}

/// Emits at a level that is chosen at run time. A field named `metric.X` becomes the metric X.
macro_rules! emit {
    (error: $error:expr, warn: $warn:expr, $($fields:tt)*) => {
        match ($error, $warn) {
            (true, _) => tracing::error!(target: TARGET, $($fields)*),
            (_, true) => tracing::warn!(target: TARGET, $($fields)*),
            _ => tracing::info!(target: TARGET, $($fields)*),
        }
    };
}

pub(crate) fn millis_since(start: Instant) -> f64 {
    start.elapsed().as_micros() as f64 / 1000.0
}

pub(crate) struct RequestLine {
    pub(crate) started: Instant,
    pub(crate) correlation_id: String,
    pub(crate) handler: &'static str,
    pub(crate) event_type: Option<String>,
    pub(crate) event_id: Option<String>,
    pub(crate) call_id: Option<String>,
    pub(crate) agent: Option<String>,
    pub(crate) tool: Option<String>,
    pub(crate) tool_error: Option<&'static str>,
    pub(crate) reason: Option<String>,
    /// It says that it comes from `doctor`, whose forged requests are no cause for alarm.
    pub(crate) probe: bool,
    /// It is signed as a vendor would sign it, and was refused.
    pub(crate) wrong_key: bool,
    /// The caller got a lesser answer, because something failed or was late.
    pub(crate) fallback: bool,
    /// The event was queued without some of its fields.
    pub(crate) truncated: bool,
    /// An answer that takes over half of this counts as slow.
    pub(crate) deadline_ms: Option<u32>,
}

impl RequestLine {
    pub(crate) fn start(handler: &'static str, request_id: Option<&str>, probe: bool) -> Self {
        Self {
            started: Instant::now(),
            correlation_id: request_id.map_or_else(random_id, str::to_owned),
            handler,
            event_type: None,
            event_id: None,
            call_id: None,
            agent: None,
            tool: None,
            tool_error: None,
            reason: None,
            probe,
            wrong_key: false,
            fallback: false,
            truncated: false,
            deadline_ms: None,
        }
    }

    pub(crate) fn fall_back(&mut self, reason: impl Display) {
        self.fallback = true;
        self.reason = Some(match self.reason.take() {
            Some(earlier) => format!("{earlier}; {reason}"),
            None => reason.to_string(),
        });
    }

    pub(crate) fn write(&self, status: u16) {
        let latency_ms = millis_since(self.started);
        let slow = self
            .deadline_ms
            .is_some_and(|deadline| latency_ms > f64::from(deadline) / 2.0);
        emit!(
            error: status >= 500,
            warn: status >= 400 || self.fallback,
            message = "request",
            handler = self.handler,
            event_type = self.event_type.as_deref().map(safe),
            event_id = self.event_id.as_deref().map(safe),
            call_id = self.call_id.as_deref().map(safe),
            agent = self.agent,
            tool = self.tool,
            status,
            probe = self.probe.then_some(true),
            tool_error = self.tool_error,
            reason = self.reason,
            latency_ms,
            correlation_id = self.correlation_id,
            metric.Latency = latency_ms,
            metric.Rejections = (status == 401).then_some(1),
            metric.WrongKeys = (self.wrong_key && !self.probe).then_some(1),
            metric.Fallbacks = self.fallback.then_some(1),
            metric.ServerErrors = (status >= 500).then_some(1),
            metric.SlowAnswers = slow.then_some(1),
            metric.EventsTruncated = self.truncated.then_some(1),
        );
    }
}

pub(crate) struct EventLine<'a> {
    pub(crate) started: Instant,
    pub(crate) attempt: u32,
    pub(crate) correlation_id: Option<&'a str>,
    pub(crate) event: Option<&'a orbit_hooks_protocol::Event>,
    pub(crate) destination: Option<&'a str>,
}

impl EventLine<'_> {
    pub(crate) fn of(delivery: &Delivery) -> Self {
        Self {
            started: Instant::now(),
            attempt: delivery.attempt,
            correlation_id: None,
            event: None,
            destination: None,
        }
    }

    pub(crate) fn write(&self, outcome: Result<&str, &str>) {
        emit!(
            error: outcome.is_err(),
            warn: false,
            message = "event",
            handler = "event-worker",
            source = self.event.map(|event| event.origin.name()),
            event_type = self.event.map(|event| safe(event.name())),
            event_id = self.event.map(|event| safe(&event.id)),
            destination = self.destination,
            outcome = outcome.unwrap_or("failed"),
            attempt = self.attempt,
            reason = outcome.err(),
            latency_ms = millis_since(self.started),
            correlation_id = self.correlation_id.map(safe),
            metric.EventFailures = outcome.is_err().then_some(1),
        );
    }
}

pub(crate) fn withheld_line(event: &orbit_hooks_protocol::Event) {
    tracing::warn!(
        target: TARGET,
        message = "content withheld",
        handler = "event-worker",
        source = event.origin.name(),
        event_type = safe(event.name()),
        event_id = safe(&event.id),
        reason = "nothing ties the event to a person",
        metric.EventsWithheld = 1,
    );
}

pub(crate) fn late_line(destination: Option<&str>) {
    tracing::warn!(
        target: TARGET,
        message = "an event has waited an hour behind others for its destination",
        handler = "event-worker",
        destination,
        metric.LateDeliveries = 1,
    );
}

pub(crate) fn job_line(job: &str, started: Instant, failure: Option<&str>) {
    emit!(
        error: failure.is_some(),
        warn: false,
        message = "job",
        handler = "event-worker",
        job,
        outcome = if failure.is_some() { "failed" } else { "done" },
        reason = failure,
        latency_ms = millis_since(started),
        metric.JobFailures = failure.map(|_| 1),
    );
}

#[cfg(test)]
mod tests {
    use super::safe;

    #[test]
    fn an_id_that_holds_a_phone_number_is_withheld() {
        for id in [
            "4155550142",
            "call_14155550142",
            "c-415-555-0142",
            "sip:14155550142.a",
            "CA14155550142x",
            "+1",
            "a b",
        ] {
            assert_eq!(safe(id), "(withheld)", "{id}");
        }
        for id in [
            "call_123456",
            "call_12345678-1234-4234-a234-123456789012",
            "evt_1234567890abcdef",
            "message.sent",
        ] {
            assert_eq!(safe(id), id);
        }
    }
}
