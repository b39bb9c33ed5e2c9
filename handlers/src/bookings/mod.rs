//! The diary, the tools that book, move and cancel, and the `booking.*` events.

mod booking;
mod events;
mod fields;
mod jobs;
mod rules;
mod tools;

pub(crate) use self::{
    booking::{Actor, ChangeKind, StoredBooking, read_stored_booking},
    events::event,
    fields::{Field, MAX_FIELDS},
    rules::{
        at_desk::{
            bookings::{Overview, cancel_booking_if},
            search::search,
            time_off::remove_time_off,
        },
        diary::{
            changes::{cancel_writes, save_booking_until, with_change},
            clash::is_clash,
            days::{Hold, edit_diary, read_diary, utc_dates},
            open_hours::{OpenHours, open_hours},
            schedule::{last_date, span},
        },
    },
    tools::{
        answers::BookingFacts,
        arguments::callback,
        definitions::{BUILT_IN, NEEDS_HOURS},
        lookup_customer::LookupCustomer,
        specs,
    },
};
pub use self::{
    booking::{Booking, Details, Fields},
    events::booking_events,
    fields::FieldKind,
    jobs::keep_at_upgrade_job,
    rules::{
        at_desk::{
            add::{AddOutcome, DeskBooking, add_booking, add_side_by_side, party_size},
            bookings::{
                DAY_IS_FULL, Entry, cancel_booking, cancelled_since, entries, overview,
                read_booking,
            },
            edit::{Edit, EditOutcome, edit_booking, free_times},
            keep::{KeepOutcome, keep_booking},
            restore::{named_exactly, side_by_side},
            time_off::{TimeOff, block, unblock},
        },
        diary::{
            clash::{Clash, Clashes, clashes},
            clash_upgrade::keep_at_upgrade,
            days::HORIZON,
            schedule::Reason,
            slot::{Slot, SlotQuery},
        },
        own_fields::read_fields,
    },
    tools::{booking_tools, definitions::agent_tool_definitions},
};
