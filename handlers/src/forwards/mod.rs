//! Posts events to the user's own URLs.

mod check;
mod config;
mod events;
mod selection;

pub(crate) use self::check::check;
pub use self::events::forwards;
pub use self::{config::Forward, events::forwarding_key};
