//! The form that adds a booking, and that edits or moves one.

use axum::{Form, response::IntoResponse};
use futures_util::future::try_join;
use http::StatusCode;
use jiff::{
    ToSpan,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    cards,
    page::{Page, Problem},
    typed::{Typed, sentence},
    visit::Visit,
};
use crate::{
    bookings::{
        self, AddOutcome, Booking, DeskBooking, Details, Edit, EditOutcome, Field, FieldKind,
        Fields, Reason, SlotQuery, read_fields,
    },
    config::{Agent, Phone},
    speech::{names, when},
};

const NEAREST_TIMES: usize = 4;
/// How far to look for a day with room, where the chosen one has none.
const DAYS_AHEAD: usize = 14;

/// What the form says, once it has been checked.
struct Entered {
    at: DateTime,
    wanted: SlotQuery,
    party_size: Option<u32>,
    name: String,
    phone: Option<Phone>,
    fields: Fields,
    outside_hours: bool,
}

fn wanted(agent: &Agent, typed: &Typed) -> Result<SlotQuery, String> {
    let wanted = SlotQuery::named(
        agent,
        typed.get("staff").or(Some("anyone")),
        typed.get("service"),
    )?;
    Ok(wanted
        .lasting(typed.number("minutes", 5..=1440)?)
        .for_party(typed.number("party_size", 1..=10_000)?))
}

/// A time in the small hours is the end of `date`'s night, where that runs so late.
fn moment(agent: &Agent, date: Date, time: Time) -> DateTime {
    Some((date + 1.day()).to_datetime(time))
        .filter(|night| agent.hours.night_of(*night).is_some())
        .unwrap_or(date.to_datetime(time))
}

fn chosen_time(typed: &Typed) -> Result<Option<Time>, String> {
    Ok(typed.time("other_time")?.or(typed.time("time")?))
}

fn phone(agent: &Agent, typed: &Typed, name: &str) -> Result<Option<Phone>, &'static str> {
    let read = |text| {
        Phone::parse_known(text, agent.country)
            .ok_or("the phone number is not a whole one. Give it with its area code")
    };
    typed.get(name).map(read).transpose()
}

impl Entered {
    fn read(agent: &Agent, typed: &Typed) -> Result<Self, String> {
        let date = typed.date("date")?.ok_or("choose a date")?;
        let time = chosen_time(typed)?.ok_or("choose a time")?;
        let fields =
            agent.booking().fields.keys().filter_map(|name| {
                Some((name.as_str(), typed.get(&format!("field.{name}"))?.into()))
            });
        Ok(Self {
            at: moment(agent, date, time),
            wanted: wanted(agent, typed)?,
            party_size: typed.number("party_size", 1..=10_000)?,
            name: typed
                .get("name")
                .and_then(names::full_name)
                .ok_or("give the name of the person who is coming")?,
            phone: phone(agent, typed, "phone")?,
            fields: read_fields(agent, fields)?,
            outside_hours: typed.has("outside_hours"),
        })
    }
}

fn refusal(reason: Reason) -> &'static str {
    match reason {
        Reason::Taken => "there is no room at that time",
        Reason::TooSoon => "that time has passed",
        Reason::StaffAway => "nobody who could take it works then",
        Reason::DayFull => bookings::DAY_IS_FULL,
        Reason::Closed | Reason::NotASlot | Reason::TooFarAhead => "the business is closed then",
    }
}

/// The free times of `date` and its night.
async fn free_times(
    visit: &Visit,
    date: Date,
    wanted: &SlotQuery,
    moving: Option<&Booking>,
) -> Result<Vec<DateTime>, Error> {
    let agent = visit.agent();
    let next = date + 1.day();
    let on = async |date: Date| {
        let times = bookings::free_times(&visit.businesses, agent, date, wanted, moving).await?;
        Ok::<Vec<_>, Error>(
            times
                .into_iter()
                .map(|time| date.to_datetime(time))
                .collect(),
        )
    };
    let night = async {
        if agent.hours.night_of(next.into()).is_some() {
            on(next).await
        } else {
            Ok(Vec::new())
        }
    };
    let (day, night) = try_join(on(date), night).await?;
    Ok(day
        .into_iter()
        .chain(night)
        .filter(|wall| agent.hours.night_of(*wall).unwrap_or(wall.date()) == date)
        .collect())
}

/// The times to choose from, those nearest to the one that was asked for, and the next day with room.
async fn offer(visit: &Visit, typed: &Typed, moving: Option<&Booking>) -> Result<Value, Error> {
    let agent = visit.agent();
    let local = visit.conventions();
    let (date, wanted) = match (typed.date("date"), wanted(agent, typed)) {
        (Ok(date), Ok(wanted)) => (date.unwrap_or(visit.today()), wanted),
        (Err(cause), _) | (_, Err(cause)) => return Ok(json!({ "problem": sentence(&cause) })),
    };
    let mut times = free_times(visit, date, &wanted, moving).await?;
    let mut next = None;
    let is_full = bookings::overview(&visit.businesses, agent, &local.whole_day(date), None, 0)
        .await?
        .is_full;
    let later = date
        .max(visit.today() - 1.day())
        .series(1.day())
        .skip(1)
        .take(if times.is_empty() { DAYS_AHEAD } else { 0 });
    for day in later
        .filter(|day| !agent.hours.on(*day).is_empty())
        .collect::<Vec<_>>()
    {
        if let Some(first) = free_times(visit, day, &wanted, moving).await?.first() {
            next = Some(
                json!({ "date": day, "label": format!("{}, from {}", local.short_date(day), local.time(first.time())) }),
            );
            break;
        }
    }
    let asked = chosen_time(typed)
        .ok()
        .flatten()
        .map(|time| moment(agent, date, time));
    let is_taken = asked.is_some_and(|asked| !times.contains(&asked));
    let mut nearest = if is_taken { times.to_vec() } else { Vec::new() };
    nearest.sort_by_key(|wall| asked.map(|asked| wall.duration_since(asked).abs()));
    nearest.truncate(NEAREST_TIMES);
    nearest.sort();
    // A booking can always keep its own time, even one that has passed or is off the grid.
    times.extend(
        moving
            .filter(|it| local.day_of(it.place.start) == date)
            .map(|it| agent.time_zone.to_datetime(it.place.start)),
    );
    times.sort();
    times.dedup();
    let times = times.iter().map(
        |wall| json!({ "value": when::time_text(wall.time()), "label": local.time(wall.time()) }),
    );
    let nearest = nearest.iter().map(|wall| local.time(wall.time()));
    Ok(
        json!({ "day": local.short_date(date), "times": times.collect::<Vec<_>>(), "nearest": nearest.collect::<Vec<_>>(), "next": next,
 "full": is_full.then(|| sentence(bookings::DAY_IS_FULL)) }),
    )
}

/// A browser's date box drops any other text, such as what a field held before it became a date.
fn is_date(field: &Field, value: Option<&str>) -> bool {
    field.kind == FieldKind::Date
        && value.is_none_or(|text| {
            text.parse::<Date>()
                .is_ok_and(|date| date.to_string() == text)
        })
}

async fn form(
    visit: &Visit,
    mut typed: Typed,
    booking: Option<&Booking>,
    error: Option<(StatusCode, &str)>,
) -> Page {
    if let Some(date) = typed.get("go_to").map(str::to_owned) {
        typed.set("date", Some(date));
    }
    let agent = visit.agent();
    let offer = offer(visit, &typed, booking).await?;
    let card = visit.card(booking).await?;
    let fields = agent.booking().fields.iter().map(|(name, field)| {
        let choices = if field.kind == FieldKind::Boolean { &vec![true.into(), false.into()] } else { &field.choices };
        json!({
            "name": format!("field.{name}"), "label": cards::label(name), "is_number": field.kind == FieldKind::Integer,
            "is_date": is_date(field, typed.get(&format!("field.{name}"))),
            "choices": choices.iter().map(cards::field_text).collect::<Vec<_>>(),
        })
    });
    let services = agent.services().iter().map(
        |(key, it)| json!({ "key": key, "name": format!("{} ({} min)", it.name, it.minutes) }),
    );
    let page = visit.page("booking_form.html", json!({
        "booking": card,
        "typed": typed, "offer": offer, "fields": fields.collect::<Vec<_>>(), "services": services.collect::<Vec<_>>(),
        "counts_guests": agent.booking().max_party_size().is_some(), 
        "sends_texts": agent.sends_texts() && booking.is_none_or(|booking| booking.wants_texts.is_some()),
        "error": error.map(|(_, cause)| sentence(cause)), "outdated": error.is_some_and(|(status, _)| status == StatusCode::CONFLICT),
    }))?;
    Ok((error.map_or(StatusCode::OK, |(status, _)| status), page).into_response())
}

async fn refuse(visit: &Visit, typed: Typed, booking: Option<&Booking>, cause: &str) -> Page {
    form(
        visit,
        typed,
        booking,
        Some((StatusCode::UNPROCESSABLE_ENTITY, cause)),
    )
    .await
}

/// The button that was pressed only asks for other times to choose from.
fn only_looks(typed: &Typed) -> bool {
    typed.has("look") || typed.has("go_to")
}

pub(super) async fn new(visit: Visit) -> Page {
    let mut typed = Typed::default();
    typed.set("date", Some(visit.date().max(visit.today())));
    typed.set("send_text", Some("on"));
    form(&visit, typed, None, None).await
}

pub(super) async fn add(visit: Visit, Form(mut typed): Form<Typed>) -> Page {
    let agent = visit.agent();
    let entered = match Entered::read(agent, &typed)
        .and_then(|it| bookings::party_size(agent, it.party_size).map(|_| it))
    {
        _ if only_looks(&typed) => return form(&visit, typed, None, None).await,
        Ok(entered) => entered,
        Err(cause) => return refuse(&visit, typed, None, &cause).await,
    };
    let Entered {
        at,
        wanted,
        name,
        phone,
        fields,
        outside_hours,
        ..
    } = entered;
    let details = Details {
        fields,
        declines_texts: !typed.has("send_text"),
        additional: typed.has("additional"),
    };
    let new = DeskBooking {
        at,
        name,
        owner: phone,
        callback: None,
        wanted,
        outside_hours,
        imported: false,
    };
    let cause = match bookings::add_booking(&visit.businesses, agent, &new, &details).await? {
        AddOutcome::New(confirmation) => {
            return visit.redirect(format_args!("/bookings/{confirmation}?done=booked"));
        }
        AddOutcome::Already(Some(confirmation)) => {
            return visit.redirect(format_args!("/bookings/{confirmation}?done=already"));
        }
        AddOutcome::Differs(other) => {
            typed.set("offer_additional", Some(true));
            format!(
                "this person already has the booking {other} then. To add another, tick “One more booking”"
            )
        }
        AddOutcome::NotFree(reason) => refusal(reason).into(),
        AddOutcome::Already(None) | AddOutcome::Erased => "the booking was not made".into(),
    };
    refuse(&visit, typed, None, &cause).await
}

fn as_typed(visit: &Visit, booking: &Booking) -> Typed {
    let mut typed = Typed::default();
    let agent = visit.agent();
    let place = &booking.place;
    typed.set("revision", Some(booking.revision));
    typed.set("date", Some(visit.conventions().day_of(place.start)));
    typed.set(
        "time",
        Some(when::time_text(
            agent.time_zone.to_datetime(place.start).time(),
        )),
    );
    typed.set("staff", place.staff.as_ref());
    typed.set("service", place.service.as_ref());
    typed.set("party_size", Some(booking.party_size));
    typed.set("name", Some(&booking.name));
    typed.set("send_text", booking.wants_texts.filter(|wanted| *wanted));
    typed.set(
        "phone",
        booking.phone().map(|phone| phone.written_in(agent.country)),
    );
    if booking.callback.is_some() {
        typed.set(
            "booked_from",
            booking
                .owner
                .as_ref()
                .map(|phone| phone.written_in(agent.country)),
        );
    }
    booking.fields.iter().for_each(|(name, value)| {
        typed.set(&format!("field.{name}"), Some(cards::field_text(value)))
    });
    typed
}

pub(super) async fn edit(visit: Visit) -> Page {
    let booking = Some(visit.booking().await?)
        .filter(|booking| !booking.cancelled)
        .ok_or(Problem::NotFound)?;
    form(&visit, as_typed(&visit, &booking), Some(&booking), None).await
}

pub(super) async fn save(visit: Visit, Form(mut typed): Form<Typed>) -> Page {
    let agent = visit.agent();
    let booking = visit.booking().await?;
    let entered = match Entered::read(agent, &typed) {
        _ if only_looks(&typed) => return form(&visit, typed, Some(&booking), None).await,
        Ok(entered) => entered,
        Err(cause) => return refuse(&visit, typed, Some(&booking), &cause).await,
    };
    let mut edit = Edit::default();
    let before = as_typed(&visit, &booking);
    let stays =
        (typed.get("date"), chosen_time(&typed)) == (before.get("date"), chosen_time(&before));
    edit.at = (!stays).then_some(entered.at);
    edit.wanted = entered.wanted;
    edit.outside_hours = entered.outside_hours;
    edit.amendment.name = Some(entered.name);
    edit.amendment.party_size = entered.party_size;
    edit.phone = Some(entered.phone);
    if typed.has("booked_from") {
        let as_stored = booking
            .owner
            .as_ref()
            .map(|phone| phone.written_in(agent.country));
        edit.owner = Some(match phone(agent, &typed, "booked_from") {
            _ if typed.get("booked_from") == as_stored.as_deref() => booking.owner.clone(),
            Ok(owner) => owner,
            Err(cause) => return refuse(&visit, typed, Some(&booking), cause).await,
        });
    }
    // A field that was emptied is removed. One that config gained after the form was opened is left alone.
    let emptied = agent
        .booking()
        .fields
        .keys()
        .filter(|name| typed.has(&format!("field.{name}")))
        .map(|name| (name.clone(), Value::Null));
    edit.amendment.fields = emptied.chain(entered.fields).collect();
    edit.wants_texts = agent.sends_texts().then(|| typed.has("send_text"));
    edit.revision = Some(
        typed
            .get("revision")
            .and_then(|text| text.parse().ok())
            .unwrap_or(u32::MAX),
    );
    let cause = match bookings::edit_booking(&visit.businesses, agent, &booking.confirmation, &edit)
        .await?
    {
        EditOutcome::Done(_) => {
            return visit.redirect(format_args!(
                "/bookings/{}?done=saved",
                booking.confirmation
            ));
        }
        EditOutcome::Outdated => {
            let booking = visit.booking().await?;
            typed.set("revision", Some(booking.revision));
            let cause = "someone changed this booking while you had it open, so nothing was saved";
            return form(
                &visit,
                typed,
                Some(&booking),
                Some((StatusCode::CONFLICT, cause)),
            )
            .await;
        }
        EditOutcome::NotFree(reason) => refusal(reason).into(),
        EditOutcome::Overlaps(other) => format!("it would overlap this person's booking {other}"),
        _ => "this booking has been cancelled, so nothing was saved".into(),
    };
    refuse(&visit, typed, Some(&booking), &cause).await
}
