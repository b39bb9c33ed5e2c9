//! What a caller can ask to have done to a booking, and how that can end.

use jiff::civil::{Date, DateTime, Time};
use serde_json::{Value, json};

use super::evidence::{self, is_on, proving_value};
use crate::{
    bookings::{
        booking::{Booking, Details, Fields},
        rules::diary::{day_offer::Availability, slot::SlotQuery},
    },
    calls::Proof,
    config::{Agent, Phone},
    speech::{Confirmation, name_sound, names, same_name},
};

/// What a caller asks to have done.
pub enum BookingRequest {
    /// Make a booking.
    Create(NewBooking),
    /// Move a booking.
    Reschedule {
        /// The new start, in the business's zone.
        at: DateTime,
        /// Other staff or another service, if they are to change.
        wanted: SlotQuery,
        /// As the caller said it. Without it, their only booking that fits `described` is meant.
        confirmation: Option<String>,
        /// What they said of the booking.
        described: Described,
    },
    /// Cancel a booking.
    Cancel {
        /// As the caller said it. Without it, their only booking that fits `described` is meant.
        confirmation: Option<String>,
        /// What they said of the booking.
        described: Described,
    },
}

/// A booking that a caller asks for.
pub struct NewBooking {
    /// Its start, in the business's zone.
    pub at: DateTime,
    /// With whom, and for what.
    pub wanted: SlotQuery,
    /// Who will attend.
    pub name: String,
    /// A number to call back.
    pub callback: Option<Phone>,
    /// Whether the caller is the one who will attend.
    pub for_caller: bool,
    /// The business's own fields, and the caller's wishes.
    pub details: Details,
}

/// What a caller said of the booking that they mean. It is their proof, and a booking that contradicts any of
/// it is not changed.
#[derive(Default)]
#[non_exhaustive]
pub struct Described {
    /// Its date, or that of the evening that it belongs to. Only the first counts as proof.
    pub dates: Vec<Date>,
    /// Each time that they may have meant.
    pub times: Vec<Time>,
    /// All or part of its name. Only the first counts as proof.
    pub names: Vec<String>,
    /// Its value in the field that `verify_with` names.
    pub field: Option<Value>,
    /// Its values in other fields, such as a pet's name. They are no proof.
    pub other_fields: Fields,
    /// Its staff and service.
    pub slot: SlotQuery,
}

impl Described {
    pub(crate) fn is_empty(&self) -> bool {
        self.fingerprint().is_empty()
    }

    pub(crate) fn proof(&self) -> Proof {
        let name = self.names.first().and_then(|name| names::full_name(name));
        Proof {
            name,
            date: self.dates.first().copied(),
            field: self.field.clone(),
        }
    }

    pub(crate) fn fits(&self, agent: &Agent, booking: &Booking) -> bool {
        let date = agent.time_zone.to_datetime(booking.place.start).date();
        let is_then = |time: &Time| booking.place.is_at(agent, date.to_datetime(*time));
        self.dates.iter().all(|date| is_on(agent, booking, *date))
            && (self.times.is_empty() || self.times.iter().any(is_then))
            && self.slot.is_met_by(&booking.place)
            && self
                .names
                .iter()
                .all(|name| name_sound::refers_to(name, &booking.name))
    }

    /// Apart from [`Self::fits`], so that someone who has only a confirmation cannot try values against it.
    pub(crate) fn fits_fields(&self, agent: &Agent, booking: &Booking) -> bool {
        let said = self.field.as_ref().map(evidence::as_heard);
        let fits = |(key, said): (&String, &Value)| {
            booking
                .fields
                .get(key)
                .is_none_or(|it| evidence::as_heard(it) == evidence::as_heard(said))
        };
        said.zip(proving_value(agent, booking))
            .is_none_or(|(said, stored)| said == stored)
            && self.other_fields.iter().all(fits)
    }

    /// Empty where nothing was said, so that such a request keeps the fingerprint that format 1 gave it.
    pub(crate) fn fingerprint(&self) -> String {
        let parts = self
            .dates
            .iter()
            .map(Date::to_string)
            .chain(self.times.iter().map(Time::to_string))
            .chain(self.names.iter().map(|name| same_name::comparable(name)))
            .chain(
                self.field
                    .iter()
                    .chain(self.other_fields.values())
                    .map(evidence::as_heard),
            )
            .chain(self.slot.staff.iter().chain(&self.slot.service).cloned());
        parts.map(|part| format!(" {part}")).collect()
    }
}

/// How the proof in a request fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProofOutcome {
    /// It proves a booking.
    Right,
    /// There was none, or too little to be a guess.
    Missing,
    /// It was counted as a wrong guess.
    Wrong,
    /// The call or its number has reached a cap on wrong proofs.
    TooManyWrong,
}

/// What a caller may hear of some bookings.
#[non_exhaustive]
pub struct Heard {
    /// Those that they have proved to be theirs.
    pub bookings: Vec<Booking>,
    /// How many others there are.
    pub unproved: usize,
    /// How this request's proof fared.
    pub proof: ProofOutcome,
}

/// A cap on bookings, by its key in config.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cap {
    /// `max_per_call`.
    PerCall,
    /// `max_per_caller`.
    PerCaller,
    /// `max_withheld_per_day`.
    WithheldPerDay,
}

/// How a request ended.
pub enum BookingResult {
    /// It was done, now or before.
    Done {
        /// As the commit left it.
        booking: Box<Booking>,
        /// Whether the caller gets a text about it. `None` where the business sends none.
        text: Option<bool>,
        /// In its session, where it is in one and was booked, moved or changed.
        places_left: Option<u32>,
    },
    /// That time cannot be booked.
    NotFree(Box<Availability>),
    /// A new booking would overlap these, which are in the same name or nearly so.
    AlreadyBooked(Heard),
    /// The change would make a booking overlap these others of the same person.
    Overlaps(Heard),
    /// What the caller said fits none of these, which are the bookings that they could have meant.
    Contradicted(Heard),
    /// The caller has several bookings and named none.
    Which(Heard),
    /// The caller has not proved the booking theirs.
    NotVerified(ProofOutcome),
    /// The party is larger than this, the most that its service takes by phone.
    PartyTooLarge(u32),
    /// A cap leaves no room for one more booking.
    TooManyBookings(Cap),
    /// It is inside the notice for cancelling and moving.
    TooLate(Box<Booking>),
    /// This very tool call was carried out before, and the booking has changed since.
    Overtaken,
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
    pub(crate) fn fingerprint(&self) -> String {
        let code = |said: &Option<String>| said.as_deref().map(as_heard);
        let slot = |at: &DateTime, wanted: &SlotQuery| {
            format!(
                "{} {} {:?} {:?}",
                at.date(),
                at.time(),
                wanted.staff,
                wanted.service
            )
        };
        match self {
            Self::Create(NewBooking {
                at,
                wanted,
                name,
                callback,
                details,
                ..
            }) => {
                let who = (
                    same_name::comparable_in_format_1(name),
                    callback.as_ref().map(Phone::as_str),
                );
                let mut text = format!("create {} {who:?}", slot(at, wanted));
                // Without these, a request keeps the fingerprint that format 1 gave it.
                text.extend(wanted.party_size.map(|size| format!(" for {size}")));
                if !details.fields.is_empty() || details.declines_texts {
                    text += &json!([details.fields, details.declines_texts]).to_string();
                }
                text
            }
            Self::Reschedule {
                at,
                wanted,
                confirmation,
                described,
            } => {
                format!(
                    "reschedule {} {:?}{}",
                    slot(at, wanted),
                    code(confirmation),
                    described.fingerprint()
                )
            }
            Self::Cancel {
                confirmation,
                described,
            } => {
                format!("cancel {:?}{}", code(confirmation), described.fingerprint())
            }
        }
    }
}
