//! The monthly report, as a page that can be printed for a client.

use jiff::ToSpan;
use serde_json::json;

use super::{page::Page, problem::Problem, report_chart::chart, visit::Visit};
use crate::report::{self, Refusal};

const REFUSALS_SHOWN: usize = 5;

pub(super) async fn show(visit: Visit) -> Page {
    let first = match visit.query.get("month") {
        Some(text) => report::month_named(text).ok_or(Problem::FormUnreadable)?,
        None => visit.today().first_of_month(),
    };
    let report = report::report(&visit.businesses, visit.agent(), first).await?;
    let month = &report.month;
    let before = &report.before;
    let figures = month.figures.iter().zip(&before.figures).map(|(it, before)| {
        json!({ "key": it.key, "label": it.label, "is_detail": it.is_detail, "now": it.text, "before": before.text })
    });
    let refusal = |it: &Refusal| {
        let calls_before = |all: &Vec<Refusal>| {
            all.iter()
                .find(|other| other.reason == it.reason)
                .map_or(0, |it| it.calls)
        };
        json!({ "words": it.words, "now": it.calls, "before": before.refusals.as_ref().map(calls_before) })
    };
    let refusals = month.refusals.as_ref().map(|all| {
        all.iter()
            .take(REFUSALS_SHOWN)
            .map(refusal)
            .collect::<Vec<_>>()
    });
    visit.page(
        "report.html",
        json!({
            "title": first.strftime("%B %Y").to_string(),
            "title_before": before.first.strftime("%B %Y").to_string(),
            "earlier": before.first.strftime("%Y-%m").to_string(),
            "later": (first + 1.month()).strftime("%Y-%m").to_string(),
            "notes": month.notes.iter().chain(&before.notes).collect::<Vec<_>>(),
            "is_counted": month.counted_from.is_some(),
            "figures": figures.collect::<Vec<_>>(),
            "refusals": refusals,
            "by_day": chart(&month.days),
            "by_hour": chart(&month.hours),
        }),
    )
}
