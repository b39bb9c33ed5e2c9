//! What a business offers, and the rooms and equipment that it takes.

use serde::Deserialize;

use crate::config::{Findings, Hours, Language, did_you_mean, read_starts};

/// `[agents.<id>.resources.<key>]`: a room, or a piece of equipment.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Resource {
    /// As people say it. The table's key by default.
    pub name: String,
    /// How many of it there are.
    pub count: u32,
}

impl Default for Resource {
    fn default() -> Self {
        Self {
            name: String::new(),
            count: 1,
        }
    }
}

impl Resource {
    pub(super) fn finish(&mut self, key: &str, findings: &mut Findings<'_>) {
        if self.name.is_empty() {
            self.name = key.replace('_', " ");
        }
        findings.within(&["count"], self.count, 1..=1000);
    }
}

/// `[agents.<id>.services.<key>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Service {
    /// As callers say it. The table's key by default.
    #[serde(default)]
    pub name: String,
    /// How long it takes. Only a job in an arrival window can do without.
    pub minutes: Option<u32>,
    /// For the prompt.
    #[serde(default)]
    pub description: String,
    /// For the prompt, as text or a number.
    pub price: Option<serde_json::Value>,
    pub(super) buffer_minutes: Option<u32>,
    /// Who offers it. Empty means everyone. A class takes all of them.
    #[serde(default)]
    pub staff: Vec<String>,
    /// The keys of the resources that it takes, one of each.
    #[serde(default)]
    pub needs: Vec<String>,
    /// When it is offered, where that is less than the business's hours.
    pub hours: Option<Hours>,
    /// How many people a class takes.
    pub places: Option<u32>,
    /// When a class's sessions start.
    #[serde(default, deserialize_with = "read_starts")]
    pub times: Option<Hours>,
}

impl Service {
    /// Whether people share it, at times of its own.
    pub fn is_class(&self) -> bool {
        self.times.is_some()
    }

    /// A class's times, or the service's own hours.
    pub(crate) fn own_times(&self) -> Option<&Hours> {
        self.times.as_ref().or(self.hours.as_ref())
    }

    /// Those in one line, such as `Monday: 18:00; Saturday: 09:00, 10:30`. `None` if it has no weekly ones.
    pub fn weekly_times(&self, language: Language) -> Option<String> {
        Some(self.own_times()?.open_days_in(language).join("; ")).filter(|text| !text.is_empty())
    }

    pub(super) fn finish(&mut self, key: &str, business_hours: &Hours, staff: &[&str]) {
        if self.name.is_empty() {
            self.name = key.replace('_', " ");
        }
        self.hours = self
            .hours
            .take()
            .map(|hours| hours.or_week_of(business_hours));
        if let ([only], true) = (staff, self.is_class() && self.staff.is_empty()) {
            self.staff.push((*only).into());
        }
    }

    pub(super) fn check_keys(
        &self,
        staff: &[&str],
        resources: &[&str],
        findings: &mut Findings<'_>,
    ) {
        for (key, given, table, known) in [
            ("staff", &self.staff, "staff", staff),
            ("needs", &self.needs, "resources", resources),
        ] {
            for unknown in given.iter().filter(|name| !known.contains(&name.as_str())) {
                let hint = did_you_mean(unknown, known.iter().copied());
                findings.add(
                    &[key],
                    format!("`{unknown}` is not a key under `{table}`{hint}"),
                );
            }
        }
        let is_repeated = |(at, key): &(usize, &String)| self.needs[..*at].contains(key);
        if let Some((_, key)) = self.needs.iter().enumerate().find(is_repeated) {
            findings.add(
                &["needs"],
                format!("`{key}` is given twice, but a booking takes one of each"),
            );
        }
        if self.is_class() && self.staff.is_empty() && !staff.is_empty() {
            findings.add(
                &[],
                format!(
                    "a class must name its teacher, as in staff = [\"{}\"]",
                    staff[0]
                ),
            );
        }
    }

    pub(super) fn check_sizes(&self, has_windows: bool, findings: &mut Findings<'_>) {
        match self.minutes {
            Some(minutes) => findings.within(&["minutes"], minutes, 5..=1440),
            None if has_windows && !self.is_class() => {}
            None => findings.add(&[], "missing key `minutes`"),
        }
        findings.within(
            &["buffer_minutes"],
            self.buffer_minutes.unwrap_or(0),
            0..=720,
        );
        findings.within(&["places"], self.places.unwrap_or(1), 1..=1000);
        let (key, problem) = match (&self.times, self.places) {
            (None, Some(_)) => (
                "places",
                r#"makes this a class, which needs times, such as times = { mon = ["18:00"] }"#,
            ),
            (Some(_), None) => (
                "times",
                "makes this a class, which needs places, such as places = 12",
            ),
            (Some(times), _) if times.never_open() => ("times", "give at least one time"),
            (Some(_), _) if self.hours.is_some() => {
                ("hours", "a class runs at its `times`, so it has no hours")
            }
            _ => return,
        };
        findings.add(&[key], problem);
    }
}
