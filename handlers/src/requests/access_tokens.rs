//! OAuth 2 access tokens, kept until shortly before they expire.

use std::{
    collections::HashMap,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use orbit_hooks_app::{Context, Error, ExposeSecret, Moment, SecretString, hooks::Deadline};
use serde_json::Value;

use super::client::Client;

/// For a token whose lifetime is not given. One that is refused sooner is replaced sooner.
const USUAL_SECONDS: u64 = 3600;

/// By a hash of the credentials that bought them.
#[derive(Default)]
pub(crate) struct AccessTokens(Mutex<HashMap<String, Token>>);

struct Token {
    value: SecretString,
    asked_at: Moment,
    usable_for: Duration,
}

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
    let is_refused = |token: &SecretString| {
        refused.is_some_and(|it| it.expose_secret() == token.expose_secret())
    };
    tokens().retain(|_, token| {
        token.asked_at.elapsed() < token.usable_for && !is_refused(&token.value)
    });
    if let Some(token) = tokens().get(id) {
        return Ok(token.value.clone());
    }
    let asked_at = Moment::now();
    let failed =
        |cause: &dyn std::fmt::Display| Error::new(format_args!("the token request: {cause}"));
    let reply = context
        .state::<Client>()?
        .send(request()?, false, deadline)
        .await
        .map_err(|cause| failed(&cause))?;
    let answer = reply.json();
    let code = error_code(&answer)
        .map(|code| format!(" ({code})"))
        .unwrap_or_default();
    if !reply.status.is_success() {
        return Err(failed(&format_args!("{}{code}", reply.status)));
    }
    let Some(token) = answer["access_token"].as_str().map(SecretString::from) else {
        return Err(failed(&format_args!(
            "its answer has no access_token{code}"
        )));
    };
    let lifetime = &answer["expires_in"];
    let seconds = lifetime
        .as_f64()
        .map(|it| it as u64)
        .or_else(|| lifetime.as_str()?.parse().ok())
        .unwrap_or(USUAL_SECONDS);
    let lifetime = Duration::from_secs(seconds.min(24 * USUAL_SECONDS));
    context.treat_as_secret(&token);
    let usable_for = lifetime - (lifetime / 4).min(Duration::from_secs(60));
    tokens().insert(
        id.into(),
        Token {
            value: token.clone(),
            asked_at,
            usable_for,
        },
    );
    Ok(token)
}

/// The server's `error`, if it has the shape of a code such as `invalid_client`. Other text could quote a secret.
fn error_code(answer: &Value) -> Option<&str> {
    let is_code = |text: &&str| {
        (1..=50).contains(&text.len())
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphabetic() || byte == b'_')
    };
    answer["error"].as_str().filter(is_code)
}
