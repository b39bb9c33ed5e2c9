//! Finds bookings by what someone at the desk can tell of them.

use futures_util::future::try_join;
use jiff::SignedDuration;
use orbit_hooks_records::Error;

use super::bookings::{overview, read_booking};
use crate::{
    bookings::{
        booking::Booking,
        rules::{diary::days::HORIZON, upcoming::read_caller_and_bookings},
    },
    businesses::Businesses,
    config::Agent,
    speech::{Confirmation, comparable},
};

const LOOK_BACK: SignedDuration = SignedDuration::from_hours(7 * 24);
/// Of those to come, and of those in the past week. Names are in no index, so each costs a read.
const MAX_READ: usize = 2000;

/// The bookings that match a confirmation, all or part of a number, or all or part of a name, earliest first.
/// Also says whether the diary held more than were looked at.
pub(crate) async fn search(
    businesses: &Businesses,
    agent: &Agent,
    typed: &str,
) -> Result<(Vec<Booking>, bool), Error> {
    if let Some(confirmation) = Confirmation::heard(typed)
        && let Some(booking) = read_booking(businesses, &confirmation)
            .await?
            .filter(|it| it.agent == agent.id)
    {
        return Ok((vec![booking], false));
    }
    let now = businesses.clock().business();
    let before = now - LOOK_BACK..now;
    let after = now..now + HORIZON;
    let (past, coming) = try_join(
        overview(businesses, agent, &before, None, MAX_READ),
        overview(businesses, agent, &after, None, MAX_READ),
    )
    .await?;
    let cut_short = past.booking_count.max(coming.booking_count) > MAX_READ;

    let words = comparable(typed);
    let phone = agent.phone(typed);
    let digits: String = typed
        .chars()
        .filter(char::is_ascii_digit)
        .skip_while(|digit| *digit == '0')
        .collect();
    let is_number = digits.len() >= 3 && !typed.contains(char::is_alphabetic);
    let matches = |booking: &Booking| {
        if is_number {
            let mut numbers = booking.owner.iter().chain(&booking.callback);
            numbers.any(|it| {
                it.as_str().contains(&digits)
                    || phone.as_ref().is_some_and(|phone| phone.is_same_person(it))
            }) || booking.confirmation.to_string().contains(&digits)
        } else {
            let name = format!(
                "{} {}",
                comparable(&booking.name),
                booking.name.to_lowercase()
            );
            !words.is_empty() && words.split(' ').all(|word| name.contains(word))
        }
    };
    let mut found: Vec<_> = past
        .bookings
        .into_iter()
        .chain(coming.bookings)
        .filter(matches)
        .collect();
    if let Some(phone) = &phone {
        found.extend(read_caller_and_bookings(businesses, agent, phone).await?.1);
    }
    found.sort_by_key(|booking| (booking.place.start, booking.confirmation.to_string()));
    found.dedup_by_key(|booking| booking.confirmation.clone());
    Ok((found, cut_short))
}
