use std::sync::Arc;

use orbit_hooks_backend::{Bus, Failure, Queue, Store};
use orbit_hooks_backend_aws::{Account, DynamoDb, EventBridge, SecretsManager, Sqs};
use orbit_hooks_business::Clock;
use orbit_hooks_handlers::Vault;
use orbit_hooks_verify::Source;

use crate::environment::variable;

pub(crate) struct Backend(Account);

fn required(name: &str) -> Result<String, Failure> {
    variable(name).ok_or_else(|| Failure::new(name, "is not set"))
}

impl Backend {
    pub(crate) fn connect() -> Result<Self, Failure> {
        Account::of_function(variable).map(Self)
    }

    pub(crate) fn secret_id(source: Source) -> Option<String> {
        variable(&format!("{}_SECRET_ID", source.name().to_uppercase()))
    }

    pub(crate) fn vault(&self) -> Arc<Vault> {
        let prefix = variable("SECRET_PREFIX").unwrap_or_default();
        Vault::new(Arc::new(SecretsManager::new(&self.0)), prefix, Clock::default())
    }

    /// Every client shares one pool, so the store finds these connections open.
    pub(crate) async fn connect_store(&self) {
        DynamoDb::new(&self.0, "").connect().await;
    }

    pub(crate) async fn connect_queue(&self) {
        Sqs::new(&self.0, "").connect().await;
    }

    pub(crate) fn store(&self) -> Result<Arc<dyn Store>, Failure> {
        Ok(Arc::new(DynamoDb::new(&self.0, required("TABLE_NAME")?)))
    }

    pub(crate) fn queue(&self) -> Result<Arc<dyn Queue>, Failure> {
        Ok(Arc::new(Sqs::new(&self.0, required("QUEUE_URL")?)))
    }

    pub(crate) fn bus(&self) -> Result<Arc<dyn Bus>, Failure> {
        Ok(Arc::new(EventBridge::new(&self.0, required("EVENT_BUS_NAME")?)))
    }
}
