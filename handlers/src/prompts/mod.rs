//! The prompt and greeting that config renders before a call.

mod for_call;
mod render;
pub(crate) mod variables;

pub use for_call::prompts;
pub use render::preview;
pub(crate) use render::render;
