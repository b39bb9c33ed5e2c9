//! What is still to settle, anywhere in the diary, for a page that asks every few seconds.
//!
//! Finding every clash reads the whole diary. But a clash comes only from new time off or new config, so one record
//! remembers where the last search found any, and only that part is read again.

use std::ops::Range;

use futures_util::future::try_join;
use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, keys::digest, overwrite};
use serde::{Deserialize, Serialize};

use crate::{
    bookings::{
        records::CLASH_WATCH,
        rules::diary::{
            clash::{bearing_on, clashes_in},
            days::{HORIZON, read_diary},
        },
    },
    businesses::Businesses,
    config::Agent,
};

/// An instance that still has the old hours can make a clash for a few minutes after they change, and a
/// text can turn out not to have arrived.
const SEARCH_LASTS_SECONDS: i64 = 600;

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Watch {
    /// A hash of the hours and limits that were searched with. Empty once a new search is needed.
    hours: String,
    clashes: Option<Range<Timestamp>>,
    /// Someone may not have heard that their booking was changed.
    has_untold: bool,
}

pub(crate) struct Unsettled {
    /// The start of each booking that clashes, in order.
    pub(crate) clashes: Vec<Timestamp>,
    pub(crate) untold: Untold,
}

/// The customers who have not heard of a change.
#[derive(Default, PartialEq)]
pub(crate) struct Untold {
    /// No text has reached them, so someone must ring.
    pub(crate) to_ring: usize,
    /// Their text is about to go.
    pub(crate) to_text: usize,
}

fn hours_of(agent: &Agent) -> String {
    let staff: Vec<_> = agent
        .staff()
        .iter()
        .map(|(key, it)| (key, &it.hours))
        .collect();
    let zone = agent.time_zone.iana_name();
    let rules = agent.booking();
    let limits = (
        agent.capacity(),
        &rules.windows,
        rules.per_window(),
        agent.buffer(None),
    );
    digest(&[&format!(
        "{zone:?} {:?} {staff:?} {limits:?} {:?} {:?}",
        agent.hours,
        agent.services(),
        agent.resources()
    )])
}

/// For a commit that may add something to settle.
pub(crate) fn search_again(businesses: &Businesses, agent: &Agent) -> Write {
    let key = CLASH_WATCH.key_in(&agent.id);
    overwrite(key, &Watch::default(), businesses.records.in_hours(1))
}

/// `count_untold` is run only if it may find anyone.
pub(crate) async fn unsettled(
    businesses: &Businesses,
    agent: &Agent,
    count_untold: impl Future<Output = Result<Untold, Error>>,
) -> Result<Unsettled, Error> {
    let records = &businesses.records;
    let now = businesses.clock().business();
    let read = records.read::<Watch>(CLASH_WATCH.key_in(&agent.id)).await?;
    let hours = hours_of(agent);
    let known = read.value.as_ref().filter(|watch| watch.hours == hours);
    let clashes = async {
        let span = known.map_or(Some(now..now + HORIZON), |watch| watch.clashes.clone());
        let Some(span) = span else {
            return Ok(Vec::new());
        };
        let diary = read_diary(businesses, &agent.id, &bearing_on(agent, &span)).await?;
        let holds = diary.holds(&span);
        let found = clashes_in(businesses, agent, &diary, &holds).await?;
        let clashing = holds.into_iter().filter(|hold| found.has(hold));
        Ok::<Vec<_>, Error>(clashing.map(|hold| hold.place.interval()).collect())
    };
    let untold = async {
        match known {
            Some(watch) if !watch.has_untold => Ok(Untold::default()),
            _ => count_untold.await,
        }
    };
    let (clashes, untold) = try_join(clashes, untold).await?;

    let end = clashes.iter().map(|clash| clash.end).max();
    let watch = Watch {
        clashes: clashes
            .first()
            .zip(end)
            .map(|(first, end)| first.start..end),
        has_untold: untold != Untold::default(),
        hours: hours.clone(),
    };
    if known != Some(&watch) {
        let fresh = businesses.clock().real().as_second() + SEARCH_LASTS_SECONDS;
        let expires_at = known.and(read.expires_at).unwrap_or(fresh);
        // If this fails, as it must when time was blocked meanwhile, the next look only reads more.
        let _ = records
            .store()
            .commit(vec![read.replace(&watch, Some(expires_at))])
            .await;
    }
    Ok(Unsettled {
        clashes: clashes.iter().map(|clash| clash.start).collect(),
        untold,
    })
}
