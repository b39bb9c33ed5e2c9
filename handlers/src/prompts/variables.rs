//! What a prompt's template can see. docs/configuration.md lists it for users.

use orbit_hooks_app::hooks::CallInfo;
use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp, civil::Date};
use minijinja::value::Serde;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{
    bookings::{Booking, OpenHours, for_the_model},
    callers::Caller,
    config::{Agent, Locale},
    speech::{Now, names},
};

/// The most bookings in a prompt. `booking_count` says how many there are.
const MAX_BOOKINGS: usize = 5;
/// How far ahead `agent.hours` lists dated openings and closures.
const DAYS_OF_DATED_HOURS: usize = 8 * 7;

#[derive(Serialize)]
pub(crate) struct Variables<'a> {
    agent: minijinja::Value,
    pub(crate) call: CallFacts,
    now: Now<'a>,
    open_now: bool,
    vars: minijinja::Value,
    pub(crate) caller: CallerFacts<'a>,
    pub(crate) context: Map<String, Value>,
    _locale: minijinja::Value,
}

/// The variables that are the same for every call to one agent on one day.
#[derive(Clone)]
pub(crate) struct Constants {
    day: Date,
    agent: minijinja::Value,
    locale: minijinja::Value,
    vars: minijinja::Value,
}

#[derive(Serialize)]
struct AgentFacts<'a> {
    name: &'a str,
    hours: Vec<String>,
    staff: Vec<&'a str>,
    team: Vec<StaffFacts<'a>>,
    services: Vec<ServiceFacts<'a>>,
    windows: Vec<String>,
    max_party_size: Option<u32>,
    cancel_notice_minutes: Option<u32>,
    sends_texts: bool,
    verify_with: &'a str,
}

#[derive(Serialize)]
struct StaffFacts<'a> {
    name: &'a str,
    description: &'a str,
}

#[derive(Serialize)]
struct ServiceFacts<'a> {
    name: &'a str,
    minutes: Option<u32>,
    places: Option<u32>,
    times: Option<String>,
    description: &'a str,
    price: Option<&'a Value>,
    staff: Vec<&'a str>,
}

#[derive(Serialize)]
pub(crate) struct CallFacts {
    pub(crate) direction: &'static str,
    channel: String,
    platform: &'static str,
    transfer_tool: &'static str,
    hang_up_tool: &'static str,
}

#[derive(Default, Serialize)]
pub(crate) struct CallerFacts<'a> {
    known: bool,
    first_name: &'a str,
    has_number: bool,
    opted_out: bool,
    bookings: Vec<Value>,
    booking_count: usize,
    consent: BTreeMap<&'a str, bool>,
}

impl<'a> CallerFacts<'a> {
    pub(crate) fn new(
        agent: &'a Agent,
        has_number: bool,
        caller: Option<&'a (Caller, Vec<Booking>)>,
        private: bool,
    ) -> Self {
        let Some((caller, bookings)) = caller else {
            return Self {
                has_number,
                ..Self::default()
            };
        };
        let first_name = if private { None } else { caller.first_name() };
        // Caller ID can be faked, and the prompt is made before the caller can prove anything.
        let most = if agent.booking().needs_proof() {
            0
        } else {
            MAX_BOOKINGS
        };
        Self {
            known: first_name.is_some(),
            first_name: first_name.unwrap_or_default(),
            has_number,
            opted_out: caller.opted_out(),
            bookings: bookings
                .iter()
                .take(most)
                .map(|booking| for_the_model(agent, booking))
                .collect(),
            booking_count: bookings.len(),
            consent: caller.consent(),
        }
    }
}

/// Today, or yesterday while its night is still open.
fn business_day(agent: &Agent, now: Timestamp) -> Date {
    let wall = agent.time_zone.to_datetime(now);
    agent.hours.night_of(wall).unwrap_or(wall.date())
}

/// The usual week, and then the dates that differ from it.
fn hours_from(agent: &Agent, day: Date) -> Vec<String> {
    if agent.hours.never_open() {
        return Vec::new();
    }
    let mut lines = agent.hours.summary_in(agent.language);
    lines.extend(
        agent
            .hours
            .exceptions_in(agent.language, day, DAYS_OF_DATED_HOURS),
    );
    lines
}

impl Constants {
    /// Whether they were built for the day that it is `now`.
    pub(crate) fn are_current(&self, agent: &Agent, now: Timestamp) -> bool {
        self.day == business_day(agent, now)
    }

    pub(crate) fn new(agent: &Agent, now: Timestamp) -> Self {
        let day = business_day(agent, now);
        let services = agent.services().values().map(|service| ServiceFacts {
            name: &service.name,
            minutes: service.minutes,
            places: service.places,
            times: service.weekly_times(agent.language),
            description: &service.description,
            price: service.price.as_ref(),
            staff: service
                .staff
                .iter()
                .map(|id| agent.staff_name(id))
                .collect(),
        });
        let facts = AgentFacts {
            name: &agent.name,
            hours: hours_from(agent, day),
            staff: agent
                .staff()
                .values()
                .map(|staff| staff.name.as_str())
                .collect(),
            services: services.collect(),
            team: agent
                .staff()
                .values()
                .map(|it| StaffFacts {
                    name: &it.name,
                    description: &it.description,
                })
                .collect(),
            windows: agent
                .booking()
                .windows
                .iter()
                .flat_map(|it| it.open_days_in(agent.language))
                .collect(),
            max_party_size: agent.booking().max_party_size(),
            cancel_notice_minutes: agent.booking().cancel_notice_minutes,
            sends_texts: agent.sends_texts(),
            verify_with: &agent.booking().verify_with,
        };
        Self {
            day,
            agent: Serde(facts).into(),
            locale: Locale::variable(agent),
            vars: Serde(&agent.vars).into(),
        }
    }
}

impl<'a> Variables<'a> {
    pub(crate) fn new(
        agent: &'a Agent,
        constants: Constants,
        now: Timestamp,
        call: &CallInfo,
    ) -> Self {
        let today = agent.time_zone.to_datetime(now).date();
        Self {
            agent: constants.agent,
            call: CallFacts {
                direction: if call.outbound { "outbound" } else { "inbound" },
                channel: names::one_line(call.channel.as_deref().unwrap_or("voice"), 20),
                platform: call.platform.name(),
                transfer_tool: call.platform.transfer_tool(),
                hang_up_tool: call.platform.hang_up_tool(),
            },
            now: Now::new(agent, now),
            // A business that gives no hours is always open.
            open_now: agent.hours.never_open()
                || agent.hours.around(&agent.time_zone, today).contain(now),
            vars: constants.vars,
            caller: CallerFacts::default(),
            context: Map::new(),
            _locale: constants.locale,
        }
    }

    /// Takes the time that the desk has closed out of config's hours.
    pub(crate) fn set_hours(&mut self, today: OpenHours, now: Timestamp) {
        self.open_now &= !today.is_blocked(now);
        self.now.hours = today.text;
    }

    /// What a made-up caller would be given.
    pub(crate) fn sample(agent: &'a Agent, now: Timestamp, returning: bool) -> Self {
        let mut variables = Self::sample_with_bookings(agent, now, returning);
        if agent.booking().needs_proof() {
            variables.caller.bookings.clear();
        }
        variables
    }

    pub(crate) fn sample_with_bookings(agent: &'a Agent, now: Timestamp, returning: bool) -> Self {
        let mut variables = Self::new(agent, Constants::new(agent, now), now, &CallInfo::default());
        variables.caller.has_number = true;
        if returning {
            let booking = for_the_model(
                agent,
                &Booking::sample(agent, now + SignedDuration::from_hours(48)),
            );
            variables.caller = CallerFacts {
                known: true,
                first_name: "Sam",
                bookings: vec![booking],
                booking_count: 1,
                ..variables.caller
            };
        }
        variables
    }
}
