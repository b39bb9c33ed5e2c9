//! Answers "is this free?", and looks further ahead where it is not.

use jiff::{
    SignedDuration, ToSpan,
    civil::{Date, Time},
};
use orbit_hooks_records::Error;

use super::{
    days::{Diary, read_diary},
    schedule::{Availability, DayPlan, last_date, span},
    slot::SlotQuery,
};
use crate::{businesses::Businesses, config::Agent};

/// How many open days one read of the diary covers, when looking for the next with room. A business
/// with more capacity has larger days and is less often full, so this is divided by it.
const LOOKAHEAD_DAYS: usize = 14;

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
    let last = open
        .take((LOOKAHEAD_DAYS / agent.capacity()).max(2))
        .last()
        .unwrap_or(date);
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
    if !offer.slots.is_empty() {
        return Ok(offer);
    }
    let search = next_with_room(businesses, agent, ahead, (date, time), wanted);
    let found = match wanted.search_until {
        Some(until) => tokio::time::timeout_at(until, search).await.ok(),
        None => Some(search.await),
    };
    offer.search_cut_short = found.is_none();
    offer.next = found.transpose()?.flatten();
    Ok(offer)
}

async fn next_with_room<'a>(
    businesses: &'a Businesses,
    agent: &'a Agent,
    mut ahead: Lookahead<'a>,
    (date, time): (Date, Option<Time>),
    wanted: &SlotQuery,
) -> Result<Option<(Date, Vec<Time>)>, Error> {
    let now = businesses.clock().business();
    let limit = last_date(agent, now);
    let mut days = FIRST_LONG_READ_DAYS;
    for day in date.series(1.day()).skip(1).take_while(|day| *day <= limit) {
        if day > ahead.last {
            let last = limit.min(day.saturating_add(days.days()));
            ahead.diary = read_diary(businesses, &agent.id, &span(agent, day, last)).await?;
            ahead.last = last;
            if let Some(hold) = &ahead.moving {
                ahead.diary.forget(hold);
            }
            days *= 2;
        }
        let slots = DayPlan::new(agent, wanted, day, &ahead.diary)
            .offer(time, now)
            .slots;
        if !slots.is_empty() {
            return Ok(Some((day, slots)));
        }
        // A deadline can only interrupt work that gives way, and full days take a while to go through.
        tokio::task::yield_now().await;
    }
    Ok(None)
}
