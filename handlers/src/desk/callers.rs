//! Finds bookings and callers, and exports or erases a caller. Each is a POST, so no name or number is in a URL.

use axum::{Form, response::IntoResponse};
use http::header;
use serde_json::json;

use super::{
    cards,
    page::{Page, Problem},
    typed::Typed,
    visit::Visit,
};
use crate::{
    bookings, calendars, callers,
    config::Phone,
    personal_data::{self, Registry},
    speech::names,
};

const MAX_CHARS: usize = 100;
const MAX_FOUND: usize = 200;

pub(super) async fn empty_search(visit: Visit) -> Page {
    visit.page("search.html", json!({}))
}

pub(super) async fn search(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let Some(words) = typed.get("q").map(|text| names::one_line(text, MAX_CHARS)) else {
        return empty_search(visit).await;
    };
    let businesses = &visit.businesses;
    let agent = visit.agent();
    let local = visit.conventions();
    let (found, cut_short) = bookings::search(businesses, agent, &words).await?;
    let is_confirmation = found
        .iter()
        .any(|it| crate::speech::Confirmation::heard(&words).as_ref() == Some(&it.confirmation));
    let phone = if is_confirmation {
        None
    } else {
        Phone::parse_known(&words, agent.country)
    };
    let caller = match phone {
        Some(phone) => {
            let caller = callers::read_caller(businesses, agent, &phone).await?;
            Some(json!({
                "phone": cards::phone(&local, Some(&phone)), "first_name": caller.first_name(), "opted_out": caller.opted_out(),
                "sent_stop": caller.consent().get("sms") == Some(&false), "may_erase": visit.person.may_use_all(businesses.config()),
            }))
        }
        None => None,
    };
    let shown = &found[..found.len().min(MAX_FOUND)];
    let clashes = visit.clashes(shown).await?;
    let cards: Vec<_> = shown
        .iter()
        .map(|booking| cards::booking(&local, booking, &clashes))
        .collect();
    visit.page("search.html", json!({ "words": words, "found": cards, "cut_short": cut_short || found.len() > MAX_FOUND, "caller": caller }))
}

/// The number, once the person has confirmed. Until then, the page that asks them to.
fn confirmed(visit: &Visit, typed: &Typed, action: &str) -> Result<Phone, Box<Page>> {
    let phone = typed
        .get("phone")
        .and_then(|text| Phone::parse_known(text, visit.agent().country));
    Err(Box::new(match phone {
        _ if !visit.person.may_use_all(visit.businesses.config()) => {
            Err(Problem::NeedsEveryBusiness)
        }
        Some(phone) if typed.has("confirmed") => return Ok(phone),
        Some(phone) => visit.page(
            "confirm.html",
            json!({ "action": action, "phone": cards::phone(&visit.conventions(), Some(&phone)) }),
        ),
        None => Err(Problem::NotFound),
    }))
}

pub(super) async fn export(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let phone = match confirmed(&visit, &typed, "export") {
        Ok(phone) => phone,
        Err(page) => return *page,
    };
    let registry = visit.context.state::<Registry>()?;
    let export = registry.export(&visit.businesses, &phone).await?;
    personal_data::close_export_request(&visit.businesses, &phone).await?;
    let headers = [
        (header::CONTENT_TYPE, "application/json"),
        (
            header::CONTENT_DISPOSITION,
            "attachment; filename=caller.json",
        ),
    ];
    Ok((headers, format!("{export:#}\n")).into_response())
}

pub(super) async fn erase(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let phone = match confirmed(&visit, &typed, "erase") {
        Ok(phone) => phone,
        Err(page) => return *page,
    };
    // First, because the erasure removes the links that lead to them.
    let in_calendars = calendars::events_about(&visit.businesses, &phone).await?;
    let registry = visit.context.state::<Registry>()?;
    registry.erase(&visit.businesses, &phone).await?;
    if in_calendars.is_empty() {
        return visit.redirect("/search?done=erased");
    }
    let in_calendars: Vec<_> = in_calendars.iter().map(ToString::to_string).collect();
    visit.page("erased.html", json!({ "in_calendars": in_calendars }))
}
