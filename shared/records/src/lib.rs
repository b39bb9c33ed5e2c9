//! Typed records over a [`Store`](orbit_hooks_backend::Store).
//!
//! Every change goes through [`Records::transact`]: it reads what the change depends on, and commits
//! on condition that none of it has moved.

mod clock;
mod error;
pub mod keys;
mod lease;
pub mod ledger;
mod moment;
mod record;
mod records;

pub use clock::Clock;
pub use error::Error;
pub use lease::Lease;
pub use moment::Moment;
pub use record::{NOT_NEWER, Record, item, overwrite, parse, remove};
pub use records::{Decision, Records};
