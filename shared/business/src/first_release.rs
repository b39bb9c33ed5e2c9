//! The methods that the first release had on [`Business`]. Each is now a function in its subject's module.
//! One of its types is here too, since it could not gain a variant or a field without a break.

#![allow(missing_docs)]

use std::ops::Range;

use jiff::{
    Timestamp,
    civil::{Date, Time},
};
use orbit_hooks_agent_config::{Agent, Phone};
use orbit_hooks_records::{Error, ledger::Progress};
use serde_json::Value;

use crate::{
    calls::call::{Call, find_call, record_call},
    desk::add::{AddOutcome, DeskBooking, add_booking},
    desk::bookings::{Entry, cancel_booking, entries, read_booking},
    desk::time_off::{TimeOff, block, unblock},
    diary::booking::{Booking, Details},
    diary::confirmation::Confirmation,
    diary::offers::availability,
    diary::schedule::{Availability, Reason},
    diary::slot::{Slot, SlotQuery},
    events::change::{Change, change_writes},
    people::caller::{Caller, import_caller, read_caller},
    people::erasure::erase,
    people::event_links::{PersonLinks, is_event_private},
    people::export::{ExportRequest, close_export_request, export, export_requests},
    people::statuses::{Status, read_statuses},
    records::business::Business,
};

#[doc(hidden)]
impl Business {
    pub async fn record_call(
        &self,
        call_id: &str,
        agent: &Agent,
        caller: Option<&Phone>,
    ) -> Result<(), Error> {
        record_call(self, call_id, agent, caller).await
    }

    pub async fn caller(&self, agent: &Agent, phone: &Phone) -> Result<Caller, Error> {
        read_caller(self, agent, phone).await
    }

    pub async fn import_caller(
        &self,
        agent: &Agent,
        phone: &Phone,
        name: &str,
    ) -> Result<Option<bool>, Error> {
        import_caller(self, agent, phone, name).await
    }

    pub async fn add_booking(&self, agent: &Agent, new: &DeskBooking) -> Result<AddOutcome, Error> {
        add_booking(self, agent, new, &Details::default()).await
    }

    pub async fn booking(&self, confirmation: &Confirmation) -> Result<Option<Booking>, Error> {
        read_booking(self, confirmation).await
    }

    pub async fn cancel_booking(
        &self,
        confirmation: &Confirmation,
    ) -> Result<Option<Booking>, Error> {
        cancel_booking(self, confirmation).await
    }

    pub async fn entries(
        &self,
        agent: &Agent,
        interval: &Range<Timestamp>,
    ) -> Result<Vec<Entry>, Error> {
        entries(self, agent, interval).await
    }

    pub async fn block(&self, agent: &Agent, off: &TimeOff) -> Result<Vec<Booking>, Error> {
        block(self, agent, off).await
    }

    pub async fn unblock(&self, agent: &Agent, off: &TimeOff) -> Result<Vec<Slot>, Error> {
        unblock(self, agent, off).await
    }

    pub async fn availability(
        &self,
        agent: &Agent,
        date: Date,
        time: Option<Time>,
        wanted: &SlotQuery,
    ) -> Result<Offer, Error> {
        availability(self, agent, date, time, wanted)
            .await
            .map(Offer::of)
    }

    pub async fn erase(&self, phone: &Phone) -> Result<usize, Error> {
        erase(self, phone).await
    }

    pub async fn export(&self, phone: &Phone) -> Result<Value, Error> {
        export(self, phone).await
    }

    pub async fn export_requests(&self) -> Result<Vec<ExportRequest>, Error> {
        export_requests(self).await
    }

    pub async fn close_export_request(&self, phone: &Phone) -> Result<(), Error> {
        close_export_request(self, phone).await
    }

    pub async fn is_private(&self, links: &PersonLinks, at: Timestamp) -> Result<bool, Error> {
        is_event_private(self, links, at).await
    }

    pub async fn statuses(&self, id: &str) -> Result<Option<Vec<Status>>, Error> {
        read_statuses(self, id).await
    }

    pub async fn call<'a>(
        &'a self,
        id: &'a str,
        business_number: Option<&str>,
        agent_id: Option<&str>,
    ) -> Result<Option<Call<'a>>, Error> {
        find_call(self, id, business_number, agent_id).await
    }

    pub async fn apply_once(
        &self,
        source: &str,
        id: &str,
        change: &Change,
        at: Timestamp,
    ) -> Result<Progress, Error> {
        self.ledger(source, id)
            .apply_once(|| change_writes(self, change, at))
            .await
    }

    pub async fn note_attempt(
        &self,
        source: &str,
        id: &str,
        delivered: &[String],
        failure: Option<&str>,
    ) -> Result<(), Error> {
        let change = |progress: &mut Progress| {
            progress.delivered.extend(delivered.iter().cloned());
            progress.finished |= failure.is_none();
            progress.failure = failure.map(str::to_owned);
        };
        self.ledger(source, id).note(change).await
    }

    pub async fn progress(&self, source: &str, id: &str) -> Result<Option<Progress>, Error> {
        self.ledger(source, id).progress().await
    }
}

#[derive(Debug)]
pub struct Offer {
    pub date: Date,
    pub time: Option<Time>,
    pub refused: Option<Reason>,
    pub slots: Vec<Time>,
    pub latest: Option<Time>,
    pub next: Option<(Date, Vec<Time>)>,
}

impl Offer {
    fn of(
        Availability {
            date,
            time,
            refused,
            slots,
            latest,
            next,
            ..
        }: Availability,
    ) -> Self {
        Self {
            date,
            time,
            refused,
            slots,
            latest,
            next,
        }
    }
}
