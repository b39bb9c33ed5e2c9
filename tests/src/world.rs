//! One instance of every handler, and the vendors' side of talking to them.

use std::{fs, sync::Arc};

use http::{HeaderMap, HeaderName, HeaderValue, Method};
use jiff::Timestamp;
use orbit_hooks_app::{
    App, Host, Website, Worker,
    hosting::{DEFAULT_MAX_ATTEMPTS, Gate, GateSettings, Ingress, Realtime, Request, Route, Vault},
    records::Clock,
};
use orbit_hooks_backend::{Stage, Store, random_id};
use orbit_hooks_handlers::{Businesses, Config, calls, check_app, standard};
use orbit_hooks_verify::Source;
use serde_json::{Value, json};

use crate::{logs, memory::Memory, path, retell_signature, signature};

/// 08:00 on a Thursday in New York.
pub const NOW: &str = "2026-05-14T12:00:00Z";
pub const CLINIC: &str = "+15557654321";
pub const ANN: &str = "+14155552671";
pub const BOB: &str = "+14155550199";

pub fn secret_of(source: &str) -> String {
    format!("{source}-signing-key")
}

/// The test clinic's `agents.toml` with default deadlines, and `more` after it.
pub fn clinic(more: &str) -> String {
    let text = fs::read_to_string(path("tests/config/clinic/agents.toml")).unwrap();
    text.lines()
        .filter(|line| !line.starts_with("deadlines"))
        .chain([more])
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn config(agents: &str, prompt: Option<&str>) -> Config {
    let facts = fs::read_to_string(path("tests/config/clinic/prompts/facts.md")).unwrap();
    let files = [
        ("agents.toml", agents),
        ("prompts/facts.md", prompt.unwrap_or(&facts)),
    ];
    Config::parse(files.into_iter().collect()).unwrap()
}

pub fn prompt_request(call: &Value) -> String {
    json!({ "message": { "type": "agent:assistant-request", "call": call } }).to_string()
}

pub fn tool_call(call: &Value, name: &str, arguments: &Value) -> String {
    let call = json!({ "id": call["id"], "agentId": call["agentId"] });
    let tool = json!({ "id": random_id(), "name": name, "arguments": arguments });
    json!({ "message": { "type": "agent:tool-call", "call": call, "toolCall": tool } }).to_string()
}

pub fn inbound(from: impl Into<Value>) -> Value {
    json!({
        "id": format!("call_{}", random_id()), "agentId": "agent_123", "channel": "voice",
        "direction": "inbound", "fromNumber": from.into(), "toNumber": CLINIC,
    })
}

pub struct Answer {
    pub status: u16,
    pub body: Value,
    pub headers: HeaderMap,
}

pub struct World {
    pub memory: Memory,
    pub clock: Clock,
    pub businesses: Businesses,
    pub worker: Worker,
    pub ingress: Ingress,
    pub website: Website,
    pub realtime: Realtime,
}

/// What a [`World`] is made from.
pub struct Setup {
    /// The shipped one by default. It gets `config`.
    pub app: App,
    pub config: Config,
    pub memory: Memory,
    /// The one in `memory` by default.
    pub store: Option<Arc<dyn Store>>,
    /// The table of pushed config.
    pub pushed: Option<Memory>,
    pub clock: Clock,
    pub variables: Vec<(&'static str, &'static str)>,
}

impl Setup {
    pub fn new(config: Config) -> Self {
        let memory = Memory::default();
        let clock = Clock::starting_at(NOW.parse().unwrap());
        for source in Source::ALL {
            memory.put_secret(
                source.name(),
                Stage::Current,
                &secret_of(source.name()),
                Timestamp::UNIX_EPOCH,
            );
        }
        Self {
            app: App::new().with(standard()),
            config,
            memory,
            store: None,
            pushed: None,
            clock,
            variables: Vec::new(),
        }
    }

    pub async fn start(self) -> World {
        logs::capture();
        let Self {
            app,
            config,
            memory,
            store,
            pushed,
            clock,
            variables,
        } = self;
        assert_eq!(check_app(&config, &app).errors, []);
        let shared = Arc::new(memory.clone());
        let vault = Vault::new(shared.clone(), "named/", clock);
        let store = store.unwrap_or(shared.clone());
        let config = Arc::new(config);
        let businesses = Businesses::new(store.clone(), config.clone(), clock);
        let host = Host::new(vault.clone())
            .table(store)
            .queue(shared.clone())
            .bus(shared.clone())
            .clock(clock);
        let host = pushed
            .into_iter()
            .fold(host, |host, pushed| host.config_table(Arc::new(pushed)));
        let app = app.with(orbit_hooks_handlers::config(config));
        let gate = async |source: Source| {
            let variable = |name: &str| {
                variables
                    .iter()
                    .find(|(key, _)| *key == name)
                    .map(|(_, value)| (*value).into())
            };
            Gate::open(
                GateSettings::read(source, variable).unwrap(),
                &vault,
                source.name(),
                clock,
            )
            .await
        };
        let gates = async |sources: &[Source]| {
            let mut gates = Vec::new();
            for source in sources {
                gates.push(gate(*source).await);
            }
            gates
        };
        let event_gates =
            gates(&[Source::Orbit, Source::Edesy, Source::Retell, Source::Vapi]).await;
        let call_gates = gates(&[Source::Orbitali, Source::Retell, Source::Vapi]).await;
        let realtime = Realtime::new(app.clone(), &host, call_gates).unwrap();
        let website = Website::new(app.clone(), &host).unwrap();
        let worker = Worker::new(app, &host).unwrap();
        memory.faults.take_calls();
        World {
            ingress: Ingress {
                gates: event_gates,
                queue: shared,
                clock,
            },
            memory,
            clock,
            businesses,
            worker,
            website,
            realtime,
        }
    }
}

impl World {
    pub async fn clinic() -> Self {
        Self::of(&clinic("")).await
    }

    pub async fn of(agents: &str) -> Self {
        Setup::new(config(agents, None)).start().await
    }

    /// Another instance over the same data, perhaps with another config.
    pub async fn beside(&self, agents: &str) -> Self {
        Setup {
            memory: self.memory.clone(),
            clock: self.clock,
            ..Setup::new(config(agents, None))
        }
        .start()
        .await
    }

    pub fn set_secret(&self, id: &str, text: &str) {
        self.memory
            .put_secret(id, Stage::Current, text, self.clock.real());
    }

    /// Routes by path, as `serve` does.
    pub async fn request(
        &self,
        method: Method,
        path: &str,
        headers: &[(&str, &[u8])],
        body: &[u8],
    ) -> Answer {
        let header = |(name, value): &(&str, &[u8])| {
            (
                name.parse::<HeaderName>().unwrap(),
                HeaderValue::from_bytes(value).unwrap(),
            )
        };
        let headers = headers.iter().map(header).collect();
        let request = Request {
            method: &method,
            path,
            headers: &headers,
            body,
            request_id: None,
        };
        let response = match path {
            "/" | "/retell" | "/vapi" => self.realtime.handle(Route::Agent, &request).await,
            "/assistant-request" => {
                self.realtime
                    .handle(Route::AssistantRequest, &request)
                    .await
            }
            "/tool-call" => self.realtime.handle(Route::ToolCall, &request).await,
            _ => self.ingress.handle(&request).await,
        };
        assert_eq!(response.headers()["content-type"], "application/json");
        let body = serde_json::from_str(response.body()).unwrap();
        Answer {
            status: response.status().as_u16(),
            body,
            headers: response.headers().clone(),
        }
    }

    pub async fn post_with(
        &self,
        path: &str,
        secret: Option<&str>,
        body: impl AsRef<[u8]>,
    ) -> Answer {
        let source = ["orbit", "edesy", "retell", "vapi"]
            .into_iter()
            .find(|source| path.contains(source))
            .unwrap_or("orbitali");
        let secret = secret.map_or_else(|| secret_of(source), Into::into);
        let (name, value) = match source {
            "retell" => retell_signature(&secret, &body, self.clock.real()),
            _ => signature(source, &secret, &body),
        };
        self.request(
            Method::POST,
            path,
            &[(name, value.as_bytes())],
            body.as_ref(),
        )
        .await
    }

    /// Signed with the right key.
    pub async fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Answer {
        self.post_with(path, None, body).await
    }

    /// A call that has begun with a prompt request.
    pub async fn call(&self, from: impl Into<Value>) -> Call<'_> {
        self.answer(inbound(from)).await
    }

    pub async fn answer(&self, call: Value) -> Call<'_> {
        let answer = self.post("/", prompt_request(&call)).await;
        assert_eq!(answer.status, 200, "{}", answer.body);
        Call {
            world: self,
            call,
            answer: answer.body,
        }
    }

    /// A call to an agent whose prompt is static.
    pub fn unannounced(&self, call: Value) -> Call<'_> {
        Call {
            world: self,
            call,
            answer: Value::Null,
        }
    }

    /// Posts an Orbit event dated `minute` minutes from [`NOW`].
    pub async fn orbit(&self, name: &str, minute: i64, data: Value) -> String {
        let at = NOW.parse::<Timestamp>().unwrap() + jiff::SignedDuration::from_mins(minute);
        let body = json!({ "id": format!("evt_{}", random_id()), "type": name, "created_at": at, "data": data });
        assert_eq!(self.post("/orbit", body.to_string()).await.status, 200);
        body.to_string()
    }

    /// Posts an Orbit event and processes it.
    pub async fn apply(&self, name: &str, minute: i64, data: Value) -> String {
        let body = self.orbit(name, minute, data).await;
        self.drain().await;
        body
    }

    /// Processes one batch of what is due.
    pub async fn work(&self) -> Vec<bool> {
        let batch = self.memory.receive(DEFAULT_MAX_ATTEMPTS);
        let done = self.worker.process(&batch).await;
        batch
            .iter()
            .zip(&done)
            .filter(|(_, done)| **done)
            .for_each(|(it, _)| self.memory.acknowledge(it));
        done
    }

    /// Works until the queue is empty, waiting for retries.
    pub async fn drain(&self) {
        while let Some(due) = self.memory.next_due() {
            tokio::time::sleep_until(due).await;
            self.work().await;
        }
    }

    /// Runs the jobs, as the schedule does each minute, and returns their failures.
    pub async fn tick(&self) -> Vec<String> {
        self.worker.run_jobs(self.clock.real()).await
    }

    /// Moves the clock on to `time`, in a test that otherwise runs on real time for its sockets' sake.
    pub async fn skip_to(&self, time: &str) {
        tokio::time::pause();
        tokio::time::advance(
            time.parse::<Timestamp>()
                .unwrap()
                .duration_since(self.clock.real())
                .try_into()
                .unwrap(),
        )
        .await;
        tokio::time::resume();
    }

    pub async fn status(&self, id: &str) -> Option<String> {
        Some(
            calls::read_statuses(&self.businesses, id)
                .await
                .unwrap()?
                .pop()?
                .status,
        )
    }

    pub fn phone(&self, text: &str) -> orbit_hooks_handlers::Phone {
        orbit_hooks_handlers::Phone::parse(text, None).unwrap()
    }
}

pub struct Call<'a> {
    world: &'a World,
    pub call: Value,
    /// The prompt and the greeting.
    pub answer: Value,
}

impl Call<'_> {
    /// One `name=value` line of the test prompt.
    pub fn fact(&self, name: &str) -> &str {
        let mut lines = self.answer["prompt"].as_str().unwrap().lines();
        lines
            .find_map(|line| line.strip_prefix(name)?.strip_prefix('='))
            .unwrap()
    }

    pub async fn tool(&self, name: &str, arguments: Value) -> Value {
        let answer = self
            .world
            .post("/", tool_call(&self.call, name, &arguments))
            .await;
        assert_eq!(answer.status, 200, "{}", answer.body);
        answer.body
    }

    pub async fn check(&self, arguments: Value) -> Value {
        self.tool("check_availability", arguments).await
    }

    /// On Tuesday 19 May.
    pub async fn book(&self, time: &str, name: &str) -> Value {
        self.tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": time, "name": name }),
        )
        .await
    }

    pub async fn move_to(&self, time: &str) -> Value {
        self.tool(
            "reschedule_appointment",
            json!({ "date": "Tuesday", "time": time }),
        )
        .await
    }

    pub async fn cancel(&self, confirmation: &Value) -> Value {
        self.tool(
            "cancel_appointment",
            json!({ "confirmation": confirmation }),
        )
        .await
    }

    pub async fn lookup(&self) -> Value {
        self.tool("lookup_customer", Value::Null).await
    }
}
