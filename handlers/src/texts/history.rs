//! The record of one booking's texts. It holds no text's words.

use std::{collections::BTreeSet, time::Duration};

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Clock, Lease};
use serde::{Deserialize, Serialize};

use super::{config::TextKind, records::HISTORY};
use crate::{
    bookings::{Booking, Slot},
    config::Phone,
    personal_data::{CallerId, link},
    speech::Confirmation,
};

/// How long a customer expects a confirmation. A later one is as unexpected as a reminder.
pub(crate) const AWAITED_FOR: SignedDuration = SignedDuration::from_mins(15);

const MAX_TEXTS_KEPT: usize = 50;

pub(crate) fn history_key(agent: &str, confirmation: &Confirmation) -> Key {
    HISTORY.key(agent, confirmation.to_string())
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    Waiting,
    Sent,
    Failed,
    Withheld,
    /// The booking changed while it waited.
    Superseded,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Text {
    /// Counts this booking's texts, and is part of the idempotency key.
    pub(crate) number: u32,
    pub(crate) kind: TextKind,
    /// The start that it tells of.
    pub(crate) start: Timestamp,
    /// The end of the window that it tells of, if it is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) window_end: Option<Timestamp>,
    pub(crate) at: Timestamp,
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
    pub(crate) message_id: Option<String>,
    /// It has been counted toward the day's caps, so a retry is not.
    pub(crate) counted: bool,
    /// When a confirmation became due, by the business's clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) due_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) retry: Option<Retry>,
    /// It is a reminder that has had to wait for a clash.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) held_by_clash: bool,
    /// An attempt was begun, and nothing says whether Orbit took it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) may_have_gone: bool,
    /// The number of its latest attempt. An erasure removes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) to: Option<Phone>,
    /// The booking's number was corrected this often between attempts. Each makes it a new message to Orbit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) corrections: Option<u32>,
}

impl Text {
    pub(crate) fn awaited_until(&self) -> Timestamp {
        self.due_at.unwrap_or(self.at) + AWAITED_FOR
    }

    /// Whether it confirms what the customer has only just done.
    pub(crate) fn is_awaited(&self, now: Timestamp) -> bool {
        self.kind != TextKind::Reminder && now <= self.awaited_until()
    }

    /// Whether it keeps failing for a cause that may be its own.
    pub(crate) fn is_suspect(&self) -> bool {
        self.retry
            .is_some_and(|retry| retry.may_be_own_fault && retry.failures >= 2)
    }
}

/// The attempts at a text that have failed, and the wait before the next.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Retry {
    pub(crate) failures: u32,
    pub(crate) wait: Wait,
    /// The last failure was not plainly one of the account, or of Orbit as a whole.
    pub(crate) may_be_own_fault: bool,
}

/// It is over when either clock says so: `--now` can hold the business's clock still, or move it on.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wait {
    until: Timestamp,
    real_until: Timestamp,
}

impl Wait {
    pub(crate) fn new(clock: Clock, length: Duration) -> Self {
        Self {
            until: clock.business() + length,
            real_until: clock.real() + length,
        }
    }

    pub(crate) fn remaining(self, clock: Clock) -> Duration {
        let left = self
            .until
            .duration_since(clock.business())
            .min(self.real_until.duration_since(clock.real()));
        left.try_into().unwrap_or_default()
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TextHistory {
    /// The start that the last confirmation was for, and whether it was of a cancellation.
    pub(crate) told: Option<(Timestamp, bool)>,
    /// The member of staff that it was for. An earlier release did not note that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) told_staff: Option<String>,
    /// The end of the window that it promised, if it was for one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) told_window_end: Option<Timestamp>,
    /// Until then a text may be on its way, and no other may overtake it.
    pub(crate) sending_until: Lease,
    pub(crate) texts: Vec<Text>,
}

impl TextHistory {
    /// Whether the booking has gone to other staff, or its window has changed, since the last confirmation.
    pub(crate) fn has_other_details(&self, booking: &Booking) -> bool {
        match (&self.told_staff, &booking.place.staff) {
            _ if booking.cancelled => false,
            _ if self.told.is_some() && self.told_window_end != booking.place.window_end() => true,
            (Some(told), Some(staff)) => told != staff,
            _ => booking.was_reassigned(),
        }
    }

    /// Whether `text` is the latest confirmation or the latest reminder, and still says how `booking` stands.
    pub(crate) fn is_current(&self, text: &Text, booking: &Booking) -> bool {
        let is_reminder = |text: &Text| text.kind == TextKind::Reminder;
        let latest = self
            .texts
            .iter()
            .rfind(|other| is_reminder(other) == is_reminder(text));
        latest == Some(text)
            && (text.start, text.kind == TextKind::Cancelled)
                == (booking.place.start, booking.cancelled)
            && (is_reminder(text) || !self.has_other_details(booking))
    }

    /// Adds a text that waits. `due_at` is for a confirmation.
    pub(crate) fn add(
        &mut self,
        kind: TextKind,
        place: &Slot,
        due_at: Option<Timestamp>,
        clock: Clock,
    ) {
        self.texts.push(Text {
            number: self.texts.last().map_or(1, |last| last.number + 1),
            kind,
            start: place.start,
            window_end: place.window_end(),
            at: clock.real(),
            state: State::Waiting,
            reason: None,
            message_id: None,
            counted: false,
            due_at,
            retry: None,
            held_by_clash: false,
            may_have_gone: false,
            to: None,
            corrections: None,
        });
        if self.texts.len() > MAX_TEXTS_KEPT {
            let oldest_finished = self
                .texts
                .iter()
                .position(|text| text.state != State::Waiting);
            self.texts.remove(oldest_finished.unwrap_or(0));
        }
    }

    /// The links by which an erasure finds the numbers in it.
    pub(crate) fn links(&self, key: &Key, expires_at: Option<i64>) -> Vec<Write> {
        let numbers = self.texts.iter().filter_map(|text| text.to.as_ref());
        let callers: BTreeSet<_> = numbers.map(CallerId::of).collect();
        callers
            .iter()
            .map(|caller| link(caller, key, expires_at))
            .collect()
    }
}
