//! The events that this system's own records cause.

use orbit_hooks_app::{App, records::parse};
use orbit_hooks_backend::{Failure, QueuedEvent};
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use crate::{
    bookings,
    calendars::Conflict,
    config::Config,
    messages::{Message, tools as messages},
};

/// Publishes `desk.message` and `calendar.conflict`.
pub fn desk_events(app: App) -> App {
    app.event_source(Origin::Desk, |body| {
        desk_event(body).map_err(|error| Failure(error.to_string()))
    })
}

fn desk_event(body: &[u8]) -> Result<Option<Event>, Error> {
    let notice: Value = serde_json::from_slice(body).map_err(|_| Error::Damaged)?;
    let format = notice["format"]
        .as_u64()
        .and_then(|format| format.try_into().ok())
        .ok_or(Error::Damaged)?;
    let data = notice["data"].to_string();
    let envelope = match notice["data"].get("calendar") {
        None => messages::event(&parse::<Message>(format, &data)?),
        Some(_) => Some(conflict_event(
            notice["version"].as_str().unwrap_or_default(),
            &parse(format, &data)?,
        )),
    };
    envelope
        .map(|envelope| Event::parse(Origin::Desk, envelope.to_string().as_bytes()))
        .transpose()
        .map_err(|_| Error::Damaged)
}

fn conflict_event(version: &str, conflict: &Conflict) -> Value {
    let Conflict {
        agent,
        calendar,
        kind,
        confirmation,
        start,
        noticed_at,
    } = conflict;
    let data = json!({
        "agent": agent, "calendar": calendar, "kind": kind, "confirmation": confirmation, "start": start,
        "description": conflict.description(),
    });
    json!({ "id": format!("cal_{version}"), "type": "calendar.conflict", "created_at": noticed_at, "data": data })
}

/// The event in a queue message. `None` for a change to a record that nobody needs to hear of.
pub fn queued_event(config: &Config, queued: &QueuedEvent) -> Result<Option<Event>, Failure> {
    let unreadable = |cause: &dyn std::fmt::Display| Failure::new("queue message", cause);
    match Origin::named(&queued.source).ok_or_else(|| unreadable(&"its source is unknown"))? {
        Origin::Bookings => {
            bookings::event(config, &queued.body).map_err(|cause| unreadable(&cause))
        }
        Origin::Desk => desk_event(&queued.body).map_err(|cause| unreadable(&cause)),
        origin => Event::parse(origin, &queued.body)
            .map(Some)
            .map_err(|cause| unreadable(&cause)),
    }
}
