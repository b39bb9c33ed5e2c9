//! ICS addresses, for calendars that cannot be written to. The token in the address is all that guards one.

use axum::{Form, extract::Path, response::IntoResponse};
use http::{HeaderMap, header};
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_records::keys::digest;
use serde_json::json;

use super::{
    access::{Access, Feed, TokenKind},
    notice::Notice,
    page::Page,
    problem::Problem,
    protection::origin,
    typed::Typed,
    visit::{Anyone, Visit},
};
use crate::{bookings, calendars, speech::one_line};

/// How long a reload still shows a new address.
const SHOWN_FOR: SignedDuration = SignedDuration::from_mins(10);
const LOOK_BACK: SignedDuration = SignedDuration::from_hours(2 * 24);
/// The earliest ones.
const MAX_EVENTS: usize = 3000;

pub(super) async fn list(visit: Visit) -> Page {
    let local = visit.conventions();
    let feeds = visit.person.tokens.iter().filter_map(|token| {
        let feed = token.feed.as_ref().filter(|feed| feed.agent == local.agent.id)?;
        Some(json!({ "id": token.hash, "made": local.moment(token.made_at), "staff": feed.staff.as_deref().map(|id| local.agent.staff_name(id)) }))
    });
    let new: Option<(Timestamp, String, String)> = visit.sealed("new")?;
    let is_shown = |(at, _, token): &(Timestamp, String, String)| {
        let hash = digest(&[token]);
        visit.businesses.clock().real() < *at + SHOWN_FOR
            && visit.person.tokens.iter().any(|it| it.hash == hash)
    };
    let address = new
        .filter(is_shown)
        .map(|(_, origin, token)| format!("{origin}/desk/feed/{token}.ics"));
    visit.page(
        "feeds.html",
        json!({ "feeds": feeds.collect::<Vec<_>>(), "address": address }),
    )
}

/// Only a hash is stored, so only the page that this leads to can show the address.
pub(super) async fn add(visit: Visit, headers: HeaderMap, Form(typed): Form<Typed>) -> Page {
    let feed = Feed {
        agent: visit.agent().id.clone(),
        staff: typed.get("staff").map(Into::into),
    };
    if feed
        .staff
        .as_ref()
        .is_some_and(|key| !visit.agent().staff().contains_key(key))
    {
        return Err(Problem::NotFound);
    }
    let token = Access(visit.businesses.records())
        .add_feed(&visit.person, &feed)
        .await?
        .ok_or(Problem::SignedOut)?;
    let new = (visit.businesses.clock().real(), origin(&headers), token);
    visit.redirect(format_args!("/feeds?new={}", visit.seal.close("new", &new)))
}

pub(super) async fn remove(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let id = typed.get("id").unwrap_or_default();
    let notice = match Access(visit.businesses.records())
        .end(&visit.person, TokenKind::Feed, id)
        .await?
    {
        Some(token) => {
            let made = visit.conventions().moment(token.made_at);
            Notice::good(format!(
                "The address that was made on {made} no longer works."
            ))
        }
        None => Notice::warn("Nothing was revoked, because you have no such address."),
    };
    visit.tell("/feeds", &notice)
}

pub(super) async fn calendar(Anyone(businesses): Anyone, Path(file): Path<String>) -> Page {
    let holder = Access(businesses.records())
        .holder(TokenKind::Feed, file.trim_end_matches(".ics"))
        .await?;
    let feed = holder
        .and_then(|(_, token)| token.feed)
        .ok_or(Problem::NotFound)?;
    let agent = businesses
        .config()
        .agents
        .get(&feed.agent)
        .ok_or(Problem::NotFound)?;
    let now = businesses.clock().business();
    let found = bookings::overview(
        &businesses,
        agent,
        &(now - LOOK_BACK..now + bookings::HORIZON),
        feed.staff.as_ref(),
        MAX_EVENTS,
    )
    .await?;
    let events = calendars::feed_events(agent, &found.bookings);
    let text = icalendar::Calendar::from_iter(events)
        .name(&one_line(&agent.name, 100))
        .to_string();
    Ok((
        [(header::CONTENT_TYPE, "text/calendar; charset=utf-8")],
        text,
    )
        .into_response())
}
