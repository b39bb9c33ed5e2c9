//! The customers whose booking was changed to settle a clash. They did not ask for that, so each must be told.
//!
//! An entry names nobody. It lasts until the booking's time has passed.

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use super::unsettled::search_again;
use crate::{
    bookings::{
        booking::{Booking, ChangeKind},
        records::TO_TELL,
        rules::diary::clash::is_clash,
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
    /// What someone at the desk has told them.
    told: Option<News>,
}

/// As much of a booking as its customer must know.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct News {
    start: Timestamp,
    staff: Option<String>,
    is_cancelled: bool,
}

impl News {
    fn of(booking: &Booking) -> Self {
        Self {
            start: booking.place.start,
            staff: booking.place.staff.clone(),
            is_cancelled: booking.cancelled,
        }
    }
}

impl ToTell {
    /// Whether someone has told them how `booking` stands now.
    pub(crate) fn is_told(&self, booking: &Booking) -> bool {
        self.told == Some(News::of(booking))
    }
}

/// For the commit in which the desk turns `old` into `new`. Every way of changing a booking there comes through this.
pub(crate) async fn note_to_tell(
    businesses: &Businesses,
    agent: &Agent,
    (old, new): (&Booking, &Booking),
) -> Result<Vec<Write>, Error> {
    let key = TO_TELL.key(&agent.id, &new.confirmation);
    let change = match new.cancelled {
        true => Some(ChangeKind::Cancelled),
        false => new
            .place
            .is_news_after(&old.place)
            .then_some(ChangeKind::Rescheduled),
    };
    let listed = businesses.records.read::<ToTell>(key.clone()).await?.value;
    let Some(change) = change else {
        // Another number may mean that their text went to the wrong person.
        return Ok(Vec::from_iter(
            listed.map(|_| search_again(businesses, agent)),
        ));
    };
    if listed.is_none() && !is_clash(businesses, agent, old).await? {
        return Ok(Vec::new());
    }
    let unheard = listed.filter(|it| it.not_texted.is_some() && !it.is_told(old));
    let entry = ToTell {
        confirmation: new.confirmation.clone(),
        was_at: unheard.map_or(old.place.start, |it| it.was_at),
        until: old.place.end.max(new.place.end),
        changed_at: businesses.clock().real(),
        not_texted: why_not_texted(businesses, agent, new, change)
            .await?
            .map(Into::into),
        told: None,
    };
    let expires_at = businesses.records.days_after(entry.until, 1);
    Ok(vec![
        overwrite(key, &entry, expires_at),
        search_again(businesses, agent),
    ])
}

/// Ticks off the customer of `booking` as it stands, or puts them back. Returns whether they were ticked off
/// before, or `None` if they are not listed.
pub(crate) async fn mark_told(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
    is_told: bool,
) -> Result<Option<bool>, Error> {
    let mark = || async {
        let key = TO_TELL.key(&agent.id, &booking.confirmation);
        let read = businesses.records.read::<ToTell>(key).await?;
        let Some(mut entry) = read.value.clone() else {
            return Ok((Vec::new(), None));
        };
        let was_told = entry.is_told(booking);
        entry.told = is_told.then(|| News::of(booking));
        let writes = vec![
            read.replace(&entry, read.expires_at),
            search_again(businesses, agent),
        ];
        Ok((writes, Some(was_told)))
    };
    businesses.records.transact(mark).await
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
