//! Turns a stored version of a booking into a `booking.*` event.

use orbit_hooks_app::App;
use orbit_hooks_backend::Failure;
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::Error;
use serde_json::json;

use super::booking::{Announcement, ChangeKind};
use crate::{calls::with_config, config::Config, speech::when};

/// Publishes `booking.created`, `booking.rescheduled` and `booking.cancelled`.
pub fn booking_events(app: App) -> App {
    with_config(app, |app, config| {
        app.event_source(Origin::Bookings, move |body| {
            event(&config, body).map_err(|error| Failure(error.to_string()))
        })
    })
}

pub(crate) fn event(config: &Config, body: &[u8]) -> Result<Option<Event>, Error> {
    let Announcement { version, booking } = Announcement::parse(body)?;
    let name = match booking.change {
        ChangeKind::Created => "booking.created",
        ChangeKind::Rescheduled => "booking.rescheduled",
        ChangeKind::Cancelled => "booking.cancelled",
        ChangeKind::Redacted => return Ok(None),
    };
    // The agent may have left the config since.
    let agent = config.agents.get(&booking.agent);
    let place = &booking.place;
    let local = agent.map(|agent| agent.time_zone.to_datetime(place.start));
    let envelope = json!({
        "id": format!("bkg_{version}"),
        "type": name,
        "created_at": booking.changed_at,
        "data": {
            "agent": booking.agent,
            "confirmation": booking.confirmation,
            "name": Some(&booking.name).filter(|name| !name.is_empty()),
            "phone": booking.phone(),
            "date": local.map(|local| local.date()),
            "time": local.map(|local| when::time_text(local.time())),
            "start": place.start,
            "end": place.end,
            "previous_start": booking.previous_start,
            "staff": place.staff.as_deref().map(|id| agent.map_or(id, |agent| agent.staff_name(id))),
            "service": place.service.as_deref().map(|id| agent.map_or(id, |agent| agent.service_name(id))),
            "by": booking.changed_by,
            "party_size": booking.party_size,
            "fields": booking.fields,
        },
    });
    Event::parse(Origin::Bookings, envelope.to_string().as_bytes())
        .map(Some)
        .map_err(|_| Error::Damaged)
}
