//! What bookings need to know of texts, so that they work with that feature or without it.

use futures_util::future::BoxFuture;
use jiff::Timestamp;
use orbit_hooks_records::Error;
use serde_json::Value;

use super::booking::{Booking, ChangeKind};
use crate::{businesses::Businesses, callers::Caller, config::Agent};

/// Among the settings of a business that texts people about their bookings.
pub(crate) struct Texting {
    /// Whether `change` will be texted for a booking as a write leaves it. It reads nothing.
    pub(crate) will_confirm: fn(&Businesses, &Agent, &Booking, ChangeKind, &Caller) -> bool,
}

impl Agent {
    /// Whether it texts people about their bookings.
    pub fn sends_texts(&self) -> bool {
        self.features.find::<Texting>().is_some()
    }
}

/// In the state of a desk that shows texts. It reads what a booking's page says about them.
pub(crate) struct ReadTexts(
    pub(crate)  for<'a> fn(
        &'a Businesses,
        &'a Agent,
        &'a Booking,
    ) -> BoxFuture<'a, Result<BookingTexts, Error>>,
);

/// The texts about one booking.
#[derive(Default)]
pub(crate) struct BookingTexts {
    /// Each with its time, and as `texts list` shows it.
    pub(crate) texts: Vec<(Timestamp, Value)>,
    /// Why no text would go now, if none would.
    pub(crate) obstacle: Option<&'static str>,
}
