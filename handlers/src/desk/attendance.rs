//! Who came.

use axum::Form;
use serde_json::{Value, json};

use super::{
    notice::{Button, Notice},
    page::Page,
    problem::Problem,
    typed::Typed,
    visit::Visit,
};
use crate::bookings::{self, Attendance, Booking, MarkOutcome};

/// Those of `bookings` that can be marked now, or have been.
pub(super) fn register(visit: &Visit, bookings: &[Booking]) -> Vec<Value> {
    let local = visit.conventions();
    let now = visit.now();
    let row = |booking: &Booking| {
        let may = |mark| bookings::may_mark(local.agent, booking, mark, now).is_ok();
        (may(Attendance::Arrived) || booking.attendance.is_some()).then(|| {
            json!({
                "confirmation": booking.confirmation,
                "name": booking.name,
                "start": local.start_of(&booking.place),
                "confirmed": booking.confirmed,
                "attendance": booking.attendance,
                "has_begun": may(Attendance::NoShow),
            })
        })
    };
    bookings.iter().filter_map(row).collect()
}

fn as_a_field(attendance: Option<Attendance>) -> &'static str {
    match attendance {
        Some(Attendance::Arrived) => "arrived",
        Some(Attendance::NoShow) => "no_show",
        None => "none",
    }
}

pub(super) async fn mark(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let Booking {
        confirmation, name, ..
    } = visit.booking().await?;
    let marks = [Some(Attendance::Arrived), Some(Attendance::NoShow), None];
    let wanted = marks
        .into_iter()
        .find(|it| typed.get("as") == Some(as_a_field(*it)));
    let wanted = wanted.ok_or(Problem::FormUnreadable)?;
    let state = match wanted {
        Some(Attendance::Arrived) => "marked as arrived",
        Some(Attendance::NoShow) => "marked as a no-show",
        None => "not marked",
    };
    let notice =
        match bookings::mark_attendance(&visit.businesses, visit.agent(), &confirmation, wanted)
            .await?
        {
            MarkOutcome::NotFound => return Err(Problem::NotFound),
            MarkOutcome::Refused(reason) => {
                Notice::bad(format!("{name} was not {state}, because {reason}."))
            }
            MarkOutcome::Done(before) if before.attendance == wanted => {
                Notice::warn(format!("{name} was already {state}."))
            }
            MarkOutcome::Done(before) => {
                let fields = [
                    ("as", as_a_field(before.attendance)),
                    ("back", typed.get("back").unwrap_or_default()),
                ];
                let undo =
                    Button::posting("Undo", format!("/bookings/{confirmation}/came"), &fields);
                Notice::good(format!("{name} is now {state}.")).with_button(undo)
            }
        };
    visit.tell_back(&typed, format_args!("/bookings/{confirmation}"), &notice)
}
