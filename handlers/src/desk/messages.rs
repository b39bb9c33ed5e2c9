//! The messages that callers have left.

use axum::Form;
use serde_json::json;

use super::{
    cards,
    page::{Page, Problem},
    typed::Typed,
    visit::Visit,
};
use crate::messages;

const MAX_OPEN: usize = 500;
const MAX_DONE: usize = 30;

pub(super) async fn list(visit: Visit) -> Page {
    let messages = messages::messages(&visit.businesses, visit.agent()).await?;
    let local = visit.conventions();
    let those = |done: bool, most| {
        messages
            .iter()
            .filter(|it| it.done_at.is_some() == done)
            .take(most)
            .map(|it| cards::message(&local, it))
            .collect::<Vec<_>>()
    };
    visit.page(
        "messages.html",
        json!({ "open": those(false, MAX_OPEN), "closed": those(true, MAX_DONE) }),
    )
}

pub(super) async fn mark(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let id = visit.query.get("id").unwrap_or_default();
    if !messages::mark_message(&visit.businesses, visit.agent(), id, !typed.has("reopen")).await? {
        return Err(Problem::NotFound);
    }
    visit.redirect(
        typed
            .date("date")
            .ok()
            .flatten()
            .map_or("/messages".into(), |date| format!("?date={date}")),
    )
}
