//! Erases a person. One with very many records takes several requests, and the count is carried along.

use axum::Form;
use serde::{Deserialize, Serialize};

use super::{
    notice::{Button, Notice, counted, listed},
    page::Page,
    person_records::{ask_first, counts_in_words, posted_number},
    typed::Typed,
    visit::Visit,
};
use crate::{
    calendars,
    personal_data::{Erasure, Registry, Removed},
    speech::one_line,
};

const MAX_EVENTS_NAMED: usize = 3;

#[derive(Serialize, Deserialize)]
struct Progress {
    erasure: Erasure,
    /// About their events in calendars. These are read first, because the erasure removes the links to them.
    in_calendars: Vec<String>,
}

pub(super) async fn ask(visit: Visit) -> Page {
    ask_first(&visit, "erase").await
}

/// Empty where nothing has gone.
fn in_words(erasure: &Erasure) -> String {
    let total = |count: fn(&Removed) -> usize| erasure.businesses.values().map(count).sum();
    let removed = counts_in_words(&[
        (total(|it| it.bookings), "past or cancelled booking"),
        (total(|it| it.messages), "message"),
        (total(|it| it.answers), "answer"),
        (total(|it| it.calls), "logged call"),
        (total(|it| it.names), "name"),
        (erasure.other_records, "other record"),
    ]);
    let lost_number = counts_in_words(&[
        (total(|it| it.texts), "text"),
        (total(|it| it.callbacks), "callback request"),
    ]);
    let parts = [
        (
            "cancelled and removed",
            counts_in_words(&[(erasure.cancelled(), "upcoming booking")]),
        ),
        ("removed", removed),
        ("removed the number from", lost_number),
        (
            "removed the name from",
            counts_in_words(&[(total(|it| it.nameless), "booking")]),
        ),
    ];
    let some = parts.iter().filter(|(_, what)| !what.is_empty());
    listed(
        &some
            .map(|(verb, what)| format!("{verb} {what}"))
            .collect::<Vec<_>>(),
    )
}

pub(super) async fn erase(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let businesses = &visit.businesses;
    let phone = posted_number(&visit, &typed)?;
    let who = visit.seal.close("who", &phone);
    if !typed.has("confirmed") {
        return visit.redirect(format_args!("/caller/erase?who={who}"));
    }
    let mut progress = match typed
        .get("progress")
        .and_then(|it| serde_json::from_str(it).ok())
    {
        Some(progress) => progress,
        None => {
            let events = calendars::events_about(businesses, &phone).await?;
            let mut in_calendars: Vec<_> = events
                .iter()
                .take(MAX_EVENTS_NAMED)
                .map(|it| one_line(&it.to_string(), 300))
                .collect();
            if events.len() > MAX_EVENTS_NAMED {
                let more = counted(events.len() - MAX_EVENTS_NAMED, "more event");
                in_calendars.push(format!(
                    "The command “orbit-hooks calendars status” lists {more}."
                ));
            }
            Progress {
                erasure: Erasure::default(),
                in_calendars,
            }
        }
    };
    let registry = *visit.context.state::<Registry>()?;
    let now = businesses.clock().real();
    let finished = registry
        .erase_while(businesses, &phone, now, &mut progress.erasure, || {
            visit.has_time()
        })
        .await;
    let done = in_words(&progress.erasure);

    if finished == Ok(true) {
        let notice = match &progress.in_calendars[..] {
            [] if done.is_empty() => Notice::warn("Nothing was erased, because no booking, message, logged call or name was stored under that number."),
            [] => Notice::good(format!("Erased. That {done}.")),
            events => Notice::warn(format!("Erased here, but not yet in every calendar. That {done}. These events still hold their details:")).with_lines(events),
        };
        return visit.tell("/search", &notice);
    }
    let so_far = if done.is_empty() {
        String::new()
    } else {
        format!(" So far it has {done}.")
    };
    let carried = serde_json::json!(progress).to_string();
    let fields = [
        ("phone", phone.as_str()),
        ("confirmed", ""),
        ("progress", &carried),
    ];
    let go_on = Button {
        is_automatic: finished.is_ok(),
        ..Button::posting("Go on erasing", "/caller/erase", &fields)
    };
    let why = if finished.is_ok() {
        ""
    } else {
        ", because the diary did not answer"
    };
    let notice = Notice::warn(format!(
        "The erasure is not finished{why}.{so_far} What is left is listed below."
    ));
    let mut page = visit.tell(
        format_args!("/caller/erase?who={who}"),
        &notice.with_button(go_on),
    )?;
    if let Err(error) = finished {
        page.extensions_mut()
            .insert(orbit_hooks_app::Error::from(error));
    }
    Ok(page)
}
