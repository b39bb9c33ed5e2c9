//! Where secrets come from, and how long they are kept.

mod environment;
mod vault;

pub(crate) use environment::EnvironmentSecrets;
pub use vault::{COOL_DOWN, REFRESH_AFTER, USABLE_FOR, Vault};
pub(crate) use vault::{Secret, Versions};
