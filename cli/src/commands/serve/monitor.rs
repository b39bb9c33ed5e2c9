//! How a server says that it is well: a health check for anyone, and its alarms for `doctor`.

use std::{sync::Arc, time::Duration};

use anyhow::Result;
use axum::{
    Json, Router,
    extract::{Request, State},
    http::StatusCode,
    routing::{get, post},
};
use jiff::Timestamp;
use orbit_hooks_app::log;
use orbit_hooks_backend_local::Database;
use orbit_hooks_verify::{Source, verify};
use serde_json::{Value, json};

use super::{alarms::RaisedAlarm, log::Log};
use crate::options::Backend;

pub(crate) const HEALTH_PATH: &str = "/health";
/// The body is this path, signed with the Orbitali secret, which every data folder has.
pub(crate) const ALARMS_PATH: &str = "/alarms";
const TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Monitor {
    pub(super) database: Database,
    pub(super) secrets: Backend,
    pub(super) log: Arc<Log>,
}

impl Monitor {
    pub(super) fn routes(self: &Arc<Self>) -> Router {
        Router::new()
            .route(HEALTH_PATH, get(health))
            .route(ALARMS_PATH, post(alarms))
            .with_state(self.clone())
    }

    async fn look_at_queues(&self) -> Result<()> {
        let backlog = self.database.backlog().await?;
        let raised = self.log.alarms.note_backlog(&backlog, Timestamp::now());
        raised.iter().for_each(|line| self.log.write(line));
        Ok(())
    }

    pub(super) async fn watch(&self) {
        loop {
            if let Err(cause) = self.look_at_queues().await {
                log::warn("the queues could not be read", cause);
            }
            tokio::time::sleep(Duration::from_secs(60)).await;
        }
    }
}

async fn health(State(monitor): State<Arc<Monitor>>) -> (StatusCode, Json<Value>) {
    let is_well = matches!(
        tokio::time::timeout(TIMEOUT, monitor.database.is_empty()).await,
        Ok(Ok(_))
    );
    let status = if is_well {
        StatusCode::OK
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    };
    (status, Json(json!({ "ok": is_well })))
}

async fn alarms(
    State(monitor): State<Arc<Monitor>>,
    request: Request,
) -> Result<Json<Vec<RaisedAlarm>>, StatusCode> {
    let key = monitor
        .secrets
        .key(Source::Orbitali)
        .await
        .map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    // The body is known, so it need not be waited for.
    verify(
        Source::Orbitali,
        request.headers(),
        ALARMS_PATH.as_bytes(),
        &key,
    )
    .map_err(|_| StatusCode::UNAUTHORIZED)?;
    monitor
        .look_at_queues()
        .await
        .map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    Ok(Json(monitor.log.alarms.raised(Timestamp::now())))
}
