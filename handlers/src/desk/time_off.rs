//! Blocks time, and opens it again.

use axum::{Form, response::IntoResponse};
use http::StatusCode;
use jiff::SignedDuration;
use orbit_hooks_records::Error;
use serde_json::json;

use super::{
    cards,
    page::Page,
    typed::{Typed, sentence},
    visit::Visit,
};
use crate::{
    bookings::{self, Booking, Slot, TimeOff},
    config::Agent,
};

async fn to_come(visit: &Visit) -> Result<Vec<Slot>, Error> {
    let start = visit.conventions().whole_day(visit.today()).start;
    Ok(bookings::overview(
        &visit.businesses,
        visit.agent(),
        &(start..start + bookings::HORIZON),
        None,
        0,
    )
    .await?
    .time_off)
}

fn id(place: &Slot) -> String {
    format!(
        "{} {} {}",
        place.start,
        place.end,
        place.staff.as_deref().unwrap_or_default()
    )
}

async fn page(visit: &Visit, typed: &Typed, error: Option<String>, standing: &[Booking]) -> Page {
    let places = to_come(visit).await?;
    let local = visit.conventions();
    let row = |place: &Slot| {
        let first = local.day_of(place.start);
        let last = local.day_of(place.end - SignedDuration::from_secs(1));
        let whole_days =
            (place.start, place.end) == (local.whole_day(first).start, local.whole_day(last).end);
        let when = match (whole_days, first == last) {
            (true, true) => format!("{}, all day", local.short_date(first)),
            (true, false) => format!("{} to {}", local.short_date(first), local.short_date(last)),
            (false, true) => format!(
                "{} to {}",
                local.moment(place.start),
                local.time_of(place.end)
            ),
            (false, false) => format!(
                "{} to {}",
                local.moment(place.start),
                local.moment(place.end)
            ),
        };
        json!({ "id": id(place), "when": when, "staff": place.staff.as_deref().map(|id| local.agent.staff_name(id)) })
    };
    let clashes = visit.clashes(standing).await?;
    let standing: Vec<_> = standing
        .iter()
        .map(|booking| cards::booking(&local, booking, &clashes))
        .collect();
    visit.page("time_off.html", json!({ "rows": places.iter().map(row).collect::<Vec<_>>(), "typed": typed, "error": error, "standing": standing }))
}

pub(super) async fn list(visit: Visit) -> Page {
    let mut typed = Typed::default();
    typed.set("date", Some(visit.date().max(visit.today())));
    page(&visit, &typed, None, &[]).await
}

fn read(agent: &Agent, typed: &Typed) -> Result<TimeOff, String> {
    let first = typed.date("date")?.ok_or("choose the first day")?;
    TimeOff::between(
        agent,
        (first, typed.time("from")?),
        (typed.date("until")?.unwrap_or(first), typed.time("to")?),
        typed.get("staff"),
    )
}

pub(super) async fn block(visit: Visit, Form(typed): Form<Typed>) -> Page {
    match read(visit.agent(), &typed) {
        Err(cause) => Ok((
            StatusCode::UNPROCESSABLE_ENTITY,
            page(&visit, &typed, Some(sentence(&cause)), &[]).await?,
        )
            .into_response()),
        Ok(off) => match &bookings::block(&visit.businesses, visit.agent(), &off).await?[..] {
            [] => visit.redirect("/time-off?done=blocked"),
            standing => page(&visit, &Typed::default(), None, standing).await,
        },
    }
}

pub(super) async fn remove(visit: Visit, Form(typed): Form<Typed>) -> Page {
    if let Some(place) = to_come(&visit)
        .await?
        .into_iter()
        .find(|place| Some(id(place).trim()) == typed.get("id"))
    {
        bookings::remove_time_off(&visit.businesses, visit.agent(), &place).await?;
    }
    visit.redirect("/time-off?done=unblocked")
}
