//! One booking, with its texts.

use axum::{Form, response::IntoResponse};
use http::StatusCode;
use serde_json::json;

use super::{cards, page::Page, typed::Typed, visit::Visit};
use crate::bookings::{self, Booking, BookingTexts, KeepOutcome, ReadTexts};

async fn page(visit: &Visit, booking: &Booking, error: Option<&str>) -> Page {
    let local = visit.conventions();
    let BookingTexts {
        texts,
        obstacle: not_texted,
    } = match visit.context.state::<ReadTexts>() {
        Ok(ReadTexts(read)) => read(&visit.businesses, local.agent, booking).await?,
        Err(_) => BookingTexts::default(),
    };
    let texts = texts.into_iter().map(|(at, mut text)| {
        text["at"] = local.moment(at).into();
        text
    });
    let booked_from = booking.callback.as_ref().and(booking.owner.as_ref());

    let card = visit.card(Some(booking)).await?;
    visit.page("booking.html", json!({
        "booking": card, "day": local.long_date(local.day_of(booking.place.start)),
        "booked_from": cards::phone(&local, booked_from),
        "texted": cards::phone(&local, booking.owner.as_ref()), "wants_texts": booking.wants_texts,
        "not_texted": not_texted,
        "change": { "kind": booking.change, "by": booking.changed_by, "at": local.moment(booking.changed_at) },
        "texts": texts.collect::<Vec<_>>(), "sends_texts": local.agent.sends_texts(), "error": error,
    }))
}

pub(super) async fn show(visit: Visit) -> Page {
    page(&visit, &visit.booking().await?, None).await
}

pub(super) async fn keep(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let confirmation = visit.booking().await?.confirmation;
    let done = match bookings::keep_booking(
        &visit.businesses,
        visit.agent(),
        &confirmation,
        typed.get("clash"),
    )
    .await?
    {
        KeepOutcome::Kept(_) => "kept",
        KeepOutcome::NoClash(_) => "no_clash",
        _ => "not_kept",
    };
    visit.redirect(format_args!("/bookings/{confirmation}?done={done}"))
}

pub(super) async fn cancel(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let confirmation = visit.booking().await?.confirmation;
    let seen = typed.get("revision").and_then(|text| text.parse().ok());
    let is_as_seen = |booking: &Booking| Some(booking.revision) == seen;
    match bookings::cancel_booking_if(&visit.businesses, &confirmation, is_as_seen).await? {
        Some(booking) if !booking.cancelled && !is_as_seen(&booking) => {
            let error = "Someone changed this booking while you had it open, so it was not cancelled. Check it, and cancel it again if you still want to.";
            Ok((
                StatusCode::CONFLICT,
                page(&visit, &booking, Some(error)).await?,
            )
                .into_response())
        }
        _ => visit.redirect(format_args!("/bookings/{confirmation}?done=cancelled")),
    }
}
