//! Posts an event to the user's URL, signed to the Standard Webhooks specification.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{Method, StatusCode};
use minijinja::{context, value::Serde};
use orbit_hooks_app::{App, Error, Event, ExposeSecret, Moment};
use orbit_hooks_backend::Failure;
use orbit_hooks_protocol::json;
use serde_json::Value;
use sha2::{Digest, Sha256};
use standardwebhooks::{
    HEADER_WEBHOOK_ID, HEADER_WEBHOOK_SIGNATURE, HEADER_WEBHOOK_TIMESTAMP, Webhook,
};

use super::config::Forward;
use crate::{
    calls::with_config,
    config::{Config, Locale},
    requests::{
        Client, LoadedSecrets, Variables, load_secrets, retry_after, secret_function, set_body,
        set_header, url_with_secrets,
    },
};

/// How long a URL that timed out is left alone. Waiting for it with every event would hold the queue up.
const REST_AFTER_TIMEOUT: Duration = Duration::from_secs(60);
/// A URL that was given less time than this, at the end of a batch, has not shown that it is stuck.
const FAIR_WAIT: Duration = Duration::from_secs(12);
/// How long a key that was replaced still signs, which gives the receiver time to change over.
const KEY_OVERLAP: Duration = Duration::from_secs(24 * 3600);

/// Sends events to the URLs under `[forward]`.
pub(crate) fn forwards(app: App) -> App {
    with_config(app.state(Client::default()), |app, config| {
        config.forwards().iter().fold(app, |app, (name, forward)| {
            let target = Arc::new(Target {
                config: config.clone(),
                name: name.clone(),
                timed_out_at: Mutex::default(),
            });
            let signing = Some(forward.secret.as_str()).filter(|secret| !secret.is_empty());
            let app = forward
                .secret_names()
                .into_iter()
                .chain(signing)
                .fold(app, App::worker_secret);
            app.destination(&format!("forward.{name}"), &forward.events, move |event| {
                target.clone().send(event)
            })
        })
    })
}

/// The key in a Standard Webhooks secret, which is `whsec_` and then base64.
pub fn forwarding_key(secret: &str) -> Result<Vec<u8>, Failure> {
    let key = BASE64_STANDARD
        .decode(secret.strip_prefix("whsec_").unwrap_or(secret))
        .ok();
    let unusable =
        || Failure("a forward's secret must be whsec_ and then at least 16 bytes in base64".into());
    key.filter(|key| key.len() >= 16).ok_or_else(unusable)
}

fn signature(secret: &str, id: &str, timestamp: i64, body: &str) -> Result<String, Error> {
    Ok(Webhook::from_bytes(forwarding_key(secret)?)?.sign(id, timestamp, body.as_bytes())?)
}

struct Target {
    config: Arc<Config>,
    name: String,
    timed_out_at: Mutex<Option<Moment>>,
}

impl Target {
    async fn send(self: Arc<Self>, event: Event) -> Result<(), Error> {
        let forward = &self.config.forwards()[&self.name];
        if !super::selection::gets(&self.config, forward, &event).await? {
            event.note_skipped();
            return Ok(());
        }
        let timed_out_at = || {
            self.timed_out_at
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if timed_out_at().is_some_and(|at| at.elapsed() < REST_AFTER_TIMEOUT) {
            return Err(Error::new("not tried, since it timed out a moment ago"));
        }
        let request = request(forward, &event).await?;
        let allowed = event.deadline().remaining();
        // The status is the whole answer, so a body that never ends holds nothing up.
        match event
            .state::<Client>()?
            .start(request, false, event.deadline())
            .await
        {
            Ok(response) => {
                let refusal = Error::new(format_args!("HTTP {}", response.status()));
                match response.status() {
                    status
                        if status.is_success()
                            || forward.delivered_statuses.contains(&status.as_u16()) =>
                    {
                        Ok(())
                    }
                    StatusCode::GONE => Err(refusal.permanent()),
                    _ => {
                        Err(refusal
                            .retry_after(retry_after(response.headers()).unwrap_or_default()))
                    }
                }
            }
            Err(error) => {
                if event.deadline().remaining().is_zero() && allowed >= FAIR_WAIT {
                    *timed_out_at() = Some(Moment::on(event.clock()));
                }
                Err(Error::new(error))
            }
        }
    }
}

/// What a forward's templates can see.
pub(crate) fn variables(event: &Value, secrets: LoadedSecrets) -> Variables {
    Variables(context! { event => Serde(event), secret => secret_function(secrets) })
}

async fn request(forward: &Forward, event: &Event) -> Result<reqwest::Request, Error> {
    let secrets = load_secrets(event, forward.secret_names()).await?;
    let mut body = event.to_body();
    let mut request =
        reqwest::Request::new(Method::POST, url_with_secrets(&forward.url, &secrets)?);
    let whole = if forward.templates().is_empty() {
        Value::Null
    } else {
        json::parse(body.as_bytes())?
    };
    let config = event.state::<Arc<Config>>()?;
    let agent = match whole["data"]["agent"].as_str() {
        Some(key) => config.agents.get(key),
        None if config.agents.len() == 1 => config.agents.values().next(),
        None => None,
    };
    let variables = Variables(
        context! { _locale => agent.map(Locale::variable), ..variables(&whole, secrets).0 },
    );
    if let Some(template) = &forward.body {
        body = variables.json(template)?.unwrap_or_default().to_string();
    }
    // The same on every attempt. A hash, because a vendor's id may hold a dot, which the
    // specification forbids, and two vendors' ids may be equal.
    let hash = Sha256::digest(format!("{} {}", event.source(), event.id()));
    let id = format!("msg_{}", hex::encode(&hash[..16]));
    let timestamp = event.clock().real().as_second();
    set_body(&mut request, "application/json", body.clone());
    if !forward.secret.is_empty() {
        let keys = event.secret_versions(&forward.secret, KEY_OVERLAP).await?;
        let mut signed = keys
            .iter()
            .map(|key| signature(key.expose_secret(), &id, timestamp, &body));
        // The current key must sign. An old one that cannot may be the very reason that it was replaced.
        let current = signed.next().transpose()?;
        let signatures: Vec<_> = current.into_iter().chain(signed.flatten()).collect();
        set_header(
            &mut request,
            HEADER_WEBHOOK_SIGNATURE,
            &signatures.join(" "),
        )?;
    }
    set_header(
        &mut request,
        HEADER_WEBHOOK_TIMESTAMP,
        &timestamp.to_string(),
    )?;
    set_header(&mut request, HEADER_WEBHOOK_ID, &id)?;
    for (name, template) in &forward.headers {
        set_header(&mut request, name, &variables.text(template)?)?;
    }
    Ok(request)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_the_specifications_own_example() {
        let secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
        let id = "msg_p5jXN8AQM9LWM0D4loKWxJek";
        let signed = signature(secret, id, 1_614_265_330, r#"{"test": 2432232314}"#).unwrap();
        assert_eq!(signed, "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=");
        assert!(forwarding_key("not base64!").is_err());
    }
}
