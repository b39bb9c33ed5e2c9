//! Brings a booking's texts into line with the booking: drops those that are no longer true, and adds one that
//! has become due.

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_records::Clock;

use super::outgoing::Purpose;
use crate::{
    bookings::{Actor, Booking},
    texts::{
        config::{TextKind, Texts},
        history::{State, TextHistory},
    },
};

pub(super) fn bring_up_to_date(
    history: &mut TextHistory,
    booking: Option<&Booking>,
    texts: &Texts,
    purpose: Purpose,
    clock: Clock,
) {
    let now = clock.business();
    let booking = booking.filter(|it| !it.cancelled || it.changed_by != Actor::Erasure);
    drop_untrue(history, booking, now);
    let Some(booking) = booking else { return };
    let kind = match purpose {
        Purpose::Reminder => {
            is_reminder_due(history, booking, texts, now).then_some(TextKind::Reminder)
        }
        Purpose::Confirmation => next_confirmation(history, booking, texts),
    };
    let Some(kind) = kind.filter(|kind| texts.template(*kind).is_some()) else {
        return;
    };
    // Time that the event spent on the queue is time that the customer has waited.
    let queued_for = clock
        .real()
        .duration_since(booking.changed_at)
        .max(SignedDuration::ZERO);
    let due_at = (purpose == Purpose::Confirmation).then(|| now - queued_for);
    history.add(kind, &booking.place, due_at, clock);
    drop_untrue(history, Some(booking), now);
}

/// Gives up each waiting text that is no longer true.
fn drop_untrue(history: &mut TextHistory, booking: Option<&Booking>, now: Timestamp) {
    let has_other_details = booking.is_some_and(|it| history.has_other_details(it));
    for text in history
        .texts
        .iter_mut()
        .filter(|text| text.state == State::Waiting)
    {
        let (state, reason) = match booking.filter(|it| !it.name.is_empty()) {
            None => (State::Withheld, "the booking was erased"),
            Some(it)
                if (it.place.start, it.cancelled)
                    != (text.start, text.kind == TextKind::Cancelled)
                    || has_other_details && text.kind != TextKind::Reminder =>
            {
                // It may have gone out after all, so the next one is sent even if the booking is back where it was.
                history.told.take_if(|_| text.kind != TextKind::Reminder);
                (State::Superseded, "the booking changed first")
            }
            Some(it) if it.place.news_until() <= now => {
                (State::Withheld, "the appointment has passed")
            }
            Some(_) => continue,
        };
        text.state = state;
        text.reason = Some(reason.into());
    }
}

fn is_reminder_due(
    history: &TextHistory,
    booking: &Booking,
    texts: &Texts,
    now: Timestamp,
) -> bool {
    let start = booking.place.start;
    let due = start - SignedDuration::from_hours(texts.remind_hours_before.into());
    let mut reminders = history
        .texts
        .iter()
        .filter(|text| text.kind == TextKind::Reminder);
    let had_one = reminders.clone().any(|text| text.start == start);
    // A move that settles a clash comes late through no choice of the customer's, who is still owed a reminder.
    let is_owed = reminders
        .next_back()
        .is_some_and(|last| last.held_by_clash && last.state == State::Superseded);
    let was_booked_in_time = booking.scheduled_at.is_some_and(|at| at < due);
    !booking.cancelled && !had_one && due <= now && (was_booked_in_time || is_owed)
}

/// The kind of confirmation that the owner has not had yet, if there is one.
fn next_confirmation(
    history: &mut TextHistory,
    booking: &Booking,
    texts: &Texts,
) -> Option<TextKind> {
    let start = booking.place.start;
    let has_other_details = history.has_other_details(booking);
    if history.told == Some((start, booking.cancelled)) && !has_other_details {
        return None;
    }
    history.told = Some((start, booking.cancelled));
    history.told_staff.clone_from(&booking.place.staff);
    history.told_window_end = booking.place.window_end();
    let moved = has_other_details || booking.vacated.iter().any(|left| left.start != start);
    let is_first = history
        .texts
        .iter()
        .all(|text| text.kind == TextKind::Booked && text.state == State::Superseded);
    Some(if booking.cancelled {
        TextKind::Cancelled
    } else if !moved || is_first && texts.template(TextKind::Booked).is_some() {
        TextKind::Booked
    } else {
        TextKind::Rescheduled
    })
}
