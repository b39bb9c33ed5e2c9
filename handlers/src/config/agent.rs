use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, de::Error};

use super::{
    hours::Hours,
    language::Language,
    names_and_urls::is_plain_name,
    phone::{Country, Phone},
    problem::{Findings, did_you_mean},
    tables::FeatureSettings,
};

/// One business: `[agents.<id>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Agent {
    /// The table's key. Stored bookings and callers are filed under it.
    #[serde(skip)]
    pub id: String,
    /// As the agent says it.
    pub name: String,
    #[serde(default, rename = "numbers")]
    typed_numbers: Vec<String>,
    /// The numbers that people call.
    #[serde(skip)]
    pub numbers: Vec<Phone>,
    /// Its agents' ids in Orbitali.
    #[serde(default)]
    pub agent_ids: Vec<String>,
    /// The zone of its hours and bookings.
    #[serde(deserialize_with = "time_zone")]
    pub time_zone: TimeZone,
    /// For numbers that come without a country code.
    pub country: Option<Country>,
    /// The language of dates in tools' arguments and results, and in prompts.
    #[serde(default)]
    pub language: Language,
    /// The path of the prompt's template.
    pub prompt: String,
    /// The greeting's template.
    pub greeting: Option<String>,
    /// The names of the tools that its calls may use.
    #[serde(default)]
    pub tools: Vec<String>,
    /// An HTTP tool whose result the prompt sees.
    pub context: Option<String>,
    /// Whether to greet callers by the name in Orbit's contacts.
    #[serde(default)]
    pub orbit_contacts: bool,
    /// Treats every caller as if they had opted out.
    #[serde(default)]
    pub opt_out_by_default: bool,
    /// The owner's own values, for templates.
    #[serde(default)]
    pub vars: serde_json::Map<String, serde_json::Value>,
    /// When it is open.
    #[serde(default)]
    pub hours: Hours,
    /// The numbers and names that it sends messages from.
    #[serde(skip)]
    pub(crate) senders: Vec<String>,
    /// What each feature has read from this table.
    #[serde(skip)]
    pub(crate) features: FeatureSettings,
}

fn time_zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
    let name = String::deserialize(deserializer)?;
    TimeZone::get(name.trim()).map_err(|_| {
        let known: Vec<_> = jiff::tz::db()
            .available()
            .map(|zone| zone.to_string())
            .collect();
        let hint = did_you_mean(&name, known.iter().map(String::as_str));
        D::Error::custom(format!(
            "`{name}` is not a time zone such as America/New_York{hint}"
        ))
    })
}

impl Agent {
    /// Reads a number as it is dialled in this business's country.
    pub fn phone(&self, text: &str) -> Option<Phone> {
        Phone::parse(text, self.country)
    }

    /// Whether people reach it on `number`.
    pub fn has_number(&self, number: &Phone) -> bool {
        self.numbers.contains(number)
            || number
                .spellings()
                .iter()
                .any(|spelling| self.numbers.contains(spelling))
    }

    /// The name under which the greeting is loaded as a template.
    pub fn greeting_template(&self) -> String {
        format!("agents.{}.greeting", self.id)
    }

    /// Fills in what the file leaves implicit, and checks what its types cannot.
    pub(super) fn finish(&mut self, id: &str, findings: &mut Findings<'_>) {
        self.id = id.to_owned();
        if !is_plain_name(id) {
            findings.add(
                &[],
                "an agent's key may hold only letters, digits, `_` and `-`",
            );
        }
        if self.name.trim().is_empty() {
            findings.add(&["name"], "is empty");
        }
        for typed in &self.typed_numbers {
            match Phone::parse_known(typed, self.country) {
                Some(number) => self.numbers.push(number),
                None => findings.add(
                    &["numbers"],
                    format!("`{typed}` is not a number such as +15557654321"),
                ),
            }
        }
    }
}
