//! Config that `orbit-hooks config push` stores, and that running functions take up.

mod bundle;
mod history;
mod reload;

pub use self::reload::stored_config;
pub use self::{
    bundle::Bundle,
    history::{History, Push},
    reload::{Answer, Question},
};
