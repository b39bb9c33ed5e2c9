//! What occupies a business's time.
//!
//! One item holds all of a day's intervals, so a read of it is a snapshot and its version guards
//! against overbooking. Days are UTC days, which no change of time zone in config can move.
//!
//! Freeing an interval writes a release beside the day, which needs no read of it. A reader that
//! misses a release only sees the day as fuller. The next write of the day folds releases in.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
};

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date, tz::TimeZone};
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, Record, overwrite, remove};
use serde::{Deserialize, Serialize};

use super::slot::{Slot, SlotKind, is_one, one};
use crate::{bookings::records::DAY, businesses::Businesses, config::Agent, speech::Confirmation};

/// A little further ahead than config can let a caller book.
pub const HORIZON: SignedDuration = SignedDuration::from_hours(1100 * 24);

/// Under DynamoDB's 400 KB for an item.
const MAX_DAY_BYTES: usize = 380_000;
/// More than a booking's hold takes, without the keys of its staff and service.
const HOLD_BYTES: usize = 300;
const RELEASES_PER_COMMIT: usize = 20;

/// A booking's interval. With no confirmation it is time off, a calendar's busy time or a cancelled session.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Hold {
    pub(crate) id: String,
    #[serde(flatten)]
    pub(crate) place: Slot,
    pub(crate) confirmation: Option<Confirmation>,
    /// A hash of who booked for whom, which shows a repeat without another read.
    pub(crate) holder: String,
    #[serde(default = "one", skip_serializing_if = "is_one")]
    pub(crate) party_size: u32,
    /// The key of the calendar that this busy time was copied from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) calendar: Option<String>,
}

impl Hold {
    pub(crate) fn time_off(id: String, place: Slot, calendar: Option<String>) -> Self {
        Self {
            id,
            place,
            confirmation: None,
            holder: String::new(),
            party_size: 1,
            calendar,
        }
    }

    pub(crate) fn is_time_off(&self) -> bool {
        self.is_closed_by_desk() && !self.is_cancelled_session()
    }

    pub(crate) fn is_cancelled_session(&self) -> bool {
        self.confirmation.is_none() && self.place.kind == SlotKind::Class
    }

    pub(crate) fn is_closed_by_desk(&self) -> bool {
        self.confirmation.is_none() && self.calendar.is_none()
    }

    pub(crate) fn overlaps(&self, interval: &Range<Timestamp>) -> bool {
        self.place.start < interval.end && interval.start < self.place.end
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Day {
    holds: Vec<Hold>,
}

impl Day {
    fn bytes(&self) -> usize {
        serde_json::to_string(self).map_or(usize::MAX, |data| data.len())
    }
}

/// Some days of one business's diary, as they were read.
pub(crate) struct Diary<'a> {
    businesses: &'a Businesses,
    agent: &'a str,
    /// Released holds are already left out.
    days: BTreeMap<Date, (Record<Day>, Vec<Key>)>,
    /// The days that were stored at over half of the limit. Only they are worth measuring.
    large: Vec<Date>,
}

pub(crate) fn utc_dates(interval: &Range<Timestamp>) -> impl Iterator<Item = Date> + use<> {
    let date = |instant| TimeZone::UTC.to_datetime(instant).date();
    let last = date(interval.end - SignedDuration::from_nanos(1));
    date(interval.start)
        .series(1.day())
        .take_while(move |date| *date <= last)
}

pub(crate) async fn read_diary<'a>(
    businesses: &'a Businesses,
    agent: &'a str,
    span: &Range<Timestamp>,
) -> Result<Diary<'a>, Error> {
    let mut diary = Diary {
        businesses,
        agent,
        days: BTreeMap::new(),
        large: Vec::new(),
    };
    let (Some(first), Some(last)) = (utc_dates(span).next(), utc_dates(span).last()) else {
        return Ok(diary);
    };
    let first = first.to_string();
    let last = format!("{last}#~");
    // A day sorts before its releases.
    for item in businesses
        .records
        .store()
        .query(&DAY.partition(agent), Some((&first, &last)))
        .await?
    {
        let (date, released) = item.key.sk.split_once('#').unwrap_or((&item.key.sk, ""));
        let date: Date = date.parse().map_err(|_| Error::Damaged)?;
        if released.is_empty() {
            if item.data.len() > MAX_DAY_BYTES / 2 {
                diary.large.push(date);
            }
            diary
                .days
                .insert(date, (businesses.records.decode(item)?, Vec::new()));
        } else if let Some((
            Record {
                value: Some(day), ..
            },
            releases,
        )) = diary.days.get_mut(&date)
        {
            day.holds.retain(|hold| hold.id != released);
            releases.push(item.key);
        }
    }
    Ok(diary)
}

pub(crate) fn release_writes(
    businesses: &Businesses,
    agent: &str,
    hold: &str,
    interval: &Range<Timestamp>,
) -> Vec<Write> {
    // A release must outlive its day, or the hold would come back.
    let expires_at = businesses
        .records
        .days_after(interval.end, businesses.config().retention.booking_days + 3);
    utc_dates(interval)
        .map(|date| {
            overwrite(
                DAY.key(agent, format_args!("{date}#{hold}")),
                &(),
                expires_at,
            )
        })
        .collect()
}

impl Diary<'_> {
    /// Earliest first. Those with one start are in the order in which they were made.
    pub(crate) fn holds(&self, interval: &Range<Timestamp>) -> Vec<&Hold> {
        let days = utc_dates(interval).filter_map(|date| self.days.get(&date)?.0.value.as_ref());
        let mut holds: Vec<_> = days
            .flat_map(|day| &day.holds)
            .filter(|hold| hold.overlaps(interval))
            .collect();
        // One that spans midnight is in both days.
        let mut seen = HashSet::with_capacity(holds.len());
        holds.retain(|hold| seen.insert(&hold.id));
        holds.sort_by_key(|hold| hold.place.start);
        holds
    }

    /// The UTC days in `interval` whose item has no room for one more booking.
    pub(crate) fn full_days(&self, agent: &Agent, interval: &Range<Timestamp>) -> Vec<Date> {
        let is_full = |date: &Date| {
            let staff = agent.staff().keys().map(String::len).max().unwrap_or(0);
            let service = agent.services().keys().map(String::len).max().unwrap_or(0);
            let day = self
                .days
                .get(date)
                .and_then(|(read, _)| read.value.as_ref());
            day.is_some_and(|day| {
                day.bytes() > MAX_DAY_BYTES.saturating_sub(HOLD_BYTES + staff + service)
            })
        };
        utc_dates(interval)
            .filter(|date| self.large.contains(date))
            .filter(is_full)
            .collect()
    }

    /// The bookings in `interval` that one of `holders` has.
    pub(crate) fn held_by(&self, holders: &[String], interval: &Range<Timestamp>) -> Vec<&Hold> {
        let mut holds = self.holds(interval);
        holds.retain(|hold| hold.confirmation.is_some() && holders.contains(&hold.holder));
        holds
    }

    /// Leaves a hold out, for a booking that is being moved and must not block itself.
    pub(crate) fn forget(&mut self, id: &str) {
        for day in self
            .days
            .values_mut()
            .filter_map(|(read, _)| read.value.as_mut())
        {
            day.holds.retain(|hold| hold.id != id);
        }
    }

    /// Adds a booking's hold, in place of any with its id.
    pub(crate) fn add(&self, hold: &Hold) -> Result<Vec<Write>, Error> {
        let Range { start, end } = hold.place.interval();
        let mut writes = self.rewrite(&(start..end), |holds| {
            match holds.iter_mut().find(|other| other.id == hold.id) {
                Some(other) => other.clone_from(hold),
                None => holds.push(hold.clone()),
            }
        })?;
        // A buffer can reach into the day before or after, where another booking could be made at this moment.
        let buffer = self
            .businesses
            .config()
            .agents
            .get(self.agent)
            .map(Agent::longest_buffer)
            .unwrap_or_default();
        let mut beside = self.unchanged(&(start - buffer..end + buffer));
        beside.retain(|check| writes.iter().all(|write| write.key() != check.key()));
        writes.extend(beside);
        Ok(writes)
    }

    /// Writes the days that `interval` touches again, on condition that they have not changed.
    pub(crate) fn rewrite(
        &self,
        interval: &Range<Timestamp>,
        change: impl Fn(&mut Vec<Hold>),
    ) -> Result<Vec<Write>, Error> {
        let days_kept = self.businesses.config().retention.booking_days + 1;
        let mut writes = Vec::new();
        for date in utc_dates(interval) {
            let (read, releases) = self.day(date);
            let mut day = read.value.clone().unwrap_or_default();
            change(&mut day.holds);
            let write = if day.holds.is_empty() {
                read.delete()
            } else {
                read.replace(
                    &day,
                    self.businesses.records.days_after(interval.end, days_kept),
                )
            };
            if matches!(&write, Write::Put(item, _) if item.data.len() > MAX_DAY_BYTES) {
                return Err(Error::TooLarge("one day's diary cannot hold more bookings"));
            }
            writes.push(write);
            writes.extend(releases.into_iter().take(RELEASES_PER_COMMIT).map(remove));
        }
        Ok(writes)
    }

    pub(crate) fn unchanged(&self, interval: &Range<Timestamp>) -> Vec<Write> {
        utc_dates(interval)
            .map(|date| self.day(date).0.check())
            .collect()
    }

    fn day(&self, date: Date) -> (Record<Day>, Vec<Key>) {
        let unread = || (Record::absent(DAY.key(self.agent, date)), Vec::new());
        self.days.get(&date).cloned().unwrap_or_else(unread)
    }
}

/// Changes the holds on the days that `interval` touches, in one commit.
pub(crate) async fn edit_diary(
    businesses: &Businesses,
    agent: &str,
    interval: &Range<Timestamp>,
    change: impl Fn(&mut Vec<Hold>),
) -> Result<(), Error> {
    let edit = || async {
        Ok((
            read_diary(businesses, agent, interval)
                .await?
                .rewrite(interval, &change)?,
            (),
        ))
    };
    businesses.records.transact(edit).await
}
