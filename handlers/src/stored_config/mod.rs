//! Config that `orbit-hooks config push` stores, and that running functions take up.

mod bundle;
mod history;
mod reload;

pub use bundle::Bundle;
pub use history::{History, Push};
pub use reload::{Answer, Question, stored_config};
