//! Finds the bookings whose reminders are due, in two reads however many there are.

use std::collections::BTreeMap;

use futures_util::future::try_join;
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use super::due::{DueText, NextLook};
use crate::{
    bookings::{Booking, read_diary},
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
    texts::{config::TextKind, records::REMINDER},
};

/// A booking that has been looked at. It only spares reads: `claim` has the last word.
#[derive(Serialize, Deserialize)]
struct Note {
    confirmation: Confirmation,
    start: Timestamp,
    /// `None` once there is nothing more to do.
    look_again_at: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "NextLook::is_default")]
    next: NextLook,
}

fn place(start: Timestamp, confirmation: &Confirmation) -> String {
    format!("{start:.0}#{confirmation}")
}

/// The soonest first.
pub(crate) async fn due_reminders(
    businesses: &Businesses,
    agent: &Agent,
) -> Result<Vec<DueText>, Error> {
    let Some(texts) = agent
        .texts()
        .filter(|texts| texts.template(TextKind::Reminder).is_some())
    else {
        return Ok(Vec::new());
    };
    let now = businesses.clock().business();
    let window = now..now
        + SignedDuration::from_hours(texts.remind_hours_before.into())
        + SignedDuration::from_nanos(1);
    let partition = REMINDER.partition(&agent.id);
    let (diary, notes) = try_join(
        read_diary(businesses, &agent.id, &window),
        businesses.records.values::<Note>(&partition, None),
    )
    .await?;
    let reminder = |start, confirmation, last_look| DueText {
        agent: agent.id.clone(),
        confirmation,
        is_reminder: true,
        start,
        awaited: false,
        last_look,
    };
    let mut due = BTreeMap::new();
    for hold in diary.holds(&window) {
        let start = hold.place.start;
        if let Some(confirmation) = &hold.confirmation
            && start > now
        {
            due.insert(
                place(start, confirmation),
                reminder(start, confirmation.clone(), None),
            );
        }
    }
    for note in notes {
        let place = place(note.start, &note.confirmation);
        let is_due = note.look_again_at.is_some_and(|at| match note.next.wait {
            Some(wait) => wait.remaining(businesses.clock()).is_zero(),
            None => at <= now,
        });
        if is_due {
            due.insert(
                place,
                reminder(note.start, note.confirmation, Some(note.next)),
            );
        } else {
            due.remove(&place);
        }
    }
    Ok(due.into_values().collect())
}

/// Says when to look at it again, or that there is no need.
pub(crate) async fn note_reminder(
    businesses: &Businesses,
    reminder: &DueText,
    next: Option<NextLook>,
) -> Result<(), Error> {
    if next.is_some() && next == reminder.last_look {
        return Ok(());
    }
    let clock = businesses.clock();
    let note = Note {
        confirmation: reminder.confirmation.clone(),
        start: reminder.start,
        look_again_at: next.map(|next| clock.business() + next.remaining(clock)),
        next: next.unwrap_or_default(),
    };
    let key = REMINDER.key(
        &reminder.agent,
        place(reminder.start, &reminder.confirmation),
    );
    businesses
        .records
        .write(vec![overwrite(
            key,
            &note,
            businesses.records.days_after(reminder.start, 1),
        )])
        .await
}

/// Has the next run look at a booking again, although it has had its reminder.
pub(super) fn look_again(businesses: &Businesses, booking: &Booking) -> Write {
    let start = booking.place.start;
    let note = Note {
        confirmation: booking.confirmation.clone(),
        start,
        look_again_at: Some(Timestamp::UNIX_EPOCH),
        next: NextLook::default(),
    };
    let key = REMINDER.key(&booking.agent, place(start, &booking.confirmation));
    overwrite(key, &note, businesses.records.days_after(start, 1))
}
