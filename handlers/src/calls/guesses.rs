//! Caps on wrong guesses, so that nobody can search for another person's booking or order.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicBool, Ordering},
};

use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, keys::digest};
use serde::{Deserialize, Serialize};

use super::{active_call::ActiveCall, records::GUESSES};
use crate::personal_data::CallerId;

/// One business's wrong guesses in one clock hour, by the start of the caller's hash.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally(BTreeMap<String, u32>);

/// A business's wrong guesses in this hour, as they were read.
pub struct Guesses(Record<Tally>);

impl ActiveCall<'_> {
    /// Reads this hour's count.
    pub async fn guesses(&self) -> Result<Guesses, Error> {
        let hour = self.businesses.clock().real().as_second() / 3600;
        self.businesses
            .records
            .read(GUESSES.key(&self.agent.id, hour))
            .await
            .map(Guesses)
    }

    fn guesser(&self) -> String {
        self.number().map_or_else(
            || "withheld".into(),
            |phone| CallerId::of(phone).0[..6].to_owned(),
        )
    }

    /// Past a cap, a right guess must get the same answer as a wrong one.
    pub fn may_guess(&self, Guesses(read): &Guesses) -> bool {
        let caps = &self.businesses.config().guesses;
        let Tally(tally) = &read.value.clone().unwrap_or_default();
        self.record.wrong_guesses < caps.per_call
            && tally
                .get(&self.guesser())
                .is_none_or(|&count| count < caps.per_caller_hour)
            && tally.values().sum::<u32>() < caps.per_business_hour
    }

    /// `None` for a repeat of the last wrong guess, from which nothing new is learnt.
    pub(crate) fn wrong_guess(&mut self, guess: &[&str], Guesses(read): &Guesses) -> Option<Write> {
        let guess = digest(&[&[self.id], guess].concat());
        if self.record.last_wrong_guess.replace(guess.clone()) == Some(guess) {
            return None;
        }
        self.record.wrong_guesses += 1;
        let mut tally = read.value.clone().unwrap_or_default();
        *tally.0.entry(self.guesser()).or_default() += 1;
        Some(read.replace(&tally, self.businesses.records.in_hours(1)))
    }

    /// Counts a wrong guess, unless it repeats the last.
    pub async fn count_wrong_guess(
        &mut self,
        guess: &[&str],
        guesses: Guesses,
    ) -> Result<(), Error> {
        let guesses = &guesses;
        let tried = &AtomicBool::new(false);
        self.transact(|mut call| async move {
            let guesses = if tried.swap(true, Ordering::Relaxed) {
                &call.guesses().await?
            } else {
                guesses
            };
            let writes = call.wrong_guess(guess, guesses).map(|write| vec![write]);
            Ok((call, writes, ()))
        })
        .await
    }
}
