//! Decides whether a waiting text goes now, later or never.

use std::time::Duration;

use futures_util::future::try_join4;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Clock, Decision, Record, keys::digest};

use super::{
    caps::TodaysCounts,
    due::NextLook,
    outgoing::{Addressee, Claim, Delay, Outgoing, Purpose},
    rate_limit::{RecentAttempts, Urgency},
    recipient::allowed_number,
};
use crate::{
    bookings::{Booking, is_clash},
    businesses::Businesses,
    config::Agent,
    personal_data::{CallerId, Privacy, read_wishes},
    texts::{
        config::Texts,
        history::{State, Text, Wait},
    },
};

pub(super) async fn take_turn(
    businesses: &Businesses,
    agent: &Agent,
    texts: &Texts,
    booking: &Booking,
    text: &mut Text,
) -> Decision<Claim> {
    let clock = businesses.clock();
    let purpose = Purpose::of(text.kind);
    if let Some(retry) = text
        .retry
        .filter(|retry| !retry.wait.remaining(clock).is_zero())
    {
        // Its reason stays that of the failure.
        let next = NextLook {
            wait: Some(retry.wait),
            capped: false,
            suspect: text.is_suspect(),
        };
        return Ok((Vec::new(), Claim::Waits(Delay::Retry, next)));
    }
    let (wishes, clashes, counts, attempts) = try_join4(
        read_wishes(businesses, booking.owner.iter().flat_map(CallerId::all)),
        async { Ok(purpose == Purpose::Reminder && is_clash(businesses, agent, booking).await?) },
        TodaysCounts::read(businesses, agent),
        RecentAttempts::read(businesses),
    )
    .await?;
    let allowed = allowed_number(agent, booking, text.kind, &Privacy::of_all(&wishes));
    let awaited = text.is_awaited(clock.business());

    // Before the quiet hours, so that the desk hears of it while there is still time.
    text.held_by_clash |= clashes && allowed.is_ok();
    if clashes && allowed.is_ok() {
        return hold(text, Delay::Clash, None);
    }
    if !awaited && let Some(quiet) = quiet_hours_left(agent, texts, text, clock) {
        return hold(text, Delay::QuietHours, Some(Wait::new(clock, quiet)));
    }
    let to = match allowed {
        Ok(to) => to,
        Err(reason) => {
            text.state = State::Withheld;
            text.reason = Some(reason.into());
            return Ok((Vec::new(), Claim::Nothing));
        }
    };
    if text.to.take_if(|before| before != to).is_some() {
        text.corrections = Some(text.corrections.unwrap_or(0) + 1);
        text.counted = false;
        text.may_have_gone = false;
    }
    let mut writes: Vec<Write> = wishes.iter().map(Record::check).collect();
    if !text.counted {
        match counts.count(businesses, texts, to, purpose) {
            Ok(counted) => writes.extend(counted),
            Err(cap) => return hold(text, cap, None),
        }
    }
    let urgency = if awaited {
        Urgency::Awaited
    } else {
        Urgency::Backlog
    };
    match attempts.add(businesses, urgency) {
        Ok(attempt) => writes.push(attempt),
        Err(wait) => return hold(text, Delay::RateLimit, Some(Wait::new(clock, wait))),
    }
    text.counted = true;
    text.to = Some(to.clone());
    let place = match text.corrections {
        Some(corrections) => format!("{}.{corrections}", text.number),
        None => text.number.to_string(),
    };
    let outgoing = Outgoing {
        kind: text.kind,
        addressee: Addressee {
            to: to.clone(),
            idempotency_key: digest(&[&agent.id, &booking.confirmation.to_string(), &place]),
        },
        booking: booking.clone(),
        failures: text.retry.map_or(0, |retry| retry.failures),
        number: text.number,
        may_have_gone: text.may_have_gone,
    };
    // Before the attempt, in case the worker dies during it.
    text.may_have_gone = true;
    Ok((writes, Claim::Send(Box::new(outgoing))))
}

/// With no `wait`, it is looked at on every run: no event says that a clash was kept or a cap raised.
fn hold(text: &mut Text, delay: Delay, wait: Option<Wait>) -> Decision<Claim> {
    // A failure tells the owner more than the line for the next attempt does.
    if delay != Delay::RateLimit || text.retry.is_none() {
        text.reason = Some(delay.reason().into());
    }
    let next = NextLook {
        wait,
        capped: delay == Delay::DayCap,
        suspect: text.is_suspect(),
    };
    Ok((Vec::new(), Claim::Waits(delay, next)))
}

/// Until they end or the appointment begins, whichever is sooner.
fn quiet_hours_left(agent: &Agent, texts: &Texts, text: &Text, clock: Clock) -> Option<Duration> {
    let now = clock.business();
    let end = texts.quiet_until(agent.time_zone.to_datetime(now))?;
    let end = agent
        .time_zone
        .to_timestamp(end)
        .unwrap_or(text.start)
        .min(text.window_end.unwrap_or(text.start));
    Some(end.duration_since(now).try_into().unwrap_or_default())
}
