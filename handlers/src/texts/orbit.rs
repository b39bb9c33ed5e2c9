//! Hands one text to Orbit.

use std::{io::Write, time::Duration};

use futures_util::future::BoxFuture;
use http::{Method, StatusCode};
use orbit_hooks_app::{Context, Error, ExposeSecret, SecretString, log};
use serde_json::{Value, json};

use super::rules::outgoing::{Addressee, Delivery, Fault, PRINTED};
use crate::{
    config::secure_url,
    requests::{Client, Reply, SendError, retry_after, set_body, set_header},
};

/// The name of the secret that holds Orbit's API key.
pub const API_KEY: &str = "orbit_api";
/// Leaves time to note the outcome, and ends well before the lease does.
const TIMEOUT: Duration = Duration::from_secs(10);

type Sender = dyn Fn(&Addressee, &str) -> BoxFuture<'static, Delivery> + Send + Sync;

/// In the state of an app that hands each text and its words to this function, and none to Orbit.
pub struct SendTextsWith(pub Box<Sender>);

impl SendTextsWith {
    /// Prints each text, and sends nothing.
    pub fn stdout() -> Self {
        Self(Box::new(|text, body| {
            let _ = writeln!(
                std::io::stdout(),
                "Text to {} (not sent): {body}",
                text.to.as_str()
            );
            Box::pin(async { Delivery::NotSent(PRINTED) })
        }))
    }
}

/// In the state of an app that reaches Orbit at this URL, whatever `ORBIT_API_URL` says.
pub struct OrbitApiUrl(pub String);

fn request(
    context: &Context,
    key: &SecretString,
    text: &Addressee,
    from: Option<&str>,
    body: &str,
) -> Result<reqwest::Request, Error> {
    let set = context
        .state::<OrbitApiUrl>()
        .map(|url| url.0.clone())
        .or_else(|_| std::env::var("ORBIT_API_URL"));
    let base = set
        .ok()
        .filter(|url| !url.trim().is_empty())
        .unwrap_or_else(|| "https://api.orbit.devotel.io/api/v1".into());
    let url = secure_url(&format!(
        "{}/messages/sms",
        base.trim().trim_end_matches('/')
    ));
    let mut request = reqwest::Request::new(
        Method::POST,
        url.map_err(|cause| Error::new(format_args!("ORBIT_API_URL {cause}")))?,
    );
    let mut message = json!({ "to": text.to, "body": body });
    from.into_iter()
        .for_each(|from| message["from"] = from.into());
    set_body(&mut request, "application/json", message.to_string());
    set_header(&mut request, "x-api-key", key.expose_secret())?;
    set_header(&mut request, "idempotency-key", &text.idempotency_key)?;
    Ok(request)
}

/// Also returns how long Orbit asks to be left alone.
pub(crate) async fn send(
    context: &Context,
    text: &Addressee,
    from: Option<&str>,
    body: &str,
) -> (Delivery, Option<Duration>) {
    if let Ok(SendTextsWith(send)) = context.state() {
        return (send(text, body).await, None);
    }
    let reply = match post(context, text, from, body).await {
        Ok(reply) => reply,
        Err(delivery) => return (delivery, None),
    };
    let answer = reply.json();
    let asked = answer["error"]["details"]["retry_after"]
        .as_f64()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    (
        interpret(reply.status, &answer),
        asked.max(retry_after(&reply.headers)),
    )
}

async fn post(
    context: &Context,
    text: &Addressee,
    from: Option<&str>,
    body: &str,
) -> Result<Reply, Delivery> {
    let deadline = context.deadline().at_most(TIMEOUT);
    let key = deadline.attempt(context.secret(API_KEY)).await;
    let key = key.map_err(|cause| Delivery::Blocked(Fault::Key, cause))?;
    let unreachable = |cause: Error| Delivery::Blocked(Fault::Orbit, cause.to_string());
    let request = request(context, &key, text, from, body).map_err(unreachable)?;
    let client = context.state::<Client>().map_err(unreachable)?;
    client
        .send(request, true, deadline)
        .await
        .map_err(|cause| match cause {
            SendError::NotSent(_) => Delivery::Blocked(Fault::Orbit, format!("Orbit: {cause}")),
            SendError::Unanswered(_) => Delivery::Unknown(format!("Orbit: {cause}")),
        })
}

/// Only an answer that is about this message or this recipient is final.
fn interpret(status: StatusCode, answer: &Value) -> Delivery {
    if status.is_success() && answer["error"].is_null() {
        let id = answer["data"]["message_id"]
            .as_str()
            .or(answer["data"]["id"].as_str());
        return match answer["data"]["status"].as_str() {
            Some(end @ ("failed" | "rejected")) => {
                Delivery::Refused(format!("Orbit reports: {end}"))
            }
            _ if id.is_some() || status == StatusCode::ACCEPTED => {
                Delivery::Accepted(id.map(Into::into))
            }
            // Such as a proxy's maintenance page.
            _ => Delivery::Unknown(format!(
                "Orbit answered {} and named no message",
                status.as_u16()
            )),
        };
    }
    // Only the code: Orbit's message can quote the number.
    let code = log::safe(answer["error"]["code"].as_str().unwrap_or_default());
    let reason = format!("Orbit answered {} {code}", status.as_u16())
        .trim_end()
        .to_owned();
    // Orbit publishes no list of its codes, so their words are read.
    let names = |words: &[&str]| {
        code.split(['_', '-', '.'])
            .any(|part| words.iter().any(|word| part.eq_ignore_ascii_case(word)))
    };
    let fault = match status.as_u16() {
        402 => Fault::Balance,
        408 | 429 | 502 | 503 => Fault::Orbit,
        // An earlier attempt under this idempotency key may still be under way.
        409 | 504 => return Delivery::Unknown(reason),
        500.. => return Delivery::Deferred(reason),
        _ if names(&["balance", "credit", "credits", "funds", "quota"]) => Fault::Balance,
        _ if names(&["sender", "from"]) && !names(&["recipient"]) => Fault::Sender,
        401 | 403 => Fault::Key,
        _ if names(&["recipient", "contact"]) => return Delivery::Refused(reason),
        _ if names(&["idempotency"]) => return Delivery::Unknown(reason),
        _ if names(&["key", "account"]) => Fault::Key,
        400 | 410 | 413 | 422 | 451 => return Delivery::Refused(reason),
        // Such as a redirect or a 404, which say that the address is wrong.
        _ => Fault::Orbit,
    };
    Delivery::Blocked(fault, reason)
}
