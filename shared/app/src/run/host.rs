use std::{env, sync::Arc};

use orbit_hooks_backend::{Bus, Failure, LOCAL_SECRET_PREFIX, Queue, Store, secret_variable};
use orbit_hooks_records::{Clock, Records};
use orbit_hooks_verify::Source;

use crate::{
    http::{Gate, GateSettings},
    secrets::{EnvironmentSecrets, Vault},
};

/// How often an event is tried before it becomes a dead letter, unless the host says otherwise.
pub const DEFAULT_MAX_ATTEMPTS: u32 = 8;

/// What an app runs on: its secrets, and perhaps a table, a queue and a bus.
#[derive(Clone)]
#[must_use]
pub struct Host {
    pub(crate) vault: Arc<Vault>,
    pub(crate) clock: Clock,
    pub(crate) store: Option<Arc<dyn Store>>,
    config_store: Option<Arc<dyn Store>>,
    pub(crate) queue: Option<Arc<dyn Queue>>,
    pub(crate) delivery_queue: Option<Arc<dyn Queue>>,
    pub(crate) urgent_queue: Option<Arc<dyn Queue>>,
    pub(crate) delivery_concurrency: Option<usize>,
    pub(crate) bus: Option<Arc<dyn Bus>>,
    pub(crate) max_attempts: u32,
    signing_secrets: Vec<(Source, String)>,
}

/// An empty variable counts as unset, which is how a template leaves one out.
pub(crate) fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

impl Host {
    /// A host with only secrets. It admits no vendor until it is given a [`Host::signing_secret`].
    pub fn new(vault: Arc<Vault>) -> Self {
        Self {
            vault,
            clock: Default::default(),
            store: Default::default(),
            queue: Default::default(),
            delivery_queue: Default::default(),
            bus: Default::default(),
            signing_secrets: Default::default(),
            config_store: None,
            urgent_queue: None,
            delivery_concurrency: None,
            max_attempts: DEFAULT_MAX_ATTEMPTS,
        }
    }

    /// A host whose secrets are environment variables: `ORBITALI_WEBHOOK_SECRET`, and so on for each
    /// vendor. A secret that the app declares as `crm` is `ORBIT_HOOKS_SECRET_CRM`.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(app: App) -> Result<Service, StartError> {
    ///     app.service(&Host::from_environment()).await
    /// }
    /// ```
    pub fn from_environment() -> Self {
        let host = Self::new(Vault::new(
            Arc::new(EnvironmentSecrets),
            LOCAL_SECRET_PREFIX,
            Clock::default(),
        ));
        let set = Source::ALL
            .iter()
            .filter(|source| variable(&secret_variable(source.name())).is_some());
        set.fold(host, |host, &source| {
            host.signing_secret(source, source.name())
        })
    }

    /// Admits the requests that `source` signs with the secret `id`.
    pub fn signing_secret(mut self, source: Source, id: impl Into<String>) -> Self {
        self.signing_secrets.insert(0, (source, id.into()));
        self
    }

    /// Adds the table.
    pub fn table(self, store: Arc<dyn Store>) -> Self {
        Self {
            store: Some(store),
            ..self
        }
    }

    /// Adds the table that holds pushed config. Give the app no right to write to it.
    pub fn config_table(self, store: Arc<dyn Store>) -> Self {
        Self {
            config_store: Some(store),
            ..self
        }
    }

    /// The table, if there is one.
    pub fn get_table(&self) -> Option<Records> {
        self.store
            .clone()
            .map(|store| Records::new(store, self.clock))
    }

    /// The table of pushed config, if there is one.
    pub fn get_config_table(&self) -> Option<Records> {
        self.config_store
            .clone()
            .map(|store| Records::new(store, self.clock))
    }

    /// Adds the queue that events wait in.
    pub fn queue(self, queue: Arc<dyn Queue>) -> Self {
        Self {
            queue: Some(queue),
            ..self
        }
    }

    /// Adds a second queue, where events wait for their handlers once state has been changed. Without
    /// one, slow handlers can keep the worker from the events behind them.
    pub fn delivery_queue(self, queue: Arc<dyn Queue>) -> Self {
        Self {
            delivery_queue: Some(queue),
            ..self
        }
    }

    /// Adds a queue beside the delivery queue, for the destinations that are [urgent](crate::App::urgent).
    pub fn urgent_queue(self, queue: Arc<dyn Queue>) -> Self {
        Self {
            urgent_queue: Some(queue),
            ..self
        }
    }

    /// Says how many batches from the delivery queue can be worked on at once. One destination then gets all
    /// but one of them at most, so that its backlog leaves room for the others.
    pub fn delivery_concurrency(self, batches: usize) -> Self {
        Self {
            delivery_concurrency: Some(batches),
            ..self
        }
    }

    /// Adds the bus that every event is published to.
    pub fn bus(self, bus: Arc<dyn Bus>) -> Self {
        Self {
            bus: Some(bus),
            ..self
        }
    }

    /// Replaces the system's clock.
    pub fn clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// Says after how many attempts the queue makes an event a dead letter.
    pub fn max_attempts(self, max_attempts: u32) -> Self {
        Self {
            max_attempts,
            ..self
        }
    }

    /// A gate for each of `sources` that has a secret. The others get 404. No key is fetched yet.
    pub(crate) fn gates(&self, sources: &[Source]) -> Result<Vec<Gate>, Failure> {
        let gate = |source: &Source| {
            let (_, id) = self.signing_secrets.iter().find(|(it, _)| it == source)?;
            Some(
                GateSettings::read(*source, variable)
                    .map(|settings| Gate::new(settings, &self.vault, id, self.clock)),
            )
        };
        sources.iter().filter_map(gate).collect()
    }
}
