//! Where a calendar disagrees with a booking. The booking stands, and the desk is told once.

use jiff::Timestamp;
use orbit_hooks_backend::{Announcement, Key};
use orbit_hooks_protocol::Origin;
use orbit_hooks_records::{Error, overwrite, remove};
use serde::{Deserialize, Serialize};

use crate::{businesses::Businesses, calendars::records::CONFLICT, speech::Confirmation};

const TO_THE_DESK: Announcement = Announcement {
    source: Origin::Desk.name(),
    bulk: false,
};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ConflictKind {
    Moved,
    Deleted,
    Busy,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Conflict {
    pub calendar: String,
    pub agent: String,
    pub kind: ConflictKind,
    pub confirmation: Confirmation,
    /// The booking's.
    pub start: Timestamp,
    pub noticed_at: Timestamp,
}

impl Conflict {
    fn key(&self) -> Key {
        CONFLICT.key(
            &self.calendar,
            format!("{:.0}#{}#{:?}", self.start, self.confirmation, self.kind),
        )
    }

    pub fn description(&self) -> String {
        let what = match self.kind {
            ConflictKind::Moved => "This booking's event was moved in the calendar",
            ConflictKind::Deleted => {
                "This booking's event was deleted from the calendar, or moved far away"
            }
            ConflictKind::Busy => "The calendar has busy time over this booking",
        };
        format!(
            "{what}. The diary is the record, so the booking stands. Move or cancel it at the front desk."
        )
    }
}

/// Those that are open, the soonest first.
pub async fn conflicts(businesses: &Businesses, calendar: &str) -> Result<Vec<Conflict>, Error> {
    businesses
        .records
        .values(&CONFLICT.partition(calendar), None)
        .await
}

/// Stores those that are new, which announces them, and removes those that are over.
pub(crate) async fn set_conflicts(
    businesses: &Businesses,
    calendar: &str,
    found: &[Conflict],
) -> Result<(), Error> {
    let known: Vec<_> = conflicts(businesses, calendar)
        .await?
        .iter()
        .map(Conflict::key)
        .collect();
    let new = found
        .iter()
        .filter(|conflict| !known.contains(&conflict.key()));
    let over = known
        .iter()
        .filter(|key| found.iter().all(|conflict| conflict.key() != **key));
    let mut writes: Vec<_> = new
        .map(|it| {
            overwrite(it.key(), it, businesses.records.days_after(it.start, 2))
                .announced(TO_THE_DESK)
        })
        .collect();
    writes.extend(over.cloned().map(remove));
    for write in writes {
        businesses.records.write(vec![write]).await?;
    }
    Ok(())
}
