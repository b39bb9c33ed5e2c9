//! The built-in tools for bookings, one to a file, and what they share.

pub(crate) mod advice;
pub(crate) mod answers;
pub(crate) mod arguments;
pub(crate) mod cancel_appointment;
pub(crate) mod check_availability;
pub(crate) mod create_booking;
pub(crate) mod definitions;
pub(crate) mod find_times;
pub(crate) mod lookup_customer;
pub(crate) mod offers;
pub(crate) mod opening_hours;
pub(crate) mod reschedule_appointment;
pub(crate) mod update_booking;

use orbit_hooks_app::{App, hooks::ToolSpec};

use self::{
    cancel_appointment::CancelAppointment, check_availability::CheckAvailability,
    create_booking::CreateBooking, find_times::FindTimes, lookup_customer::LookupCustomer,
    opening_hours::OpeningHours, reschedule_appointment::RescheduleAppointment,
    update_booking::UpdateBooking,
};
use super::rules::by_phone::proof::drop_unproven_names;
use crate::{callers::CleanCallRecord, calls::with_config};

pub(crate) fn booking_tools(app: App) -> App {
    with_config(app, |app, _| app)
        .state(CleanCallRecord(|call| Box::pin(drop_unproven_names(call))))
        .tool::<CancelAppointment>()
        .tool::<CheckAvailability>()
        .tool::<CreateBooking>()
        .tool::<OpeningHours>()
        .tool::<RescheduleAppointment>()
        .tool::<FindTimes>()
        .tool::<UpdateBooking>()
        .tool::<LookupCustomer>()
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
        ToolSpec::of::<LookupCustomer>(),
    ]
}
