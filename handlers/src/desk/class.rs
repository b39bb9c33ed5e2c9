//! The register of one session of a class, and the buttons that cancel it and put it back on.

use axum::Form;
use serde_json::json;

use super::{
    attendance, cards,
    notice::{Notice, counted},
    page::Page,
    problem::Problem,
    typed::Typed,
    visit::Visit,
};
use crate::bookings::{self, Register};

async fn named(visit: &Visit, typed: &Typed) -> Result<Register, Problem> {
    let service = typed.get("service").ok_or(Problem::NotFound)?;
    let start = typed.get("at").and_then(|text| text.parse().ok());
    let start = start
        .filter(|at| visit.now().duration_since(*at).abs() < bookings::HORIZON * 10)
        .ok_or(Problem::NotFound)?;
    let found = bookings::register(&visit.businesses, visit.agent(), service, start).await?;
    found.ok_or(Problem::NotFound)
}

fn in_words(visit: &Visit, register: &Register) -> String {
    let place = &register.place;
    let name = visit
        .agent()
        .service_name(place.service.as_deref().unwrap_or_default());
    format!("{name} on {}", visit.conventions().moment_of(place))
}

pub(super) async fn show(visit: Visit) -> Page {
    let local = visit.conventions();
    let mut register = named(&visit, &visit.query).await?;
    register
        .bookings
        .sort_by_cached_key(|it| it.name.to_lowercase());
    let place = &register.place;
    let service = place.service.as_deref().unwrap_or_default();
    let clashes = bookings::clashes(&visit.businesses, local.agent, &register.bookings).await?;
    let people: Vec<_> = register
        .bookings
        .iter()
        .map(|it| cards::booking(&local, it, &clashes))
        .collect();
    let date = local.day_of(place.start);
    let form_query = cards::form_query(&local, (date, place.start), None, Some(service));
    let variables = json!({
        "service": service,
        "at": place.start,
        "name": local.agent.service_name(service),
        "date": date,
        "day": local.long_date(date),
        "period": local.period(&place.interval()),
        "teachers": place.staff_names(local.agent),
        "obstacle": register.obstacle,
        "taken": register.taken,
        "places": register.places,
        "cancelled": register.is_cancelled,
        "timetabled": register.is_timetabled,
        "over": place.end <= visit.now(),
        "form_query": form_query,
        "came": attendance::register(&visit, &register.bookings),
        "people": people,
    });
    visit.page("class.html", variables)
}

pub(super) async fn cancel(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let register = named(&visit, &typed).await?;
    let (path, session) = (
        cards::register_path(&register.place),
        in_words(&visit, &register),
    );
    if register.place.end <= visit.now() {
        return visit.tell(
            path,
            &Notice::bad(format!("{session} was not cancelled, because it is over.")),
        );
    }
    let cancelled =
        bookings::cancel_session(&visit.businesses, visit.agent(), &register.place).await?;
    match cancelled.len() {
        0 if register.is_cancelled => visit.tell(
            path,
            &Notice::warn(format!("{session} had been cancelled already.")),
        ),
        0 if register.is_timetabled => visit.tell(
            path,
            &Notice::good(format!("{session} is cancelled. Nobody was booked.")),
        ),
        count => {
            let text = format!(
                "{session} is cancelled, with {}. Those who get no text are listed below.",
                counted(count, "booking")
            );
            visit.tell("/clashes", &Notice::good(text))
        }
    }
}

pub(super) async fn reopen(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let register = named(&visit, &typed).await?;
    let session = in_words(&visit, &register);
    let notice =
        if bookings::reopen_session(&visit.businesses, visit.agent(), &register.place).await? {
            Notice::good(format!("{session} is back on."))
        } else {
            Notice::warn(format!(
                "Nothing was changed, because {session} was not cancelled."
            ))
        };
    visit.tell(cards::register_path(&register.place), &notice)
}
