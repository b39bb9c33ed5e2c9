//! What a change to a booking adds to the report's counts.

use orbit_hooks_backend::Write;

use super::{
    booking::{Actor, Attendance, Booking},
    price::plain_price,
    rules::diary::slot::SlotKind,
};
use crate::{
    businesses::Businesses,
    config::Agent,
    counts::{By, Count, Counted},
};

/// For the commit that turns `old` into `new`.
pub(super) fn count_change(
    businesses: &Businesses,
    old: Option<&Booking>,
    new: &Booking,
) -> Vec<Write> {
    let Some(agent) = businesses.config().agents.get(&new.agent) else {
        return Vec::new();
    };
    let by = match new.changed_by {
        Actor::Caller => By::Agent,
        Actor::Desk | Actor::Erasure => By::Desk,
        Actor::Import => By::Import,
    };
    let now = Count::now(businesses, agent);
    let Some(old) = old else {
        return vec![
            with_value(now.plus(Counted::Booked(by), 1), agent, new, by).write(businesses),
        ];
    };
    let mut counts = Vec::new();
    if new.cancelled && !old.cancelled {
        counts.push(now.plus(Counted::Cancelled(by), 1));
    } else if new.place.start != old.place.start {
        counts.push(now.plus(Counted::Moved(by), 1));
    }
    // It counts on the booking's own day, so taking a mark back corrects the same month. An erasure takes none back.
    if new.attendance != old.attendance && !matches!(new.changed_by, Actor::Erasure) {
        let change =
            |it| i64::from(new.attendance == Some(it)) - i64::from(old.attendance == Some(it));
        let then = Count::at(businesses, agent, old.place.start);
        counts.push(
            then.plus(Counted::Arrived, change(Attendance::Arrived))
                .plus(Counted::NoShow, change(Attendance::NoShow)),
        );
    }
    counts
        .into_iter()
        .map(|count| count.write(businesses))
        .collect()
}

fn with_value(count: Count, agent: &Agent, booking: &Booking, by: By) -> Count {
    let service = booking
        .place
        .service
        .as_ref()
        .and_then(|key| agent.services().get(key));
    // A class is priced by the place.
    let count_of = if booking.place.kind == SlotKind::Class {
        booking.party_size
    } else {
        1
    };
    match service.and_then(|it| plain_price(it.price.as_ref()?)) {
        Some((currency, hundredths)) => count.plus(
            Counted::Value(by, &currency),
            hundredths * i64::from(count_of),
        ),
        None => count.plus(Counted::Unpriced(by), 1),
    }
}
