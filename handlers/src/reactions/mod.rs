//! Rust code that runs on events. docs/events.md shows how to add some.

mod low_balance;

use futures_util::future::BoxFuture;
use orbit_hooks_backend::Failure;
use orbit_hooks_protocol::Event;

pub(crate) static REACTIONS: &[Reaction] = &[low_balance::REACTION];

/// A failure is retried and then dead-lettered, so `run` may see an event more than once.
pub(crate) struct Reaction {
    /// Stored with each event that it has finished. Renaming it makes retries run it again.
    pub(crate) name: &'static str,
    /// Names or aliases. A `*` at the end stands for any ending.
    pub(crate) events: &'static [&'static str],
    pub(crate) run: for<'a> fn(&'a Event) -> BoxFuture<'a, Result<(), Failure>>,
}
