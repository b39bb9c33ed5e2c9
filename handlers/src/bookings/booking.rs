//! A booking, as it is stored.

use std::{collections::BTreeMap, ops::Range};

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::{Expect, Write};
use orbit_hooks_records::{Error, Record, keys::digest};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    records::BOOKING,
    rules::diary::{
        slot::{Slot, SlotKind, is_one, one},
        timetable::windows_on,
    },
};
use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    speech::{Confirmation, same_name},
};

/// Who changed a booking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Actor {
    /// A caller, through a tool.
    Caller,
    /// The front desk.
    Desk,
    /// A row of a file.
    Import,
    /// The erasure of the person who made it.
    Erasure,
}

/// What last happened to a booking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChangeKind {
    /// It was made.
    Created,
    /// It was moved, or its details changed.
    Rescheduled,
    /// It was cancelled.
    Cancelled,
    /// A field was erased. Nobody needs to hear of it.
    Redacted,
}

/// Whether the person came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Attendance {
    /// They came.
    Arrived,
    /// They did not.
    NoShow,
}

/// A write that left the booking itself as it was.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mark {
    Confirmation(Timestamp),
    Attendance(Timestamp),
    /// A caller was told that it stands. Nobody else needs to hear of that.
    Stands,
}

/// One appointment.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Booking {
    /// The business's key in config.
    pub agent: String,
    /// What the caller is given to name it by.
    pub confirmation: Confirmation,
    /// Who will attend. Empty after an erasure.
    pub name: String,
    /// The number that booked it, which may see and change it.
    pub owner: Option<Phone>,
    /// A number to call back. It gives no ownership.
    pub callback: Option<Phone>,
    /// When, with whom and for what.
    pub place: Slot,
    /// The caller asked for this member of staff, so a move keeps them.
    pub(crate) staff_chosen: bool,
    pub(crate) hold: String,
    pub(crate) holder: String,
    /// Whether it no longer stands.
    pub cancelled: bool,
    /// The latest change, which the table's stream turns into an event.
    pub change: ChangeKind,
    /// When that change was made.
    pub changed_at: Timestamp,
    /// Who made it.
    pub changed_by: Actor,
    /// Where that change moved it from.
    pub previous_start: Option<Timestamp>,
    /// Where it was before. Those days keep its hold until they are next written, so erasure visits them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) vacated: Vec<Range<Timestamp>>,
    /// Set by its first change, which takes over `changed_at`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) created_at: Option<Timestamp>,
    /// How many guests it is for.
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub party_size: u32,
    /// The business's own fields. They never go into a prompt, and only those with `read_back` go into a tool's result.
    #[serde(default, skip_serializing_if = "Fields::is_empty")]
    pub fields: Fields,
    /// `None` where it was imported, or the business sent no texts when it was made.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wants_texts: Option<bool>,
    /// When it got its present start, by the business's clock. It is kept only beside `wants_texts`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scheduled_at: Option<Timestamp>,
    /// Rises with each change, so it tells two versions apart and says which is the later.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub revision: u32,
    /// It was asked for as one more, so the same request again is a repeat of this one and not of the first.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) additional: bool,
    /// The customer has said by text that they are coming. A move to another time clears it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub confirmed: bool,
    /// As the desk marked it. A move to another time or a cancellation clears it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub attendance: Option<Attendance>,
    /// Set where the latest write was no change to the booking itself, so its event is not that of `change`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) mark: Option<Mark>,
}

/// The values of a business's own fields, by name.
pub type Fields = BTreeMap<String, Value>;

/// Whether two values of a field differ only in case and spacing.
fn is_same_value(a: &Value, b: &Value) -> bool {
    let plain = |text: &str| text.to_lowercase().replace(' ', "");
    a == b
        || a.as_str()
            .zip(b.as_str())
            .is_some_and(|(a, b)| plain(a) == plain(b))
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

/// What a new booking holds, beyond who it is for and when.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Details {
    /// The business's own fields.
    pub fields: Fields,
    /// They said that they want no texts about it.
    pub declines_texts: bool,
    /// It is one more booking, beside one that the same person has at that time.
    pub additional: bool,
    /// A hash of the desk's form that asks for it. With one, only that form sent again is a repeat.
    pub form: Option<String>,
}

impl Booking {
    /// A made-up one, for previews.
    pub(crate) fn sample(agent: &Agent, start: Timestamp) -> Self {
        let place = match windows_on(agent, agent.time_zone.to_datetime(start).date()).pop() {
            Some(window) => Slot {
                kind: SlotKind::Window,
                ..Slot::during(window)
            },
            None => Slot::during(start..start + SignedDuration::from_mins(30)),
        };
        let place = Slot {
            staff: agent.staff().keys().next().cloned(),
            service: agent.services().keys().next().cloned(),
            ..place
        };
        let booking = json!({
            "agent": agent.id,
            "confirmation": "4829157360",
            "name": "Sam",
            "place": place,
            "party_size": 2,
            "staff_chosen": false,
            "hold": "",
            "holder": "",
            "cancelled": false,
            "change": ChangeKind::Created,
            "changed_at": start,
            "changed_by": Actor::Caller,
        });
        serde_json::from_value(booking).expect("the other fields are optional")
    }

    /// `None` for a booking that the first release has changed.
    pub(crate) fn made_at(&self) -> Option<Timestamp> {
        self.created_at
            .or((self.change == ChangeKind::Created).then_some(self.changed_at))
    }

    /// Whether it has left this very time before, as it does when it goes to another member of staff.
    pub(crate) fn was_reassigned(&self) -> bool {
        self.place.staff.is_some() && self.vacated.contains(&self.place.interval())
    }

    /// Whether it already has all that is given here. What is left out makes no difference.
    pub(crate) fn has_details(&self, callback: Option<&Phone>, details: &Details) -> bool {
        let has_field = |(key, value): (&String, &Value)| {
            self.fields
                .get(key)
                .is_some_and(|stored| is_same_value(stored, value))
        };
        callback.is_none_or(|given| self.phone().is_some_and(|it| it.is_same_person(given)))
            && details.fields.iter().all(has_field)
            && !(details.declines_texts && self.wants_texts == Some(true))
    }

    /// The number that made it, and then the one to call back.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = &Phone> {
        self.owner.iter().chain(&self.callback)
    }

    /// The number that the front desk should ring.
    pub fn phone(&self) -> Option<&Phone> {
        self.callback.as_ref().or(self.owner.as_ref())
    }
}

/// Who a new booking is for.
pub(crate) struct Attendee<'a> {
    pub(crate) name: &'a str,
    pub(crate) owner: Option<&'a Phone>,
    pub(crate) callback: Option<&'a Phone>,
    /// Stands in for the owner where there is no number: the call's id, or the desk.
    pub(crate) otherwise: &'a str,
    pub(crate) by: Actor,
    pub(crate) details: &'a Details,
}

/// A hash of who booked for whom.
pub(crate) fn holder(owner: Option<&Phone>, otherwise: &str, name: &str) -> String {
    digest(&[
        owner.map_or(otherwise, Phone::as_str),
        &same_name::comparable(name),
    ])
}

impl Attendee<'_> {
    pub(crate) fn holder(&self) -> String {
        holder(self.owner, self.otherwise, self.name)
    }

    /// That hash first, and then those that an older spelling of the number or the name would have given.
    pub(crate) fn holders(&self) -> Vec<String> {
        let numbers = self.owner.map(Phone::spellings).unwrap_or_default();
        let numbers = numbers
            .iter()
            .map(Phone::as_str)
            .chain(self.owner.is_none().then_some(self.otherwise));
        let mut names = vec![
            same_name::comparable(self.name),
            same_name::comparable_in_format_1(self.name),
        ];
        // Format 1 kept the order of a name that was typed as "Lee, Ann".
        let turned = if self.by == Actor::Import {
            self.name.rsplit_once(' ')
        } else {
            None
        };
        names
            .extend(turned.map(|(first, last)| {
                same_name::comparable_in_format_1(&format!("{last} {first}"))
            }));
        names.dedup();
        numbers
            .flat_map(|number| names.iter().map(move |name| digest(&[number, name])))
            .collect()
    }
}

/// A booking that exists, with the version that a change must still find.
#[derive(Clone)]
pub(crate) struct StoredBooking {
    pub(crate) booking: Booking,
    pub(crate) unchanged: Expect,
}

impl StoredBooking {
    pub(crate) fn of(read: Record<Booking>) -> Option<Self> {
        Some(Self {
            booking: read.value?,
            unchanged: read.unchanged,
        })
    }

    pub(crate) fn check(&self) -> Write {
        Write::Check(
            BOOKING.key_in(&self.booking.confirmation),
            self.unchanged.clone(),
        )
    }
}

pub(crate) async fn read_stored_booking(
    businesses: &Businesses,
    confirmation: &Confirmation,
) -> Result<Option<StoredBooking>, Error> {
    Ok(StoredBooking::of(
        businesses
            .records
            .read(BOOKING.key_in(confirmation))
            .await?,
    ))
}
