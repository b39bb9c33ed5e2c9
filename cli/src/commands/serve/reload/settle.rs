//! Tells a file that has been saved from one that is still being written.

use std::time::{Duration, Instant};

/// Half of a file can be a valid config, so only time shows that the rest is not coming. This outlasts a copy
/// that stalls for two seconds, and still takes up a saved file within five.
const QUIET: Duration = Duration::from_secs(3);

/// What was last read, and since when it has been so.
pub(super) struct Settling<T> {
    seen: T,
    since: Instant,
}

impl<T: Clone + PartialEq> Settling<T> {
    pub(super) fn new(seen: T, now: Instant) -> Self {
        Self { seen, since: now }
    }

    /// Notes what was read at `now`, and says whether it has stayed the same for long enough.
    pub(super) fn has_settled(&mut self, read: &T, now: Instant) -> bool {
        if *read != self.seen {
            *self = Self::new(read.clone(), now);
        }
        now.duration_since(self.since) >= QUIET
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads every 250 ms, and gives each text that settles with the millisecond at which it first did.
    fn settled(writes: &[(u64, &'static str)]) -> Vec<(&'static str, u64)> {
        let start = Instant::now();
        let mut settling = Settling::new("old", start);
        let mut found = Vec::new();
        for millis in (0..20_000).step_by(250) {
            let text = writes
                .iter()
                .rfind(|(at, _)| *at <= millis)
                .map_or("old", |(_, text)| *text);
            if settling.has_settled(&text, start + Duration::from_millis(millis)) && text != "old" {
                found.push((text, millis));
            }
        }
        found.dedup_by_key(|(text, _)| *text);
        found
    }

    #[test]
    fn a_saved_file_settles_within_five_seconds() {
        assert_eq!(settled(&[(5_001, "new")]), [("new", 8_250)]);
    }

    #[test]
    fn no_part_of_a_copy_that_stalls_for_two_seconds_settles() {
        assert_eq!(
            settled(&[(5_000, ""), (7_000, "n"), (9_000, "ne"), (11_000, "new")]),
            [("new", 14_000)]
        );
        assert_eq!(
            settled(&[(5_000, "o"), (7_000, "old"), (7_500, "o"), (9_500, "old")]),
            []
        );
    }
}
