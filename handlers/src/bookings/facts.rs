//! The one JSON form of a booking. Each output lists the facts that it shows, and adds its own keys.

use serde_json::{Value, json};

use super::{
    booking::Booking,
    rules::diary::slot::{Slot, SlotKind},
};
use crate::{
    config::Agent,
    speech::{names, when},
};

/// One thing that can be said of a booking. Its key is its name in snake case, unless noted.
#[derive(Clone, Copy)]
pub enum Fact {
    Agent,
    Confirmation,
    Name,
    FirstName,
    /// The number to ring.
    Phone,
    BookedFrom,
    Callback,
    /// This and the next five are in the business's zone and language.
    Date,
    Weekday,
    Time,
    /// When it is over, or when its window closes.
    Until,
    /// Both ends, as `08:00-12:00`. Null unless it is a window.
    ArrivalWindow,
    NightOf,
    Start,
    End,
    Minutes,
    PreviousStart,
    /// Their name, or their key once they have left the config.
    Staff,
    Service,
    /// As `staff`: their name or those of all a class's teachers, or null once they have left the config.
    CurrentStaff,
    CurrentService,
    /// As `staff`: their key in config.
    StaffKey,
    ServiceKey,
    PartySize,
    Fields,
    Cancelled,
    /// Who made the latest change.
    By,
    Revision,
    Confirmed,
    Attendance,
}

/// A booking or a stretch of time off, ready to be written as JSON.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    /// `None` for a business that has left the config.
    agent: Option<&'a Agent>,
    place: &'a Slot,
    booking: Option<&'a Booking>,
}

impl<'a> Facts<'a> {
    pub fn of_booking(agent: impl Into<Option<&'a Agent>>, booking: &'a Booking) -> Self {
        Self {
            agent: agent.into(),
            place: &booking.place,
            booking: Some(booking),
        }
    }

    pub fn of_time_off(agent: &'a Agent, place: &'a Slot) -> Self {
        Self {
            agent: Some(agent),
            place,
            booking: None,
        }
    }

    /// An object of `facts`, in that order. One that is not known is null.
    pub fn json(self, facts: &[Fact]) -> Value {
        facts.iter().map(|fact| self.entry(*fact)).collect()
    }

    fn entry(self, fact: Fact) -> (&'static str, Value) {
        let Self {
            agent,
            place,
            booking,
        } = self;
        let of_booking = |get: fn(&Booking) -> Value| booking.map_or(Value::Null, get);
        let local = |get: fn(&Agent, jiff::civil::DateTime) -> Value| {
            agent.map_or(Value::Null, |agent| {
                get(agent, agent.time_zone.to_datetime(place.start))
            })
        };
        let staff = || Some(&agent?.staff().get(place.staff.as_ref()?)?.name);
        let service = || Some(&agent?.services().get(place.service.as_ref()?)?.name);
        match fact {
            Fact::Agent => (
                "agent",
                json!(booking.map(|it| &it.agent).or(agent.map(|it| &it.id))),
            ),
            Fact::Confirmation => ("confirmation", of_booking(|it| json!(it.confirmation))),
            Fact::Name => ("name", of_booking(|it| json!(it.name))),
            Fact::FirstName => (
                "first_name",
                of_booking(|it| json!(names::first_name(&it.name))),
            ),
            Fact::Phone => ("phone", of_booking(|it| json!(it.phone()))),
            Fact::BookedFrom => ("booked_from", of_booking(|it| json!(it.owner))),
            Fact::Callback => ("callback", of_booking(|it| json!(it.callback))),
            Fact::Date => ("date", local(|_, start| json!(start.date()))),
            Fact::Weekday => (
                "weekday",
                local(|agent, start| json!(agent.language.weekday(start.date()))),
            ),
            Fact::Time => (
                "time",
                local(|_, start| json!(when::time_text(start.time()))),
            ),
            Fact::Until => (
                "until",
                json!(agent.map(|it| when::time_text(it.time_zone.to_datetime(place.end).time()))),
            ),
            Fact::ArrivalWindow => (
                "arrival_window",
                json!(agent.and_then(|it| place.arrival_window(it))),
            ),
            Fact::NightOf => (
                "night_of",
                local(|agent, start| json!(agent.hours.night_of(start))),
            ),
            Fact::Start => ("start", json!(place.start)),
            Fact::End => ("end", json!(place.end)),
            Fact::Minutes => (
                "minutes",
                json!(place.end.duration_since(place.start).as_mins()),
            ),
            Fact::PreviousStart => ("previous_start", of_booking(|it| json!(it.previous_start))),
            Fact::Staff => ("staff", json!(staff().or(place.staff.as_ref()))),
            Fact::Service => ("service", json!(service().or(place.service.as_ref()))),
            Fact::CurrentStaff => ("staff", json!(agent.and_then(|it| place.staff_names(it)))),
            Fact::CurrentService => ("service", json!(service())),
            Fact::StaffKey => ("staff", json!(place.staff)),
            Fact::ServiceKey => ("service", json!(place.service)),
            Fact::PartySize => ("party_size", of_booking(|it| json!(it.party_size))),
            Fact::Fields => ("fields", booking.map_or(json!({}), |it| json!(it.fields))),
            Fact::Cancelled => ("cancelled", of_booking(|it| json!(it.cancelled))),
            Fact::By => ("by", of_booking(|it| json!(it.changed_by))),
            Fact::Revision => ("revision", of_booking(|it| json!(it.revision))),
            Fact::Confirmed => ("confirmed", booking.is_some_and(|it| it.confirmed).into()),
            Fact::Attendance => ("attendance", of_booking(|it| json!(it.attendance))),
        }
    }
}

/// What a model may hear of a booking: local time, a first name, and no key from config.
pub(crate) fn for_the_model(agent: &Agent, booking: &Booking) -> Value {
    use Fact::*;
    let mut json = Facts::of_booking(agent, booking).json(&[
        Confirmation,
        Date,
        Weekday,
        Time,
        Until,
        ArrivalWindow,
        NightOf,
        PartySize,
        FirstName,
        CurrentStaff,
        CurrentService,
    ]);
    let counts_guests =
        agent.booking().max_party_size().is_some() || booking.place.kind == SlotKind::Class;
    if let Some(fields) = json.as_object_mut() {
        fields.retain(|key, value| !value.is_null() && (counts_guests || key != "party_size"));
    }
    json
}

/// As [`for_the_model`], for a caller who has proved the booking theirs. A prompt never gets these fields.
pub(crate) fn for_its_owner(agent: &Agent, booking: &Booking) -> Value {
    let rules = agent.booking();
    let mut fields = booking.fields.clone();
    fields.retain(|key, _| {
        rules.proof_field() != Some(key)
            && rules.fields.get(key).is_some_and(|field| field.read_back)
    });
    let mut json = for_the_model(agent, booking);
    if !fields.is_empty() {
        json["fields"] = json!(fields);
    }
    json
}
