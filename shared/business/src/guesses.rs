//! Caps on wrong guesses, so that nobody can search for another person's booking or order.

use std::collections::BTreeMap;

use orbit_hooks_backend::Write;
use serde::{Deserialize, Serialize};

use crate::{
    Call, Error,
    keys::{self, CallerId},
    records::{Attempts, Read},
};

/// One business's wrong guesses in one clock hour, by the start of the caller's hash.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally(BTreeMap<String, u32>);

pub struct Guesses(Read<Tally>);

impl Call<'_> {
    pub async fn guesses(&self) -> Result<Guesses, Error> {
        let hour = self.business.clock.real().as_second() / 3600;
        self.business.read(keys::guesses(&self.agent.id, hour)).await.map(Guesses)
    }

    fn guesser(&self) -> String {
        self.number().map_or_else(|| "withheld".into(), |phone| CallerId::of(phone).0[..6].to_owned())
    }

    /// Past a cap, a right guess must get the same answer as a wrong one.
    pub fn may_guess(&self, Guesses(read): &Guesses) -> bool {
        let caps = &self.business.config.guesses;
        let Tally(tally) = &read.value.clone().unwrap_or_default();
        self.record.wrong_guesses < caps.per_call
            && tally.get(&self.guesser()).is_none_or(|&count| count < caps.per_caller_hour)
            && tally.values().sum::<u32>() < caps.per_business_hour
    }

    /// `None` for a repeat of the last wrong guess, from which nothing new is learnt.
    pub(crate) fn wrong_guess(&mut self, guess: &[&str], Guesses(read): &Guesses) -> Option<Write> {
        let guess = keys::digest(&[&[self.id], guess].concat());
        if self.record.last_wrong_guess.replace(guess.clone()) == Some(guess) {
            return None;
        }
        self.record.wrong_guesses += 1;
        let mut tally = read.value.clone().unwrap_or_default();
        *tally.0.entry(self.guesser()).or_default() += 1;
        Some(read.replace(&tally, self.business.in_hours(1)))
    }

    pub async fn count_wrong_guess(&mut self, guess: &[&str], mut guesses: Guesses) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        while let Some(write) = self.wrong_guess(guess, &guesses)
            && !self.commit(vec![write], &mut attempts).await?
        {
            guesses = self.guesses().await?;
        }
        Ok(())
    }
}
