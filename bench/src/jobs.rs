//! The requests that are timed, and the check of each answer.

use anyhow::{Result, ensure};
use jiff::{Timestamp, ToSpan, civil::Date, tz::TimeZone};
use orbit_hooks_backend::{QueuedEvent, random_id};
use orbit_hooks_verify::{Key, Source, sign};
use serde_json::{Value, json};

use crate::aws::SECRET;

/// Has a name and a booking.
pub(crate) const CALLER: &str = "+14155550100";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Job {
    /// The prompt request, for the floor, which answers `{}`.
    Nothing,
    Prompt,
    /// With this many bytes of padding in the body.
    PaddedPrompt(usize),
    Forged,
    Availability,
    /// Books and cancels by turns.
    Write,
    Ingress,
    /// A batch of ten.
    Worker,
}

/// A working day next month, which no holiday in the config falls on.
pub(crate) fn day() -> Date {
    let soon = TimeZone::UTC.to_datetime(Timestamp::now()).date().saturating_add(20.days()).series(1.day());
    let mut working =
        soon.filter(|day| day.weekday().to_monday_one_offset() < 6 && (8..20).contains(&day.day()));
    working.next().unwrap_or_default()
}

pub(crate) fn prompt_body(call_id: &str, from: &str, padding: usize) -> String {
    let call = json!({
        "id": call_id, "agentId": "agent_123", "channel": "voice", "direction": "inbound", "fromNumber": from,
        "toNumber": "+15557654321", "padding": vec!["0123456789abc"; padding / 16],
    });
    json!({ "message": { "type": "agent:assistant-request", "call": call } }).to_string()
}

pub(crate) fn signature(source: Source, secret: &str, body: &str) -> String {
    Key::new(secret).map(|key| sign(source, &key, body.as_bytes(), None)).unwrap_or_default()
}

fn url_event(source: Source, secret: &str, body: &str) -> String {
    let event = json!({
        "version": "2.0", "routeKey": "$default", "rawPath": "/", "rawQueryString": "",
        "headers": {
            source.header(): signature(source, secret, body), "content-type": "application/json",
            "host": "bench.lambda-url.us-east-1.on.aws", "user-agent": "bench", "x-forwarded-proto": "https",
        },
        "requestContext": {
            "domainName": "bench.lambda-url.us-east-1.on.aws", "stage": "$default", "timeEpoch": 0,
            "http": { "method": "POST", "path": "/", "protocol": "HTTP/1.1", "sourceIp": "127.0.0.1" },
        },
        "body": body, "isBase64Encoded": false,
    });
    event.to_string()
}

fn delivered() -> String {
    let data = json!({ "message_id": random_id(), "channel": "sms", "status": "delivered" });
    json!({ "id": random_id(), "type": "message.delivered", "created_at": Timestamp::now(), "data": data })
        .to_string()
}

impl Job {
    /// The events of one call that come before the `turn`th timed one, and that one last.
    pub(crate) fn events(self, run: &str, turn: usize) -> Vec<String> {
        let orbitali = |body: String| url_event(Source::Orbitali, SECRET, &body);
        let call = format!("call_{run}_{}", turn / 2);
        let tool = |name: &str, arguments: Value| {
            let tool = json!({ "id": random_id(), "name": name, "arguments": arguments });
            let message = json!({ "type": "agent:tool-call", "call": { "id": call, "agentId": "agent_123" }, "toolCall": tool });
            let start = turn.is_multiple_of(2).then(|| prompt_body(&call, "+14155550101", 0));
            start.into_iter().chain([json!({ "message": message }).to_string()]).map(orbitali).collect()
        };
        match self {
            Self::Nothing | Self::Prompt => vec![orbitali(prompt_body(&random_id(), CALLER, 0))],
            Self::PaddedPrompt(bytes) => vec![orbitali(prompt_body(&random_id(), CALLER, bytes))],
            Self::Forged => vec![url_event(Source::Orbitali, "wrong", &prompt_body("forged", CALLER, 0))],
            Self::Availability => tool("check_availability", json!({ "date": day(), "time": "15:00" })),
            Self::Write if turn.is_multiple_of(2) => {
                tool("create_booking", json!({ "date": day(), "time": "15:30", "name": "Bea Example" }))
            }
            Self::Write => tool("cancel_appointment", json!({})),
            Self::Ingress => vec![url_event(Source::Orbit, SECRET, &delivered())],
            Self::Worker => {
                let record = |at: usize| {
                    let (received_at, correlation_id) = (Timestamp::now(), random_id());
                    let queued = QueuedEvent {
                        source: "orbit".into(),
                        received_at,
                        correlation_id,
                        body: delivered().into(),
                    };
                    json!({ "eventSource": "aws:sqs", "messageId": at.to_string(), "receiptHandle": "r", "body": queued.encode() })
                };
                vec![json!({ "Records": (0..10).map(record).collect::<Value>() }).to_string()]
            }
        }
    }

    /// A fast wrong answer must not count.
    pub(crate) fn check(self, answer: &Value) -> Result<()> {
        let body: Value = answer["body"].as_str().map_or(Ok(Value::Null), serde_json::from_str)?;
        let right = match self {
            Self::Nothing => body == json!({}),
            Self::Prompt | Self::PaddedPrompt(_) => {
                let prompt = body["prompt"].as_str().unwrap_or_default();
                let has_booking =
                    prompt.split(", confirmation ").nth(1).is_some_and(|it| it.starts_with(char::is_numeric));
                body["greeting"] == "Thanks for calling Acme Clinic, Ada. How can I help?"
                    && prompt.len() > 3000
                    && has_booking
            }
            Self::Forged => answer["statusCode"] == 401,
            Self::Availability => body["available"] == true,
            Self::Write => body["booked"] == true || body["cancelled"] == true,
            Self::Ingress => body["received"] == true,
            Self::Worker => answer["batchItemFailures"] == json!([]),
        };
        ensure!(right, "a wrong answer: {answer}");
        Ok(())
    }
}
