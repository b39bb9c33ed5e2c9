//! One business's counts for one month, added up.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::count::{Count, Counted};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Amounts(BTreeMap<String, i64>);

impl Amounts {
    fn add(&mut self, amounts: &BTreeMap<String, i64>) {
        for (name, amount) in amounts {
            *self.0.entry(name.clone()).or_default() += amount;
        }
    }

    pub(crate) fn of(&self, counted: Counted<'_>) -> i64 {
        self.0.get(&counted.name()).copied().unwrap_or(0)
    }

    /// Each reason or currency with its amount, for a `counted` that is given an empty one.
    pub(crate) fn each(&self, counted: Counted<'_>) -> Vec<(&str, i64)> {
        let prefix = counted.name();
        let named = self.0.iter();
        named
            .filter_map(|(name, amount)| Some((name.strip_prefix(&prefix)?, *amount)))
            .collect()
    }

    /// Who came is counted on the booking's day, which may be before anything else was counted.
    fn shows_counting(&self) -> bool {
        let attendance = [Counted::Arrived.name(), Counted::NoShow.name()];
        self.0.keys().any(|name| !attendance.contains(name))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Month {
    pub(crate) days: BTreeMap<Date, Amounts>,
    /// By the hour of the day, over all of its days.
    pub(crate) hours: BTreeMap<i8, Amounts>,
}

impl Month {
    pub(super) fn add(&mut self, count: &Count) {
        self.days.entry(count.date).or_default().add(&count.amounts);
        self.hours
            .entry(count.hour)
            .or_default()
            .add(&count.amounts);
    }

    pub(crate) fn total(&self) -> Amounts {
        let mut total = Amounts::default();
        for day in self.days.values() {
            total.add(&day.0);
        }
        total
    }

    /// The days on which counting is known to have been going on, in order.
    pub(crate) fn days_in_use(&self) -> impl Iterator<Item = Date> {
        let in_use = self.days.iter().filter(|(_, it)| it.shows_counting());
        in_use.map(|(date, _)| *date)
    }
}
