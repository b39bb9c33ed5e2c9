//! Finds bookings by what someone at the desk can tell of them.

use futures_util::{
    StreamExt, TryStreamExt,
    future::{try_join, try_join_all},
    stream,
};
use jiff::Timestamp;
use orbit_hooks_records::Error;

use crate::{
    bookings::{
        booking::Booking,
        records::{BOOKING, SEARCH_ENTRY},
        search_entry::SearchEntry,
    },
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::linked_keys,
    speech::{Confirmation, SearchWords},
};

/// A booking that a search has found, and that has not been read yet.
pub(crate) struct Hit {
    pub(crate) confirmation: Confirmation,
    pub(crate) start: Timestamp,
    /// The numbers that it holds.
    pub(crate) numbers: Vec<Phone>,
}

/// Every stored booking that matches, whether past or cancelled. Those to come are first, and then the latest.
pub(crate) async fn search(
    businesses: &Businesses,
    agent: &Agent,
    words: &SearchWords,
) -> Result<Vec<Hit>, Error> {
    let partition = &SEARCH_ENTRY.partition(&agent.id);
    // A query reads its pages one after another. Confirmations are random, so their first digit shares them out.
    let shares = ('1'..='9').map(|digit| async move {
        let first = digit.to_string();
        let last = format!("{digit}~");
        businesses
            .records
            .all::<SearchEntry>(partition, Some((&first, &last)))
            .await
    });
    // This also finds what an earlier release stored under another spelling, or has stored since a rollback.
    let by_number = async {
        match words.whole_number() {
            Some(phone) => bookings_of(businesses, [phone]).await,
            None => Ok(Vec::new()),
        }
    };
    let (shares, by_number) = try_join(try_join_all(shares), by_number).await?;

    let mut hits = Vec::new();
    for read in shares.into_iter().flatten() {
        if let Some((entry, confirmation)) = read.value.zip(Confirmation::heard(&read.key.sk))
            && (words.finds(&entry.name, &entry.numbers) || words.finds_confirmation(&confirmation))
        {
            hits.push(Hit {
                confirmation,
                start: entry.start,
                numbers: entry.numbers,
            });
        }
    }
    for booking in by_number.into_iter().filter(|it| it.agent == agent.id) {
        if hits
            .iter()
            .all(|hit| hit.confirmation != booking.confirmation)
        {
            hits.push(Hit {
                numbers: booking.numbers().cloned().collect(),
                start: booking.place.start,
                confirmation: booking.confirmation,
            });
        }
    }
    let now = businesses.clock().business();
    hits.sort_by_key(|hit| (hit.start < now, hit.start.duration_since(now).abs()));
    Ok(hits)
}

/// Every stored booking that holds one of these numbers, at any business, earliest first.
pub(crate) async fn bookings_of<'a>(
    businesses: &Businesses,
    numbers: impl IntoIterator<Item = &'a Phone>,
) -> Result<Vec<Booking>, Error> {
    let mut reads = Vec::new();
    for phone in numbers {
        reads.push(linked_keys(businesses, phone, &BOOKING));
    }
    let mut keys: Vec<_> = stream::iter(reads).buffered(16).try_concat().await?;
    keys.sort();
    keys.dedup();
    let mut bookings = businesses.records.values_of::<Booking>(keys).await?;
    bookings.sort_by_key(|booking| booking.place.start);
    Ok(bookings)
}
