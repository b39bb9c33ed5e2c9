//! A business's `[alerts]` in `agents.toml`.

use serde::Deserialize;

use crate::{
    config::{Agent, ConfigTable, Findings, Keys, Phone, Problem},
    texts::{KeepsRoom, read_sender},
};

pub(super) const TABLE: ConfigTable = ConfigTable::OfAgent(&["alerts"], read);

const MAX_NUMBERS: usize = 10;

/// `[agents.<id>.alerts]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Alerts {
    #[serde(rename = "to")]
    typed_numbers: Vec<String>,
    /// In the order in which they are texted.
    #[serde(skip)]
    pub(crate) numbers: Vec<Phone>,
    /// The sender. By default it is that of the business's texts.
    pub from: Option<String>,
    pub(super) when: When,
    pub(super) repeat_minutes: u32,
    pub(super) max_per_day: u32,
    pub(super) max_per_caller: u32,
}

/// Which messages raise an alert.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum When {
    Urgent,
    Always,
    /// The urgent ones that come while the business is closed.
    Closed,
}

impl Default for Alerts {
    fn default() -> Self {
        Self {
            typed_numbers: Vec::new(),
            numbers: Vec::new(),
            from: None,
            when: When::Urgent,
            repeat_minutes: 10,
            max_per_day: 20,
            max_per_caller: 5,
        }
    }
}

#[derive(Deserialize)]
struct Settings {
    alerts: Option<Alerts>,
}

fn read(agent: &mut Agent, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let Some(mut alerts) = keys.parse::<Settings>()?.alerts else {
        return Ok(());
    };
    for typed in &alerts.typed_numbers {
        match agent.phone(typed) {
            Some(number) => alerts.numbers.push(number),
            None => findings.add(
                &["alerts", "to"],
                format!("`{typed}` is not a number such as +14155550199"),
            ),
        }
    }
    if !(1..=MAX_NUMBERS).contains(&alerts.typed_numbers.len()) {
        findings.add(
            &["alerts", "to"],
            format!("must list 1 to {MAX_NUMBERS} numbers to text"),
        );
    }
    if alerts.when == When::Closed && agent.hours.never_open() {
        findings.add(
            &["alerts", "when"],
            format!(
                "`closed` needs opening hours: add [agents.{}.hours]",
                agent.id
            ),
        );
    }
    findings.within(
        &["alerts", "repeat_minutes"],
        alerts.repeat_minutes,
        1..=120,
    );
    findings.within(&["alerts", "max_per_day"], alerts.max_per_day, 1..=1000);
    findings.within(
        &["alerts", "max_per_caller"],
        alerts.max_per_caller,
        1..=1000,
    );
    read_sender(&mut alerts.from, agent.country, "alerts", findings);
    alerts.from = alerts.from.or_else(|| agent.texts()?.from.clone());
    agent.senders.extend(alerts.from.clone());
    agent.features.insert(alerts);
    agent.features.insert(KeepsRoom);
    Ok(())
}

impl Agent {
    /// Whom it texts about urgent messages.
    pub fn alerts(&self) -> Option<&Alerts> {
        self.features.find()
    }
}
