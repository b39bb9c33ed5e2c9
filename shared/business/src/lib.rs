//! The rules for bookings, callers, consent and erasure, written once above the store.
//!
//! Every change reads what it depends on, then commits on condition that none of it has moved.
//! `keys` lists all that is stored.

mod booking;
mod call;
mod call_booking;
mod caller;
mod clock;
mod consent;
mod contact;
mod desk;
mod diary;
mod erasure;
mod export;
mod guesses;
mod keys;
mod ledger;
pub mod names;
mod privacy;
mod records;
mod schedule;
mod status;
pub mod when;

pub use booking::{Actor, Announcement, Booking, ChangeKind, Confirmation, Place};
pub use call::{Call, Repeat};
pub use call_booking::{BookingOutcome, BookingRequest};
pub use caller::Caller;
pub use clock::Clock;
pub use contact::ContactChange;
pub use desk::{Added, DeskBooking, Entry, TimeOff};
pub use export::ExportRequest;
pub use guesses::Guesses;
pub use ledger::{Change, Progress};
pub use privacy::Ties;
pub use records::Error;
pub use schedule::{Offer, Reason, Wanted};
pub use status::{Status, StatusChange};

use std::sync::Arc;

use orbit_hooks_agent_config::Config;
use orbit_hooks_backend::Store;

/// The businesses in one config, and their data.
#[derive(Clone)]
pub struct Business {
    store: Arc<dyn Store>,
    config: Arc<Config>,
    clock: Clock,
}

impl Business {
    pub fn new(store: Arc<dyn Store>, config: Arc<Config>, clock: Clock) -> Self {
        Self { store, config, clock }
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }
}
