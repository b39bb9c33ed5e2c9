//! Lets one instance at a time do a piece of work.

use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use crate::Clock;

/// A field of a record that says until when someone may be at work. It runs out by itself, so an instance
/// that dies blocks nobody for long. Take one in the same commit that finds it free.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Lease(Option<Timestamp>);

impl Lease {
    /// Nobody has taken it, or its holder has ended it.
    pub const FREE: Self = Self(None);

    /// One that is held from now. `length` must be more than the work can take.
    pub fn take(clock: Clock, length: Duration) -> Self {
        Self(Some(clock.real() + length))
    }

    /// Whether someone may still be at work.
    pub fn is_held(self, clock: Clock) -> bool {
        self.0 > Some(clock.real())
    }

    /// For `#[serde(serialize_with)]`, where a record stores it in Unix seconds. Those are rounded up.
    pub fn to_seconds<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let seconds = self
            .0
            .map(|until| until.as_second() + i64::from(until.subsec_nanosecond() > 0));
        seconds.serialize(serializer)
    }

    /// For `#[serde(deserialize_with)]`, in such a record.
    pub fn from_seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let until = Option::deserialize(deserializer)?.map(Timestamp::from_second);
        until.transpose().map(Self).map_err(D::Error::custom)
    }
}
