//! How one attempt to deliver an event went, and when the next is due.

use std::time::Duration;

use orbit_hooks_records::ledger::Progress;

use crate::error::{Error, Retry};

/// The waits between attempts: about three and a half hours in all.
const RETRY_SECONDS: [u64; 7] = [2, 10, 60, 300, 900, 3600, 7200];
/// SQS hides a message for 12 hours at most, counted from its delivery.
const LONGEST_WAIT: Duration = Duration::from_secs(11 * 3600);

#[derive(Default)]
pub(super) struct Attempt {
    pub(super) delivered: Vec<String>,
    /// How many of those found that the event was not for them.
    pub(super) skips: usize,
    failed: Vec<(String, Error)>,
}

impl Attempt {
    pub(super) fn failed_at(step: &str, cause: impl std::fmt::Display) -> Self {
        Self {
            failed: vec![(step.to_owned(), Error::new(cause))],
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, destination: &str, outcome: Result<(), Error>) {
        match outcome {
            Ok(()) => self.delivered.push(destination.to_owned()),
            Err(error) => self.failed.push((destination.to_owned(), error)),
        }
    }

    pub(super) fn failure(&self) -> Option<String> {
        let causes: Vec<_> = self
            .failed
            .iter()
            .map(|(name, cause)| format!("{name}: {cause}"))
            .collect();
        (!causes.is_empty()).then(|| causes.join("; "))
    }

    /// Notes an attempt at every destination, or at `only` one, which leaves what is known of the others.
    pub(super) fn note(&self, progress: &mut Progress, only: Option<&str>) {
        progress.delivered.extend(self.delivered.iter().cloned());
        match only {
            None => {
                progress.refused.clear();
                progress.failures.clear();
                progress.failure = self.failure();
            }
            Some(name) => {
                progress.refused.remove(name);
                progress.failures.remove(name);
                progress
                    .failures
                    .extend(self.failure().map(|cause| (name.to_owned(), cause)));
                progress.failure = progress
                    .failures
                    .values()
                    .cloned()
                    .reduce(|all, next| all + "; " + &next);
            }
        }
        for (name, error) in self
            .failed
            .iter()
            .filter(|(_, error)| matches!(error.retry, Retry::Never))
        {
            progress.refused.insert(name.clone());
            progress.refusals.insert(name.clone(), error.to_string());
        }
        progress
            .refusals
            .retain(|name, _| progress.refused.contains(name));
    }

    /// The wait after attempt `number`. It is zero where no failure can pass, which uses up the
    /// message's attempts at once: a queue has no other way to make a dead letter.
    pub(super) fn wait(&self, number: u32) -> Duration {
        let asked = self
            .failed
            .iter()
            .filter_map(|(_, error)| match error.retry {
                Retry::NotBefore(wait) => Some(wait),
                Retry::Never => None,
            });
        let Some(asked) = asked.max() else {
            return Duration::ZERO;
        };
        let usual =
            Duration::from_secs(RETRY_SECONDS[(number as usize).clamp(1, RETRY_SECONDS.len()) - 1]);
        let wait = usual.max(asked).min(LONGEST_WAIT);
        // Up to a quarter more, so that events which failed together do not all return together.
        (wait + wait * fastrand::u32(..256) / 1024).min(LONGEST_WAIT)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn waits(errors: &[Error], number: u32) -> BTreeSet<u64> {
        let mut attempt = Attempt::default();
        errors
            .iter()
            .for_each(|error| attempt.add("crm", Err(error.clone())));
        (0..200).map(|_| attempt.wait(number).as_secs()).collect()
    }

    #[test]
    fn waits_are_spread_and_never_shorter_than_was_asked() {
        let down = Error::new("down");
        let hour = Duration::from_secs(3600);
        for (errors, number, range) in [
            (vec![down.clone()], 4, 300..375),
            (
                vec![down.clone().retry_after(hour), down.clone()],
                1,
                3600..4500,
            ),
            (vec![down.clone().permanent(), down.clone()], 99, 7200..9000),
        ] {
            let waits = waits(&errors, number);
            assert!(
                waits.len() > 10 && waits.iter().all(|wait| range.contains(wait)),
                "{waits:?}"
            );
        }
        assert_eq!(
            waits(&[down.clone().retry_after(Duration::MAX)], 1),
            [11 * 3600].into()
        );
        assert_eq!(waits(&[down.permanent()], 1), [0].into());
    }
}
