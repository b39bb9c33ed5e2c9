use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fmt,
    sync::Arc,
};

use minijinja::Environment;
use orbit_hooks_app::hooks::Deadlines;
use serde::Deserialize;

use super::{
    agent::Agent,
    files::Files,
    phone::{Country, Phone},
    problem::{CONFIG_FILE, Findings, Problem, did_you_mean},
    tables::FeatureSettings,
    templates,
};

/// A config folder, parsed. Templates are compiled when they are first used.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    default_agent: Option<String>,
    /// How long a caller waits.
    #[serde(default)]
    pub deadlines: Deadlines,
    /// How long records are kept.
    #[serde(default)]
    pub retention: Retention,
    /// The caps on wrong guesses.
    #[serde(default)]
    pub guesses: GuessCaps,
    /// What is published about people.
    #[serde(default)]
    pub privacy: PrivacySettings,
    /// The businesses, by key.
    #[serde(default)]
    pub agents: BTreeMap<String, Agent>,
    /// What each feature has read from the top of the file.
    #[serde(skip)]
    pub(crate) features: FeatureSettings,
    /// The names of the tools that config itself defines.
    #[serde(skip)]
    pub(crate) tool_names: BTreeSet<String>,
    /// Patterns for the events whose destination depends on the business that they belong to.
    #[serde(skip)]
    pub(crate) events_by_business: Vec<String>,
    #[serde(skip)]
    files: Arc<Files>,
    #[serde(skip, default = "templates::environment")]
    templates: Environment<'static>,
}

/// `[retention]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Retention {
    /// For the record of a call in progress.
    pub call_hours: u32,
    /// Counted from the booking's end.
    pub booking_days: u32,
    /// Counted from the last change.
    pub caller_days: u32,
    /// For the status of a message or a call.
    pub status_days: u32,
    /// How long an event's id is kept, to drop duplicates.
    pub event_days: u32,
    /// For a message that a caller left.
    pub message_days: u32,
    /// For a call in the calls log.
    pub call_log_days: u32,
}

impl Default for Retention {
    fn default() -> Self {
        Self {
            call_hours: 4,
            booking_days: 90,
            caller_days: 365,
            status_days: 30,
            event_days: 21,
            message_days: 90,
            call_log_days: 30,
        }
    }
}

/// How many wrong confirmations or `require_match` values are heard out.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct GuessCaps {
    /// In one call.
    pub per_call: u32,
    /// For each number. All withheld numbers count as one.
    pub per_caller_hour: u32,
    /// For all of one business's callers together.
    pub per_business_hour: u32,
}

impl Default for GuessCaps {
    fn default() -> Self {
        Self {
            per_call: 3,
            per_caller_hour: 10,
            per_business_hour: 60,
        }
    }
}

/// `[privacy]`.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PrivacySettings {
    /// For a transcript or the like that cannot be tied to a person.
    pub unlinked_content: UnlinkedContent,
}

/// What becomes of an event's content when nothing shows whose it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UnlinkedContent {
    /// The event is published without it.
    #[default]
    Withhold,
    /// The event is published whole.
    Publish,
}

impl Config {
    /// Keeps the text that it was parsed from, and loads templates from it.
    pub(super) fn with_files(mut self, files: Files) -> Self {
        let greetings: HashMap<String, String> = self
            .agents
            .values()
            .filter_map(|agent| Some((agent.greeting_template(), agent.greeting.clone()?)))
            .collect();
        self.files = Arc::new(files);
        let files = self.files.clone();
        self.templates.set_loader(move |name| {
            Ok(greetings
                .get(name)
                .cloned()
                .or_else(|| files.get(name).map(str::to_owned)))
        });
        self
    }

    pub(super) fn check_settings(&self, findings: &mut Findings<'_>) {
        if self.agents.is_empty() {
            findings.add(
                &["agents"],
                "add an agent, in a table such as [agents.clinic]",
            );
        }
        if let Some(default) = self
            .default_agent
            .as_ref()
            .filter(|id| !self.agents.contains_key(*id))
        {
            let hint = did_you_mean(default, self.agents.keys().map(String::as_str));
            findings.add(
                &["default_agent"],
                format!("there is no [agents.{default}]{hint}"),
            );
        }
        let Self {
            deadlines,
            retention,
            guesses,
            ..
        } = self;
        findings.within(
            &["deadlines", "prompt_ms"],
            deadlines.prompt_ms,
            50..=25_000,
        );
        findings.within(&["deadlines", "tool_ms"], deadlines.tool_ms, 50..=25_000);
        findings.within(&["retention", "call_hours"], retention.call_hours, 1..=168);
        findings.within(
            &["retention", "booking_days"],
            retention.booking_days,
            1..=36_500,
        );
        findings.within(
            &["retention", "caller_days"],
            retention.caller_days,
            1..=36_500,
        );
        findings.within(
            &["retention", "status_days"],
            retention.status_days,
            1..=36_500,
        );
        findings.within(
            &["retention", "event_days"],
            retention.event_days,
            14..=36_500,
        );
        findings.within(
            &["retention", "message_days"],
            retention.message_days,
            1..=36_500,
        );
        findings.within(
            &["retention", "call_log_days"],
            retention.call_log_days,
            1..=36_500,
        );
        findings.within(&["guesses", "per_call"], guesses.per_call, 1..=100);
        findings.within(
            &["guesses", "per_caller_hour"],
            guesses.per_caller_hour,
            1..=1000,
        );
        findings.within(
            &["guesses", "per_business_hour"],
            guesses.per_business_hour,
            1..=10_000,
        );
    }

    /// The text that it was parsed from.
    pub fn files(&self) -> &Files {
        &self.files
    }

    /// The prompts by path, and the greetings by [`Agent::greeting_template`].
    pub fn templates(&self) -> &Environment<'static> {
        &self.templates
    }

    /// A problem with the key at `path`, for a check that runs after the parse.
    pub fn problem(&self, path: &[&str], message: impl fmt::Display) -> Problem {
        Problem::at_key(
            self.files.get(CONFIG_FILE).unwrap_or_default(),
            path,
            message,
        )
    }

    /// The business that answers when no number or agent id matches.
    pub fn default_agent(&self) -> Option<&Agent> {
        self.agents.get(self.default_agent.as_ref()?)
    }

    /// The country to read a number in where no business is named: the one that they all share.
    pub fn common_country(&self) -> Option<Country> {
        let mut countries = self.agents.values().filter_map(|agent| agent.country);
        countries
            .next()
            .filter(|first| countries.all(|other| other == *first))
    }

    /// The business that people reach on `number`.
    pub fn agent_by_number(&self, number: &str) -> Option<&Agent> {
        let e164 = number
            .starts_with('+')
            .then(|| Phone::parse_known(number, None));
        self.agents
            .values()
            .filter(|agent| !agent.numbers.is_empty())
            .find(|agent| match &e164 {
                Some(phone) => phone.as_ref().is_some_and(|phone| agent.has_number(phone)),
                None => agent
                    .phone(number)
                    .is_some_and(|phone| agent.has_number(&phone)),
            })
    }

    /// Whether anything depends on which business a vendor's event belongs to.
    pub fn tells_businesses_apart(&self) -> bool {
        self.agents.len() > 1 || !self.events_by_business.is_empty()
    }

    /// The businesses that list this Orbitali agent.
    pub fn agents_by_id(&self, agent_id: Option<&str>) -> Vec<&Agent> {
        let listed = |agent: &&Agent| {
            agent
                .agent_ids
                .iter()
                .any(|id| Some(id.as_str()) == agent_id)
        };
        self.agents.values().filter(listed).collect()
    }

    /// Picks by the business's number, then by agent id, then the default. An id that several
    /// businesses share picks none of them.
    pub fn agent_for_prompt(&self, number: Option<&str>, agent_id: Option<&str>) -> Option<&Agent> {
        number
            .and_then(|number| self.agent_by_number(number))
            .or_else(|| match self.agents_by_id(agent_id)[..] {
                [only] => Some(only),
                _ => self.default_agent(),
            })
    }

    /// Picks for a tool call that has no call record, and only where no other business could be
    /// the one that was called.
    pub fn agent_for_unrecorded_call(
        &self,
        number: Option<&str>,
        agent_id: Option<&str>,
    ) -> Option<&Agent> {
        number
            .and_then(|number| self.agent_by_number(number))
            .or_else(|| match self.agents_by_id(agent_id)[..] {
                [only] => Some(only),
                [] => self.default_agent().filter(|default| {
                    let by_number_alone =
                        |other: &Agent| other.agent_ids.is_empty() && !other.numbers.is_empty();
                    !self
                        .agents
                        .values()
                        .any(|other| other.id != default.id && by_number_alone(other))
                }),
                _ => None,
            })
    }
}
