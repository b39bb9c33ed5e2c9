//! Bookings that time off, or a change of config, has fallen on.
//!
//! The mark is never stored. It is worked out from the diary and today's config, so it goes away by itself
//! when its cause does. What is stored is [what the desk has kept](super::clash_kept).

use std::{collections::HashMap, ops::Range};

use futures_util::future::try_join3;
use jiff::Timestamp;
use orbit_hooks_records::{Error, Record, keys::digest};

use super::{
    clash_causes::{Cause, against_config, under_time_off},
    clash_kept::read_kept,
    clash_limits::over_limits,
    clash_upgrade::{is_from_earlier_release, keep_at_upgrade},
    days::{Diary, Hold, read_diary},
    occupants::occupants,
    slot::Slot,
};
use crate::{bookings::booking::Booking, businesses::Businesses, config::Agent};

/// What has fallen on one booking since anybody last kept it.
#[derive(Clone, Debug)]
pub struct Clash {
    pub(crate) causes: Vec<Cause>,
    reason: String,
}

impl Clash {
    /// The cause, as words that follow "Clash:".
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// Differs when the causes do, so a page can say which clash the person was looking at.
    pub fn fingerprint(&self) -> String {
        digest(&[&format!("{:?}", self.causes)])
    }
}

fn in_words(agent: &Agent, cause: &Cause) -> String {
    match cause {
        Cause::TimeOff(_) => "it falls in time off",
        Cause::ClosedAllDay => "the business is closed that day",
        Cause::Closed(_) => "it is outside opening hours",
        Cause::StaffDayOff => "its member of staff has that day off",
        Cause::StaffAway(_) => "it is outside its member of staff's hours",
        Cause::SessionCancelled => "its session is cancelled",
        Cause::NotOffered(_) => "it is outside its service's hours",
        Cause::NoSession => "the timetable has no such class at that time",
        Cause::OtherTeacher => "its class has another teacher now",
        Cause::WindowChanged => "its arrival window is no longer offered",
        Cause::Short(key) => {
            return format!("it needs {}, which is taken", agent.resource_name(key));
        }
        Cause::ClassOverfull => "its class has more people than places",
        Cause::WindowOverfull => "its window has too many jobs",
        Cause::ClassInTheWay => "a class takes up that time",
    }
    .into()
}

/// The part of the diary that can bear on the bookings in `span`.
pub(crate) fn bearing_on(agent: &Agent, span: &Range<Timestamp>) -> Range<Timestamp> {
    let buffer = agent.longest_buffer();
    span.start - buffer..span.end + buffer
}

/// The unsettled clashes among some bookings.
#[derive(Default)]
pub struct Clashes(HashMap<String, Clash>);

impl Clashes {
    /// `None` where the booking has none, or was not among those that were looked at.
    pub fn of(&self, booking: &Booking) -> Option<&Clash> {
        self.0.get(&booking.hold)
    }

    pub(crate) fn has(&self, hold: &Hold) -> bool {
        self.0.contains_key(&hold.id)
    }

    /// `diary` must have all that [bears on](bearing_on) `span`, which holds these places.
    fn among<'a>(
        agent: &Agent,
        places: impl IntoIterator<Item = (&'a String, &'a Slot)>,
        (diary, span): (&Diary<'_>, &Range<Timestamp>),
        kept: &HashMap<String, Record<Vec<Cause>>>,
    ) -> Self {
        let around = bearing_on(agent, span);
        let mut closed = diary.holds(&around);
        let mut over: HashMap<_, Vec<_>> = HashMap::new();
        for (hold, cause) in over_limits(agent, &occupants(agent, &closed, &around)) {
            over.entry(hold).or_default().push(cause);
        }
        closed.retain(|hold| hold.is_closed_by_desk());
        let mut found = HashMap::new();
        for (hold, place) in places {
            let mut causes = under_time_off(agent, &closed, place);
            causes.extend(against_config(agent, place));
            causes.extend(over.remove(hold).unwrap_or_default());
            let kept = kept
                .get(hold)
                .and_then(|read| read.value.as_deref())
                .unwrap_or_default();
            if let Some(first_unkept) = causes.iter().find(|cause| !cause.is_among(kept)).cloned() {
                found.insert(
                    hold.clone(),
                    Clash {
                        causes,
                        reason: in_words(agent, &first_unkept),
                    },
                );
            }
        }
        Self(found)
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
    let around = bearing_on(agent, &span);
    let (diary, mut kept, just_upgraded) = try_join3(
        read_diary(businesses, &agent.id, &around),
        read_kept(businesses, &agent.id, &span),
        upgrade,
    )
    .await?;
    if just_upgraded {
        kept = read_kept(businesses, &agent.id, &span).await?;
    }

    let places = bookings
        .iter()
        .map(|booking| (&booking.hold, &booking.place));
    Ok(Clashes::among(agent, places, (&diary, &span), &kept))
}

/// The clashes among `holds`, which are some of those in `diary`. It reads nothing unless one may clash.
pub(crate) async fn clashes_in(
    businesses: &Businesses,
    agent: &Agent,
    diary: &Diary<'_>,
    holds: &[&Hold],
) -> Result<Clashes, Error> {
    let now = businesses.clock().business();
    let mut holds = holds.to_vec();
    holds.retain(|hold| hold.confirmation.is_some() && hold.place.end > now);
    let start = holds.iter().map(|hold| hold.place.start).min();
    let end = holds.iter().map(|hold| hold.place.end).max();
    let Some(span) = start.zip(end).map(|(start, end)| start..end) else {
        return Ok(Clashes::default());
    };

    let among = |holds: &[&Hold], kept: &HashMap<_, _>| {
        let places = holds.iter().map(|hold| (&hold.id, &hold.place));
        Clashes::among(agent, places, (diary, &span), kept)
    };
    let unless_kept = among(&holds, &HashMap::new());
    holds.retain(|hold| unless_kept.has(hold));
    if holds.is_empty() {
        return Ok(Clashes::default());
    }
    if holds.iter().any(|hold| is_from_earlier_release(&hold.id)) {
        keep_at_upgrade(businesses, agent).await?;
    }
    let kept = read_kept(businesses, &agent.id, &span).await?;
    Ok(among(&holds, &kept))
}

fn span_of(bookings: &[&Booking]) -> Option<Range<Timestamp>> {
    let start = bookings.iter().map(|booking| booking.place.start).min()?;
    let end = bookings.iter().map(|booking| booking.place.end).max()?;
    Some(start..end)
}
