//! The requests that are timed, and the check of each answer.

use anyhow::{Result, ensure};
use jiff::{Timestamp, ToSpan, civil::Date, tz::TimeZone};
use orbit_hooks_backend::{QueuedEvent, random_id};
use orbit_hooks_verify::{Key, Source, sign};
use serde_json::{Value, json};

use crate::aws::SECRET;

/// The token of a session at the front desk.
pub(crate) const SESSION: &str = "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef";
pub(crate) const DESK_BOOKINGS: usize = 200;
pub(crate) const SEARCHED_BOOKINGS: usize = 20_000;
pub(crate) const SEARCHED_DAYS: usize = 28;
/// Has a name and a booking.
pub(crate) const CALLER: &str = "+14155550100";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Job {
    /// The prompt request, for the floor, which answers `{}`.
    Nothing,
    Prompt,
    /// The same request, for an app that looks nothing up.
    FixedPrompt,
    /// With this many bytes of padding in the body.
    PaddedPrompt(usize),
    Forged,
    Availability,
    /// The same check from Retell or Vapi, with a transcript of 1 MiB.
    LongCall(Source),
    /// Four weeks, of which only the last day has room.
    FindTimes,
    /// Books and cancels by turns.
    Write,
    /// A prompt, a check and a booking.
    WholeCall,
    /// The front desk's page for a day that has this many bookings.
    DeskDay(usize),
    /// The results of a search at the desk, at this address.
    DeskSearch(&'static str),
    Ingress,
    /// A batch of ten.
    Worker,
}

/// A working day next month, which no holiday in the config falls on.
pub(crate) fn day() -> Date {
    let soon = TimeZone::UTC
        .to_datetime(Timestamp::now())
        .date()
        .saturating_add(20.days())
        .series(1.day());
    let mut working =
        soon.filter(|day| day.weekday().to_monday_one_offset() < 6 && (8..20).contains(&day.day()));
    working.next().unwrap_or_default()
}

fn last_searched_day() -> Date {
    day().saturating_add((SEARCHED_DAYS as i64 - 1).days())
}

pub(crate) fn prompt_body(call_id: &str, from: &str, padding: usize) -> String {
    let call = json!({
        "id": call_id, "agentId": "agent_123", "channel": "voice", "direction": "inbound", "fromNumber": from,
        "toNumber": "+15557654321", "padding": vec!["0123456789abc"; padding / 16],
    });
    json!({ "message": { "type": "agent:assistant-request", "call": call } }).to_string()
}

pub(crate) fn signature(source: Source, secret: &str, body: &str) -> String {
    Key::new(secret)
        .map(|key| sign(source, &key, body.as_bytes(), None))
        .unwrap_or_default()
}

pub(crate) fn url_event(source: Source, secret: &str, body: &str) -> String {
    let path = match source {
        Source::Retell | Source::Vapi => format!("/{source}"),
        _ => "/".into(),
    };
    let event = json!({
        "version": "2.0", "routeKey": "$default", "rawPath": path, "rawQueryString": "",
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

pub(crate) fn tool_event(call: &str, name: &str, arguments: Value) -> String {
    let tool = json!({ "id": random_id(), "name": name, "arguments": arguments });
    let message = json!({ "type": "agent:tool-call", "call": { "id": call, "agentId": "agent_123" }, "toolCall": tool });
    url_event(
        Source::Orbitali,
        SECRET,
        &json!({ "message": message }).to_string(),
    )
}

/// Most of a transcript is the timings of its words.
fn long_call_event(source: Source, call: &str) -> String {
    let word = r#"{"word":"appointment ","start":1234.567,"end":1234.891},"#;
    let turn = format!(
        r#"{{"role":"user","content":"{}","words":[{}{{}}]}},"#,
        "appointment ".repeat(20),
        word.repeat(20)
    );
    let turns = format!("[{}{{}}]", turn.repeat((1 << 20) / turn.len()));
    let arguments = json!({ "date": day(), "time": "15:00" });
    let body = match source {
        Source::Retell => json!({
            "name": "check_availability", "args": arguments,
            "call": { "call_id": call, "from_number": CALLER, "to_number": "+15557654321", "transcript_object": "TURNS" },
        }),
        _ => json!({ "message": {
            "type": "tool-calls", "call": { "id": call }, "customer": { "number": CALLER }, "phoneNumber": { "number": "+15557654321" },
            "toolCallList": [{ "id": "1", "name": "check_availability", "arguments": arguments }], "artifact": { "messages": "TURNS" },
        } }),
    };
    url_event(
        source,
        SECRET,
        &body.to_string().replace(r#""TURNS""#, &turns),
    )
}

/// A request from someone at the front desk. With a `form`, it is a POST.
pub(crate) fn desk_event(address: &str, form: Option<&str>) -> String {
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let method = if form.is_some() { "POST" } else { "GET" };
    let event = json!({
        "rawPath": path, "rawQueryString": query, "cookies": [format!("__Host-desk={SESSION}")], "body": form,
        "headers": { "sec-fetch-site": "same-origin", "content-type": "application/x-www-form-urlencoded", "x-forwarded-proto": "https" },
        "requestContext": { "timeEpoch": 0, "http": { "method": method } },
    });
    event.to_string()
}

fn delivered() -> String {
    let data = json!({ "message_id": random_id(), "channel": "sms", "status": "delivered" });
    json!({ "id": random_id(), "type": "message.delivered", "created_at": Timestamp::now(), "data": data })
        .to_string()
}

impl Job {
    /// How many of [`Job::events`], counted from the last, are timed.
    pub(crate) fn timed(self) -> usize {
        if self == Self::WholeCall { 3 } else { 1 }
    }

    /// The events of one turn: those that prepare it, and then those that are timed.
    pub(crate) fn events(self, run: &str, turn: usize) -> Vec<String> {
        let orbitali = |body: String| url_event(Source::Orbitali, SECRET, &body);
        // The jobs share a table, and a caller with two bookings would be asked which to cancel.
        let from = if self == Self::WholeCall {
            "+14155550103"
        } else {
            "+14155550101"
        };
        let call = |number| format!("call_{run}_{number}");
        let begin = |id: &str| orbitali(prompt_body(id, from, 0));
        let tool = |name: &str, arguments: Value| {
            let start = turn.is_multiple_of(2).then(|| begin(&call(turn / 2)));
            start
                .into_iter()
                .chain([tool_event(&call(turn / 2), name, arguments)])
                .collect()
        };
        match self {
            Self::Nothing | Self::Prompt | Self::FixedPrompt => {
                vec![orbitali(prompt_body(&random_id(), CALLER, 0))]
            }
            Self::PaddedPrompt(bytes) => vec![orbitali(prompt_body(&random_id(), CALLER, bytes))],
            Self::Forged => vec![url_event(
                Source::Orbitali,
                "wrong",
                &prompt_body("forged", CALLER, 0),
            )],
            Self::Availability => tool(
                "check_availability",
                json!({ "date": day(), "time": "15:00" }),
            ),
            Self::FindTimes => tool(
                "find_times",
                json!({ "from": day(), "to": last_searched_day(), "service": "service4" }),
            ),
            Self::LongCall(source) => vec![long_call_event(source, &call(0))],
            Self::Write if turn.is_multiple_of(2) => tool(
                "create_booking",
                json!({ "date": day(), "time": "15:30", "name": "Bea Example" }),
            ),
            Self::Write => tool("cancel_appointment", json!({})),
            Self::WholeCall => vec![
                tool_event(
                    &call(turn.saturating_sub(1)),
                    "cancel_appointment",
                    json!({}),
                ),
                begin(&call(turn)),
                tool_event(
                    &call(turn),
                    "check_availability",
                    json!({ "date": day(), "time": "14:00" }),
                ),
                tool_event(
                    &call(turn),
                    "create_booking",
                    json!({ "date": day(), "time": "14:00", "name": "Cy Example" }),
                ),
            ],
            Self::DeskDay(_) => vec![desk_event(&format!("/desk?date={}", day()), None)],
            Self::DeskSearch(address) => vec![desk_event(address, None)],
            Self::Ingress => vec![url_event(Source::Orbit, SECRET, &delivered())],
            Self::Worker => {
                let record = |at: usize| {
                    let received_at = Timestamp::now();
                    let correlation_id = random_id();
                    let queued = QueuedEvent {
                        bulk: false,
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
        let text = answer["body"].as_str().unwrap_or_default();
        let body: Value = serde_json::from_str(text).unwrap_or_default();
        let right = match self {
            Self::Nothing => body == json!({}),
            Self::Prompt | Self::PaddedPrompt(_) => {
                let prompt = body["prompt"].as_str().unwrap_or_default();
                body["greeting"] == "Thanks for calling Acme Clinic. How can I help?"
                    && prompt.len() > 3000
                    && prompt.contains("Upcoming bookings made from this number: 1.")
            }
            Self::FixedPrompt => body["greeting"] == "Acme Bikes, how can I help?",
            Self::WholeCall => body["booked"] == true,
            Self::DeskDay(count) => text.matches("Ada Example").count() == count,
            Self::DeskSearch(_) => text.contains("<h2>1 booking</h2>"),
            Self::FindTimes => body["times"][0]["date"] == json!(last_searched_day()),
            Self::Forged => answer["statusCode"] == 401,
            Self::Availability | Self::LongCall(Source::Retell) => body["available"] == true,
            Self::LongCall(_) => body["results"][0]["result"]
                .as_str()
                .is_some_and(|it| it.contains(r#""available":true"#)),
            Self::Write => body["booked"] == true || body["cancelled"] == true,
            Self::Ingress => body["received"] == true,
            Self::Worker => answer["batchItemFailures"] == json!([]),
        };
        ensure!(right, "a wrong answer: {answer}");
        Ok(())
    }
}
