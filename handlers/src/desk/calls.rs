//! The calls log, three days at a time, so that a Monday shows the weekend.

use axum::Form;
use jiff::ToSpan;
use serde_json::json;

use super::{cards, page::Page, typed::Typed, visit::Visit};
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
    let rows = calls.iter().take(MAX_CALLS).map(|(call, ring_back)| {
        let steps = call
            .steps
            .iter()
            .map(|it| json!({ "tool": cards::label(&it.tool), "outcome": it.outcome, "reason": it.reason }));
        json!({
            "id": call.id, "at": local.moment(call.at), "phone": cards::phone(&local, call.caller.as_ref()),
            "ring_back": ring_back, "steps": steps.collect::<Vec<_>>(),
        })
    });
    visit.page(
        "calls.html",
        json!({
            "date": date, "title": format!("{} to {}", local.short_date(first), local.short_date(date)),
            "earlier": date - DAYS.days(), "later": date + DAYS.days(), "calls": rows.collect::<Vec<_>>(),
        }),
    )
}

pub(super) async fn rung_back(visit: Visit, Form(typed): Form<Typed>) -> Page {
    mark_rung_back(
        &visit.businesses,
        visit.agent(),
        typed.get("id").unwrap_or_default(),
    )
    .await?;
    visit.redirect(format_args!("/calls?date={}", visit.date()))
}
