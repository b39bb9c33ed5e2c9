//! When a business's counts were being kept. Without this, a day that was not counted would look like a quiet one.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use jiff::civil::Date;
use orbit_hooks_app::{App, hooks::AppHooks};
use orbit_hooks_records::Decision;
use serde::{Deserialize, Serialize};

use super::records::COVERAGE;
use crate::{
    businesses::Businesses,
    calls::{businesses, with_config},
    config::Agent,
};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Coverage {
    pub(super) since: Option<Date>,
    /// The first and the last day of each time that the calls log was on. The latest may have no end.
    calls: Vec<(Date, Option<Date>)>,
}

impl Coverage {
    /// Takes in that on `today` the business is being counted, with its calls log on or off.
    pub(super) fn note(&mut self, today: Date, logs_calls: bool) {
        self.since = Some(self.since.map_or(today, |since| since.min(today)));
        match (self.calls.last_mut(), logs_calls) {
            (Some((first, None)), true) => *first = today.min(*first),
            (Some((first, last @ None)), false) => *last = Some(today.max(*first)),
            (_, true) => self.calls.push((today, None)),
            (_, false) => {}
        }
    }

    /// Whether the calls log was turned on or off during that day.
    pub(super) fn changed_on(&self, date: Date) -> bool {
        let mut periods = self.calls.iter();
        periods
            .any(|(first, last)| *first == date && self.since != Some(date) || *last == Some(date))
    }

    pub(super) fn has_calls_on(&self, date: Date) -> bool {
        let mut periods = self.calls.iter();
        periods.any(|(first, last)| *first <= date && last.is_none_or(|last| date <= last))
    }
}

/// Each instance does it once for each config, within a minute of getting that.
pub(super) fn note_coverage(app: App) -> App {
    with_config(app, |app, _| {
        let noted = Arc::new(AtomicUsize::new(0));
        app.each_minute("note-counting", move |context| {
            let noted = noted.clone();
            async move {
                let businesses = businesses(&context)?;
                let agents: Vec<_> = businesses.config().agents.values().collect();
                for (at, agent) in agents.into_iter().enumerate() {
                    if at >= noted.load(Ordering::Relaxed) {
                        businesses
                            .records
                            .transact(|| note(&businesses, agent))
                            .await?;
                        noted.fetch_max(at + 1, Ordering::Relaxed);
                    }
                }
                Ok(())
            }
        })
    })
}

async fn note(businesses: &Businesses, agent: &Agent) -> Decision<()> {
    let read = businesses
        .records
        .read::<Coverage>(COVERAGE.key_in(&agent.id))
        .await?;
    let mut coverage = read.value.clone().unwrap_or_default();
    let today = agent
        .time_zone
        .to_datetime(businesses.clock().business())
        .date();
    coverage.note(today, agent.logs_calls());
    let is_news = read.value.as_ref() != Some(&coverage);
    Ok((
        Vec::from_iter(is_news.then(|| read.replace(&coverage, None))),
        (),
    ))
}
