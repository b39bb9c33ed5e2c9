//! A text on its way out: what a look at a booking decides, and how an attempt to send ends.

use super::due::NextLook;
use crate::{bookings::Booking, config::Phone, texts::config::TextKind};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Purpose {
    /// Tells of the booking, its move or its cancellation.
    Confirmation,
    Reminder,
}

impl Purpose {
    pub(super) fn of(kind: TextKind) -> Self {
        if kind == TextKind::Reminder {
            Self::Reminder
        } else {
            Self::Confirmation
        }
    }
}

pub(crate) enum Claim {
    Nothing,
    /// Another worker may be sending a text about this booking.
    Busy,
    Waits(Delay, NextLook),
    /// Send it, then call [`settle`](super::settle::settle()).
    Send(Box<Outgoing>),
}

/// Why a text that is due does not go yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delay {
    /// An attempt failed, and it is too soon for the next.
    Retry,
    Clash,
    QuietHours,
    DayCap,
    NumberCap,
    RateLimit,
}

impl Delay {
    /// As the desk and `texts list` show it.
    pub(crate) fn reason(self) -> &'static str {
        match self {
            Self::Retry => "an earlier attempt failed",
            Self::Clash => "the booking is a clash: keep, move or cancel it",
            Self::QuietHours => "quiet hours",
            Self::DayCap => "the business has reached max_per_day",
            Self::NumberCap => "the number has reached max_per_number",
            Self::RateLimit => "Orbit takes 100 texts a minute",
        }
    }
}

/// Why a text that was only tried out is not sent.
pub(crate) const PRINTED: &str = "it was printed, for want of an Orbit key";

/// Where one text goes.
pub struct Addressee {
    pub to: Phone,
    /// The same on every attempt.
    pub idempotency_key: String,
}

pub(crate) struct Outgoing {
    pub(crate) kind: TextKind,
    pub(crate) addressee: Addressee,
    pub(crate) booking: Booking,
    /// How many attempts have failed before this one.
    pub(crate) failures: u32,
    pub(super) number: u32,
    /// Orbit may have taken one of the earlier attempts.
    pub(super) may_have_gone: bool,
}

/// How an attempt to send ended. No reason holds personal data.
pub enum Delivery {
    /// With Orbit's id for it.
    Accepted(Option<String>),
    /// Orbit will never take this message, or none for this recipient.
    Refused(String),
    /// It is not on its way, for a cause that would stop any text.
    Blocked(Fault, String),
    /// It is not on its way, for a cause that may be its own.
    Deferred(String),
    /// It may still arrive, so the lease is left to run out.
    Unknown(String),
    NotSent(&'static str),
}

/// What stops all of a business's texts until it is put right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Key,
    Balance,
    Sender,
    /// Orbit is down, throttling or out of reach.
    Orbit,
}
