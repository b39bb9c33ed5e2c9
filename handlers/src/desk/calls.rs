//! The calls log, three days at a time, so that a Monday shows the weekend.

use axum::Form;
use jiff::ToSpan;
use serde_json::json;

use super::{
    cards,
    notice::{Button, Notice},
    page::Page,
    typed::Typed,
    visit::Visit,
};
use crate::calls_log::{logged_calls, mark_rung_back};

const DAYS: i32 = 3;
const MAX_CALLS: usize = 2000;

pub(super) async fn list(visit: Visit) -> Page {
    let local = visit.conventions();
    let date = visit.date();
    let first = date - (DAYS - 1).days();
    let calls = logged_calls(
        &visit.businesses,
        local.agent,
        &(local.whole_day(first).start..local.whole_day(date).end),
    )
    .await?;
    let rows = calls
        .iter()
        .take(MAX_CALLS)
        .map(|call| cards::call(&local, call));
    visit.page(
        "calls.html",
        json!({
            "date": date, "title": format!("{} to {}", local.short_date(first), local.short_date(date)),
            "earlier": date - DAYS.days(), "later": date + DAYS.days(), "calls": rows.collect::<Vec<_>>(),
            "count": calls.len(), "to_ring": calls.iter().filter(|(_, ring_back)| *ring_back).count(),
        }),
    )
}

pub(super) async fn mark(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let id = typed.get("id").unwrap_or_default();
    let done = !typed.has("reopen");
    let local = visit.conventions();
    let notice = match mark_rung_back(&visit.businesses, local.agent, id, done).await? {
        None => Notice::warn("Nothing was changed, because that call is no longer in the log."),
        Some(before) => {
            let from = before
                .caller
                .as_ref()
                .map_or("a withheld number".into(), |it| {
                    it.written_in(local.agent.country)
                });
            let which = format!("The call from {from}, on {},", local.moment(before.at));
            match (before.rung_back, done) {
                (false, true) => {
                    let fields = [
                        ("id", id),
                        ("reopen", ""),
                        ("back", typed.get("back").unwrap_or_default()),
                    ];
                    Notice::good(format!("{which} is done."))
                        .with_button(Button::posting("Undo", "/calls", &fields))
                }
                (true, false) => Notice::good(format!("{which} is no longer marked as done.")),
                (true, true) => Notice::warn(format!("{which} was done already.")),
                (false, false) => Notice::warn(format!("{which} was not marked as done.")),
            }
        }
    };
    visit.tell_back(
        &typed,
        format_args!("/calls?date={}", visit.date()),
        &notice,
    )
}
