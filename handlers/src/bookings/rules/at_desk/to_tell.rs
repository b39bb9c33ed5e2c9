//! The customers whose booking was changed to settle a clash. They did not ask for that, so each must be told.
//!
//! An entry names nobody. It lasts until someone ticks it off, or until the booking's time has passed.

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use crate::{
    bookings::{
        booking::{Booking, ChangeKind},
        records::TO_TELL,
        texting::why_not_texted,
    },
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ToTell {
    pub(crate) confirmation: Confirmation,
    /// The start that they are expecting.
    pub(crate) was_at: Timestamp,
    /// After this there is no point in telling them.
    until: Timestamp,
    /// By the real clock, as a text's time is.
    pub(crate) changed_at: Timestamp,
    /// Why no text was going to tell them. `None` if one was.
    pub(crate) not_texted: Option<String>,
    /// Someone at the desk has told them.
    pub(crate) is_told: bool,
}

/// For the commit that turns `old` into `new`.
pub(crate) async fn note_to_tell(
    businesses: &Businesses,
    agent: &Agent,
    (old, new): (&Booking, &Booking),
    change: ChangeKind,
) -> Result<Write, Error> {
    let entry = ToTell {
        confirmation: new.confirmation.clone(),
        was_at: old.place.start,
        until: old.place.end.max(new.place.end),
        changed_at: businesses.clock().real(),
        not_texted: why_not_texted(businesses, agent, new, change)
            .await?
            .map(Into::into),
        is_told: false,
    };
    let key = TO_TELL.key(&agent.id, &new.confirmation);
    Ok(overwrite(
        key,
        &entry,
        businesses.records.days_after(entry.until, 1),
    ))
}

/// Those that still matter, the soonest first.
pub(crate) async fn customers_to_tell(
    businesses: &Businesses,
    agent: &Agent,
) -> Result<Vec<ToTell>, Error> {
    let partition = TO_TELL.partition(&agent.id);
    let mut entries = businesses
        .records
        .values::<ToTell>(&partition, None)
        .await?;
    entries.retain(|entry| entry.until > businesses.clock().business());
    entries.sort_by_key(|entry| entry.was_at);
    Ok(entries)
}
