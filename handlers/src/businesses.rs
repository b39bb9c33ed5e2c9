use std::sync::Arc;

use orbit_hooks_backend::Store;
use orbit_hooks_records::{Clock, Records, ledger::Ledger};

use crate::config::Config;

/// The businesses in one config, and the table that holds their data. Every rule takes one.
#[derive(Clone)]
pub struct Businesses {
    pub(crate) records: Records,
    config: Arc<Config>,
}

impl Businesses {
    /// Over a store and a clock.
    pub fn new(store: Arc<dyn Store>, config: Arc<Config>, clock: Clock) -> Self {
        Self::over(Records::new(store, clock), config)
    }

    /// Over a table that is open already.
    pub fn over(records: Records, config: Arc<Config>) -> Self {
        Self { records, config }
    }

    /// The table.
    pub fn records(&self) -> &Records {
        &self.records
    }

    /// The config.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The config, to share.
    pub fn shared_config(&self) -> Arc<Config> {
        self.config.clone()
    }

    /// How far the event `id` from `source` has got.
    pub fn ledger(&self, source: &str, id: &str) -> Ledger<'_> {
        Ledger::of(&self.records, source, id, self.config.retention.event_days)
    }

    /// The table's clock.
    pub fn clock(&self) -> Clock {
        self.records.clock()
    }
}
