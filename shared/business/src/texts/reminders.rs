//! Finds the bookings whose reminders are due, in two reads however many there are.

use std::collections::BTreeMap;

use futures_util::future::try_join;
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_agent_config::{Agent, TextKind};
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use crate::{diary::confirmation::Confirmation, diary::days::read_diary, records::business::Business};

/// A booking that has been looked at, or is about to be. It only spares reads: `claim` has the last word.
#[derive(Clone, Serialize, Deserialize)]
pub struct DueReminder {
    pub confirmation: Confirmation,
    start: Timestamp,
    /// `None` once there is nothing more to do.
    look_again_at: Option<Timestamp>,
}

impl DueReminder {
    fn place(&self) -> String {
        format!("{:.0}#{}", self.start, self.confirmation)
    }
}

fn partition(agent: &Agent) -> String {
    format!("reminders#{}", agent.id)
}

/// The soonest first.
pub async fn due_reminders(business: &Business, agent: &Agent) -> Result<Vec<DueReminder>, Error> {
    let Some(texts) = agent.texts.as_ref().filter(|texts| texts.template(TextKind::Reminder).is_some())
    else {
        return Ok(Vec::new());
    };
    let now = business.clock().business();
    let window = now..now
        + SignedDuration::from_hours(texts.remind_hours_before.into())
        + SignedDuration::from_nanos(1);
    let partition = partition(agent);
    let (diary, noted) = try_join(
        read_diary(business, &agent.id, &window),
        business.records.values::<DueReminder>(&partition, None),
    )
    .await?;
    let booked = diary.holds(&window).into_iter().filter(|hold| hold.place.start > now).filter_map(|hold| {
        Some(DueReminder {
            confirmation: hold.confirmation.clone()?,
            start: hold.place.start,
            look_again_at: Some(now),
        })
    });
    let all: BTreeMap<_, _> = booked.chain(noted).map(|reminder| (reminder.place(), reminder)).collect();
    Ok(all.into_values().filter(|reminder| reminder.look_again_at.is_some_and(|at| at <= now)).collect())
}

/// Says when to look at it again, or that there is no need.
pub async fn note_reminder(
    business: &Business,
    agent: &Agent,
    reminder: &DueReminder,
    again: Option<Timestamp>,
) -> Result<(), Error> {
    let (key, noted) = (
        Key::new(partition(agent), reminder.place()),
        DueReminder { look_again_at: again, ..reminder.clone() },
    );
    business.records.write(vec![overwrite(key, &noted, business.records.days_after(reminder.start, 1))]).await
}
