//! Takes events out of the calendars that config no longer sends bookings to.

use std::{collections::BTreeMap, time::Duration};

use orbit_hooks_app::{Context, Error};

use super::{
    event_copy::EventCopy,
    providers::connection::Connection,
    rules::{
        copies::{Destination, amend_copy},
        remaining::OUT_OF_REACH,
    },
    write::write_events,
};
use crate::{businesses::Businesses, speech::Confirmation};

/// A connection that may sign in where `copy` went. The same calendar is the best, and then the same account.
async fn connect<'a>(
    context: &'a Context,
    businesses: &'a Businesses,
    key: &str,
    copy: &'a EventCopy,
) -> Result<Option<Connection<'a>>, Error> {
    let address = copy.address.as_ref();
    let mut found = Vec::new();
    let mut failure = None;
    for calendar in businesses.config().calendars().values() {
        match Connection::open(context, calendar).await {
            Ok(connection) => found.extend(connection.reaching(&copy.target, address)),
            Err(error) if calendar.key == key => failure = Some(error),
            Err(_) => {}
        }
    }
    let best = found.into_iter().min_by_key(|it| {
        let is_other_account =
            address.is_some_and(|address| address.username != it.calendar.username);
        (
            is_other_account,
            it.former.is_some(),
            it.calendar.key != key,
        )
    });
    match failure {
        Some(error) if best.is_none() => Err(error),
        _ => Ok(best),
    }
}

/// Removes the upcoming events among `copies`, and erased people's details from past ones. What cannot be
/// removed is noted in its record, which is where `calendars status` finds it.
pub(super) async fn clear(
    context: &Context,
    businesses: &Businesses,
    key: &str,
    copies: &[(Confirmation, EventCopy)],
    time: Duration,
) -> Result<(), Error> {
    let deadline = context.deadline().at_most(time);
    let now = businesses.clock().business();
    let mut by_target: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (confirmation, copy) in copies.iter().filter(|(_, copy)| copy.is_open(now)) {
        by_target
            .entry(&copy.target)
            .or_default()
            .push((confirmation, copy));
    }
    let mut outcome = Ok(());
    for (target, copies) in by_target {
        let known = copies
            .iter()
            .find(|(_, copy)| copy.address.is_some())
            .unwrap_or(&copies[0])
            .1;
        let Some(connection) = connect(context, businesses, key, known).await? else {
            for (confirmation, copy) in copies {
                if copy.obstacle.is_some() {
                    continue;
                }
                let note = |copy: &mut EventCopy| copy.obstacle = Some(OUT_OF_REACH.into());
                amend_copy(businesses, key, target, confirmation, note).await?;
            }
            continue;
        };
        let connection = connection.within(deadline.remaining());
        let reached = connection.destination();
        let address = known.address.clone().unwrap_or(reached.address);
        let destination = Destination {
            key,
            target: reached.target,
            address,
            writer: None,
        };
        let due = copies
            .iter()
            .map(|(confirmation, copy)| (copy.failures, *confirmation))
            .collect();
        outcome = outcome.and(write_events(businesses, &connection, &destination, due).await);
    }
    outcome
}
