//! What a caller can ask to have done to a booking, and how that can end.

use jiff::civil::{Date, Time};
use orbit_hooks_agent_config::{Agent, Phone};

use crate::{
    diary::booking::Booking,
    diary::confirmation::Confirmation,
    diary::schedule::Availability,
    diary::slot::{Slot, SlotQuery},
    text::same_name,
};

/// What a caller asks to have done.
pub enum BookingRequest {
    /// Make a booking.
    Create {
        /// In the business's zone.
        date: Date,
        /// In the business's zone.
        time: Time,
        /// With whom, and for what.
        wanted: SlotQuery,
        /// Who will attend.
        name: String,
        /// A number to call back.
        callback: Option<Phone>,
        /// Whether the caller is the one who will attend.
        for_caller: bool,
    },
    /// Move a booking.
    Reschedule {
        /// The new date.
        date: Date,
        /// The new time.
        time: Time,
        /// Other staff or another service, if they are to change.
        wanted: SlotQuery,
        /// As the caller said it. Without it, their only booking is meant.
        confirmation: Option<String>,
    },
    /// Cancel a booking.
    Cancel {
        /// As the caller said it. Without it, their only booking is meant.
        confirmation: Option<String>,
    },
}

/// What a caller said of the booking that they mean. A booking that contradicts any of it is not changed.
#[derive(Default)]
#[non_exhaustive]
pub struct Described {
    /// Its date, or that of the evening that it belongs to.
    pub date: Option<Date>,
    /// Each time that they may have meant.
    pub times: Vec<Time>,
    /// All or part of its name.
    pub name: Option<String>,
}

impl Described {
    pub(crate) fn fits(&self, agent: &Agent, booking: &Booking) -> bool {
        let start = agent.time_zone.to_datetime(booking.place.start);
        self.date.is_none_or(|date| date == start.date() || Some(date) == agent.hours.night_of(start))
            && (self.times.is_empty() || self.times.contains(&start.time()))
            && self.name.as_ref().is_none_or(|name| same_name::refers_to(name, &booking.name))
    }

    /// Empty where nothing was said, so that such a request keeps the fingerprint that format 1 gave it.
    fn fingerprint(&self) -> String {
        let (date, name) =
            (self.date.map(|date| date.to_string()), self.name.as_deref().map(same_name::comparable));
        date.into_iter()
            .chain(self.times.iter().map(Time::to_string))
            .chain(name)
            .map(|part| format!(" {part}"))
            .collect()
    }
}

/// How a request ended.
pub enum BookingResult {
    /// It was done, now or before.
    Done(Confirmation, Slot),
    /// The booking that this call made now has the corrected name.
    Renamed(Confirmation, Slot),
    /// That time cannot be booked.
    NotFree(Availability),
    /// This person has a booking at that time already, with other staff, service or party size.
    Differs(Confirmation, Slot),
    /// It would overlap these bookings of the same person.
    AlreadyBooked(Vec<(Confirmation, Slot)>),
    /// What the caller said fits none of these, which are the bookings that they could have meant.
    Contradicted(Vec<Booking>),
    /// The caller has several bookings and named none.
    Which(Vec<Booking>),
    /// It is inside the notice for cancelling and moving.
    TooLate(Box<Booking>),
    /// The caller has no such booking.
    NotFound,
    /// The call has passed a cap on wrong confirmations.
    TooManyGuesses,
}

pub(crate) fn as_heard(confirmation: &str) -> String {
    Confirmation::heard(confirmation).map_or_else(|| confirmation.into(), |code| code.to_string())
}

impl BookingRequest {
    /// What was meant, whatever the spelling.
    pub(crate) fn fingerprint(&self, described: &Described) -> String {
        let code = |said: &Option<String>| said.as_deref().map(as_heard);
        match self {
            Self::Create { date, time, wanted, name, callback, .. } => {
                let who = (same_name::comparable_in_format_1(name), callback.as_ref().map(Phone::as_str));
                let party = wanted.party_size.map(|size| format!(" for {size}")).unwrap_or_default();
                format!("create {date} {time} {:?} {:?} {who:?}{party}", wanted.staff, wanted.service)
            }
            Self::Reschedule { date, time, wanted, confirmation } => {
                format!(
                    "reschedule {date} {time} {:?} {:?} {:?}{}",
                    wanted.staff,
                    wanted.service,
                    code(confirmation),
                    described.fingerprint()
                )
            }
            Self::Cancel { confirmation } => {
                format!("cancel {:?}{}", code(confirmation), described.fingerprint())
            }
        }
    }
}
