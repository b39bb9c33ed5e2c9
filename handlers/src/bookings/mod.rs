//! The diary, the tools that book, move and cancel, and the `booking.*` events.

mod booking;
mod check;
mod config;
mod counting;
mod events;
mod facts;
mod fields;
mod jobs;
mod personal_data;
mod price;
mod records;
mod rules;
mod search_entry;
mod services;
mod texting;
mod timetable_check;
mod tools;

use orbit_hooks_app::App;

pub(crate) use self::{
    booking::{Actor, StoredBooking, read_stored_booking},
    events::CHANGES,
    facts::for_the_model,
    rules::{
        at_desk::{
            bookings::{bookings_in, cancel_booking_if, read_bookings},
            classes::obstacle_to,
            columns::{ShownDay, Stretch, Use},
            edit::StaffEdit,
            free_times::{FreeTime, free_times_in},
            search::{bookings_of, search},
            time_off::remove_time_off,
            to_tell::{ToTell, customers_to_tell, mark_told},
            unsettled::{Untold, unsettled},
        },
        diary::{
            amendment::after_move,
            clash::{clashes_in, is_clash},
            days::{Diary, Hold, edit_diary, read_diary, utc_dates},
            open_hours::{OpenHours, is_closed_at, open_hours},
            schedule::{DayPlan, last_date, span},
            sessions::{Session, sessions_starting_in},
            timetable::session_at,
        },
        marks::{confirm_writes, may_mark},
        upcoming::upcoming,
    },
    texting::{DeskTexts, SendAgain, ShownText, Texting},
    timetable_check::MAX_CLASSES,
    tools::arguments::callback,
};
pub use self::{
    booking::{Attendance, Booking, ChangeKind, Details, Fields},
    facts::{Fact, Facts},
    fields::{Field, FieldKind},
    rules::{
        at_desk::{
            add::{AddOutcome, DeskBooking, add_booking, add_side_by_side, party_size},
            bookings::{
                DAY_IS_FULL, Entry, cancel_booking, cancelled_since, entries, overview,
                read_booking,
            },
            classes::{Register, cancel_session, register, registers, reopen_session},
            edit::{Edit, EditOutcome, edit_booking},
            free_times::free_times,
            keep::{KeepOutcome, keep_booking},
            restore::{named_exactly, side_by_side},
            search_upgrade::index_earlier_bookings,
            settle::{OpenClash, Remedy, SettleOutcome, open_clashes, settle},
            time_off::{Blocked, TimeOff, block, unblock},
        },
        diary::{
            clash::{Clash, Clashes, clashes},
            clash_upgrade::keep_at_upgrade,
            days::HORIZON,
            reason::Reason,
            slot::{Blocks, Slot, SlotKind, SlotQuery},
        },
        marks::{MarkOutcome, mark_attendance},
        own_fields::read_fields,
        upcoming::read_caller_and_bookings,
    },
    texting::why_not_texted,
    tools::definitions::agent_tool_definitions,
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    config: config::TABLE,
    check: check::check,
    tool_specs: tools::specs,
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn built_in_tools(app: App) -> App {
    app.with(tools::booking_tools)
}

pub(crate) fn worker(app: App) -> App {
    app.with(events::booking_events)
        .with(jobs::keep_at_upgrade_job)
}
