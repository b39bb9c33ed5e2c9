//! A business's `booking`, `staff`, `resources` and `services` in `agents.toml`.

use std::collections::{BTreeMap, HashSet};

use jiff::SignedDuration;
use serde::Deserialize;

use super::{
    fields::{Field, FieldKind, MAX_FIELDS},
    services::{Resource, Service},
    timetable_check::check_timetable,
};
use crate::config::{
    Agent, ConfigTable, Dates, Findings, Hours, Keys, Problem, did_you_mean, read_windows,
};

pub(super) const TABLE: ConfigTable =
    ConfigTable::OfAgent(&["booking", "staff", "resources", "services"], read);

#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    booking: BookingRules,
    staff: BTreeMap<String, Staff>,
    resources: BTreeMap<String, Resource>,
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
    /// With these, a caller is promised a window and not a time.
    #[serde(deserialize_with = "read_windows")]
    pub windows: Option<Hours>,
    per_window: Option<u32>,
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
            windows: None,
            per_window: None,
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

    /// How many jobs one window takes, for each member of staff or for a business that has none.
    pub fn per_window(&self) -> usize {
        self.per_window.unwrap_or(1) as usize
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
        self.check_windows(findings);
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

    fn check_windows(&self, findings: &mut Findings<'_>) {
        findings.within(
            &["booking", "per_window"],
            self.per_window.unwrap_or(1),
            1..=500,
        );
        let (key, problem) = match &self.windows {
            None if self.per_window.is_some() => (
                "per_window",
                r#"needs windows, such as windows = ["08:00-12:00"]"#,
            ),
            Some(windows) if windows.never_open() => {
                ("windows", "give at least one window, or remove the key")
            }
            Some(_) if self.seats.is_some() => (
                "seats",
                "counts guests at one moment, which a window does not fix: use per_window",
            ),
            Some(_) if self.fields.contains_key("arrival_window") => (
                "fields",
                "every booking in a window has `arrival_window` already; choose another name",
            ),
            _ => return,
        };
        findings.add(&["booking", key], problem);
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

fn read(agent: &mut Agent, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let mut settings: Settings = keys.parse()?;
    settings
        .booking
        .check(&agent.id, !settings.services.is_empty(), findings);
    settings.finish_staff(&agent.hours, findings);
    settings.finish_services(&agent.hours, findings);
    agent.features.insert(settings);
    check_timetable(agent, findings);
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

    fn finish_services(&mut self, hours: &Hours, findings: &mut Findings<'_>) {
        for (key, resource) in &mut self.resources {
            findings.below(&["resources", key], |findings| {
                resource.finish(key, findings)
            });
        }
        let staff: Vec<_> = self.staff.keys().map(String::as_str).collect();
        let resources: Vec<_> = self.resources.keys().map(String::as_str).collect();
        let has_windows = self.booking.windows.is_some();
        for (key, service) in &mut self.services {
            findings.below(&["services", key], |findings| {
                service.finish(key, hours, &staff);
                service.check_keys(&staff, &resources, findings);
                service.check_sizes(has_windows, findings);
            });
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

    /// Its rooms and equipment, by key.
    pub fn resources(&self) -> &BTreeMap<String, Resource> {
        &self.features.get::<Settings>().resources
    }

    /// The service with this key, if it is still in config.
    pub fn service(&self, key: Option<&String>) -> Option<&Service> {
        self.services().get(key?)
    }

    /// The service with this key, if it is a class.
    pub fn class(&self, key: Option<&String>) -> Option<&Service> {
        self.service(key).filter(|service| service.is_class())
    }

    /// Those of its services that are classes.
    pub fn classes(&self) -> impl Iterator<Item = (&String, &Service)> {
        self.services()
            .iter()
            .filter(|(_, service)| service.is_class())
    }

    /// Whether any service is a class.
    pub fn has_classes(&self) -> bool {
        self.classes().next().is_some()
    }

    /// The keys of the resources that a booking for `service` takes. They are never stored with it, so a
    /// booking counts against a room that its service came to need later.
    pub fn needs(&self, service: Option<&String>) -> &[String] {
        self.service(service).map_or(&[], |service| &service.needs)
    }

    /// Whether a caller must name a service. Where there are only classes, there is nothing else to book.
    pub fn requires_service(&self) -> bool {
        self.booking().require_service
            || self.services().len() > 1 && self.services().values().all(Service::is_class)
    }

    /// Whether any of its bookings can be for more than one person.
    pub fn counts_guests(&self) -> bool {
        self.booking().max_party_size().is_some() || self.has_classes()
    }

    /// The largest party that a caller may book `service` for. `None` for a business that does not count guests.
    pub fn max_party_size(&self, service: Option<&String>) -> Option<u32> {
        let places = self.service(service).and_then(|service| service.places);
        let limits = self.booking().max_party_size().into_iter().chain(places);
        limits.min().or(self.has_classes().then_some(1))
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

    /// The name of a resource, or the id of one that has left the config.
    pub fn resource_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.resources()
            .get(id)
            .map_or(id, |resource| &resource.name)
    }

    /// The name of a service, or the id of one that has left the config.
    pub fn service_name<'a>(&'a self, id: &'a str) -> &'a str {
        self.services().get(id).map_or(id, |service| &service.name)
    }
}
