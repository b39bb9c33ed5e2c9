//! The tools that a voice model calls. docs/tools.md shows how to add one.

mod answers;
pub(crate) mod arguments;
mod dispatch;
mod error;
pub(crate) mod guard;
mod registry;

mod cancel_appointment;
mod check_availability;
mod create_booking;
mod lookup_customer;
mod opening_hours;
mod opt_out;
mod reschedule_appointment;

pub(crate) use answers::BookingFacts;
pub(crate) use error::{Code, ToolError, ToolResult};
pub(crate) use registry::{Registered, Tool};
pub use registry::{ToolDefinition, is_own_tool, tool_definitions};

pub(crate) static BUILT_IN: &[Registered] = &[
    Registered::of::<cancel_appointment::CancelAppointment>(),
    Registered::of::<check_availability::CheckAvailability>(),
    Registered::of::<create_booking::CreateBooking>(),
    Registered::of::<lookup_customer::LookupCustomer>(),
    Registered::of::<opening_hours::OpeningHours>(),
    Registered::of::<opt_out::OptOut>(),
    Registered::of::<reschedule_appointment::RescheduleAppointment>(),
];
