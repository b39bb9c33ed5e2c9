//! Field readers that give `None` for a value of the wrong type, so one odd field loses no other.

use jiff::Timestamp;
use serde::de::DeserializeOwned;
use serde_json::Value;

pub(crate) trait Lenient: Sized {
    fn read(value: &Value) -> Option<Self>;
}

/// Ids are strings in one version of an API and numbers in the next.
impl Lenient for String {
    fn read(value: &Value) -> Option<Self> {
        match value {
            Value::String(text) if !text.is_empty() => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }
}

impl Lenient for Timestamp {
    fn read(value: &Value) -> Option<Self> {
        match value.as_i64() {
            // As seconds this would be after the year 5000, so it is milliseconds.
            Some(millis @ 100_000_000_000..) => Self::from_millisecond(millis).ok(),
            Some(seconds) => Self::from_second(seconds).ok(),
            None => value.as_str()?.parse().ok(),
        }
    }
}

impl Lenient for Value {
    fn read(value: &Value) -> Option<Self> {
        (!value.is_null()).then(|| value.clone())
    }
}

impl<T: Lenient> Lenient for Vec<T> {
    fn read(value: &Value) -> Option<Self> {
        Some(value.as_array()?.iter().filter_map(T::read).collect())
    }
}

/// Numbers and booleans, also when they are sent as strings.
trait Scalar: DeserializeOwned + std::str::FromStr {}
impl Scalar for bool {}
impl Scalar for i64 {}
impl Scalar for f64 {}

impl<T: Scalar> Lenient for T {
    fn read(value: &Value) -> Option<Self> {
        T::deserialize(value)
            .ok()
            .or_else(|| value.as_str()?.parse().ok())
    }
}

/// The first of `names` that `object` holds with a usable value.
pub(crate) fn field<T: Lenient>(object: &Value, names: &[&str]) -> Option<T> {
    names.iter().find_map(|name| T::read(object.get(name)?))
}
