//! The businesses in config: whose call it is, which tools they have, and what time it is there.

mod configured;
mod definitions;
mod directory;
mod now;

pub use configured::{ConfiguredCall, needs_config};
pub(crate) use configured::{business, too_many_guesses, with_config};
pub(crate) use definitions::{BUILT_IN, MAKES_BOOKING, TAKES_DETAILS, TAKES_PROOF};
pub use definitions::{NEEDS_HOURS, agent_tool_definitions};
pub(crate) use directory::{PromptRenderer, record};
pub use directory::{agents, fingerprint};
pub(crate) use now::Now;
