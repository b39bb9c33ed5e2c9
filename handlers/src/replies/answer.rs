//! The record of a text with which the desk answers a message.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{config::Phone, texts::Sending};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Answer {
    pub(super) id: String,
    pub(super) agent: String,
    /// The id of the message.
    pub(super) reply_to: String,
    pub(super) to: Phone,
    pub(super) words: String,
    /// When it was written, by the real clock.
    pub(super) at: Timestamp,
    pub(super) sending: Sending,
    /// It has been stored again since, and that is no news.
    pub(super) announced: bool,
}

/// An entry in the list of answers that have not gone yet.
#[derive(Serialize, Deserialize)]
pub(super) struct Waiting {
    pub(super) agent: String,
    pub(super) id: String,
}
