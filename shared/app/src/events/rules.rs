use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_protocol::Event;
use orbit_hooks_records::{Error, Records, ledger};

use super::Disclosure;

/// Where an event stands among the others in its batch.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct EventOrder {
    /// Events with the same subject take turns. The others run side by side.
    pub subject: Option<String>,
    /// Among those, the lowest goes first.
    pub rank: u8,
}

/// What happens to an event before any handler sees it. Config brings the rules for contacts, opt-outs
/// and erasure. Without rules, an event changes nothing and is passed on whole.
#[async_trait]
pub trait EventRules: Send + Sync + 'static {
    /// How many days an event's id is kept, to drop duplicates.
    fn days_remembered(&self) -> u32 {
        ledger::DEFAULT_DAYS
    }

    /// Where `event` stands among the others in its batch.
    fn order(&self, _event: &Event) -> EventOrder {
        EventOrder::default()
    }

    /// The writes that the event causes, or `None` if it changes nothing. They are committed once,
    /// together with the note that the event was applied. After a conflict this is called again.
    async fn writes(
        &self,
        _table: &Records,
        _event: &Event,
        _received_at: Timestamp,
    ) -> Result<Option<Vec<Write>>, Error> {
        Ok(None)
    }

    /// How much of the event may leave. It is asked after [`writes`](Self::writes) are committed, and again
    /// before each delivery. An event can wait only once: if `may_wait` is false, [`Disclosure::Wait`] is
    /// a failed attempt.
    async fn disclosure(
        &self,
        _table: &Records,
        _event: &Event,
        _received_at: Timestamp,
        _may_wait: bool,
    ) -> Result<Disclosure, Error> {
        Ok(Disclosure::Whole)
    }
}

pub(crate) struct NoRules;

impl EventRules for NoRules {}
