//! The customers whose booking was changed to settle a clash, and whether each has heard of it.

use axum::Form;
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    cards,
    notice::{Button, Notice},
    page::Page,
    typed::Typed,
    visit::Visit,
};
use crate::bookings::{self, Booking, Clashes, ShownText, ToTell, Untold};

/// `texted`, `coming` or `not_texted`, and why.
fn text_state(
    entry: &ToTell,
    booking: &Booking,
    texts: &[ShownText],
) -> (&'static str, Option<String>) {
    let tells_of_it = |text: &&ShownText| {
        text.confirmation == booking.confirmation
            && !text.is_reminder
            && text.is_current
            && text.at >= entry.changed_at
    };
    match texts.iter().rfind(tells_of_it) {
        Some(text) if ["sent", "delivered"].contains(&text.state) => match &text.to {
            Some(to) if Some(to) != booking.owner.as_ref() => {
                ("not_texted", Some("the text went to another number".into()))
            }
            _ => ("texted", None),
        },
        Some(text) if text.state == "waiting" && text.reason.is_none() => ("coming", None),
        Some(text) => {
            let reason = text.reason.as_deref().unwrap_or(text.state);
            let state = match text.state {
                "waiting" => "the text is held up: ",
                "failed" => "the text failed: ",
                _ => "",
            };
            ("not_texted", Some(format!("{state}{reason}")))
        }
        None if entry.not_texted.is_some() => ("not_texted", entry.not_texted.clone()),
        None => ("coming", None),
    }
}

pub(super) async fn rows(visit: &Visit) -> Result<Vec<Value>, Error> {
    let local = visit.conventions();
    let entries = bookings::customers_to_tell(&visit.businesses, local.agent).await?;
    let confirmations: Vec<_> = entries.iter().map(|it| &it.confirmation).collect();
    let booked = bookings::read_bookings(&visit.businesses, confirmations).await?;
    let texts = visit.texts_about(&booked).await?;
    let row = |entry: &ToTell| {
        let booking = booked
            .iter()
            .find(|it| it.confirmation == entry.confirmation)?;
        let (state, reason) = text_state(entry, booking, &texts);
        Some(json!({
            "booking": cards::booking(&local, booking, &Clashes::default()),
            "revision": booking.revision, "was": local.moment_booked(entry.was_at, Some(&booking.place)), "is_moved": entry.was_at != booking.place.start,
            "state": if entry.is_told(booking) { "told" } else { state }, "reason": reason,
        }))
    };
    Ok(entries.iter().filter_map(row).collect())
}

pub(super) async fn count_untold(visit: &Visit) -> Result<Untold, Error> {
    let rows = rows(visit).await?;
    let count = |state: &str| rows.iter().filter(|row| row["state"] == state).count();
    Ok(Untold {
        to_ring: count("not_texted"),
        to_text: count("coming"),
    })
}

pub(super) async fn mark(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let booking = visit.booking().await?;
    let Booking {
        confirmation,
        name,
        revision,
        ..
    } = &booking;
    let is_told = !typed.has("undo");
    if is_told && typed.get("revision") != Some(&revision.to_string()) {
        let notice = Notice::bad(format!(
            "{name} was not marked as told, because the booking changed while you had this page open. Check that they know how it stands now."
        ));
        return visit.tell_back(&typed, "/clashes", &notice);
    }
    let notice = match bookings::mark_told(&visit.businesses, visit.agent(), &booking, is_told)
        .await?
    {
        None => Notice::warn(format!(
            "Nothing was changed, because {name} is no longer on this list."
        )),
        Some(true) if is_told => Notice::warn(format!("{name} had been marked as told already.")),
        Some(false) if is_told => {
            let fields = [
                ("undo", ""),
                ("back", typed.get("back").unwrap_or_default()),
            ];
            let undo = Button::posting("Undo", format!("/bookings/{confirmation}/told"), &fields);
            Notice::good(format!("{name} is marked as told.")).with_button(undo)
        }
        Some(_) => Notice::good(format!("{name} is not marked as told.")),
    };
    visit.tell_back(&typed, "/clashes", &notice)
}
