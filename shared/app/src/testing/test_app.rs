use std::sync::Arc;

use http::{HeaderMap, HeaderName, Method};
use jiff::Timestamp;
use orbit_hooks_backend::{Delivery, LOCAL_SECRET_PREFIX, random_id};
use orbit_hooks_protocol::{Origin, catalogue, orbitali::Kind};
use orbit_hooks_records::{Clock, Records};
use orbit_hooks_verify::{Key, Source, sign};
use serde_json::{Value, json};
use tracing::instrument::WithSubscriber;

use super::memory::Memory;
use crate::{
    app::App,
    collection::Collection,
    hooks_of_app::AppHooks,
    http::Request,
    log,
    run::{Host, Worker},
    secrets::Vault,
};

const SIGNING_SECRET: &str = "signing-secret-for-tests";
/// Noon on a Monday.
const DEFAULT_NOW: Timestamp = Timestamp::constant(1_799_064_000, 0);

/// An app under test, with an empty table of its own. Its clock stands at `2027-01-04T12:00:00Z`.
///
/// Like an assertion, its methods panic where the test itself is wrong, as when the app cannot start.
#[must_use]
pub struct TestApp {
    app: App,
    memory: Arc<Memory>,
    now: Timestamp,
    has_table: bool,
}

/// A call that has begun with a prompt request.
#[non_exhaustive]
pub struct TestCall<'a> {
    /// The agent's instructions. Empty for an app that gives none.
    pub prompt: String,
    /// The first thing that the agent says.
    pub greeting: Option<String>,
    test: &'a TestApp,
    ids: Value,
}

impl TestApp {
    /// Checks `app` as the command line does.
    #[track_caller]
    pub fn new(app: App) -> Self {
        let app = match app.check() {
            Ok(app) => app,
            Err(error) => panic!("the app cannot start: {error}"),
        };
        let memory = Arc::<Memory>::default();
        let signing = Source::ALL
            .iter()
            .map(|source| (source.name().into(), SIGNING_SECRET.into()));
        memory.contents().secrets.extend(signing);
        Self {
            app,
            memory,
            now: DEFAULT_NOW,
            has_table: true,
        }
    }

    /// Moves the clock to a time such as `2027-03-01T09:00:00Z`. The records stay.
    #[track_caller]
    pub fn at(self, time: &str) -> Self {
        Self {
            now: time.parse().expect("a time such as 2027-03-01T09:00:00Z"),
            ..self
        }
    }

    /// Gives a secret that the app declares its value.
    pub fn secret(self, name: &str, value: &str) -> Self {
        self.memory
            .contents()
            .secrets
            .insert(format!("{LOCAL_SECRET_PREFIX}{name}"), value.into());
        self
    }

    /// Runs the app as it would be deployed with only the signing secret.
    pub fn without_table(self) -> Self {
        Self {
            has_table: false,
            ..self
        }
    }

    /// Calls a tool, on a new call whose number is not known. Returns what the model would hear.
    pub async fn tool(&self, name: &str, arguments: Value) -> Value {
        let call = TestCall {
            prompt: String::new(),
            greeting: None,
            test: self,
            ids: json!({ "id": random_id() }),
        };
        call.tool(name, arguments).await
    }

    /// Begins a call from `number`.
    pub async fn call_from(&self, number: &str) -> TestCall<'_> {
        self.call(json!({ "fromNumber": number })).await
    }

    /// Begins a call with the fields of Orbitali's `call` object, such as `toNumber` and `agentId`.
    pub async fn call(&self, mut call: Value) -> TestCall<'_> {
        if call["id"].is_null() {
            call["id"] = random_id().into();
        }
        let request = json!({ "message": { "type": Kind::AssistantRequest.name(), "call": call } });
        let answer = self.post(Source::Orbitali, "/", &request).await;
        assert_ne!(
            answer["error"], "Unknown agent",
            "config has no agent for this call: give it a toNumber"
        );
        let text = |name: &str| answer[name].as_str().map(str::to_owned);
        let ids = json!({ "id": call["id"], "agentId": call["agentId"] });
        TestCall {
            prompt: text("prompt").unwrap_or_default(),
            greeting: text("greeting"),
            test: self,
            ids,
        }
    }

    /// Delivers a new event with this `data`, and [runs its handlers](Self::work). It comes from Orbit,
    /// unless only another vendor has an event of that name.
    pub async fn event(&self, name: &str, data: Value) -> Result<(), String> {
        let known = |origin| catalogue::find(origin, name).is_some();
        if known(Origin::Retell) {
            return self
                .deliver(Source::Retell, &json!({ "event": name, "call": data }))
                .await;
        }
        if known(Origin::Vapi) {
            let mut message = data;
            message["type"] = name.into();
            return self
                .deliver(Source::Vapi, &json!({ "message": message }))
                .await;
        }
        let source = if known(Origin::Edesy) && !known(Origin::Orbit) {
            Source::Edesy
        } else {
            Source::Orbit
        };
        self.deliver(
            source,
            &json!({ "id": random_id(), "type": name, "created_at": self.now, "data": data }),
        )
        .await
    }

    /// As [`Self::event`], with the whole envelope. Deliver one twice to test a duplicate.
    pub async fn deliver(&self, source: Source, envelope: &Value) -> Result<(), String> {
        let path = match source {
            Source::Retell | Source::Vapi => format!("/{source}/events"),
            _ => format!("/{source}"),
        };
        let answer = self.post(source, &path, envelope).await;
        assert_eq!(
            answer,
            json!({ "received": true }),
            "the event was not taken"
        );
        self.work().await
    }

    /// Tries each event that waits, once: those that failed before, and those that a tool caused.
    /// The error is why some failed. They wait for the next try. An event that would wait for its link
    /// to a person goes on at once, as if the link had not come.
    pub async fn work(&self) -> Result<(), String> {
        let logged = self.log().len();
        let queued = std::mem::take(&mut self.memory.contents().queue);
        let mut batch = self.failures_among(queued).await;
        let delayed = std::mem::take(&mut self.memory.contents().delayed);
        batch.extend(self.failures_among(delayed).await);
        if batch.is_empty() {
            return Ok(());
        }
        batch.iter_mut().for_each(|delivery| delivery.attempt += 1);
        self.memory.contents().queue.extend(batch);
        let log = self.log().split_off(logged);
        Err(log
            .iter()
            .filter_map(|line| line["reason"].as_str())
            .collect::<Vec<_>>()
            .join("; "))
    }

    /// Runs the jobs that are due at the clock's time. The error is why some failed.
    pub async fn run_jobs(&self) -> Result<(), String> {
        let failures = self.logging(self.worker().run_jobs(self.now)).await;
        if failures.is_empty() {
            Ok(())
        } else {
            Err(failures.join("; "))
        }
    }

    /// The app's own records under `name`, to fill or to look at.
    #[track_caller]
    pub fn records(&self, name: &str) -> Collection {
        let table = Records::new(self.memory.clone(), Clock::fixed(self.now));
        Collection::named(&table, name).unwrap_or_else(|error| panic!("{error}"))
    }

    /// The events that reached the bus, each with `source`, `detail-type` and `detail`.
    pub fn published(&self) -> Vec<Value> {
        self.memory.contents().published.clone()
    }

    /// Every log line so far, as a function would write it.
    pub fn log(&self) -> Vec<Value> {
        self.memory.contents().log.clone()
    }

    fn host(&self) -> Host {
        let memory = &self.memory;
        let clock = Clock::fixed(self.now);
        let host = Host::new(Vault::new(memory.clone(), LOCAL_SECRET_PREFIX, clock)).clock(clock);
        let host = Source::ALL.iter().fold(host, |host, &source| {
            host.signing_secret(source, source.name())
        });
        if self.has_table {
            host.table(memory.clone())
                .queue(memory.clone())
                .bus(memory.clone())
        } else {
            host
        }
    }

    async fn failures_among(&self, mut batch: Vec<Delivery>) -> Vec<Delivery> {
        if !batch.is_empty() {
            let mut done = self
                .logging(self.worker().process(&batch))
                .await
                .into_iter();
            batch.retain(|_| done.next() == Some(false));
        }
        batch
    }

    fn worker(&self) -> Worker {
        Worker::new(self.app.clone(), &self.host())
            .unwrap_or_else(|error| panic!("the app cannot start: {error}"))
    }

    async fn logging<T>(&self, work: impl Future<Output = T>) -> T {
        let memory = self.memory.clone();
        let keep = move |record: &log::Record| {
            let line = log::json(record, "test");
            eprint!("{line}");
            memory
                .contents()
                .log
                .extend(serde_json::from_str::<Value>(&line));
        };
        work.with_subscriber(log::subscriber_for(self.app.logged_crates(), keep))
            .await
    }

    async fn post(&self, source: Source, path: &str, body: &Value) -> Value {
        let service = self.app.clone().service(&self.host()).await;
        let service = service.unwrap_or_else(|error| panic!("the app cannot start: {error}"));
        let body = body.to_string().into_bytes();
        let key = Key::new(SIGNING_SECRET).expect("it is not blank");
        let signature = sign(source, &key, &body, Some(self.now.as_second()))
            .parse()
            .expect("it is ASCII");
        let headers = HeaderMap::from_iter([(HeaderName::from_static(source.header()), signature)]);
        let request = Request {
            method: &Method::POST,
            path,
            headers: &headers,
            body: &body,
            request_id: None,
        };
        service.follow_ups().hold();
        let response = self.logging(service.handle(&request)).await;
        self.logging(service.follow_ups().run_held()).await;
        serde_json::from_str(response.body()).expect("every answer is JSON")
    }
}

impl TestCall<'_> {
    /// Calls a tool during this call. Returns what the model would hear.
    pub async fn tool(&self, name: &str, arguments: Value) -> Value {
        let tool = json!({ "id": random_id(), "name": name, "arguments": arguments });
        let request = json!({ "message": { "type": Kind::ToolCall.name(), "call": self.ids, "toolCall": tool } });
        self.test.post(Source::Orbitali, "/", &request).await
    }
}
