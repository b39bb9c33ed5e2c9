//! The tools that a voice model calls.

pub mod arguments;
mod error;
mod portable;
mod schema;
mod spec;
mod tool;

pub use error::{ErrorCode, ToolError, ToolResult};
pub use spec::ToolSpec;
pub(crate) use tool::RegisteredTool;
pub use tool::{TABLE_ONLY, Tool, TypedTool};
