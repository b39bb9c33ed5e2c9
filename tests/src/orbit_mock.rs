//! Orbit's Webhooks API, as strict as its pages describe it.

use std::sync::{Arc, Mutex, MutexGuard};

use futures_util::future::BoxFuture;
use orbit_hooks_backend::random_id;
use orbit_hooks_protocol::{Origin, catalogue};
use serde_json::{Value, json};

use crate::mock::{Mock, Outage, Reply, Seen};

pub const KEY: &str = "dv_test_key_for_the_mock";
/// Far below the 100 that a client may ask for, so that it has to follow cursors.
const PAGE: usize = 2;

/// Sends the test event to an endpoint, and gives the status.
pub type Deliver = fn(Value) -> BoxFuture<'static, u16>;

#[derive(Default)]
pub struct Account {
    /// With their `signing_secret`.
    pub endpoints: Vec<Value>,
    /// As on Orbit's older page, where the caller cannot choose the secret.
    pub issues_own_secrets: bool,
    /// The `Retry-After` of each coming 429. `body 5` says five seconds in the error itself.
    pub throttles: Vec<String>,
    /// The numbers that it may send from.
    pub numbers: Vec<&'static str>,
    pub outage: Outage,
}

pub struct OrbitMock {
    pub http: Mock,
    account: Arc<Mutex<Account>>,
}

fn data(status: u16, data: Value) -> Reply {
    Reply::new(
        status,
        json!({ "data": data, "meta": { "request_id": "req_mock" } }),
    )
}

fn error(status: u16, code: &str, message: &str) -> Reply {
    let error = json!({ "code": code, "message": message, "status": status, "details": null });
    Reply::new(
        status,
        json!({ "error": error, "meta": { "request_id": "req_mock_error" } }),
    )
}

fn public(endpoint: &Value) -> Value {
    endpoint
        .as_object()
        .unwrap()
        .clone()
        .into_iter()
        .filter(|(name, _)| name != "signing_secret")
        .collect()
}

fn page(seen: &Seen, items: Vec<Value>) -> Reply {
    let limit: usize = seen
        .query("limit")
        .map_or(20, |limit| limit.parse().unwrap());
    if !(1..=100).contains(&limit) {
        return error(422, "VALIDATION_ERROR", "limit is at most 100");
    }
    // The cursor needs encoding, as an opaque one may.
    let start = seen.query("cursor").map_or(0, |cursor| {
        cursor.strip_prefix("at%3D").unwrap().parse().unwrap()
    });
    let end = items.len().min(start + limit.min(PAGE));
    let pagination = json!({ "cursor": format!("at={end}"), "has_more": end < items.len() });
    Reply::new(
        200,
        json!({ "data": items[start..end], "meta": { "pagination": pagination } }),
    )
}

fn invalid(body: &Value, allowed: &[&str]) -> Option<Reply> {
    let offered = |name: &Value| {
        let entry = name
            .as_str()
            .and_then(|name| catalogue::find(Origin::Orbit, name));
        name == "*"
            || entry.is_some_and(|entry| entry.offered_names().any(|offered| name == offered))
    };
    let (field, value) =
        body.as_object()
            .unwrap()
            .iter()
            .find(|(name, value)| match name.as_str() {
                name if !allowed.contains(&name) => true,
                "url" => !value
                    .as_str()
                    .is_some_and(|url| url.starts_with("https://")),
                "events" => !value
                    .as_array()
                    .is_some_and(|names| !names.is_empty() && names.iter().all(offered)),
                "active" => !value.is_boolean(),
                _ => !value.is_string(),
            })?;
    Some(error(
        422,
        "VALIDATION_ERROR",
        &format!("{field} is invalid: {value}"),
    ))
}

impl Account {
    /// The error is an endpoint to send the test event to.
    fn handle(&mut self, seen: &Seen) -> Result<Reply, Value> {
        if seen.header("x-api-key") != KEY {
            return Ok(error(
                401,
                "UNAUTHORIZED",
                &format!("Invalid API key {}", seen.header("x-api-key")),
            ));
        }
        if let Some(wait) = self.throttles.pop() {
            if let Some(seconds) = wait.strip_prefix("body ") {
                let details = json!({ "retry_after": seconds.parse::<u32>().unwrap() });
                return Ok(Reply::new(
                    429,
                    json!({ "error": { "code": "RATE_LIMITED", "details": details } }),
                ));
            }
            return Ok(error(429, "RATE_LIMITED", "Slow down").header("retry-after", wait));
        }
        if seen.method != "GET" && seen.header("idempotency-key").is_empty() {
            return Ok(error(400, "BAD_REQUEST", "Idempotency-Key is missing"));
        }
        if seen.uri.path() == "/api/v1/numbers" {
            return Ok(page(
                seen,
                self.numbers
                    .iter()
                    .map(|number| json!({ "phone_number": number }))
                    .collect(),
            ));
        }
        let Some(path) = seen.uri.path().strip_prefix("/api/v1/webhooks") else {
            return Ok(Reply::new(404, ""));
        };
        let path: Vec<_> = path.split('/').skip(1).collect();
        let body = seen.json();
        let found = self
            .endpoints
            .iter()
            .position(|endpoint| endpoint["id"].as_str() == path.first().copied());
        Ok(match (seen.method.as_str(), &path[..], found) {
            ("GET", [], _) => page(seen, self.endpoints.iter().map(public).collect()),
            ("POST", [], _) if body["url"].is_null() || body["events"].is_null() => {
                error(422, "VALIDATION_ERROR", "url and events are required")
            }
            ("POST", [], _) => invalid(&body, &["url", "events", "description", "secret"]).unwrap_or_else(|| {
                let chosen = if self.issues_own_secrets { None } else {  body.get("secret") };
                let endpoint = json!({
                    "id": format!("wh_{}", random_id()), "url": body["url"], "events": body["events"],
                    "description": body["description"], "active": true,
                    "signing_secret": chosen.cloned().unwrap_or_else(|| format!("whsec_issued{}", random_id()).into()),
                });
                self.endpoints.push(endpoint.clone());
                data(201, endpoint)
            }),
            ("GET", [_], Some(at)) => data(200, public(&self.endpoints[at])),
            ("PUT", [_], Some(at)) => invalid(&body, &["url", "events", "description", "active"]).unwrap_or_else(|| {
                self.endpoints[at].as_object_mut().unwrap().extend(body.as_object().unwrap().clone());
                data(200, public(&self.endpoints[at]))
            }),
            ("DELETE", [_], Some(at)) => {
                self.endpoints.remove(at);
                Reply::new(204, "")
            }
            ("POST", [_, "test"], Some(at)) => return Err(self.endpoints[at].clone()),
            ("GET", [_, "deliveries"], Some(_)) => {
                page(seen, (1..=5).map(|at| json!({ "id": format!("dlv_{at}"), "status": "success" })).collect())
            }
            _ => error(404, "NOT_FOUND", "No such endpoint"),
        })
    }
}

impl OrbitMock {
    pub async fn start(deliver: Deliver) -> Self {
        let account = Arc::new(Mutex::new(Account::default()));
        let shared = account.clone();
        let reply = move |seen: Seen| {
            let mut account = shared.lock().unwrap();
            let (takes_effect, answered) = account.outage.next();
            let handled = if takes_effect {
                account.handle(&seen)
            } else {
                Ok(Outage::reply())
            };
            async move {
                match handled {
                    _ if !answered => Outage::reply(),
                    Ok(reply) => reply,
                    Err(endpoint) => {
                        let status = deliver(endpoint).await;
                        data(
                            200,
                            json!({ "success": status == 200, "response_status": status }),
                        )
                    }
                }
            }
        };
        Self {
            http: Mock::on_port(0, reply).await,
            account,
        }
    }

    pub fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap()
    }

    pub fn variables(&self) -> [(String, String); 2] {
        [
            ("ORBIT_API_URL".into(), format!("{}/api/v1", self.http.url)),
            ("ORBIT_API_KEY".into(), KEY.into()),
        ]
    }
}
