//! Turns each stored version of a booking into a `booking.*` event.

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, RecordEvent},
};
use orbit_hooks_protocol::Origin;
use serde_json::{Value, json};

use super::{
    booking::{Actor, Attendance, Booking, ChangeKind, Mark},
    facts::{Fact, Facts},
    records::BOOKING,
};
use crate::{calls::with_config, config::Config};

/// The events that say that a booking itself is new or different.
pub(crate) const CHANGES: &[&str] = &[
    "booking.created",
    "booking.rescheduled",
    "booking.cancelled",
];

const PUBLISHED: &[Fact] = &[
    Fact::Agent,
    Fact::Confirmation,
    Fact::Name,
    Fact::Phone,
    Fact::Date,
    Fact::Time,
    Fact::Until,
    Fact::ArrivalWindow,
    Fact::Start,
    Fact::End,
    Fact::PreviousStart,
    Fact::Staff,
    Fact::Service,
    Fact::By,
    Fact::PartySize,
    Fact::Fields,
];

/// Publishes the `booking.*` events.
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
    let (name, at) = match (booking.mark, booking.change) {
        (Some(Mark::Confirmation(at)), _) if booking.confirmed => ("booking.confirmed", at),
        (Some(Mark::Confirmation(at)), _) => ("booking.unconfirmed", at),
        (Some(Mark::Attendance(at)), _) => match booking.attendance {
            Some(Attendance::Arrived) => ("booking.arrived", at),
            Some(Attendance::NoShow) => ("booking.no_show", at),
            None => ("booking.unmarked", at),
        },
        (None, ChangeKind::Created) => ("booking.created", booking.changed_at),
        (None, ChangeKind::Rescheduled) => ("booking.rescheduled", booking.changed_at),
        (None, ChangeKind::Cancelled) => ("booking.cancelled", booking.changed_at),
        (Some(Mark::Stands), _) | (None, ChangeKind::Redacted) => return None,
    };
    let mut data = Facts::of_booking(config.agents.get(&booking.agent), booking).json(PUBLISHED);
    if booking.name.is_empty() {
        data["name"] = Value::Null;
    }
    if let Some(mark) = booking.mark {
        data["previous_start"] = Value::Null;
        data["by"] = json!(match mark {
            Mark::Confirmation(_) | Mark::Stands => Actor::Caller,
            Mark::Attendance(_) => Actor::Desk,
        });
    }
    Some(RecordEvent {
        id: format!("bkg_{version}"),
        name,
        at,
        data,
    })
}
