//! The first release's way to run the shipped features, which knew no [`App`].

#![allow(missing_docs)]

use std::sync::Arc;

use orbit_hooks_agent_config::{Agent, Config};
use orbit_hooks_app::{
    App, Gate, Host, Request, Response, Route, ToolDefinition, Vault, unavailable,
};
use orbit_hooks_backend::{Bus, Delivery, Failure, Item, Queue};
use orbit_hooks_business::Business;

use crate::{
    agents::agent_tool_definitions,
    presets::{config, standard},
};

pub mod probe {
    pub use orbit_hooks_app::probe::{HEADER, Report};

    pub use crate::agents::fingerprint;
}

fn shipped(business: &Business, vault: Arc<Vault>) -> (App, Host) {
    let host = Host::new(vault)
        .table(business.records().store().clone())
        .clock(business.clock());
    (
        App::new()
            .with(standard())
            .with(config(business.shared_config())),
        host,
    )
}

pub struct Realtime(Result<orbit_hooks_app::Realtime, Failure>);

impl Realtime {
    pub fn new(gate: Gate, business: Business, vault: Arc<Vault>) -> Self {
        let (app, host) = shipped(&business, vault);
        Self(
            orbit_hooks_app::Realtime::new(app, &host, gate)
                .map_err(|error| Failure(error.to_string())),
        )
    }

    pub async fn handle(&self, route: Route, request: &Request<'_>) -> Response {
        match &self.0 {
            Ok(realtime) => realtime.handle(route, request).await,
            Err(failure) => unavailable(request, failure),
        }
    }
}

pub struct Worker(Result<orbit_hooks_app::Worker, Failure>);

impl Worker {
    pub fn new(
        business: Business,
        vault: Arc<Vault>,
        queue: Arc<dyn Queue>,
        bus: Arc<dyn Bus>,
        max_attempts: u32,
    ) -> Self {
        let (app, host) = shipped(&business, vault);
        let host = host.queue(queue).bus(bus).max_attempts(max_attempts);
        Self(orbit_hooks_app::Worker::new(app, &host).map_err(|error| Failure(error.to_string())))
    }

    pub async fn announce(&self, item: &Item) -> Result<(), Failure> {
        self.0
            .as_ref()
            .map_err(Failure::clone)?
            .announce(item)
            .await
    }

    pub async fn process(&self, deliveries: &[Delivery]) -> Vec<bool> {
        match &self.0 {
            Ok(worker) => worker.process(deliveries).await,
            Err(_) => vec![false; deliveries.len()],
        }
    }
}

pub fn is_own_tool(config: &Config, name: &str) -> bool {
    config.tools.contains_key(name)
        || App::new()
            .with(standard())
            .tools()
            .any(|tool| tool.name == name)
}

pub fn tool_definitions(settings: &Config, agents: &[&Agent]) -> Vec<ToolDefinition> {
    let app = Config::parse(settings.files().clone())
        .map(|copy| App::new().with(standard()).with(config(copy)).finish());
    app.ok()
        .and_then(Result::ok)
        .map(|app| agent_tool_definitions(&app, agents))
        .unwrap_or_default()
}
