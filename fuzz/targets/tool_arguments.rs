//! Any arguments to any built-in tool get a result or a speakable error, never `internal`.
#![no_main]

use std::sync::{Arc, LazyLock};

use async_trait::async_trait;
use orbit_hooks_app::{
    Clock, Host,
    hosting::{Gate, GateSettings, Realtime, Request, Route, Vault},
};
use orbit_hooks_backend::{
    Failure, Item, Key, SecretVersion, Secrets, Stage, Store, StoreError, Write,
};
use orbit_hooks_handlers::{Config, roles};
use orbit_hooks_verify::{Source, sign};
use serde_json::json;
use tokio::runtime::{Builder, Runtime};

/// A table that stays empty, and a secret.
struct Blank;

#[async_trait]
impl Store for Blank {
    async fn get(&self, _: &Key) -> Result<Option<Item>, StoreError> {
        Ok(None)
    }

    async fn query(&self, _: &str, _: Option<(&str, &str)>) -> Result<Vec<Item>, StoreError> {
        Ok(Vec::new())
    }

    async fn commit(&self, _: Vec<Write>) -> Result<(), StoreError> {
        Ok(())
    }
}

#[async_trait]
impl Secrets for Blank {
    async fn fetch(&self, _: &str, _: Stage) -> Result<Option<SecretVersion>, Failure> {
        Ok(Some(SecretVersion {
            stored: "key".into(),
            created_at: None,
        }))
    }
}

static AGENT: LazyLock<(Runtime, Realtime, Vec<String>)> = LazyLock::new(|| {
    let staffed = "staff.lee.name = 'Dr Lee'\nservices.cleaning.minutes = 60";
    let agents = format!(
        "{}{staffed}",
        include_str!("../../tests/config/clinic/agents.toml")
    );
    let config = Config::parse(
        [("agents.toml", agents.as_str()), ("prompts/facts.md", "p")]
            .into_iter()
            .collect(),
    )
    .unwrap();
    let tools = config.agents["clinic"].tools.clone();
    let clock = Clock::system("2026-05-14T12:00:00Z".parse().ok());
    let runtime = Builder::new_current_thread().enable_time().build().unwrap();
    let vault = Vault::new(Arc::new(Blank), "", clock);
    let gate = runtime.block_on(Gate::open(
        GateSettings::read(Source::Orbitali, |_| None).unwrap(),
        &vault,
        "id",
        clock,
    ));
    let host = Host::new(vault).table(Arc::new(Blank)).clock(clock);
    let realtime = Realtime::new(roles::tools(config.into()), &host, vec![gate]).unwrap();
    (runtime, realtime, tools)
});

libfuzzer_sys::fuzz_target!(|arguments: &str| {
    let (runtime, realtime, tools) = &*AGENT;
    for name in tools {
        let message = json!({ "type": "agent:tool-call", "call": { "id": "c" }, "toolCall": { "name": name, "arguments": arguments } });
        let body = json!({ "message": message }).to_string().into_bytes();
        let signature = sign(
            Source::Orbitali,
            &orbit_hooks_verify::Key::new("key").unwrap(),
            &body,
            None,
        );
        let headers = [(
            http::HeaderName::from_static(Source::Orbitali.header()),
            signature.parse().unwrap(),
        )]
        .into_iter()
        .collect();
        let request = Request {
            method: &http::Method::POST,
            path: "/",
            headers: &headers,
            body: &body,
            request_id: None,
        };
        let response = runtime.block_on(realtime.handle(Route::Agent, &request));
        assert!(response.status() == 200 && !response.body().contains(r#""code":"internal""#));
    }
});
