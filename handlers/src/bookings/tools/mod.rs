//! The tools that book, move and cancel, and the `booking.*` events.

pub(crate) mod advice;
pub(crate) mod answers;
pub(crate) mod arguments;
pub(crate) mod cancel_appointment;
pub(crate) mod check_availability;
pub(crate) mod create_booking;
pub(crate) mod definitions;
pub(crate) mod find_times;
pub(crate) mod lookup_customer;
pub(crate) mod opening_hours;
pub(crate) mod reschedule_appointment;
pub(crate) mod update_booking;

use orbit_hooks_app::{App, ToolSpec};

use self::{
    cancel_appointment::CancelAppointment, check_availability::CheckAvailability,
    create_booking::CreateBooking, find_times::FindTimes, opening_hours::OpeningHours,
    reschedule_appointment::RescheduleAppointment, update_booking::UpdateBooking,
};
use crate::calls::with_config;

/// `check_availability`, `find_times`, `create_booking`, `reschedule_appointment`, `update_booking`,
/// `cancel_appointment` and `opening_hours`.
pub fn booking_tools(app: App) -> App {
    with_config(app, |app, _| app)
        .tool::<CancelAppointment>()
        .tool::<CheckAvailability>()
        .tool::<CreateBooking>()
        .tool::<OpeningHours>()
        .tool::<RescheduleAppointment>()
        .tool::<FindTimes>()
        .tool::<UpdateBooking>()
}

/// The same tools, without their code.
pub(crate) fn specs() -> Vec<ToolSpec> {
    vec![
        ToolSpec::of::<CancelAppointment>(),
        ToolSpec::of::<CheckAvailability>(),
        ToolSpec::of::<CreateBooking>(),
        ToolSpec::of::<OpeningHours>(),
        ToolSpec::of::<RescheduleAppointment>(),
        ToolSpec::of::<FindTimes>(),
        ToolSpec::of::<UpdateBooking>(),
    ]
}
