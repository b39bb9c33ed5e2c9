//! A booking as its form shows it, and what a filled-in form asks for.
//!
//! A box that still holds what is stored is never checked against config, which may have changed since.

use jiff::civil::{DateTime, Time};
use serde_json::Value;

use crate::{
    bookings::{self, Booking, Edit, Fields, SlotKind, SlotQuery, StaffEdit, read_fields},
    config::{Agent, Phone},
    desk::{cards, conventions::Conventions, typed::Typed},
    speech::{names, when},
};

const MAX_NAME_CHARS: usize = 80;

fn usual_minutes(agent: &Agent, service: Option<&String>) -> i64 {
    let query = SlotQuery {
        service: service.cloned(),
        ..SlotQuery::default()
    };
    query.length(agent).as_mins()
}

pub(super) fn as_typed(local: &Conventions<'_>, booking: &Booking) -> Typed {
    let agent = local.agent;
    let place = &booking.place;
    let written = |phone: &Phone| phone.written_in(agent.country);
    let minutes = place.end.duration_since(place.start).as_mins();
    let is_shown = |key: &&String| booking.staff_chosen || !agent.staff().contains_key(*key);
    let mut typed = Typed::default();
    typed.set("revision", Some(booking.revision));
    typed.set("date", Some(local.day_of(place.start)));
    typed.set(
        "time",
        Some(when::time_text(
            agent.time_zone.to_datetime(place.start).time(),
        )),
    );
    typed.set("staff", place.staff.as_ref().filter(is_shown));
    typed.set("service", place.service.as_ref());
    typed.set(
        "minutes",
        (place.kind == SlotKind::Appointment
            && minutes != usual_minutes(agent, place.service.as_ref()))
        .then_some(minutes),
    );
    typed.set("party_size", Some(booking.party_size));
    typed.set("name", Some(&booking.name));
    typed.set("send_text", booking.wants_texts.filter(|wanted| *wanted));
    typed.set("phone", booking.phone().map(written));
    if booking.callback.is_some() {
        typed.set("booked_from", booking.owner.as_ref().map(written));
    }
    for (name, value) in &booking.fields {
        typed.set(&format!("field.{name}"), Some(cards::field_text(value)));
    }
    typed
}

/// With whom, for what, how long and for how many.
pub(super) struct Wanted {
    pub(super) query: SlotQuery,
    staff: StaffEdit,
    removes_service: bool,
}

impl Wanted {
    /// A box that the form does not have leaves that part of `booking` as it is.
    pub(super) fn read(
        agent: &Agent,
        typed: &Typed,
        booking: Option<&Booking>,
    ) -> Result<Self, String> {
        let old = booking.map(|it| &it.place);
        let old_staff = old.and_then(|it| it.staff.as_deref());
        let old_service = old.and_then(|it| it.service.as_deref());
        let mut staff = typed.get("staff");
        let mut service = typed.get("service");
        let is_as_stored = old.is_some() && (staff, service) == (old_staff, old_service);
        let is_former = staff
            .take_if(|key| Some(*key) == old_staff && !agent.staff().contains_key(*key))
            .is_some();
        service.take_if(|key| Some(*key) == old_service && !agent.services().contains_key(*key));
        if staff.is_some() && agent.staff().is_empty()
            || service.is_some() && agent.services().is_empty()
        {
            return Err("that member of staff or that service is no longer in config".into());
        }

        let mut query = if is_as_stored {
            SlotQuery {
                staff: staff.map(Into::into),
                service: service.map(Into::into),
                ..SlotQuery::default()
            }
        } else {
            SlotQuery::named(agent, staff, service)?
        };
        let staff = match staff {
            Some(_) => StaffEdit::Chosen,
            None if is_former => StaffEdit::Former,
            None if typed.has("staff") => StaffEdit::Anyone,
            None => StaffEdit::NotSaid,
        };
        query.anyone = matches!(staff, StaffEdit::Former | StaffEdit::Anyone);
        // An empty box means the usual length, so emptying it is a change too.
        let usual = u32::try_from(usual_minutes(agent, query.service.as_ref())).ok();
        let minutes = typed
            .number("minutes", 5..=1440)?
            .or(usual.filter(|_| old.is_some() && typed.has("minutes")));
        Ok(Self {
            query: query
                .lasting(minutes)
                .for_party(typed.number("party_size", 1..=10_000)?),
            staff,
            removes_service: typed.has("service") && typed.get("service").is_none(),
        })
    }

    /// All that the place must offer, with what a booking that is `moving` keeps.
    pub(super) fn in_full(&self, agent: &Agent, moving: Option<&Booking>) -> SlotQuery {
        let Some(mut booking) = moving.cloned() else {
            return self.query.clone();
        };
        if self.removes_service {
            booking.place.service = None;
        }
        bookings::after_move(agent, &booking, &self.query)
    }
}

/// Whether what is asked for `at` that time is a session or a window.
fn has_own_length(agent: &Agent, wanted: &Wanted, booking: Option<&Booking>, at: DateTime) -> bool {
    let kind = match booking.filter(|it| it.place.is_at(agent, at)) {
        Some(booking) => Some(booking.place.kind),
        None => agent
            .time_zone
            .to_timestamp(at)
            .ok()
            .and_then(|start| wanted.in_full(agent, booking).place_at(agent, start))
            .map(|place| place.kind),
    };
    kind.is_some_and(|kind| kind != SlotKind::Appointment)
}

pub(super) fn chosen_time(typed: &Typed) -> Result<Option<Time>, String> {
    Ok(typed.time("other_time")?.or(typed.time("time")?))
}

/// What the form says, once it has been checked.
pub(super) struct Entered {
    pub(super) at: DateTime,
    pub(super) wanted: Wanted,
    pub(super) name: String,
    pub(super) phone: Option<Phone>,
    /// For a booking with two numbers.
    booked_from: Option<Option<Phone>>,
    /// Only those that differ from what is stored. One that was emptied is null.
    pub(super) fields: Fields,
    pub(super) outside_hours: bool,
    pub(super) keeps_its_time: bool,
}

impl Entered {
    pub(super) fn read(
        local: &Conventions<'_>,
        typed: &Typed,
        booking: Option<&Booking>,
    ) -> Result<Self, String> {
        let agent = local.agent;
        let stored = &booking.map(|it| as_typed(local, it)).unwrap_or_default();
        let is_as_stored = |name: &str| booking.is_some() && typed.get(name) == stored.get(name);
        let date = typed.date("date")?.ok_or("choose a date")?;
        let time = chosen_time(typed)?.ok_or("choose a time")?;
        let mut wanted = Wanted::read(agent, typed, booking)?;
        if booking.is_none() || typed.has("party_size") {
            bookings::party_size(agent, &wanted.query, wanted.query.party_size)
                .map_err(|_| "give the number of guests")?;
        }

        let at = local.time_on(date, time);
        if typed.get("minutes").is_some()
            && !is_as_stored("minutes")
            && has_own_length(agent, &wanted, booking, at)
        {
            return Err(
                "a class or an arrival window has its own length, so leave the length empty".into(),
            );
        }
        let name = match (booking, typed.get("name")) {
            (Some(booking), _) if is_as_stored("name") => booking.name.clone(),
            (_, Some(name)) if name.chars().count() > MAX_NAME_CHARS => {
                return Err(format!(
                    "a name may have at most {MAX_NAME_CHARS} characters"
                ));
            }
            (_, name) => name
                .and_then(names::full_name)
                .ok_or("give the name of the person who is coming")?,
        };
        let phone = |name: &str, old: Option<&Phone>| match typed.get(name) {
            _ if is_as_stored(name) => Ok(old.cloned()),
            Some(text) => Phone::parse_known(text, agent.country)
                .map(Some)
                .ok_or("the phone number is not a whole one. Give it with its area code"),
            None => Ok(None),
        };
        let owner = booking.and_then(|it| it.owner.as_ref());
        // An empty box means one guest, as it does for a new booking.
        if typed.has("party_size") {
            wanted.query.party_size.get_or_insert(1);
        }
        Ok(Self {
            at,
            wanted,
            name,
            phone: phone("phone", booking.and_then(Booking::phone))?,
            booked_from: typed
                .has("booked_from")
                .then(|| phone("booked_from", owner))
                .transpose()?,
            fields: changed_fields(agent, typed, stored)?,
            outside_hours: typed.has("outside_hours"),
            // Typing its start again moves a booking to the window that begins then now.
            keeps_its_time: is_as_stored("date")
                && Ok(Some(time)) == chosen_time(stored)
                && !(typed.get("other_time").is_some()
                    && booking.is_some_and(|it| it.place.is_former_window(agent))),
        })
    }

    pub(super) fn to_edit(&self, agent: &Agent, typed: &Typed) -> Edit {
        let revision = typed.get("revision").and_then(|text| text.parse().ok());
        let mut edit = Edit {
            at: (!self.keeps_its_time).then_some(self.at),
            wanted: self.wanted.query.clone(),
            staff: self.wanted.staff,
            removes_service: self.wanted.removes_service,
            outside_hours: self.outside_hours,
            phone: Some(self.phone.clone()),
            owner: self.booked_from.clone(),
            wants_texts: agent.sends_texts().then(|| typed.has("send_text")),
            revision: Some(revision.unwrap_or(u32::MAX)),

            ..Edit::default()
        };
        edit.amendment.name = Some(self.name.clone());
        edit.amendment.party_size = self.wanted.query.party_size;
        edit.amendment.fields = self.fields.clone();
        edit
    }
}

fn changed_fields(agent: &Agent, typed: &Typed, stored: &Typed) -> Result<Fields, String> {
    let mut fields = Fields::new();
    for input in typed.names() {
        let Some(name) = input
            .strip_prefix("field.")
            .filter(|_| typed.get(input) != stored.get(input))
        else {
            continue;
        };
        match typed.get(input) {
            None => _ = fields.insert(name.into(), Value::Null),
            Some(_) if !agent.booking().fields.contains_key(name) => {
                return Err(format!(
                    "{} is no longer in config, so it can only be left as it is or emptied",
                    cards::label(name)
                ));
            }
            Some(text) => fields.extend(read_fields(agent, [(name, text.into())])?),
        }
    }
    Ok(fields)
}
