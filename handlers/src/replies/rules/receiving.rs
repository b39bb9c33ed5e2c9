//! What a text that comes in does: it takes an alert, confirms a booking or becomes a message. It never changes
//! a booking's time.

use futures_util::future::try_join;
use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Decision, Error, keys::digest};

use super::routing::{Sent, reached_at};
use crate::{
    alerts::{AlertHad, alerts_had_by, take_writes},
    bookings::{StoredBooking, bookings_of, confirm_writes, upcoming},
    businesses::Businesses,
    callers::{Caller, read_caller},
    config::{Agent, Phone},
    messages::{Channel, Message, new_message_writes, read_message, save_again},
    replies::records::RECEIVED,
    texts::{CONSENT_WORDS, LEAVING_WORDS, TextKind, as_a_word},
};

/// A reply to an alert that says no more than these, or than a confirm word, has nothing to tell the desk.
const ACKNOWLEDGEMENTS: [&str; 7] = ["ok", "okay", "yes", "gotit", "onit", "onmyway", "👍"];

const MAY_MEAN_THE_BOOKING: &str = "They texted CANCEL, which stopped all texts to them. They may have meant their \
    booking, and that text did not cancel it. Please ring them.";

pub(crate) struct Incoming<'a> {
    /// The same each time that it is delivered.
    pub(crate) id: &'a str,
    pub(crate) from: &'a Phone,
    pub(crate) to: Option<&'a str>,
    /// One line that has passed the guard. `None` for Orbit's word that they opted out with CANCEL.
    pub(crate) words: Option<&'a str>,
    /// When it was sent.
    pub(crate) at: Timestamp,
    /// The event's own date, however unlikely.
    pub(crate) dated: Timestamp,
}

impl Incoming<'_> {
    fn is_cancel(&self) -> bool {
        self.words.is_none_or(|it| as_a_word(it) == "cancel")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Received {
    /// It changed something.
    Used,
    /// It is a repeat, or is nothing to any business here.
    Skipped,
    /// It is for one of several businesses, and nothing shows which.
    Unplaced,
}

pub(crate) async fn receive(
    businesses: &Businesses,
    text: &Incoming<'_>,
) -> Result<Received, Error> {
    let records = &businesses.records;
    let once = || async {
        let seen = records
            .read::<()>(RECEIVED.key_in(digest(&[text.id])))
            .await?;
        if seen.value.is_some() {
            return Ok((Vec::new(), Received::Skipped));
        }
        let (mut writes, received) = decide(businesses, text).await?;
        if !writes.is_empty() {
            writes.push(seen.replace(
                &(),
                records.in_days(businesses.config().retention.event_days),
            ));
        }
        Ok((writes, received))
    };
    records.transact(once).await
}

async fn decide(businesses: &Businesses, text: &Incoming<'_>) -> Decision<Received> {
    let word = text.words.map(as_a_word);
    let mut agents = reached_at(businesses.config(), text.to);
    if agents.is_empty()
        || word
            .as_deref()
            .is_some_and(|it| CONSENT_WORDS.contains(&it))
    {
        return Ok((Vec::new(), Received::Skipped));
    }
    let (mut alerts, sent) = try_join(
        alerts_had_by(businesses, &agents, text.from),
        Sent::read(businesses, &agents, text.from),
    )
    .await?;
    // A reply that was held up cannot be to an alert that went after it. A vendor may cut its times to the second.
    alerts.retain(|it| it.at.as_second() <= text.at.as_second() + 1);
    if let Some(word) = word.as_deref()
        && let Some(agent) = alerted_last(&agents, &alerts, &sent)
    {
        let mut writes = Vec::new();
        if !LEAVING_WORDS.contains(&word) {
            alerts.retain(|it| it.agent == agent.id);
            writes.extend(take_writes(businesses, &alerts, text.from));
        }
        if !ACKNOWLEDGEMENTS.contains(&word) && !is_confirm_word(agent, text) {
            writes.extend(reply_writes(businesses, agent, text, &sent).await?);
        }
        return Ok((writes, Received::Used));
    }
    agents.retain(|it| it.sends_texts());
    if text.words.is_none() && sent.latest().is_none() {
        let bookings = bookings_of(businesses, [text.from]).await?;
        let now = businesses.clock().business();
        agents.retain(|agent| {
            bookings
                .iter()
                .any(|it| it.agent == agent.id && !it.cancelled && it.place.end > now)
        });
    }
    let Some(agent) = sent.business(&agents, text.to) else {
        let received = if agents.is_empty() {
            Received::Skipped
        } else {
            Received::Unplaced
        };
        return Ok((Vec::new(), received));
    };
    let writes = reply_writes(businesses, agent, text, &sent).await?;
    let received = if writes.is_empty() {
        Received::Skipped
    } else {
        Received::Used
    };
    Ok((writes, received))
}

/// The business of the latest alert, unless another has texted that number since.
fn alerted_last<'a>(agents: &[&'a Agent], alerts: &[AlertHad], sent: &Sent) -> Option<&'a Agent> {
    let last = alerts.first()?;
    if sent
        .latest()
        .is_some_and(|(at, key)| at > last.at && *key != last.agent)
    {
        return None;
    }
    agents.iter().copied().find(|it| it.id == last.agent)
}

fn is_confirm_word(agent: &Agent, text: &Incoming<'_>) -> bool {
    let both = agent.texts().zip(text.words);
    both.is_some_and(|(texts, words)| texts.is_confirm_word(agent.language, words))
}

/// Confirms a booking or makes a message. There are none for a text that is nothing to the business.
async fn reply_writes(
    businesses: &Businesses,
    agent: &Agent,
    text: &Incoming<'_>,
    sent: &Sent,
) -> Result<Vec<Write>, Error> {
    let caller = read_caller(businesses, agent, text.from).await?;
    if caller.privacy.erases(text.dated.min(text.at)) {
        return Ok(Vec::new());
    }
    let bookings = upcoming(businesses, agent, &caller)?;
    let meant = meant(&bookings, sent, text.at);
    let mut writes = match meant {
        Some(stored) if is_confirm_word(agent, text) => confirm_writes(businesses, stored, true),
        _ if text.words.is_none() && bookings.is_empty() => return Ok(Vec::new()),
        _ => {
            let next = bookings.first();
            let mut writes = message_writes(businesses, agent, text, &caller, next).await?;
            // The desk must not go on saying that they are coming.
            if text.is_cancel()
                && let Some(stored) = meant.or(next)
            {
                writes.extend(confirm_writes(businesses, stored, false));
            }
            writes
        }
    };
    writes.extend(caller.wishes_unchanged());
    Ok(writes)
}

/// The booking that a bare "yes" is about, if there is no doubt.
fn meant<'a>(
    bookings: &'a [StoredBooking],
    sent: &Sent,
    said_at: Timestamp,
) -> Option<&'a StoredBooking> {
    if sent.ends_with_an_answer() {
        return None;
    }
    let last = sent.about_bookings.last();
    let was_reminded_of = |stored: &&StoredBooking| {
        sent.about_bookings.iter().any(|text| {
            text.kind == TextKind::Reminder
                && text.start == stored.booking.place.start
                && text.confirmation.as_ref() == Some(&stored.booking.confirmation)
        })
    };
    let reminded: Vec<_> = bookings.iter().filter(was_reminded_of).collect();
    let stored = match (bookings, &reminded[..]) {
        ([only], _) => only,
        (_, [only]) => only,
        _ => return None,
    };
    let booking = &stored.booking;
    let is_last_word = last.is_none_or(|text| {
        text.confirmation.as_ref() == Some(&booking.confirmation)
            && text.start == booking.place.start
    });
    let has_moved_since =
        !booking.vacated.is_empty() && booking.changed_at.as_second() > said_at.as_second() + 1;
    (is_last_word && !has_moved_since).then_some(stored)
}

async fn message_writes(
    businesses: &Businesses,
    agent: &Agent,
    text: &Incoming<'_>,
    caller: &Caller,
    next: Option<&StoredBooking>,
) -> Result<Vec<Write>, Error> {
    let next = next.map(|stored| &stored.booking);
    let mut id = digest(&["text", text.id]);
    // CANCEL can come both as a text and as an opt-out, in either order, and makes one message.
    if let Some(booking) = next
        && text.is_cancel()
    {
        let day = text.at.as_second() / 86_400;
        id = digest(&[
            "cancel",
            &booking.confirmation.to_string(),
            &day.to_string(),
        ]);
    }
    let read = read_message(businesses, agent, &id[..10]).await?;
    match (read.value.clone(), text.words) {
        (Some(_), Some(_)) => return Ok(vec![read.check()]),
        (Some(message), None) => {
            let explained = Message {
                message: MAY_MEAN_THE_BOOKING.into(),
                ..message
            };
            return Ok(vec![save_again(&read, explained)]);
        }
        (None, _) => {}
    }
    let booked_as = next.map(|it| it.name.as_str()).filter(|it| !it.is_empty());
    let message = Message {
        id: id[..10].into(),
        agent: agent.id.clone(),
        at: text.at,
        message: text.words.unwrap_or(MAY_MEAN_THE_BOOKING).into(),
        name: booked_as.or(caller.first_name()).map(Into::into),
        caller: Some(text.from.clone()),
        callback: None,
        urgent: false,
        done_at: None,
        announced: false,
        channel: Channel::Text,
        confirmation: next.map(|it| it.confirmation.clone()),
    };
    Ok(new_message_writes(
        businesses,
        agent,
        &message,
        read.unchanged,
    ))
}
