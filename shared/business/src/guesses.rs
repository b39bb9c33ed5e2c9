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

    pub(crate) fn wrong_guess(&mut self, Guesses(read): &Guesses) -> Write {
        self.record.wrong_guesses += 1;
        let mut tally = read.value.clone().unwrap_or_default();
        *tally.0.entry(self.guesser()).or_default() += 1;
        read.replace(&tally, self.business.in_hours(1))
    }

    pub async fn count_wrong_guess(&mut self, mut guesses: Guesses) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        loop {
            let write = self.wrong_guess(&guesses);
            if self.commit(vec![write], &mut attempts).await? {
                return Ok(());
            }
            guesses = self.guesses().await?;
        }
    }
}
