//! Orbitali's API for agents and tools, as strict as its own client's schemas.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard},
};

use jiff::Timestamp;
use orbit_hooks_backend::random_id;
use serde_json::{Value, json};

use crate::mock::{Mock, Outage, Reply, Seen};

pub const KEY: &str = "orbitali_test_key_for_the_mock";

#[derive(Default)]
pub struct Account {
    pub agents: Vec<Value>,
    pub tools: HashMap<String, Vec<Value>>,
    /// Someone saves the agent in the dashboard just before the next PATCH.
    pub edited_meanwhile: bool,
    pub outage: Outage,
    /// Each agent's numbers.
    pub numbers: HashMap<String, Vec<String>>,
    /// It lacks the calls for one agent and for its numbers.
    pub older: bool,
}

pub struct OrbitaliMock {
    pub http: Mock,
    account: Arc<Mutex<Account>>,
}

fn error(status: u16, message: &str) -> Reply {
    Reply::new(status, json!({ "error": message }))
}

fn text_within(value: &Value, most: usize) -> bool {
    value
        .as_str()
        .is_some_and(|text| (1..=most).contains(&text.chars().count()))
}

fn is_valid_tool(tool: &Value) -> bool {
    text_within(&tool["name"], 80)
        && text_within(&tool["description"], 1000)
        && tool["parameterSchema"].is_object()
        && tool
            .get("responseSchema")
            .is_some_and(|schema| schema.is_null() || schema.is_object())
        && tool["timeoutMs"]
            .as_u64()
            .is_some_and(|ms| (1000..=30_000).contains(&ms))
        && (tool["onError"] == "return_error" || tool["onError"] == "return_empty")
        && tool["enabled"].is_boolean()
        && tool["toolUrl"].is_null()
}

impl Account {
    pub fn add_agent(&mut self, id: &str, agent_type: &str) {
        self.agents.push(json!({
            "id": id, "name": format!("Name of {id}"), "status": "active", "agentType": agent_type,
            "serverUrl": null, "serverSecret": null, "phoneNumber": null, "updatedAt": Timestamp::now(),
            "promptType": "static", "greetingType": "static",
        }));
    }

    fn patch(&mut self, at: usize, body: &Value) -> Reply {
        let agent = &mut self.agents[at];
        if std::mem::take(&mut self.edited_meanwhile) {
            agent["updatedAt"] = json!(Timestamp::now());
        }
        let valid = |(name, value): (&String, &Value)| match name.as_str() {
            "expectedUpdatedAt" => true,
            "serverUrl" => value
                .as_str()
                .is_some_and(|url| url.starts_with("https://")),
            "serverSecret" => text_within(value, 500),
            "promptType" | "greetingType" => {
                value == "static" || value == "dynamic" && agent["agentType"] == "webhook"
            }
            _ => false,
        };
        if !body["expectedUpdatedAt"].is_string() || !body.as_object().unwrap().iter().all(valid) {
            return error(422, "Validation failed");
        }
        if body["expectedUpdatedAt"] != agent["updatedAt"] {
            return error(409, "The agent has changed");
        }
        agent
            .as_object_mut()
            .unwrap()
            .extend(body.as_object().unwrap().clone());
        agent["updatedAt"] = json!(Timestamp::now());
        Reply::new(200, json!({ "id": agent["id"] }))
    }

    fn handle(&mut self, seen: &Seen) -> Reply {
        if seen.header("authorization") != format!("Bearer {KEY}") {
            return error(401, "Unauthorized");
        }
        let Some(path) = seen.uri.path().strip_prefix("/public/v1/agents") else {
            return error(404, "Not found");
        };
        let path: Vec<_> = path.split('/').skip(1).collect();
        let mut body = seen.json();
        let found = self
            .agents
            .iter()
            .position(|agent| agent["id"].as_str() == path.first().copied());
        match (seen.method.as_str(), &path[..], found) {
            ("GET", [], _) => {
                let unreported = ["promptType", "greetingType", "expectedUpdatedAt"];
                let listed = self.agents.iter().map(|agent| {
                    agent
                        .as_object()
                        .unwrap()
                        .clone()
                        .into_iter()
                        .filter(|(name, _)| !unreported.contains(&name.as_str()))
                        .collect::<Value>()
                });
                Reply::new(200, listed.collect::<Value>())
            }
            ("GET", [_], Some(at)) if !self.older => {
                let agent = &self.agents[at];
                let prompt = json!({ "promptType": agent["promptType"], "greetingType": agent["greetingType"] });
                Reply::new(200, json!({ "agent": agent, "promptConfig": prompt }))
            }
            ("GET", [id, "phone-numbers"], Some(_)) if !self.older => {
                let numbers = self.numbers.get(*id).into_iter().flatten();
                Reply::new(
                    200,
                    numbers
                        .map(|number| json!({ "phoneNumber": number }))
                        .collect::<Value>(),
                )
            }
            ("PATCH", [_], Some(at)) => self.patch(at, &body),
            (method, [id, "tools", rest @ ..], Some(_)) => {
                let tools = self.tools.entry((*id).into()).or_default();
                let old = tools
                    .iter()
                    .position(|tool| tool["id"].as_str() == rest.first().copied());
                match (method, rest, old) {
                    ("GET", [], _) => return Reply::new(200, json!(tools)),
                    _ if !is_valid_tool(&body) => return error(422, "Validation failed"),
                    ("POST", [], _) if tools.iter().all(|tool| tool["name"] != body["name"]) => {
                        body["id"] = random_id().into();
                        tools.push(body.clone());
                    }
                    ("PUT", [id], Some(at)) => {
                        body["id"] = (*id).into();
                        tools[at] = body.clone();
                    }
                    _ => return error(409, "That cannot be done to this tool"),
                }
                Reply::new(200, json!({ "id": body["id"] }))
            }
            _ => error(404, "Not found"),
        }
    }
}

impl OrbitaliMock {
    pub async fn start() -> Self {
        let account = Arc::new(Mutex::new(Account::default()));
        let shared = account.clone();
        let http = Mock::start(move |seen| {
            let mut account = shared.lock().unwrap();
            let (takes_effect, answered) = account.outage.next();
            match takes_effect.then(|| account.handle(seen)) {
                Some(reply) if answered => reply,
                _ => Outage::reply(),
            }
        });
        Self {
            http: http.await,
            account,
        }
    }

    pub fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap()
    }

    pub fn variables(&self) -> [(String, String); 2] {
        [
            ("ORBITALI_API_URL".into(), self.http.url.clone()),
            ("ORBITALI_API_KEY".into(), KEY.into()),
        ]
    }
}
