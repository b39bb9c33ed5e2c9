//! Retell's and Vapi's management APIs, each with one agent that a user has set up by hand.
//!
//! A PATCH replaces each field that it names, whole. `tests/platform_sdks.py` checks the requests against the SDKs' types.

use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

use crate::{
    mock::{Mock, Outage, Reply, Seen},
    world::CLINIC,
};

pub struct Account {
    pub records: Value,
    pub outage: Outage,
}

pub struct PlatformMock {
    pub mock: Mock,
    name: &'static str,
    account: Arc<Mutex<Account>>,
}

fn patch(record: &mut Value, seen: &Seen) -> Option<Value> {
    if seen.method == "PATCH" {
        record
            .as_object_mut()?
            .extend(seen.json().as_object()?.clone());
    }
    Some(record.clone())
}

fn retell(records: &mut Value, seen: &Seen) -> Option<Value> {
    let (action, id) = seen.uri.path()[1..].split_once('/')?;
    if action.ends_with("phone-number") {
        return patch(records["numbers"].get_mut(id)?, seen);
    }
    let versions = records["versions"].as_array_mut()?;
    let named = seen.query("version").map(|it| it.parse().unwrap());
    let number = named
        .or(seen.json()["version"].as_u64())
        .or(seen.json()["base_version"].as_u64());
    let count = versions.len();
    let version = versions.get_mut(number.map_or(count - 1, |it| it as usize))?;
    match action {
        _ if !["agent_r", "llm_1"].contains(&id) => None,
        "update-agent" | "update-retell-llm" if version["agent"]["is_published"] == true => None,
        "get-agent" | "update-agent" => patch(&mut version["agent"], seen),
        "get-retell-llm" | "update-retell-llm" => patch(&mut version["llm"], seen),
        "publish-agent-version" => {
            version["agent"]["is_published"] = true.into();
            Some(json!({}))
        }
        "create-agent-version" => {
            let mut draft = version.clone();
            let agent = &mut draft["agent"];
            agent["base_version"] = agent["version"].take();
            agent["version"] = count.into();
            agent["response_engine"]["version"] = json!(count as f64);
            agent["is_published"] = false.into();
            versions.push(draft.clone());
            Some(draft["agent"].take())
        }
        _ => None,
    }
}

fn vapi(records: &mut Value, seen: &Seen) -> Option<Value> {
    let mut parts = seen.uri.path()[1..].split('/');
    let all = records.get_mut(parts.next()?)?.as_array_mut()?;
    match (seen.method.as_str(), parts.next()) {
        ("GET", None) => Some(json!(all)),
        ("POST", None) => {
            let mut made = seen.json();
            made["id"] = format!("made_{}", all.len()).into();
            all.push(made.clone());
            Some(made)
        }
        (_, id) => patch(all.iter_mut().find(|it| it["id"].as_str() == id)?, seen),
    }
}

impl PlatformMock {
    async fn start(
        name: &'static str,
        records: Value,
        answer: fn(&mut Value, &Seen) -> Option<Value>,
    ) -> Self {
        let account = Arc::new(Mutex::new(Account {
            records,
            outage: Outage::default(),
        }));
        let shared = account.clone();
        let mock = Mock::start(move |seen| {
            if !seen.header("authorization").starts_with("Bearer key_") {
                return Reply::new(401, "{}");
            }
            let mut account = shared.lock().unwrap();
            let (takes_effect, is_answered) = account.outage.next();
            match takes_effect
                .then(|| answer(&mut account.records, seen))
                .flatten()
            {
                _ if !is_answered => Outage::reply(),
                Some(body) => Reply::new(200, body),
                None => Reply::new(404, "{}"),
            }
        });
        Self {
            mock: mock.await,
            name,
            account,
        }
    }

    pub async fn retell() -> Self {
        let agent = json!({
            "agent_id": "agent_r", "version": 0, "is_published": true, "voice_id": "their-voice",
            "response_engine": { "type": "retell-llm", "llm_id": "llm_1", "version": 0.0 },
        });
        let llm = json!({
            "model": "their-model", "general_prompt": "Their prompt.", "default_dynamic_variables": { "theirs": "1" },
            "general_tools": [{ "type": "end_call", "name": "end_call" }, { "type": "custom", "name": "weather", "url": "https://weather.example.com" }],
        });
        let number = json!({ "inbound_agents": [{ "agent_id": "agent_r", "weight": 1, "agent_version": 0 }] });
        Self::start(
            "RETELL",
            json!({ "versions": [{ "agent": agent, "llm": llm }], "numbers": { CLINIC: number } }),
            retell,
        )
        .await
    }

    pub async fn vapi() -> Self {
        let model = json!({
            "provider": "openai", "model": "gpt-4o", "temperature": 0.3, "toolIds": ["theirs"],
            "messages": [{ "role": "system", "content": "Their prompt." }],
        });
        let records = json!({
            "assistant": [{
                "id": "asst_v", "voice": { "voiceId": "their-voice" }, "model": model,
                "server": { "url": "https://old.example.com/?token=hidden", "headers": { "authorization": "old" } },
            }],
            "tool": [{ "id": "theirs", "type": "function", "function": { "name": "weather" }, "server": { "url": "https://weather.example.com" } }],
            "phone-number": [{ "id": "number_1", "provider": "twilio", "number": CLINIC, "assistantId": "asst_v" }],
        });
        Self::start("VAPI", records, vapi).await
    }

    pub fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap()
    }

    pub fn variables(&self) -> [(String, String); 2] {
        [
            ("URL", self.mock.url.clone()),
            ("KEY", "key_0123456789abcdef".into()),
        ]
        .map(|(ending, value)| (format!("{}_API_{ending}", self.name), value))
    }
}
