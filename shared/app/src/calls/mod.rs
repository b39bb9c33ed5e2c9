//! A call in progress, and how the app learns who is on it.

mod call;
mod caller_numbers;
mod info;
mod prompt;

pub use call::{Call, Deadlines, Directory, Placement};
pub(crate) use caller_numbers::CallerNumbers;
pub use info::CallInfo;
pub use prompt::Prompt;
