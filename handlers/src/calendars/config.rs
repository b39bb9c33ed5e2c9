//! A calendar that the business already uses.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::config::{
    Agent, Config, ConfigTable, Findings, Keys, Problem, check_secret_calls, check_url_or_secret,
    did_you_mean, is_plain_name, secret_names,
};

/// How a calendar is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum CalendarKind {
    Google,
    Caldav,
    Ics,
}

/// `[calendars.<key>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Calendar {
    /// The table's key.
    #[serde(skip)]
    pub key: String,
    /// How it is reached.
    pub kind: CalendarKind,
    /// Google's id for it.
    #[serde(default)]
    pub id: String,
    /// Its address, which may use `secret()`.
    #[serde(default)]
    pub url: String,
    /// For CalDAV.
    #[serde(default)]
    pub username: String,
    /// The name of the secret that holds the key file or the password. The table's key by default.
    #[serde(default)]
    pub secret: String,
    /// The business's key. It may be left out where there is only one.
    #[serde(default)]
    pub agent: String,
    /// Whose it is. Without one, its busy time blocks the whole business.
    pub staff: Option<String>,
    /// Whether bookings are put in it.
    #[serde(default)]
    pub write: bool,
    /// The owner's address in invitations, to tell which they declined. The user name by default.
    pub email: Option<String>,
}

impl Calendar {
    /// Whether it needs `secret`.
    pub fn signs_in(&self) -> bool {
        self.kind != CalendarKind::Ics || !self.username.is_empty()
    }

    /// Every secret that it reads.
    pub fn secret_names(&self) -> BTreeSet<&str> {
        secret_names(&[("url", &self.url)])
            .into_iter()
            .chain(self.signs_in().then_some(self.secret.as_str()))
            .collect()
    }

    fn finish(&mut self, key: &str, agents: &BTreeMap<String, Agent>, findings: &mut Findings<'_>) {
        self.key = key.into();
        if self.secret.is_empty() {
            self.secret = key.into();
        }
        if self.agent.is_empty()
            && agents.len() == 1
            && let Some(only) = agents.keys().next()
        {
            self.agent.clone_from(only);
        }
        if !is_plain_name(key) || !is_plain_name(&self.secret) {
            findings.add(
                &[],
                "its key and its secret's name may hold only letters, digits, `_` and `-`",
            );
        }
        match (agents.get(&self.agent), &self.staff) {
            (None, _) => {
                let hint = did_you_mean(&self.agent, agents.keys().map(String::as_str));
                findings.add(&["agent"], format!("must be a key under [agents]{hint}"));
            }
            (Some(agent), Some(staff)) if !agent.staff().contains_key(staff) => {
                let hint = did_you_mean(staff, agent.staff().keys().map(String::as_str));
                findings.add(
                    &["staff"],
                    format!(
                        "`{staff}` is not a key under [agents.{}.staff]{hint}",
                        agent.id
                    ),
                );
            }
            _ => {}
        }
        match self.kind {
            CalendarKind::Google if self.id.trim().is_empty() => {
                findings.add(&["id"], "give the calendar's id, such as lee@example.com")
            }
            CalendarKind::Google => {}
            _ if self.url.is_empty() => findings.add(&["url"], "give the calendar's address"),
            _ => check_url_or_secret(&self.url.replace("webcal://", "https://"), findings),
        }
        check_secret_calls(&[("url", &self.url)], findings);
        if self.kind == CalendarKind::Caldav && self.username.is_empty() {
            findings.add(&["username"], "give the name that you sign in with");
        }
        if self.kind == CalendarKind::Ics && self.write {
            findings.add(
                &["write"],
                "an ICS address can only be read. Subscribe that calendar to the desk's feed instead",
            );
        }
    }
}

pub(super) const TABLE: ConfigTable = ConfigTable::Top(&["calendars"], read);

#[derive(Deserialize)]
struct Settings {
    #[serde(default)]
    calendars: BTreeMap<String, Calendar>,
}

fn read(config: &mut Config, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let mut settings: Settings = keys.parse()?;
    for (key, calendar) in &mut settings.calendars {
        findings.below(&["calendars", key], |findings| {
            calendar.finish(key, &config.agents, findings)
        });
    }
    config.features.insert(settings);
    Ok(())
}

impl Config {
    /// The calendars, by key.
    pub fn calendars(&self) -> &BTreeMap<String, Calendar> {
        &self.features.get::<Settings>().calendars
    }
}
