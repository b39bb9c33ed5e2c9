//! One booking, with its texts.

use std::slice;

use axum::Form;
use futures_util::future::try_join;
use serde_json::json;

use super::{
    attendance, cards, notice::Notice, page::Page, problem::Problem, texts, typed::Typed,
    visit::Visit,
};
use crate::bookings::{self, Booking, ChangeKind, KeepOutcome};

pub(super) async fn show(visit: Visit) -> Page {
    let booking = &visit.booking().await?;
    let local = visit.conventions();
    let agent = local.agent;
    let obstacle = async {
        match visit.texts().filter(|_| agent.sends_texts()) {
            Some(texts) => texts.obstacle(&visit.businesses, agent, booking).await,
            None => Ok(None),
        }
    };
    let (sent, not_texted) =
        try_join(visit.texts_about(slice::from_ref(booking)), obstacle).await?;
    let rows: Vec<_> = sent
        .iter()
        .map(|text| texts::row(&visit, &local, text, booking))
        .collect();
    let card = visit.card(Some(booking)).await?;
    visit.page("booking.html", json!({
        "booking": card, "day": local.long_date(local.day_of(booking.place.start)),
        "owner": cards::phone(&local, booking.owner.as_ref()), "callback": cards::phone(&local, booking.callback.as_ref()),
        "wants_texts": booking.wants_texts, "not_texted": not_texted,
        "change": { "kind": booking.change, "by": booking.changed_by, "at": local.moment(booking.changed_at) },
        "texts": rows, "sends_texts": agent.sends_texts(),
        "register": attendance::register(&visit, slice::from_ref(booking)),
    }))
}

pub(super) async fn keep(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let confirmation = visit.booking().await?.confirmation;
    let local = visit.conventions();
    let kept = bookings::keep_booking(
        &visit.businesses,
        local.agent,
        &confirmation,
        typed.get("clash"),
    );
    let notice = match kept.await? {
        KeepOutcome::Kept(booking) => Notice::good(format!(
            "Kept. It stays on {}.",
            cards::place_in_words(&local, &booking.place)
        )),
        KeepOutcome::NoClash(_) => {
            Notice::warn("Nothing was changed, because this booking is not marked as a clash.")
        }
        KeepOutcome::Outdated => Notice::bad(
            "It was not kept, because what it clashes with changed while you had it open. Check it again.",
        ),
        KeepOutcome::NotFound => Notice::bad("It was not kept, because it has been cancelled."),
    };
    visit.tell(format_args!("/bookings/{confirmation}"), &notice)
}

async fn cancelled(visit: &Visit, booking: &Booking) -> Notice {
    let place = cards::place_in_words(&visit.conventions(), &booking.place);
    let warning = visit.no_text_warning(booking, ChangeKind::Cancelled).await;
    Notice::good(format!(
        "Cancelled. {} is no longer booked for {place}.{warning}",
        booking.name
    ))
}

pub(super) async fn cancel(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let businesses = &visit.businesses;
    let confirmation = visit.booking().await?.confirmation;
    let page = format!("/bookings/{confirmation}");
    let seen = typed.get("revision").and_then(|text| text.parse().ok());

    let is_as_seen = |booking: &Booking| Some(booking.revision) == seen;
    let notice = match bookings::cancel_booking_if(businesses, &confirmation, is_as_seen).await? {
        None => return Err(Problem::NotFound),
        Some(before) if before.cancelled => {
            Notice::warn("This booking had been cancelled already.")
        }
        Some(before) if is_as_seen(&before) => cancelled(&visit, &before).await,
        Some(_) => Notice::bad(
            "Someone changed this booking while you had it open, so it was not cancelled. Check it, and cancel it again if you still want to.",
        ),
    };
    visit.tell(page, &notice)
}
