//! Feeds the stack's alarm for a low Orbit balance.

mod events;

pub use self::events::low_balance_alarm;
