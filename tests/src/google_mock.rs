//! Google's token endpoint and Calendar v3's events, as its discovery document describes them.

use std::{
    collections::BTreeMap,
    sync::{Arc, LazyLock, Mutex, MutexGuard},
};

use aws_lc_rs::{
    encoding::AsDer,
    rsa::{KeyPair, KeySize},
    signature::KeyPair as _,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde_json::{Value, json};

use crate::mock::{Mock, Reply, Seen};

static KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate(KeySize::Rsa2048).unwrap());
const EVENTS: &str = "/calendar/v3/calendars/lee@example.com/events";
/// Far below what a client asks for, so that it has to follow the pages.
const PAGE: usize = 2;

#[derive(Default)]
pub struct Calendar {
    /// By id. A deleted event stays, with the status `cancelled`.
    pub events: BTreeMap<String, Value>,
    /// The status and the reason of each coming failure, the last first. A status of 0 lets one request pass.
    pub failures: Vec<(u16, &'static str)>,
}

pub struct GoogleMock {
    pub http: Mock,
    calendar: Arc<Mutex<Calendar>>,
}

fn error(status: u16, reason: &str) -> Reply {
    Reply::new(
        status,
        json!({ "error": { "code": status, "errors": [{ "reason": reason }] } }),
    )
}

fn token(seen: &Seen) -> Reply {
    let mut rules = Validation::new(Algorithm::RS256);
    rules.set_audience(&["https://oauth2.googleapis.com/token"]);
    // The tests' clock is not today's.
    rules.validate_exp = false;
    let key = DecodingKey::from_rsa_der(KEY.public_key().as_ref());
    let claims = jsonwebtoken::decode::<Value>(seen.form("assertion").unwrap(), &key, &rules)
        .unwrap()
        .claims;
    assert_eq!(
        seen.form("grant_type").unwrap(),
        "urn:ietf:params:oauth:grant-type:jwt-bearer"
    );
    assert_eq!(
        claims["scope"],
        "https://www.googleapis.com/auth/calendar.events"
    );
    Reply::new(
        200,
        json!({ "access_token": "google-token", "expires_in": 3599 }),
    )
}

impl Calendar {
    pub fn standing(&self) -> Vec<Value> {
        self.events
            .values()
            .filter(|event| event["status"] != "cancelled")
            .cloned()
            .collect()
    }

    /// Every other page is empty, which Google allows.
    fn list(&self, seen: &Seen) -> Reply {
        assert_eq!(seen.query("singleEvents"), Some("true"));
        let page: usize = seen
            .query("pageToken")
            .map_or(0, |token| token.parse().unwrap());
        let items: Vec<_> = self
            .standing()
            .into_iter()
            .skip(page / 2 * PAGE)
            .take(PAGE * (page % 2))
            .collect();
        let mut answer =
            json!({ "kind": "calendar#events", "timeZone": "America/New_York", "items": items });
        if page.div_ceil(2) * PAGE < self.standing().len() {
            answer["nextPageToken"] = (page + 1).to_string().into();
        }
        Reply::new(200, answer)
    }

    fn handle(&mut self, seen: &Seen) -> Reply {
        if let Some((status @ 1.., reason)) = self.failures.pop() {
            return error(status, reason);
        }
        let (Some(id), "Bearer google-token") = (
            seen.uri.path().strip_prefix(EVENTS),
            seen.header("authorization"),
        ) else {
            return error(404, "notFound");
        };
        let body = seen.json();
        let new_id = body["id"].as_str().unwrap_or_default();
        let is_taken = self.events.contains_key(new_id);
        match (
            seen.method.as_str(),
            self.events.get_mut(id.trim_start_matches('/')),
        ) {
            ("GET", _) => return self.list(seen),
            ("POST", _)
                if new_id.len() < 5
                    || !new_id
                        .bytes()
                        .all(|it| matches!(it, b'a'..=b'v' | b'0'..=b'9')) =>
            {
                return error(400, "invalid");
            }
            ("POST", _) if is_taken => return error(409, "duplicate"),
            ("POST", _) => drop(self.events.insert(new_id.into(), body)),
            (_, None) => return error(404, "notFound"),
            // Whether an update revives a deleted event is not documented, so this takes the harder case.
            ("PUT" | "PATCH", Some(event)) if event["status"] == "cancelled" => {
                return error(403, "forbidden");
            }
            ("PUT" | "PATCH", Some(event)) => *event = body,
            (_, Some(event)) if event["status"] == "cancelled" => return error(410, "deleted"),
            (_, Some(event)) => event["status"] = "cancelled".into(),
        }
        Reply::new(200, "{}")
    }
}

impl GoogleMock {
    pub async fn start() -> Self {
        let calendar = Arc::new(Mutex::new(Calendar::default()));
        let shared = calendar.clone();
        let reply = move |seen: &Seen| {
            if seen.uri.path() == "/token" {
                token(seen)
            } else {
                shared.lock().unwrap().handle(seen)
            }
        };
        Self {
            http: Mock::start(reply).await,
            calendar,
        }
    }

    pub fn calendar(&self) -> MutexGuard<'_, Calendar> {
        self.calendar.lock().unwrap()
    }

    /// A service account's JSON key file, whose `token_uri` is this mock.
    pub fn key_file(&self) -> String {
        let der = BASE64_STANDARD.encode(KEY.as_der().unwrap().as_ref());
        let file = json!({
            "type": "service_account", "client_email": "diary@example.iam.gserviceaccount.com", "private_key_id": "1",
            "private_key": format!("-----BEGIN PRIVATE KEY-----\n{der}\n-----END PRIVATE KEY-----\n"),
            "token_uri": format!("{}/token", self.http.url),
        });
        format!("{file:#}")
    }
}
