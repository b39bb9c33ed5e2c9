//! OAuth 2 access tokens, kept until shortly before they expire.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use orbit_hooks_app::{Context, Deadline, Error, ExposeSecret, SecretString};
use tokio::time::Instant;

use crate::http_client::Client;

/// For a token whose lifetime is not given. One that is refused sooner is replaced sooner.
const USUAL_SECONDS: u64 = 3600;

/// By a hash of the credentials that bought them.
#[derive(Default)]
pub(crate) struct AccessTokens(Mutex<HashMap<String, (SecretString, Instant)>>);

/// The token for the credentials `id`. `request` buys a new one, unless there is one that was not `refused`.
pub(crate) async fn access_token(
    context: &Context,
    id: &str,
    refused: Option<&SecretString>,
    deadline: Deadline,
    request: impl FnOnce() -> Result<reqwest::Request, Error>,
) -> Result<SecretString, Error> {
    let tokens = context.state::<AccessTokens>()?;
    let tokens = || tokens.0.lock().unwrap_or_else(PoisonError::into_inner);
    let is_refused =
        |token: &SecretString| refused.is_some_and(|it| it.expose_secret() == token.expose_secret());
    tokens().retain(|_, (token, until)| Instant::now() < *until && !is_refused(token));
    if let Some((token, _)) = tokens().get(id) {
        return Ok(token.clone());
    }
    let (asked_at, failed) = (Instant::now(), |cause: &dyn std::fmt::Display| {
        Error::new(format_args!("the token request: {cause}"))
    });
    let reply =
        context.state::<Client>()?.send(request()?, false, deadline).await.map_err(|cause| failed(&cause))?;
    let answer =
        Some(reply.json()).filter(|_| reply.status.is_success()).ok_or_else(|| failed(&reply.status))?;
    let token = SecretString::from(
        answer["access_token"].as_str().ok_or_else(|| failed(&"its answer has no access_token"))?,
    );
    let lifetime = &answer["expires_in"];
    let seconds = lifetime
        .as_f64()
        .map(|it| it as u64)
        .or_else(|| lifetime.as_str()?.parse().ok())
        .unwrap_or(USUAL_SECONDS);
    let lifetime = Duration::from_secs(seconds.min(24 * USUAL_SECONDS));
    context.treat_as_secret(&token);
    tokens().insert(
        id.into(),
        (token.clone(), asked_at + lifetime - (lifetime / 4).min(Duration::from_secs(60))),
    );
    Ok(token)
}
