//! Brings one booking's event up to date, whatever has happened to the booking since it was last written.

use std::time::Duration;

use orbit_hooks_agent_config::CalendarKind;
use orbit_hooks_app::Error;
use orbit_hooks_business::{
    Business, Confirmation,
    calendars::{CopyClaim, claim_copy, settle_copy},
};

use super::{caldav::Caldav, connection::Connection, google::Google, snapshot::BookingEvent};

/// Well inside the lease.
pub(super) const TIMEOUT: Duration = Duration::from_secs(10);

/// Returns `false` if another worker is writing the same event.
pub(super) async fn write_event(
    business: &Business,
    connection: &Connection<'_>,
    confirmation: &Confirmation,
) -> Result<bool, Error> {
    let (connection, calendar) = (&connection.within(TIMEOUT), connection.calendar);
    let claim = claim_copy(business, calendar, &connection.target(), confirmation).await?;
    let CopyClaim::Write { copy, booking, anonymous } = &claim else {
        return Ok(matches!(claim, CopyClaim::UpToDate));
    };
    let event = match booking {
        Some(booking) => {
            Some(BookingEvent::of(&business.config().agents[&calendar.agent], booking).with_notice())
        }
        None => copy.interval.clone().filter(|_| *anonymous).map(BookingEvent::anonymous),
    };
    let written = match (calendar.kind, &event) {
        (CalendarKind::Google, Some(event)) => Google(connection).write(confirmation, copy, event).await,
        (CalendarKind::Google, None) => {
            Google(connection).delete(confirmation, copy).await.map(|()| copy.generation)
        }
        _ => Caldav(connection).write(confirmation, event.as_ref()).await.map(|()| 0),
    };
    // A request that may still land keeps its lease, so that no newer write can come before it.
    if !written.as_ref().is_err_and(|failed| failed.may_land) {
        settle_copy(business, calendar, confirmation, &claim, written.as_ref().ok().copied()).await?;
    }
    written.map(|_| true).map_err(|failed| failed.error)
}
