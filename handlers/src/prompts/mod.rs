//! The prompt and greeting that config renders before a call.

mod check;
mod for_call;
mod render;
mod variables;

pub use self::for_call::prompts;
pub use self::render::preview;
pub(crate) use self::{check::ANY, check::check, check::unknown_variable};
