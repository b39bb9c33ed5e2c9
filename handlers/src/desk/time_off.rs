//! Blocks time, and opens it again.

use axum::{Form, response::IntoResponse};
use http::StatusCode;
use jiff::{ToSpan, civil::Time};
use orbit_hooks_records::Error;
use serde_json::json;

use super::{
    cards,
    conventions::Conventions,
    notice::{Notice, Tone, counted},
    page::Page,
    typed::{Draft, Typed},
    visit::Visit,
};
use crate::bookings::{self, Slot, TimeOff};

async fn to_come(visit: &Visit) -> Result<Vec<Slot>, Error> {
    let start = visit.conventions().whole_day(visit.today()).start;
    let ahead = start..start + bookings::HORIZON;
    Ok(
        bookings::overview(&visit.businesses, visit.agent(), &ahead, None, 0)
            .await?
            .time_off,
    )
}

/// Marks a resource's key where a member of staff's could stand.
const RESOURCE: &str = "resource:";

/// Names one stretch of time off in a form or an address.
pub(super) fn id(place: &Slot) -> String {
    let resource = place
        .resource
        .as_ref()
        .map(|key| format!("{RESOURCE}{key}"));
    let whose = place.staff.clone().or(resource).unwrap_or_default();
    format!("{} {} {whose}", place.start, place.end)
        .trim_end()
        .into()
}

pub(super) fn read_id(id: &str) -> Option<Slot> {
    let mut parts = id.splitn(3, ' ');
    let interval = parts.next()?.parse().ok()?..parts.next()?.parse().ok()?;
    let (staff, resource) = staff_or_resource(parts.next());
    Some(Slot {
        staff: staff.map(Into::into),
        resource: resource.map(Into::into),
        ..Slot::during(interval)
    })
}

fn staff_or_resource(whose: Option<&str>) -> (Option<&str>, Option<&str>) {
    let resource = whose.and_then(|it| it.strip_prefix(RESOURCE));
    (whose.filter(|_| resource.is_none()), resource)
}

/// Such as `Tue, May 19, all day, for Dr Lee`.
pub(super) fn in_words(local: &Conventions<'_>, place: &Slot) -> String {
    let whose = cards::whose(local, place).unwrap_or("the whole business");
    format!("{}, for {whose}", local.period(&place.interval()))
}

async fn draw(visit: &Visit, draft: &Draft) -> Page {
    let local = visit.conventions();
    let row = |place: &Slot| json!({ "id": id(place), "when": local.period(&place.interval()), "whose": cards::whose(&local, place) });
    let staff = local
        .agent
        .staff()
        .iter()
        .map(|(key, it)| json!({ "key": key, "name": it.name }));
    let resources = local
        .agent
        .resources()
        .iter()
        .map(|(key, it)| json!({ "key": format!("{RESOURCE}{key}"), "name": it.name }));
    let choices: Vec<_> = staff.chain(resources).collect();
    let rows: Vec<_> = to_come(visit).await?.iter().map(row).collect();
    let page = visit.page(
        "time_off.html",
        json!({ "rows": rows, "choices": choices, "typed": draft.typed, "error": draft.error() }),
    )?;
    Ok((draft.status(), page).into_response())
}

pub(super) async fn list(visit: Visit) -> Page {
    let mut typed = Typed::default();
    typed.set("date", Some(visit.date().max(visit.today())));
    draw(&visit, &visit.sealed("draft")?.unwrap_or(Draft::new(typed))).await
}

fn read(visit: &Visit, typed: &Typed) -> Result<TimeOff, String> {
    let local = visit.conventions();
    let hours = &local.agent.hours;
    let first = typed.date("date")?.ok_or("choose the first day")?;
    let last = typed.date("until")?.unwrap_or(first);
    let start = typed
        .time("from")?
        .map_or(hours.day_start(first), |from| local.time_on(first, from));
    let end = match typed.time("to")? {
        Some(to) if to == Time::midnight() => (last + 1.day()).into(),
        Some(to) => local.time_on(last, to),
        None => hours.day_start(last + 1.day()),
    };
    let (staff, resource) = staff_or_resource(typed.get("staff"));
    let off =
        TimeOff::during(local.agent, start..end, staff)?.of_resource(local.agent, resource)?;
    // The list below the form would not show either, so it could never be removed.
    if off.interval.end <= local.whole_day(visit.today()).start {
        return Err(format!("{} has passed", local.long_date(last)));
    }
    visit.check_year(last).map(|()| off)
}

async fn return_to_form(visit: &Visit, draft: &Draft) -> Page {
    match visit.return_draft("/time-off", draft) {
        Some(redirect) => Ok(redirect),
        None => draw(visit, draft).await,
    }
}

pub(super) async fn block(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let off = match read(&visit, &typed) {
        Ok(off) => off,
        Err(cause) => return return_to_form(&visit, &Draft::refused(typed, &cause)).await,
    };
    let blocked = match bookings::block(&visit.businesses, visit.agent(), &off).await {
        Ok(blocked) => blocked,
        Err(Error::TooLarge(_)) => {
            let cause = format!(
                "the time off stops before one of its days, because {}",
                bookings::DAY_IS_FULL
            );
            return return_to_form(&visit, &Draft::refused(typed, &cause)).await;
        }
        Err(error) => {
            let cause = "the diary did not answer, so some or all of this time may not be blocked. Send it again to finish";
            let draft = Draft::with_status(typed, StatusCode::SERVICE_UNAVAILABLE, cause);
            let mut page = return_to_form(&visit, &draft).await?;
            page.extensions_mut()
                .insert(orbit_hooks_app::Error::from(error));
            return Ok(page);
        }
    };
    let (tone, verb) = if blocked.is_new {
        (Tone::Good, "Blocked")
    } else {
        (Tone::Warn, "This was blocked already")
    };
    let text = format!(
        "{verb}: {}.",
        in_words(&visit.conventions(), &blocked.place)
    );
    match blocked
        .bookings
        .iter()
        .filter(|it| it.place.end > visit.now())
        .count()
    {
        0 => visit.tell(
            "/time-off",
            &Notice::new(tone, text + " No booking to come is in that time."),
        ),
        count => {
            let off: String =
                url::form_urlencoded::byte_serialize(id(&blocked.place).as_bytes()).collect();
            let notice = Notice::warn(format!("{text} It falls on {}.", counted(count, "booking")));
            visit.tell(format_args!("/clashes?off={off}"), &notice)
        }
    }
}

pub(super) async fn remove(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let mut listed = to_come(&visit).await?.into_iter();
    let notice = match listed.find(|place| Some(id(place).as_str()) == typed.get("id")) {
        Some(place)
            if bookings::remove_time_off(&visit.businesses, visit.agent(), &place).await? =>
        {
            Notice::good(format!(
                "Unblocked: {}.",
                in_words(&visit.conventions(), &place)
            ))
        }
        _ => Notice::warn("Nothing was changed, because that time off had been removed already."),
    };
    visit.tell("/time-off", &notice)
}
