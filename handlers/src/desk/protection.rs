//! What keeps other sites out: the origin check, the session's cookie, and the headers on every answer.

use cookie::{Cookie, SameSite, time::Duration};
use http::{HeaderMap, HeaderName, HeaderValue, header};
use jiff::SignedDuration;
use orbit_hooks_backend::random_bytes;
use orbit_hooks_records::keys::digest;

use super::{access::SESSION_LASTS, problem::Problem};

const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; \
    form-action 'self'; frame-ancestors 'none'; base-uri 'none'";

const SESSION: &str = "desk";
const SIGNING_IN: &str = "desk-sign-in";

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn is_https(headers: &HeaderMap) -> bool {
    text(headers, "x-forwarded-proto") == Some("https")
}

/// Such as `https://abc.lambda-url.us-east-1.on.aws`.
pub(super) fn origin(headers: &HeaderMap) -> String {
    let own = || {
        format!(
            "http{}://{}",
            if is_https(headers) { "s" } else { "" },
            text(headers, "host").unwrap_or_default()
        )
    };
    text(headers, "origin")
        .filter(|origin| *origin != "null")
        .map_or_else(own, Into::into)
}

/// Refuses a write unless the browser says that one of our own pages sent it.
pub(super) fn check_origin<B>(request: &http::Request<B>) -> Result<(), Problem> {
    let headers = request.headers();
    let is_own = match text(headers, "sec-fetch-site") {
        // It holds even behind a proxy that changes the host.
        Some(site) => site == "same-origin",
        None => text(headers, "origin")
            .and_then(|it| it.split_once("://"))
            .is_some_and(|(_, host)| Some(host) == text(headers, "host")),
    };
    if is_own || request.method().is_safe() {
        Ok(())
    } else {
        Err(Problem::OtherSite)
    }
}

/// Tells one session from another and gives neither away. An open page compares it with its own.
pub(super) fn viewer(headers: &HeaderMap) -> String {
    digest(&["viewer", &session(headers).unwrap_or_default()])
}

pub(super) fn add_headers(headers: &mut HeaderMap, viewer: &str) {
    headers.extend(
        HeaderValue::from_str(viewer).map(|it| (HeaderName::from_static("x-desk-viewer"), it)),
    );
    headers
        .entry(header::CACHE_CONTROL)
        .or_insert(HeaderValue::from_static("no-store"));
    for (name, value) in [
        ("content-security-policy", POLICY),
        ("referrer-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
        ("x-robots-tag", "noindex"),
    ] {
        headers.insert(
            HeaderName::from_static(name),
            HeaderValue::from_static(value),
        );
    }
}

/// With `__Host-`, no other Function URL can set a cookie of this name for ours.
fn cookie_name(headers: &HeaderMap, name: &str) -> String {
    let prefix = if is_https(headers) { "__Host-" } else { "" };
    format!("{prefix}{name}")
}

fn cookie(headers: &HeaderMap, name: &str) -> Option<String> {
    let name = cookie_name(headers, name);
    let mut cookies = headers
        .get_all(header::COOKIE)
        .iter()
        .flat_map(|it| Cookie::split_parse(String::from_utf8_lossy(it.as_bytes())))
        .flatten();
    cookies
        .find(|cookie| cookie.name() == name)
        .map(|cookie| cookie.value().into())
}

fn set_cookie(
    headers: &HeaderMap,
    name: &str,
    value: &str,
    lasts: SignedDuration,
) -> [(HeaderName, String); 1] {
    let cookie = Cookie::build((cookie_name(headers, name), value))
        .path("/")
        .http_only(true)
        .secure(is_https(headers))
        // Strict would sign out anyone who follows a link from a chat. No other site can change anything with a GET.
        .same_site(SameSite::Lax)
        .max_age(Duration::seconds(lasts.as_secs()));
    [(header::SET_COOKIE, cookie.to_string())]
}

pub(super) fn session(headers: &HeaderMap) -> Option<String> {
    cookie(headers, SESSION)
}

/// The header that starts a session, or that ends it where there is no token.
pub(super) fn session_cookie(
    headers: &HeaderMap,
    token: Option<&str>,
) -> [(HeaderName, String); 1] {
    let lasts = token.map_or(SignedDuration::ZERO, |_| SESSION_LASTS);
    set_cookie(headers, SESSION, token.unwrap_or_default(), lasts)
}

/// The secret that this browser got with the sign-in page, or else a new one.
pub(super) fn browser_secret(headers: &HeaderMap) -> String {
    let new = hex::encode(random_bytes::<24>());
    cookie(headers, SIGNING_IN)
        .filter(|known| known.len() == new.len())
        .unwrap_or(new)
}

pub(super) fn browser_secret_cookie(headers: &HeaderMap) -> [(HeaderName, String); 1] {
    set_cookie(
        headers,
        SIGNING_IN,
        &browser_secret(headers),
        SignedDuration::from_hours(1),
    )
}
