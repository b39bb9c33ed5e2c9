//! The backend under `cargo lambda watch`: the same data folder that `orbit-hooks serve` uses.

use std::{path::PathBuf, sync::Arc};

use orbit_hooks_backend::{Bus, Failure, Queue, Store};
use orbit_hooks_backend_local::{Database, LocalSecrets, PrintingBus};
use orbit_hooks_business::Clock;
use orbit_hooks_handlers::Vault;
use orbit_hooks_verify::Source;

use crate::environment::variable;

pub(crate) struct Backend {
    folder: PathBuf,
    database: Database,
}

impl Backend {
    pub(crate) fn connect() -> Result<Self, Failure> {
        let folder = PathBuf::from(variable("ORBIT_HOOKS_DATA").unwrap_or_else(|| ".orbit-hooks".into()));
        Ok(Self { database: Database::open(&folder)?, folder })
    }

    pub(crate) fn secret_id(source: Source) -> Option<String> {
        Some(source.name().into())
    }

    pub(crate) fn vault(&self) -> Arc<Vault> {
        Vault::new(Arc::new(LocalSecrets::new(&self.folder)), LocalSecrets::PREFIX, Clock::default())
    }

    /// Both are in the file, which is open already.
    pub(crate) async fn connect_store(&self) {}

    pub(crate) async fn connect_queue(&self) {}

    pub(crate) fn store(&self) -> Result<Arc<dyn Store>, Failure> {
        Ok(Arc::new(self.database.clone()))
    }

    pub(crate) fn queue(&self) -> Result<Arc<dyn Queue>, Failure> {
        Ok(Arc::new(self.database.clone()))
    }

    pub(crate) fn bus(&self) -> Result<Arc<dyn Bus>, Failure> {
        Ok(Arc::new(PrintingBus { enabled: false }))
    }
}
