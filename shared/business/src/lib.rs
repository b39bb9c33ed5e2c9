//! The rules for bookings, callers, consent and erasure, written once above the store.
//!
//! Each subject has a folder, and uses only those before it: `records`, `text`, [`diary`], [`people`], and
//! then [`calls`], [`desk`], [`events`], `texts` and `calendars`. Every change goes through
//! [`Records::transact`](orbit_hooks_records::Records::transact).

#[doc(hidden)]
pub mod calendars;
pub mod calls;
pub mod desk;
pub mod diary;
pub mod events;
pub mod people;
mod records;
mod text;
#[doc(hidden)]
pub mod texts;

pub use orbit_hooks_records::{Clock, Error, ledger::Progress};

pub use self::{
    calls::{
        call::{Call, Repeat},
        guesses::Guesses,
        lookup::Lookup,
        request::{BookingRequest, BookingResult, Cap, Described, Heard, NewBooking, ProofOutcome},
    },
    desk::{
        add::{AddOutcome, DeskBooking},
        bookings::Entry,
        time_off::TimeOff,
    },
    diary::{
        amendment::Amendment,
        booking::{Actor, Announcement, Booking, ChangeKind, Details, Fields},
        confirmation::Confirmation,
        schedule::{Availability, Reason},
        slot::{Slot, SlotQuery},
    },
    events::{change::Change, status::StatusChange},
    people::{
        caller::Caller, contact::ContactChange, event_links::PersonLinks, export::ExportRequest,
        message::Message, statuses::Status,
    },
    records::business::Business,
    text::{names, own_fields::read_fields, when},
};
