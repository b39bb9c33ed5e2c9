//! The calls log: what the agent did on each call, for the front desk.

mod logged_call;
mod outcomes;
mod rules;

pub use self::outcomes::calls_log;
pub(crate) use self::rules::mark_rung_back;
pub use self::{
    logged_call::{LoggedCall, Step},
    rules::{logged_call, logged_calls},
};
