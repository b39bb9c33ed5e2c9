//! The stack's alarms, for a server: it counts the same metrics in its own log.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::{Mutex, MutexGuard, PoisonError},
};

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_app::log::Record;
use orbit_hooks_backend_local::Backlog;
use serde::{Deserialize, Serialize};

/// How long `doctor` still hears of an alarm that has ended.
const REMEMBERED: SignedDuration = SignedDuration::from_hours(24);

/// A metric, how many of it in how many seconds raise the alarm, and what to do then.
type Rule = (&'static str, usize, i64, &'static str);

const OF_METRICS: &[Rule] = &[
    (
        "ServerErrors",
        1,
        300,
        "A request got a 5xx status. Read the log.",
    ),
    (
        "ConfigFailures",
        1,
        300,
        "The config could not be read. Run orbit-hooks check.",
    ),
    (
        "WrongKeys",
        1,
        300,
        "A vendor's signature was refused. A secret may be out of step.",
    ),
    (
        "Rejections",
        20,
        300,
        "Many requests are being refused for their signatures. Read the reason in the log.",
    ),
    (
        "SlowAnswers",
        5,
        300,
        "Answers are taking over half of their deadline.",
    ),
    (
        "Fallbacks",
        3,
        300,
        "Callers are getting prompts without their data, or tools that fail. Read the log.",
    ),
    (
        "EventFailures",
        3,
        300,
        "Events are failing and being retried. Read the log.",
    ),
    (
        "JobFailures",
        3,
        300,
        "A scheduled job keeps failing. Read the log.",
    ),
    (
        "UnmatchedRequests",
        1,
        300,
        "An opt-out or a data request names no usable number. Read the log.",
    ),
    (
        "TextFailures",
        3,
        3600,
        "Orbit refused texts for good. Run orbit-hooks texts list.",
    ),
    (
        "TextKeyFaults",
        1,
        900,
        "Texts wait for a key that Orbit takes. Run orbit-hooks secret set orbit_api.",
    ),
    (
        "TextBalanceFaults",
        1,
        900,
        "Texts wait for credit. Top the Orbit account up.",
    ),
    (
        "TextSenderFaults",
        1,
        900,
        "Texts wait, because Orbit refuses the sender in texts.from.",
    ),
    (
        "TextOrbitFaults",
        1,
        900,
        "Texts wait, because Orbit is failing or out of reach.",
    ),
    (
        "TextsHeldByCap",
        1,
        900,
        "Texts wait behind a cap. Run orbit-hooks texts list.",
    ),
    (
        "RemindersHeldByClash",
        1,
        900,
        "A reminder waits for a clash to be settled. Run orbit-hooks bookings clashes.",
    ),
    (
        "AlertsNotSent",
        1,
        300,
        "An alert about a message did not go. Run orbit-hooks messages list.",
    ),
    (
        "AlertsUnanswered",
        1,
        300,
        "Nobody on call took an alert. Run orbit-hooks messages list.",
    ),
    (
        "UnplacedTexts",
        1,
        300,
        "A text came to a shared sender, and no business had texted that number. Read it in Orbit.",
    ),
    (
        "StaleCalendars",
        1,
        300,
        "A calendar has not been read for 15 minutes. Run orbit-hooks calendars status.",
    ),
    (
        "BalanceLow",
        1,
        300,
        "Orbit reports a low balance. Top it up.",
    ),
    (
        "LateDeliveries",
        1,
        900,
        "An event has waited an hour behind others for one destination. The log names it.",
    ),
];

/// These are looked at every minute, and whenever `doctor` asks.
const DEAD_LETTERS: Rule = (
    "DeadLetters",
    1,
    90,
    "Events failed on every attempt. Run orbit-hooks dead-letters list.",
);
const QUEUE_AGE: Rule = (
    "QueueAge",
    1,
    90,
    "An event has waited 15 minutes. Read the log.",
);
const DELIVERY_AGE: Rule = (
    "DeliveryAge",
    1,
    90,
    "An event has waited an hour for a text, a calendar, a forward or a handler. Read the log.",
);

#[derive(Serialize, Deserialize)]
pub(crate) struct RaisedAlarm {
    pub(crate) name: String,
    pub(crate) advice: String,
    pub(crate) raised_at: Timestamp,
    pub(crate) is_on: bool,
}

#[derive(Default)]
struct Count {
    /// The latest times, and no more than the rule's threshold.
    seen: VecDeque<Timestamp>,
    /// From when until when the alarm was last on.
    raised: Option<(Timestamp, Timestamp)>,
}

/// They are kept in memory, so a restart forgets all but what the queues show.
#[derive(Default)]
pub(super) struct Alarms(Mutex<BTreeMap<Rule, Count>>);

impl Alarms {
    fn counts(&self) -> MutexGuard<'_, BTreeMap<Rule, Count>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the log line, if this raises the alarm.
    fn count(&self, rule: Rule, now: Timestamp) -> Option<Record> {
        let (name, threshold, seconds, advice) = rule;
        let mut counts = self.counts();
        let count = counts.entry(rule).or_default();
        count.seen.push_front(now);
        count.seen.truncate(threshold);
        let until = *count.seen.get(threshold - 1)? + SignedDuration::from_secs(seconds);
        if until <= now {
            return None;
        }
        let since = count
            .raised
            .filter(|(_, until)| *until > now)
            .map(|(since, _)| since);
        count.raised = Some((since.unwrap_or(now), until));
        since.is_none().then(|| Record {
            level: tracing::Level::ERROR,
            fields: vec![
                ("message", "ALARM".into()),
                ("alarm", name.into()),
                ("reason", advice.into()),
            ],
            metrics: Vec::new(),
        })
    }

    /// Counts a log line's metrics. Returns a line for each alarm that they raise.
    pub(super) fn note(&self, record: &Record, now: Timestamp) -> Vec<Record> {
        let mut raised = Vec::new();
        // `doctor` forges a request for each path, and must not then report its own.
        let is_probe = record.get("probe").is_some();
        for (metric, value) in record
            .metrics
            .iter()
            .filter(|(name, _)| !is_probe || *name != "Rejections")
        {
            if let Some(rule) = OF_METRICS.iter().find(|rule| rule.0 == *metric) {
                let times = value.as_u64().unwrap_or(1).min(rule.1 as u64);
                raised.extend((0..times).filter_map(|_| self.count(*rule, now)));
            }
        }
        raised
    }

    /// As [`Self::note`], for the state of the queues.
    pub(super) fn note_backlog(&self, backlog: &Backlog, now: Timestamp) -> Vec<Record> {
        let mut raised = Vec::new();
        for (rule, is_on) in [
            (DEAD_LETTERS, backlog.dead_letters > 0),
            (QUEUE_AGE, backlog.event_seconds >= 900),
            (DELIVERY_AGE, backlog.delivery_seconds >= 3600),
        ] {
            if is_on {
                raised.extend(self.count(rule, now));
            } else if let Some((_, until)) = self
                .counts()
                .get_mut(&rule)
                .and_then(|it| it.raised.as_mut())
            {
                *until = now.min(*until);
            }
        }
        raised
    }

    /// Those that are on, or were in the last day.
    pub(super) fn raised(&self, now: Timestamp) -> Vec<RaisedAlarm> {
        let raised = |((name, .., advice), count): (&Rule, &Count)| {
            let (raised_at, until) = count
                .raised
                .filter(|(_, until)| *until + REMEMBERED > now)?;
            Some(RaisedAlarm {
                name: (*name).into(),
                advice: (*advice).into(),
                raised_at,
                is_on: until > now,
            })
        };
        self.counts().iter().filter_map(raised).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rules_are_the_templates() {
        let template = include_str!("../../../../template.yaml");
        let own = template
            .split("Type: AWS::CloudWatch::Alarm")
            .skip(1)
            .filter(|it| !it.contains("Namespace: AWS") && it.contains("MetricName"));
        let rule = |alarm: &'static str| {
            let value = |key| alarm.lines().find_map(|line| line.trim().strip_prefix(key));
            let number = |key, usual| value(key).map_or(usual, |it| it.parse().unwrap());
            (
                value("MetricName: ").unwrap(),
                number("Threshold: ", 1),
                number("Period: ", 300),
            )
        };
        let ours: Vec<_> = OF_METRICS
            .iter()
            .map(|it| (it.0, it.1 as i64, it.2))
            .collect();
        assert_eq!(own.map(rule).collect::<Vec<_>>(), ours);
    }

    #[test]
    fn an_alarm_is_logged_once_ends_with_its_period_and_is_remembered_for_a_day() {
        let alarms = Alarms::default();
        let at = |seconds| Timestamp::from_second(seconds).unwrap();
        let record = Record {
            level: tracing::Level::WARN,
            fields: Vec::new(),
            metrics: vec![("Fallbacks", 1.into())],
        };
        let lines = [0, 200, 400, 410, 420].map(|second| alarms.note(&record, at(second)).len());
        assert_eq!(lines, [0, 0, 0, 1, 0]);
        let states =
            [500, 701, 90_000].map(|second| alarms.raised(at(second)).first().map(|it| it.is_on));
        assert_eq!(states, [Some(true), Some(false), None]);
    }
}
