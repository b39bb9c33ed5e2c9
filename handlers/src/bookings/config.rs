//! A business's `booking`, `staff` and `services` in `agents.toml`.

use std::collections::{BTreeMap, HashSet};

use jiff::SignedDuration;
use serde::Deserialize;

use super::fields::{Field, FieldKind, MAX_FIELDS};
use crate::config::{Agent, ConfigTable, Dates, Findings, Hours, Keys, Problem, did_you_mean};

pub(super) const TABLE: ConfigTable = ConfigTable::OfAgent(&["booking", "staff", "services"], read);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    booking: BookingRules,
    staff: BTreeMap<String, Staff>,
    services: BTreeMap<String, Service>,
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
    /// The most guests that may be present at once.
    pub seats: Option<u32>,
    max_party_size: Option<u32>,
    /// How long a booking with no service lasts. One slot by default.
    pub minutes: Option<u32>,
    buffer_minutes: u32,
    /// Later than this before a booking, a caller can no longer cancel or move it.
    pub cancel_notice_minutes: Option<u32>,
    /// Whether a caller must name a service.
    pub require_service: bool,
    /// What to ask for with each booking, by the argument's name.
    pub fields: BTreeMap<String, Field>,
    /// What proves a booking to be the caller's: `name`, `number`, or the key of one of the `fields`.
    pub verify_with: String,
    /// How many bookings one call may hold.
    pub max_per_call: u32,
    /// How many upcoming bookings one number may hold.
    pub max_per_caller: u32,
    /// How many bookings all withheld numbers together may make in a day.
    pub max_withheld_per_day: u32,
}

impl Default for BookingRules {
    fn default() -> Self {
        Self {
            slot_minutes: 30,
            capacity: None,
            min_notice_minutes: 0,
            max_days_ahead: 365,
            seats: None,
            max_party_size: None,
            minutes: None,
            buffer_minutes: 0,
            cancel_notice_minutes: None,
            require_service: false,
            fields: BTreeMap::new(),
            verify_with: "name".into(),
            max_per_call: 8,
            max_per_caller: 20,
            max_withheld_per_day: 10,
        }
    }
}

impl BookingRules {
    /// The largest party that a caller may book for. `None` for a business that does not count guests.
    pub fn max_party_size(&self) -> Option<u32> {
        self.max_party_size.or(self.seats)
    }

    /// Whether caller ID alone is too little to hear or change a booking.
    pub fn needs_proof(&self) -> bool {
        self.verify_with != "number"
    }

    /// The key of the field whose value is the proof, where that is not the name.
    pub fn proof_field(&self) -> Option<&str> {
        match self.verify_with.as_str() {
            "name" | "number" => None,
            key => Some(key),
        }
    }

    fn check(&self, id: &str, has_services: bool, findings: &mut Findings<'_>) {
        findings.within(&["booking", "slot_minutes"], self.slot_minutes, 5..=1440);
        findings.within(
            &["booking", "capacity"],
            self.capacity.unwrap_or(1),
            1..=1000,
        );
        findings.within(
            &["booking", "min_notice_minutes"],
            self.min_notice_minutes,
            0..=525_600,
        );
        findings.within(
            &["booking", "max_days_ahead"],
            self.max_days_ahead,
            0..=1095,
        );
        findings.within(&["booking", "seats"], self.seats.unwrap_or(1), 1..=10_000);
        findings.within(
            &["booking", "max_party_size"],
            self.max_party_size.unwrap_or(1),
            1..=self.seats.unwrap_or(10_000),
        );
        findings.within(&["booking", "minutes"], self.minutes.unwrap_or(5), 5..=1440);
        findings.within(&["booking", "buffer_minutes"], self.buffer_minutes, 0..=720);
        findings.within(
            &["booking", "cancel_notice_minutes"],
            self.cancel_notice_minutes.unwrap_or(0),
            0..=525_600,
        );
        self.check_proof_and_caps(findings);
        if self.require_service && !has_services {
            findings.add(
                &["booking", "require_service"],
                format!("needs services, such as [agents.{id}.services.haircut]"),
            );
        }
        if self.fields.len() > MAX_FIELDS {
            findings.add(
                &["booking", "fields"],
                format!("a business may have at most {MAX_FIELDS}"),
            );
        }
        self.fields
            .iter()
            .for_each(|(name, field)| field.check(name, findings));
    }

    fn check_proof_and_caps(&self, findings: &mut Findings<'_>) {
        findings.within(&["booking", "max_per_call"], self.max_per_call, 1..=1000);
        findings.within(
            &["booking", "max_per_caller"],
            self.max_per_caller,
            1..=100_000,
        );
        findings.within(
            &["booking", "max_withheld_per_day"],
            self.max_withheld_per_day,
            0..=1000,
        );
        let key = &self.verify_with;
        let problem = match (self.proof_field(), self.fields.get(key)) {
            (None, Some(_)) => {
                format!("`{key}` could mean caller ID or your own field: rename the field")
            }
            (Some(_), None) => {
                let known = ["name", "number"]
                    .into_iter()
                    .chain(self.fields.keys().map(String::as_str));
                let hint = did_you_mean(key, known);
                format!("`{key}` is not `name`, `number` or a key under `booking.fields`{hint}")
            }
            (Some(_), Some(field))
                if field.kind == FieldKind::Boolean || !field.choices.is_empty() =>
            {
                format!(
                    "`{key}` has so few values that a stranger could guess it: choose another field"
                )
            }
            (Some(_), Some(_)) if self.fields.contains_key(&format!("booked_{key}")) => {
                format!("callers give their proof as `booked_{key}`: rename the field of that name")
            }
            _ => return,
        };
        findings.add(&["booking", "verify_with"], problem);
    }
}

/// `[agents.<id>.staff.<key>]`.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Staff {
    /// As callers say it. The table's key by default.
    #[serde(default)]
    pub name: String,
    /// For the prompt.
    #[serde(default)]
    pub description: String,
    /// The business's hours by default, less the days off.
    #[serde(default)]
    pub hours: Hours,
    #[serde(default)]
    days_off: Vec<Dates>,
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
    /// For the prompt.
    #[serde(default)]
    pub description: String,
    /// For the prompt, as text or a number.
    pub price: Option<serde_json::Value>,
    buffer_minutes: Option<u32>,
    /// Who offers it. Empty means everyone.
    #[serde(default)]
    pub staff: Vec<String>,
}

fn read(agent: &mut Agent, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let mut settings: Settings = keys.parse()?;
    settings
        .booking
        .check(&agent.id, !settings.services.is_empty(), findings);
    settings.finish_staff(&agent.hours, findings);
    settings.finish_services(findings);
    agent.features.insert(settings);
    Ok(())
}

impl Settings {
    fn finish_staff(&mut self, hours: &Hours, findings: &mut Findings<'_>) {
        for (id, staff) in &mut self.staff {
            if staff.name.is_empty() {
                staff.name.clone_from(id);
            }
            staff.hours = std::mem::take(&mut staff.hours)
                .or_week_of(hours)
                .with_closed(&staff.days_off);
        }
        let mut names = HashSet::new();
        for (id, staff) in self
            .staff
            .iter()
            .filter(|(_, staff)| !names.insert(staff.name.to_lowercase()))
        {
            findings.add(
                &["staff", id],
                format!(
                    "callers cannot tell two people named `{}` apart",
                    staff.name
                ),
            );
        }
    }

    fn finish_services(&mut self, findings: &mut Findings<'_>) {
        for (id, service) in &mut self.services {
            if service.name.is_empty() {
                service.name = id.replace('_', " ");
            }
            findings.within(&["services", id, "minutes"], service.minutes, 5..=1440);
            findings.within(
                &["services", id, "buffer_minutes"],
                service.buffer_minutes.unwrap_or(0),
                0..=720,
            );
            for unknown in service
                .staff
                .iter()
                .filter(|name| !self.staff.contains_key(*name))
            {
                let hint = did_you_mean(unknown, self.staff.keys().map(String::as_str));
                findings.add(
                    &["services", id, "staff"],
                    format!("`{unknown}` is not a key under `staff`{hint}"),
                );
            }
        }
    }
}

impl Agent {
    /// When callers may book.
    pub fn booking(&self) -> &BookingRules {
        &self.features.get::<Settings>().booking
    }

    /// Its staff, by key.
    pub fn staff(&self) -> &BTreeMap<String, Staff> {
        &self.features.get::<Settings>().staff
    }

    /// Its services, by key.
    pub fn services(&self) -> &BTreeMap<String, Service> {
        &self.features.get::<Settings>().services
    }

    /// How many bookings may overlap. By default that is one for each member of staff. With no staff it
    /// is one, or any number where there are `seats`.
    pub fn capacity(&self) -> usize {
        match (self.booking().capacity, self.staff().len()) {
            (Some(capacity), _) => capacity as usize,
            (None, 0) => self.booking().seats.map_or(1, |_| usize::MAX),
            (None, staff) => staff,
        }
    }

    /// How long stays free after a booking for `service`.
    pub fn buffer(&self, service: Option<&String>) -> SignedDuration {
        let own = service.and_then(|id| self.services().get(id)?.buffer_minutes);
        SignedDuration::from_mins(own.unwrap_or(self.booking().buffer_minutes).into())
    }

    /// The longest [buffer](Self::buffer) of any booking.
    pub fn longest_buffer(&self) -> SignedDuration {
        self.services()
            .keys()
            .map(|id| self.buffer(Some(id)))
            .fold(self.buffer(None), Ord::max)
    }

    /// The name of a member of staff, or the id of one who has left the config.
    pub fn staff_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.staff().get(id).map_or(id, |staff| &staff.name)
    }

    /// The name of a service, or the id of one that has left the config.
    pub fn service_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.services().get(id).map_or(id, |service| &service.name)
    }
}
