//! The messages that callers have left.

use axum::Form;
use serde_json::json;

use super::{
    cards,
    notice::{Button, Notice},
    page::Page,
    problem::Problem,
    typed::Typed,
    visit::Visit,
};
use crate::messages;

const PER_PAGE: usize = 100;

/// Those that are open come first, and then those that are done, the most recently done first.
pub(super) async fn list(visit: Visit) -> Page {
    let local = visit.conventions();
    let mut messages = messages::messages(&visit.businesses, local.agent).await?;
    messages.sort_by_key(|it| it.done_at.map(std::cmp::Reverse));
    let shown = visit.shown(PER_PAGE);
    let listed: Vec<_> = messages.iter().take(shown.end).skip(shown.start).collect();
    let cards = cards::messages(&visit.businesses, &local, &listed).await?;
    visit.page(
        "messages.html",
        json!({
            "messages": cards,
            "open_count": messages.iter().filter(|it| it.done_at.is_none()).count(),
            "page": shown.end / PER_PAGE, "has_more": messages.len() > shown.end,
        }),
    )
}

pub(super) async fn mark(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let id = visit.query.get("id").unwrap_or_default();
    let done = !typed.has("reopen");
    let local = visit.conventions();
    let before = messages::mark_message(&visit.businesses, local.agent, id, done).await?;
    let before = before.ok_or(Problem::NotFound)?;
    let written = before.phone().map(|it| it.written_in(local.agent.country));
    let from = before
        .name
        .clone()
        .or(written)
        .unwrap_or("a caller with no name".into());
    let which = format!("The message from {from}, left {},", local.moment(before.at));
    let notice = match (before.done_at.is_some(), done) {
        (false, true) => {
            let fields = [
                ("reopen", ""),
                ("back", typed.get("back").unwrap_or_default()),
            ];
            let undo = Button::posting("Undo", format!("/messages/{}", before.id), &fields);
            Notice::good(format!("{which} is done.")).with_button(undo)
        }
        (true, false) => Notice::good(format!("{which} is open again.")),
        (true, true) => Notice::warn(format!("{which} was done already.")),
        (false, false) => Notice::warn(format!("{which} was open already.")),
    };
    visit.tell_back(&typed, "/messages", &notice)
}
