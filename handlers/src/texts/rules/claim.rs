//! Looks at a booking, and lets one worker at a time send it a text.

use std::time::Duration;

use futures_util::future::try_join3;
use orbit_hooks_records::{Decision, Error, Lease};

use super::{
    due::NextLook,
    outgoing::{Claim, Delay, Purpose},
    truth::bring_up_to_date,
    turn::take_turn,
    waiting_list::{self, Entry},
};
use crate::{
    bookings::{StoredBooking, read_stored_booking},
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
    texts::{
        config::Texts,
        history::{State, TextHistory, history_key},
    },
};

/// Longer than a worker waits for Orbit.
pub(super) const LEASE: Duration = Duration::from_secs(20);

/// Takes the right to send a booking a text, if one is due. A confirmation that cannot go now is put on the
/// waiting list.
pub(crate) async fn claim(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    purpose: Purpose,
) -> Result<Claim, Error> {
    let Some(texts) = agent.texts() else {
        return Ok(Claim::Nothing);
    };
    businesses
        .records
        .transact(|| decide(businesses, agent, texts, confirmation, purpose))
        .await
}

async fn decide(
    businesses: &Businesses,
    agent: &Agent,
    texts: &Texts,
    confirmation: &Confirmation,
    purpose: Purpose,
) -> Decision<Claim> {
    let records = &businesses.records;
    let clock = businesses.clock();
    let (read, stored, listed) = try_join3(
        records.read::<TextHistory>(history_key(&agent.id, confirmation)),
        read_stored_booking(businesses, confirmation),
        async {
            match purpose {
                Purpose::Confirmation => records
                    .read::<Entry>(waiting_list::key(&agent.id, confirmation))
                    .await
                    .map(Some),
                Purpose::Reminder => Ok(None),
            }
        },
    )
    .await?;
    let stored =
        stored.filter(|it| it.booking.wants_texts.is_some() && it.booking.agent == agent.id);
    let booking = stored.as_ref().map(|stored| &stored.booking);
    let before = read.value.clone().unwrap_or_default();
    let mut history = before.clone();
    bring_up_to_date(&mut history, booking, texts, purpose, clock);
    let waiting = history
        .texts
        .iter()
        .position(|text| text.state == State::Waiting && Purpose::of(text.kind) == purpose);

    let is_busy = before.sending_until.is_held(clock) && (waiting.is_some() || history != before);
    let (mut writes, claim) = match waiting.zip(booking) {
        _ if is_busy => (Vec::new(), Claim::Busy),
        Some((at, booking)) => {
            take_turn(businesses, agent, texts, booking, &mut history.texts[at]).await?
        }
        None => (Vec::new(), Claim::Nothing),
    };

    if let Some(listed) = listed {
        let next = match &claim {
            // Whichever run has room first must find it.
            Claim::Waits(Delay::RateLimit, next) => Some(NextLook {
                wait: None,
                ..*next
            }),
            Claim::Waits(_, next) => Some(*next),
            Claim::Busy => Some(NextLook::default()),
            Claim::Nothing | Claim::Send(_) => None,
        };
        if let Some((at, next)) = waiting.zip(next) {
            let entry = Entry::new(&agent.id, confirmation, &history.texts[at], next);
            if listed.value.as_ref() != Some(&entry) {
                writes.push(listed.replace(&entry, entry.expires_at(businesses)));
            }
        } else if matches!(claim, Claim::Nothing) && listed.value.is_some() {
            writes.push(listed.delete());
        }
    }

    if matches!(claim, Claim::Send(_)) {
        history.sending_until = Lease::take(clock, LEASE);
    }
    if history != before && !is_busy {
        let days = businesses.config().retention.status_days;
        let expires_at = booking.and_then(|it| records.days_after(it.place.end, days));
        let expires_at = expires_at.or(read.expires_at);
        writes.push(read.replace(&history, expires_at));
        writes.extend(history.links(&read.key, expires_at));
    } else if !writes.is_empty() {
        writes.push(read.check());
    }
    if !writes.is_empty() {
        writes.extend(stored.as_ref().map(StoredBooking::check));
    }
    Ok((writes, claim))
}
