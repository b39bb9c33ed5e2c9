//! Hands one text to Orbit.

use std::{io::Write, time::Duration};

use futures_util::future::BoxFuture;
use http::{Method, StatusCode};
use orbit_hooks_agent_config::secure_url;
use orbit_hooks_app::{Context, Error, ExposeSecret, log};
use orbit_hooks_business::texts::{Delivery, Outgoing};
use serde_json::json;

use crate::{
    http_client::{Client, SendError, retry_after},
    request_template::{set_body, set_header},
};

/// The name of the secret that holds Orbit's API key.
pub const API_KEY: &str = "orbit_api";
/// Leaves time to note the outcome, and ends well before the lease does.
const TIMEOUT: Duration = Duration::from_secs(10);

type Sender = dyn Fn(&Outgoing, &str) -> BoxFuture<'static, Delivery> + Send + Sync;

/// In the state of an app that hands each text and its words to this function, and none to Orbit.
pub struct SendTextsWith(pub Box<Sender>);

impl SendTextsWith {
    /// Prints each text, and sends nothing.
    pub fn stdout() -> Self {
        Self(Box::new(|text, body| {
            let _ = writeln!(std::io::stdout(), "Text to {} (not sent): {body}", text.to.as_str());
            Box::pin(async { Delivery::NotSent("it was printed, for want of an Orbit key") })
        }))
    }
}

/// In the state of an app that reaches Orbit at this URL, whatever `ORBIT_API_URL` says.
pub struct OrbitApiUrl(pub String);

async fn request(
    context: &Context,
    text: &Outgoing,
    from: Option<&str>,
    body: &str,
) -> Result<reqwest::Request, Error> {
    let set =
        context.state::<OrbitApiUrl>().map(|url| url.0.clone()).or_else(|_| std::env::var("ORBIT_API_URL"));
    let base = set
        .ok()
        .filter(|url| !url.trim().is_empty())
        .unwrap_or_else(|| "https://api.orbit.devotel.io/api/v1".into());
    let url = secure_url(&format!("{}/messages/sms", base.trim().trim_end_matches('/')));
    let mut request = reqwest::Request::new(
        Method::POST,
        url.map_err(|cause| Error::new(format_args!("ORBIT_API_URL {cause}")))?,
    );
    let mut message = json!({ "to": text.to, "body": body });
    from.into_iter().for_each(|from| message["from"] = from.into());
    set_body(&mut request, "application/json", message.to_string());
    set_header(&mut request, "x-api-key", context.secret(API_KEY).await?.expose_secret())?;
    set_header(&mut request, "idempotency-key", &text.idempotency_key)?;
    Ok(request)
}

/// Also returns how long Orbit asks to be left alone.
pub(super) async fn send(
    context: &Context,
    text: &Outgoing,
    from: Option<&str>,
    body: &str,
) -> (Delivery, Duration) {
    if let Ok(SendTextsWith(send)) = context.state() {
        return (send(text, body).await, Duration::ZERO);
    }
    let deadline = context.deadline().at_most(TIMEOUT);
    let reply = match (request(context, text, from, body).await, context.state::<Client>()) {
        (Ok(request), Ok(client)) => client.send(request, true, deadline).await,
        (Err(cause), _) | (_, Err(cause)) => return (Delivery::Deferred(cause.to_string()), Duration::ZERO),
    };
    let reply = match reply {
        Ok(reply) => reply,
        Err(cause @ SendError::NotSent(_)) => {
            return (Delivery::Deferred(format!("Orbit: {cause}")), Duration::ZERO);
        }
        Err(cause) => return (Delivery::Unknown(format!("Orbit: {cause}")), Duration::ZERO),
    };
    let answer = reply.json();
    // Only the code: Orbit's message can quote the number.
    let reason = format!(
        "Orbit answered {} {}",
        reply.status.as_u16(),
        log::safe(answer["error"]["code"].as_str().unwrap_or_default())
    );
    let delivery = match reply.status {
        status if status.is_success() => Delivery::Accepted(
            answer["data"]["message_id"].as_str().or(answer["data"]["id"].as_str()).map(Into::into),
        ),
        status if status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS => {
            Delivery::Refused(reason.trim().into())
        }
        _ => Delivery::Deferred(reason.trim().into()),
    };
    let asked = answer["error"]["details"]["retry_after"]
        .as_f64()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    (delivery, asked.max(retry_after(&reply.headers)).unwrap_or_default().min(Duration::from_secs(3600)))
}
