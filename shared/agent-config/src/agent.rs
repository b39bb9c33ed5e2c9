use std::collections::{BTreeMap, HashSet};

use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, de::Error};

use crate::{Country, Hours, Phone, did_you_mean, hours::Closed, is_plain_name, problem::Findings};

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
    /// When callers may book.
    #[serde(default)]
    pub booking: BookingRules,
    /// By key.
    #[serde(default)]
    pub staff: BTreeMap<String, Staff>,
    /// By key.
    #[serde(default)]
    pub services: BTreeMap<String, Service>,
}

/// `[agents.<id>.booking]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BookingRules {
    /// The step between the times that are offered.
    pub slot_minutes: u32,
    capacity: Option<u32>,
    /// How soon a booking may start.
    pub min_notice_minutes: u32,
    /// How far ahead a caller may book.
    pub max_days_ahead: u32,
}

impl Default for BookingRules {
    fn default() -> Self {
        Self { slot_minutes: 30, capacity: None, min_notice_minutes: 0, max_days_ahead: 365 }
    }
}

/// `[agents.<id>.staff.<key>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Staff {
    /// As callers say it. The table's key by default.
    #[serde(default)]
    pub name: String,
    /// The business's hours by default, less the days off.
    #[serde(default)]
    pub hours: Hours,
    #[serde(default)]
    days_off: Vec<Closed>,
}

/// `[agents.<id>.services.<key>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Service {
    /// As callers say it. The table's key by default.
    #[serde(default)]
    pub name: String,
    /// How long it takes.
    pub minutes: u32,
    /// Who offers it. Empty means everyone.
    #[serde(default)]
    pub staff: Vec<String>,
}

fn time_zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<TimeZone, D::Error> {
    let name = String::deserialize(deserializer)?;
    TimeZone::get(name.trim()).map_err(|_| {
        let known: Vec<_> = jiff::tz::db().available().map(|zone| zone.to_string()).collect();
        let hint = did_you_mean(&name, known.iter().map(String::as_str));
        D::Error::custom(format!("`{name}` is not a time zone such as America/New_York{hint}"))
    })
}

impl Agent {
    /// How many bookings may overlap: one by default, or one for each member of staff.
    pub fn capacity(&self) -> usize {
        self.booking.capacity.map_or(self.staff.len().max(1), |capacity| capacity as usize)
    }

    /// Reads a number as it is dialled in this business's country.
    pub fn phone(&self, text: &str) -> Option<Phone> {
        Phone::parse(text, self.country)
    }

    /// Whether people reach it on `number`.
    pub fn has_number(&self, number: &Phone) -> bool {
        self.numbers.contains(number)
            || number.spellings().iter().any(|spelling| self.numbers.contains(spelling))
    }

    /// The name of a member of staff, or the id of one who has left the config.
    pub fn staff_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.staff.get(id).map_or(id, |staff| &staff.name)
    }

    /// The name of a service, or the id of one that has left the config.
    pub fn service_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.services.get(id).map_or(id, |service| &service.name)
    }

    /// The name under which the greeting is loaded as a template.
    pub fn greeting_template(&self) -> String {
        format!("agents.{}.greeting", self.id)
    }

    /// Fills in what the file leaves implicit, and checks what its types cannot.
    pub(crate) fn finish(&mut self, id: &str, findings: &mut Findings<'_>) {
        self.id = id.to_owned();
        if !is_plain_name(id) {
            findings.add(&[], "an agent's key may hold only letters, digits, `_` and `-`");
        }
        if self.name.trim().is_empty() {
            findings.add(&["name"], "is empty");
        }
        for typed in &self.typed_numbers {
            match Phone::parse_known(typed, self.country) {
                Some(number) => self.numbers.push(number),
                None => findings.add(&["numbers"], format!("`{typed}` is not a number such as +15557654321")),
            }
        }
        let rules = &self.booking;
        findings.within(&["booking", "slot_minutes"], rules.slot_minutes, 5..=1440);
        findings.within(&["booking", "capacity"], rules.capacity.unwrap_or(1), 1..=1000);
        findings.within(&["booking", "min_notice_minutes"], rules.min_notice_minutes, 0..=525_600);
        findings.within(&["booking", "max_days_ahead"], rules.max_days_ahead, 0..=1095);
        for (id, staff) in &mut self.staff {
            if staff.name.is_empty() {
                staff.name.clone_from(id);
            }
            staff.hours =
                std::mem::take(&mut staff.hours).or_week_of(&self.hours).with_closed(&staff.days_off);
        }
        let mut names = HashSet::new();
        for (id, staff) in self.staff.iter().filter(|(_, staff)| !names.insert(staff.name.to_lowercase())) {
            findings
                .add(&["staff", id], format!("callers cannot tell two people named `{}` apart", staff.name));
        }
        for (id, service) in &mut self.services {
            if service.name.is_empty() {
                service.name = id.replace('_', " ");
            }
            findings.within(&["services", id, "minutes"], service.minutes, 5..=1440);
            for unknown in service.staff.iter().filter(|name| !self.staff.contains_key(*name)) {
                let hint = did_you_mean(unknown, self.staff.keys().map(String::as_str));
                findings
                    .add(&["services", id, "staff"], format!("`{unknown}` is not a key under `staff`{hint}"));
            }
        }
    }
}
