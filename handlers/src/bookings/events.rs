//! Turns each stored version of a booking into a `booking.*` event.

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, RecordEvent},
};
use orbit_hooks_protocol::Origin;
use serde_json::Value;

use super::{
    booking::{Booking, ChangeKind},
    facts::{Fact, Facts},
    records::BOOKING,
};
use crate::{calls::with_config, config::Config};

const PUBLISHED: &[Fact] = &[
    Fact::Agent,
    Fact::Confirmation,
    Fact::Name,
    Fact::Phone,
    Fact::Date,
    Fact::Time,
    Fact::Start,
    Fact::End,
    Fact::PreviousStart,
    Fact::Staff,
    Fact::Service,
    Fact::By,
    Fact::PartySize,
    Fact::Fields,
];

/// Publishes `booking.created`, `booking.rescheduled` and `booking.cancelled`.
pub(super) fn booking_events(app: App) -> App {
    with_config(app, |app, config| {
        app.outbox(
            Origin::Bookings,
            BOOKING.partition,
            move |version, booking| event(&config, version, &booking),
        )
    })
}

fn event(config: &Config, version: &str, booking: &Booking) -> Option<RecordEvent> {
    let name = match booking.change {
        ChangeKind::Created => "booking.created",
        ChangeKind::Rescheduled => "booking.rescheduled",
        ChangeKind::Cancelled => "booking.cancelled",
        ChangeKind::Redacted => return None,
    };
    let mut data = Facts::of_booking(config.agents.get(&booking.agent), booking).json(PUBLISHED);
    if booking.name.is_empty() {
        data["name"] = Value::Null;
    }
    Some(RecordEvent {
        id: format!("bkg_{version}"),
        name,
        at: booking.changed_at,
        data,
    })
}
