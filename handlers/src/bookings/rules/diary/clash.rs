//! Bookings that time off, or a change of hours, has fallen on.
//!
//! The mark is never stored. It is worked out from the diary and today's config, so it goes away by itself
//! when its cause does. What is stored is [what the desk has kept](super::clash_kept).

use std::{collections::HashMap, ops::Range};

use futures_util::future::try_join3;
use jiff::Timestamp;
use orbit_hooks_records::{Error, keys::digest};

use super::{
    clash_causes::{Cause, outside_hours, under_time_off},
    clash_kept::read_kept,
    clash_upgrade::{is_from_earlier_release, keep_at_upgrade},
    days::read_diary,
};
use crate::{bookings::booking::Booking, businesses::Businesses, config::Agent};

/// What has fallen on one booking since anybody last kept it.
#[derive(Clone, Debug)]
pub struct Clash {
    pub(crate) causes: Vec<Cause>,
    first_unkept: Cause,
}

impl Clash {
    /// The cause, as words that follow "Clash:".
    pub fn reason(&self) -> &'static str {
        match self.first_unkept {
            Cause::TimeOff(_) => "it falls in time off",
            Cause::ClosedAllDay => "the business is closed that day",
            Cause::Closed(_) => "it is outside opening hours",
            Cause::StaffDayOff => "its member of staff has that day off",
            Cause::StaffAway(_) => "it is outside its member of staff's hours",
        }
    }

    /// Differs when the causes do, so a page can say which clash the person was looking at.
    pub fn fingerprint(&self) -> String {
        digest(&[&format!("{:?}", self.causes)])
    }
}

/// The unsettled clashes among some bookings.
#[derive(Default)]
pub struct Clashes(HashMap<String, Clash>);

impl Clashes {
    /// `None` where the booking has none, or was not among those that were looked at.
    pub fn of(&self, booking: &Booking) -> Option<&Clash> {
        self.0.get(&booking.hold)
    }
}

/// Finds which of a business's `bookings` clash, in one round trip. One that is over or cancelled never does.
pub async fn clashes(
    businesses: &Businesses,
    agent: &Agent,
    bookings: impl IntoIterator<Item = &Booking>,
) -> Result<Clashes, Error> {
    let now = businesses.clock().business();
    let standing: Vec<_> = bookings
        .into_iter()
        .filter(|it| !it.cancelled && it.place.end > now)
        .collect();
    find(businesses, agent, &standing).await
}

/// Whether time off or a change of hours falls on `booking`, and nobody has kept it.
pub(crate) async fn is_clash(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
) -> Result<bool, Error> {
    Ok(clashes(businesses, agent, std::slice::from_ref(booking))
        .await?
        .of(booking)
        .is_some())
}

async fn find(
    businesses: &Businesses,
    agent: &Agent,
    bookings: &[&Booking],
) -> Result<Clashes, Error> {
    let Some(span) = span_of(bookings) else {
        return Ok(Clashes::default());
    };
    let upgrade = async {
        if bookings
            .iter()
            .any(|booking| is_from_earlier_release(&booking.hold))
        {
            keep_at_upgrade(businesses, agent).await
        } else {
            Ok(false)
        }
    };
    let (diary, mut kept, just_upgraded) = try_join3(
        read_diary(businesses, &agent.id, &span),
        read_kept(businesses, &agent.id, &span),
        upgrade,
    )
    .await?;
    if just_upgraded {
        kept = read_kept(businesses, &agent.id, &span).await?;
    }
    let mut time_off = diary.holds(&span);
    time_off.retain(|hold| hold.confirmation.is_none() && hold.calendar.is_none());

    let mut found = HashMap::new();
    for booking in bookings {
        let mut causes = under_time_off(&time_off, &booking.place);
        causes.extend(outside_hours(agent, &booking.place));
        let kept = kept
            .get(&booking.hold)
            .and_then(|read| read.value.as_deref())
            .unwrap_or_default();
        if let Some(first_unkept) = causes.iter().find(|cause| !cause.is_among(kept)).cloned() {
            found.insert(
                booking.hold.clone(),
                Clash {
                    causes,
                    first_unkept,
                },
            );
        }
    }
    Ok(Clashes(found))
}

fn span_of(bookings: &[&Booking]) -> Option<Range<Timestamp>> {
    let start = bookings.iter().map(|booking| booking.place.start).min()?;
    let end = bookings.iter().map(|booking| booking.place.end).max()?;
    Some(start..end)
}
