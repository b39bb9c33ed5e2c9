//! Messages that callers leave for the front desk.

mod message;
mod rules;
pub(crate) mod tools;

pub(crate) use self::message::{Message, erase_message};
pub use self::{
    rules::at_desk::{mark_message, messages},
    tools::message_tools,
};
