//! Exports all that is stored about a person.

use axum::{Form, response::IntoResponse};
use http::header;
use serde_json::Value;

use super::{
    notice::{Button, Notice},
    page::Page,
    person_records::{ask_first, check_access, counts_in_words, posted_number, who},
    typed::Typed,
    visit::Visit,
};
use crate::personal_data::{self, Registry};

pub(super) async fn ask(visit: Visit) -> Page {
    ask_first(&visit, "export").await
}

/// Says what the export holds, on a page that then fetches it. A download by itself could say nothing.
pub(super) async fn prepare(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let phone = posted_number(&visit, &typed)?;
    let who = visit.seal.close("who", &phone);
    if !typed.has("confirmed") {
        return visit.redirect(format_args!("/caller/export?who={who}"));
    }
    let export = visit
        .context
        .state::<Registry>()?
        .export(&visit.businesses, &phone)
        .await?;
    let list = |key: &str| {
        export[key]
            .as_array()
            .map(Vec::as_slice)
            .unwrap_or_default()
    };
    let is_logged = |call: &&Value| call["source"] == "calls_log";
    let logged = list("calls").iter().filter(is_logged).count();
    let held = counts_in_words(&[
        (list("bookings").len(), "booking"),
        (list("messages").len(), "message"),
        (logged, "logged call"),
        (list("texts").len(), "text"),
        (list("names").len(), "name"),
        (
            list("calls").len() - logged
                + list("other_records").len()
                + usize::from(export["records"].is_object()),
            "other record",
        ),
    ]);
    let mut notice = if held.is_empty() {
        Notice::warn(
            "No booking, message, call or name of their own is stored under this number, and the export says so.",
        )
    } else {
        Notice::good(format!(
            "The export holds {held}. Give the file only to that person."
        ))
    };
    if let Some(count) = export["given_as_callback"]
        .as_u64()
        .filter(|count| *count > 0)
    {
        let line = format!(
            "It only counts the bookings and messages that give this number to call back, but came from another number or none: {count}."
        );
        notice = notice.with_lines(&[line]);
    }
    let download = Button {
        is_automatic: true,
        ..Button::posting(
            "Download the file",
            format!("/caller/export/file?who={who}"),
            &[],
        )
    };
    visit.tell(
        format_args!("/caller?who={who}"),
        &notice.with_button(download),
    )
}

/// Only this session can have made the address, so no other site can have the request closed.
pub(super) async fn file(visit: Visit) -> Page {
    check_access(&visit)?;
    let phone = who(&visit)?;
    let export = visit
        .context
        .state::<Registry>()?
        .export(&visit.businesses, &phone)
        .await?;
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
