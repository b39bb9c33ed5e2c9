//! Answers "is this free?", and looks further ahead where it is not.

use jiff::{
    SignedDuration, ToSpan,
    civil::{Date, Time},
};
use orbit_hooks_records::Error;

use super::{
    day_offer::{Availability, Offered},
    days::{Diary, read_diary},
    schedule::{DayPlan, last_date, span},
    slot::{SlotKind, SlotQuery},
};
use crate::{businesses::Businesses, config::Agent};

/// How many open days one read of the diary covers, when looking for the next with room. A business
/// with more capacity has larger days and is less often full, so this is divided by it.
const LOOKAHEAD_DAYS: usize = 14;

/// Where there are classes, the read covers two more sessions of one that meets once a week.
const CLASS_LOOKAHEAD_DAYS: i64 = 14;
/// How many later sessions to offer in place of one that was refused.
pub(crate) const SESSIONS_OFFERED: usize = 3;
/// How many days the next read covers, where those had no room. Each further read covers twice as many.
const FIRST_LONG_READ_DAYS: i64 = 64;

/// The diary from an asked date through the open days after it.
pub(crate) struct Lookahead<'a> {
    pub(crate) diary: Diary<'a>,
    last: Date,
    moving: Option<String>,
}

impl Lookahead<'_> {
    /// Leaves out the hold of a booking that is being moved, from these days and from any that are read later.
    pub(crate) fn forget(&mut self, hold: &str) {
        self.diary.forget(hold);
        self.moving = Some(hold.into());
    }
}

pub(crate) async fn read_lookahead<'a>(
    businesses: &'a Businesses,
    agent: &'a Agent,
    date: Date,
) -> Result<Lookahead<'a>, Error> {
    let now = businesses.clock().business();
    let notice = now + SignedDuration::from_mins(agent.booking().min_notice_minutes.into());
    let from = date.max(agent.time_zone.to_datetime(notice).date());
    let limit = last_date(agent, now);
    let open = from
        .series(1.day())
        .take_while(|day| *day <= limit)
        .filter(|day| !agent.hours.on(*day).is_empty());
    let mut last = open
        .take((LOOKAHEAD_DAYS / agent.capacity()).max(2))
        .last()
        .unwrap_or(date);
    if agent.has_classes() {
        last = last.max(from.saturating_add(CLASS_LOOKAHEAD_DAYS.days()).min(limit));
    }
    Ok(Lookahead {
        diary: read_diary(businesses, &agent.id, &span(agent, date, last)).await?,
        last,
        moving: None,
    })
}

/// Whether `time` is free on `date`, or any time is, with the times to offer.
pub(crate) async fn availability(
    businesses: &Businesses,
    agent: &Agent,
    date: Date,
    time: Option<Time>,
    wanted: &SlotQuery,
) -> Result<Availability, Error> {
    make_offer(
        businesses,
        agent,
        read_lookahead(businesses, agent, date).await?,
        (date, time),
        wanted,
    )
    .await
}

pub(crate) async fn make_offer<'a>(
    businesses: &'a Businesses,
    agent: &'a Agent,
    ahead: Lookahead<'a>,
    (date, time): (Date, Option<Time>),
    wanted: &SlotQuery,
) -> Result<Availability, Error> {
    let now = businesses.clock().business();
    let mut offer = DayPlan::new(agent, wanted, date, &ahead.diary).offer(time, now);
    let is_refused_class = offer.kind == SlotKind::Class && offer.refused.is_some();
    if !offer.slots.is_empty() && !is_refused_class {
        return Ok(offer);
    }
    let search = later_with_room(businesses, agent, ahead, &offer, wanted);
    let found = match wanted.search_until {
        Some(until) => tokio::time::timeout_at(until, search).await.ok(),
        None => Some(search.await),
    };
    offer.search_cut_short = found.is_none();
    offer.later = found.transpose()?.unwrap_or_default();
    Ok(offer)
}

async fn later_with_room<'a>(
    businesses: &'a Businesses,
    agent: &'a Agent,
    mut ahead: Lookahead<'a>,
    asked: &Availability,
    wanted: &SlotQuery,
) -> Result<Vec<(Date, Vec<Offered>)>, Error> {
    let enough = if asked.kind == SlotKind::Class {
        SESSIONS_OFFERED
    } else {
        1
    };
    let mut found = Vec::new();
    let mut count = 0;
    let now = businesses.clock().business();
    let limit = last_date(agent, now);
    let mut days = FIRST_LONG_READ_DAYS;
    for day in asked
        .date
        .series(1.day())
        .skip(1)
        .take_while(|day| *day <= limit)
    {
        if day > ahead.last {
            // With something to offer already, more is not worth a round trip.
            if count + asked.slots.len() > 0 {
                break;
            }
            let last = limit.min(day.saturating_add(days.days()));
            ahead.diary = read_diary(businesses, &agent.id, &span(agent, day, last)).await?;
            ahead.last = last;
            if let Some(hold) = &ahead.moving {
                ahead.diary.forget(hold);
            }
            days *= 2;
        }
        // The next sessions are wanted in order, and not by their nearness to a time.
        let time = asked.time.filter(|_| asked.kind != SlotKind::Class);
        let slots = DayPlan::new(agent, wanted, day, &ahead.diary)
            .offer(time, now)
            .slots;
        count += slots.len();
        if !slots.is_empty() {
            found.push((day, slots));
        }
        if count >= enough {
            break;
        }
        // A deadline can only interrupt work that gives way, and full days take a while to go through.
        tokio::task::yield_now().await;
    }
    Ok(found)
}
