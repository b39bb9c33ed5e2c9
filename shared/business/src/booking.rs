//! A booking, and the writes that make, move and cancel one.

use std::{fmt, ops::Range};

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{Expect, Item, Write, random_bytes, random_id};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{
    Business, Error,
    diary::{Diary, Hold},
    keys::{self, CallerId},
    names,
    records::{self, NOT_NEWER, Read, link, remove},
};

const DIGIT_WORDS: [&str; 10] =
    ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"];

/// Ten random digits, which hold 33 bits. Digits survive a phone line better than letters do, and
/// the first is never zero, so a model or a spreadsheet that takes it for a number loses nothing.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Confirmation(String);

impl Confirmation {
    fn random() -> Self {
        Self((1_000_000_000 + u64::from_le_bytes(random_bytes()) % 9_000_000_000).to_string())
    }

    /// Reads digits or their names, however they are spaced.
    pub fn heard(text: &str) -> Option<Self> {
        let mut digits = String::new();
        for word in text.to_lowercase().split(|c: char| !c.is_alphanumeric()) {
            match DIGIT_WORDS.iter().position(|name| *name == word) {
                Some(digit) => digits += &digit.to_string(),
                None if word == "oh" => digits.push('0'),
                None => digits += word,
            }
        }
        (digits.len() == 10 && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(Self(digits))
    }

    /// Spaced so that a voice reads it digit by digit, in three groups.
    pub fn spoken(&self) -> String {
        let separator = |at| if matches!(at, 2 | 5) { ", " } else { " " };
        let spoken: String =
            self.0.chars().enumerate().map(|(at, digit)| format!("{digit}{}", separator(at))).collect();
        spoken.trim_end().to_owned()
    }
}

impl fmt::Display for Confirmation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// When a booking is, with whom and for what.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub start: Timestamp,
    pub end: Timestamp,
    pub staff: Option<String>,
    pub service: Option<String>,
}

impl Place {
    pub(crate) fn interval(&self) -> Range<Timestamp> {
        self.start..self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Actor {
    Caller,
    Desk,
    Import,
    Erasure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    Created,
    Rescheduled,
    Cancelled,
    /// A field was erased. Nobody needs to hear of it.
    Redacted,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Booking {
    pub agent: String,
    pub confirmation: Confirmation,
    pub name: String,
    /// The number that booked it, which may see and change it.
    pub owner: Option<Phone>,
    /// A number to call back. It gives no ownership.
    pub callback: Option<Phone>,
    pub place: Place,
    /// The caller asked for this member of staff, so a move keeps them.
    pub(crate) staff_chosen: bool,
    pub(crate) hold: String,
    pub(crate) holder: String,
    pub cancelled: bool,
    /// The latest change, which the table's stream turns into an event.
    pub change: ChangeKind,
    pub changed_at: Timestamp,
    pub changed_by: Actor,
    pub previous_start: Option<Timestamp>,
    /// Where it was before. Those days keep its hold until they are next written, so erasure visits them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) vacated: Vec<Range<Timestamp>>,
}

impl Booking {
    /// The number that the front desk should ring.
    pub fn phone(&self) -> Option<&Phone> {
        self.callback.as_ref().or(self.owner.as_ref())
    }
}

/// One version of a booking, as the queue carries it.
pub struct Announcement {
    pub version: String,
    pub booking: Booking,
}

impl Announcement {
    pub fn parse(body: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Body {
            version: String,
            format: u32,
            data: Box<RawValue>,
        }
        let body: Body = serde_json::from_slice(body).map_err(|_| Error::Damaged)?;
        Ok(Self { version: body.version, booking: records::parse(body.format, body.data.get())? })
    }
}

/// Who a new booking is for.
pub(crate) struct Party<'a> {
    pub(crate) name: &'a str,
    pub(crate) owner: Option<&'a Phone>,
    pub(crate) callback: Option<&'a Phone>,
    /// Stands in for the owner where there is no number: the call's id, or the desk.
    pub(crate) otherwise: &'a str,
    pub(crate) by: Actor,
}

impl Party<'_> {
    pub(crate) fn holder(&self) -> String {
        keys::digest(&[self.owner.map_or(self.otherwise, Phone::as_str), &names::comparable(self.name)])
    }
}

/// A booking that exists, with the version that a change must still find.
#[derive(Clone)]
pub(crate) struct Stored {
    pub(crate) booking: Booking,
    pub(crate) unchanged: Expect,
}

impl Stored {
    pub(crate) fn of(read: Read<Booking>) -> Option<Self> {
        Some(Self { booking: read.value?, unchanged: read.unchanged })
    }

    pub(crate) fn check(&self) -> Write {
        Write::Check(keys::booking(&self.booking.confirmation), self.unchanged.clone())
    }
}

impl Business {
    pub(crate) async fn stored_booking(&self, confirmation: &Confirmation) -> Result<Option<Stored>, Error> {
        Ok(Stored::of(self.read(keys::booking(confirmation)).await?))
    }

    pub(crate) fn create(
        &self,
        agent: &str,
        diary: &Diary<'_>,
        party: &Party<'_>,
        place: Place,
        staff_chosen: bool,
    ) -> Result<(Booking, Vec<Write>), Error> {
        let booking = Booking {
            agent: agent.into(),
            confirmation: Confirmation::random(),
            name: party.name.into(),
            owner: party.owner.cloned(),
            callback: party.callback.filter(|&callback| Some(callback) != party.owner).cloned(),
            place,
            staff_chosen,
            hold: random_id(),
            holder: party.holder(),
            cancelled: false,
            change: ChangeKind::Created,
            changed_at: self.clock.real(),
            changed_by: party.by,
            vacated: Vec::new(),
            previous_start: None,
        };
        let writes = [diary.add(&hold_of(&booking))?, self.save(&booking, Expect::Absent)].concat();
        Ok((booking, writes))
    }

    pub(crate) fn reschedule(
        &self,
        diary: &Diary<'_>,
        Stored { booking: old, unchanged }: &Stored,
        place: Place,
        staff_chosen: bool,
    ) -> Result<Vec<Write>, Error> {
        let mut changed = self.changed(old, ChangeKind::Rescheduled, Actor::Caller);
        changed.vacated.retain(|interval| *interval != old.place.interval());
        changed.vacated.push(old.place.interval());
        let booking = Booking {
            place,
            staff_chosen,
            hold: random_id(),
            previous_start: Some(old.place.start),
            ..changed
        };
        let mut writes = self.release(&old.agent, &old.hold, &old.place.interval());
        // A release that is already in the diary would be deleted and put in one commit.
        let mut added = diary.add(&hold_of(&booking))?;
        added.retain(|write| writes.iter().all(|release| release.key() != write.key()));
        writes.extend(added);
        writes.extend(self.save(&booking, unchanged.clone()));
        Ok(writes)
    }

    /// The desk hears of it as a reschedule to the same time.
    pub(crate) fn set_callback(
        &self,
        Stored { booking: old, unchanged }: &Stored,
        phone: &Phone,
    ) -> Vec<Write> {
        if old.phone() == Some(phone) {
            return Vec::new();
        }
        let booking = Booking {
            callback: Some(phone.clone()).filter(|phone| old.owner.as_ref() != Some(phone)),
            previous_start: Some(old.place.start),
            ..self.changed(old, ChangeKind::Rescheduled, Actor::Caller)
        };
        let key = keys::booking(&old.confirmation);
        let mut writes = self.save(&booking, unchanged.clone());
        writes.extend(old.callback.iter().map(|former| remove(CallerId::of(former).link_to(&key))));
        writes
    }

    pub(crate) fn cancel(&self, Stored { booking, unchanged }: &Stored, by: Actor) -> Vec<Write> {
        let cancelled = Booking { cancelled: true, ..self.changed(booking, ChangeKind::Cancelled, by) };
        let release = self.release(&booking.agent, &booking.hold, &booking.place.interval());
        [release, self.save(&cancelled, unchanged.clone())].concat()
    }

    pub(crate) fn changed(&self, booking: &Booking, change: ChangeKind, by: Actor) -> Booking {
        Booking {
            change,
            changed_at: self.clock.real(),
            changed_by: by,
            previous_start: None,
            ..booking.clone()
        }
    }

    /// The booking, its owner's copy, and the links that erasure follows. The copy has the same
    /// version, so a change needs no read of the original.
    pub(crate) fn save(&self, booking: &Booking, unchanged: Expect) -> Vec<Write> {
        let key = keys::booking(&booking.confirmation);
        let expires_at = self.days_after(booking.place.end, self.config.retention.booking_days);
        let item = records::item(key.clone(), booking, expires_at);
        let numbers = booking.owner.iter().chain(&booking.callback);
        let mut writes: Vec<_> = numbers.map(|phone| link(&CallerId::of(phone), &key, expires_at)).collect();
        if let Some(owner) = &booking.owner {
            let (key, expires_at) =
                (CallerId::of(owner).copy_of(&key), self.days_after(booking.place.end, 1));
            writes.push(if booking.cancelled {
                remove(key)
            } else {
                Write::Put(Item { key, expires_at, ..item.clone() }, NOT_NEWER)
            });
        }
        writes.push(Write::Put(item, unchanged));
        writes
    }
}

fn hold_of(booking: &Booking) -> Hold {
    Hold {
        id: booking.hold.clone(),
        place: booking.place.clone(),
        confirmation: Some(booking.confirmation.clone()),
        holder: booking.holder.clone(),
    }
}

#[cfg(test)]
mod tests {
    use super::Confirmation;

    #[test]
    fn a_confirmation_is_heard_as_it_is_spoken() {
        let confirmation = Confirmation("4829157060".into());
        assert_eq!(confirmation.spoken(), "4 8 2, 9 1 5, 7 0 6 0");
        for text in [&confirmation.spoken(), "482-915-7060", "Four eight two 915 seven oh six zero."] {
            assert!(Confirmation::heard(text) == Some(confirmation.clone()), "{text}");
        }
        assert!(Confirmation::heard("482915706").is_none());
    }

    #[test]
    fn every_place_of_a_confirmation_is_random() {
        let codes: Vec<_> = (0..2000).map(|_| Confirmation::random().0).collect();
        for place in 0..10 {
            let digits: std::collections::HashSet<_> =
                codes.iter().map(|code| code.as_bytes()[place]).collect();
            assert_eq!(digits.len(), if place == 0 { 9 } else { 10 });
        }
    }
}
