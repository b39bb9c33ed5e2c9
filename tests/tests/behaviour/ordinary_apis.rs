//! APIs that want a form or a token, or that say no in their own way.

use std::{
    io::Read,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

const WRITE: &str = "method = 'POST'\n";
const READ: &str = "returns = ['value']\n";

fn agents(url: &str, settings: &str) -> String {
    let properties = "{ a = { type = 'string' }, b = { type = 'string' } }";
    let tool = format!(
        "[tools.ask]\ndescription = 'Ask.'\nurl = '{url}/ask'\ntimeout_ms = 20000\nparameters = {{ type = 'object', properties = {properties} }}"
    );
    clinic(&format!(
        "[deadlines]\ntool_ms = 20000\n{tool}\n{}",
        settings.replace("API", url)
    ))
    .replace("\"opt_out\"", "\"ask\"")
}

async fn heard(settings: &str, reply: impl Fn() -> Reply + Send + Sync + 'static) -> Value {
    let api = Mock::start(move |_| reply()).await;
    World::of(&agents(&api.url, settings))
        .await
        .call(ANN)
        .await
        .tool("ask", json!({ "a": "94107" }))
        .await
}

fn gzip(text: &str) -> Reply {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(text.as_bytes(), Default::default())
        .read_to_end(&mut packed)
        .unwrap();
    Reply::bytes(200, packed).header("content-encoding", "gzip")
}

#[tokio::test]
async fn an_answer_that_means_no_is_never_heard_as_yes() {
    let success = &format!("{WRITE}success = {{ status = 'ok' }}");
    let guarded = &format!(
        "{READ}errors = {{ '409' = 'It has shipped.' }}\nrequire_match = {{ zip = '{{{{ args.a }}}}' }}"
    );
    for (settings, status, body, expected) in [
        (WRITE, 200, r#"{"ok":false}"#, "refused"),
        (WRITE, 200, r#"{"success":false}"#, "refused"),
        (
            WRITE,
            200,
            r#"{"data":null,"errors":[{"message":"no"}]}"#,
            "refused",
        ),
        (
            WRITE,
            200,
            "<!DOCTYPE html><title>Sign in</title>",
            "outcome_unknown",
        ),
        (success, 200, r#"{"status":"error"}"#, "refused"),
        (READ, 204, "", "not_found"),
        (guarded, 409, r#"{"zip":"94107"}"#, "refused"),
        (guarded, 409, r#"{"zip":"10001"}"#, "not_found"),
        (guarded, 200, r#"{"zip":"94107-1234"}"#, "not_found"),
    ] {
        assert_eq!(
            code(&heard(settings, move || Reply::new(status, body)).await),
            expected,
            "{body}"
        );
    }
    assert_eq!(
        heard(success, || Reply::new(200, r#"{"status":"ok"}"#)).await,
        json!({ "ok": true })
    );
    assert_eq!(
        heard(&format!("{WRITE}returns = ['ok']"), || Reply::new(
            200,
            r#"{"ok":false}"#
        ))
        .await,
        json!({ "ok": false })
    );
    let prefix = format!("{guarded}\nmatch_first = {{ zip = 5 }}");
    assert_eq!(
        heard(&prefix, || Reply::new(
            200,
            r#"{"zip":"94107-1234","value":1}"#
        ))
        .await,
        json!({ "value": 1 })
    );
}

#[tokio::test]
async fn an_answer_is_read_in_any_usual_encoding_and_is_capped_once_it_is_unpacked() {
    let replies: [fn() -> Reply; 3] = [
        || Reply::new(200, "\u{feff}{\"value\":\"5 €\"}"),
        || gzip(r#"{"value":"5 €"}"#),
        || {
            Reply::bytes(200, b"{\"value\":\"5 \xa4\"}".into())
                .header("content-type", "application/json; charset=iso-8859-15")
        },
    ];
    for reply in replies {
        assert_eq!(heard(READ, reply).await, json!({ "value": "5 €" }));
    }
    assert_contains!(
        heard(READ, || Reply::new(
            200,
            r#"{"value":9400111899223197428491}"#
        ))
        .await,
        "9400111899223197428491"
    );
    assert_eq!(
        code(
            &heard(READ, || gzip(
                &json!({ "value": " ".repeat(300_000) }).to_string()
            ))
            .await
        ),
        "unavailable"
    );
    assert_eq!(
        heard(&format!("{READ}max_items = 2"), || Reply::new(
            200,
            r#"{"value":[1,2,3]}"#
        ))
        .await,
        json!({ "value": [1, 2] })
    );
    heard(READ, || Reply::new(200, r#"{"valeu":1}"#)).await;
    assert_contains!(json!(logs::take()), r#""path":"value""#);
}

#[tokio::test]
async fn a_form_and_a_query_keep_each_value_in_its_place_and_leave_out_what_is_missing() {
    let api = Mock::start(|_| Reply::new(200, "OK")).await;
    let pairs = "{ a = '{{ args.a }}', b = '{{ args.b }}' }";
    let world = World::of(&agents(
        &api.url,
        &format!("{WRITE}form = {pairs}\nquery = {pairs}"),
    ))
    .await;
    assert_eq!(
        world
            .call(ANN)
            .await
            .tool("ask", json!({ "a": "x&b=é" }))
            .await,
        json!({ "ok": true })
    );
    let seen = api.seen().remove(0);
    assert_eq!(
        [&seen.text, seen.uri.query().unwrap()],
        ["a=x%26b%3D%C3%A9"; 2]
    );
    assert_eq!(
        seen.header("content-type"),
        "application/x-www-form-urlencoded"
    );
}

#[tokio::test]
async fn a_token_is_kept_until_it_is_old_or_refused_and_is_never_spoken_or_logged() {
    static ISSUED: AtomicUsize = AtomicUsize::new(0);
    let api = Mock::start(
        |seen| match (seen.uri.path(), seen.header("authorization")) {
            ("/token", _) => Reply::new(
                200,
                json!({ "access_token": format!("bought-{}", ISSUED.fetch_add(1, SeqCst)), "expires_in": 600 }),
            ),
            (_, token) if token == "Bearer bought-0" || seen.query("a").is_some() => {
                Reply::new(401, "")
            }
            (_, token) => Reply::new(200, json!({ "value": token })),
        },
    );
    let oauth2 = "query = { a = '{{ args.a }}' }\noauth2 = { token_url = 'API/token', client_id = 'us', client_secret = \"{{ secret('crm') }}\", scope = 'read' }";
    let api = api.await;
    let world = World::of(&agents(&api.url, &format!("{READ}{oauth2}"))).await;
    world.set_secret("named/crm", "client-secret");
    let call = world.call(ANN).await;
    for (time, issued) in [("12:01", 2), ("12:05", 2), ("12:10:30", 3)] {
        world.skip_to(&format!("2026-05-14T{time}Z")).await;
        assert_eq!(
            (call.tool("ask", json!({})).await, ISSUED.load(SeqCst)),
            (json!({ "value": "Bearer [removed]" }), issued)
        );
    }
    assert_eq!(
        (
            code(&call.tool("ask", json!({ "a": "always refused" })).await),
            ISSUED.load(SeqCst)
        ),
        ("unavailable", 4)
    );
    assert_eq!(
        api.seen()[0].text,
        "grant_type=client_credentials&scope=read&client_id=us&client_secret=client-secret"
    );
    assert!(!json!(logs::take()).to_string().contains("bought"));
}

#[tokio::test]
async fn a_token_request_carries_its_params_and_each_audience_has_its_own_token() {
    let api = Mock::start(|seen| match seen.uri.path() {
        "/token" => Reply::new(
            200,
            json!({ "access_token": format!("for-{}", seen.form("audience").unwrap()) }),
        ),
        _ => Reply::new(200, json!({ "value": 1 })),
    })
    .await;
    let params = r#"{ grant_type = 'account_credentials', account_id = "{{ secret('account') }}", audience = '{{ args.a }}' }"#;
    let oauth2 = format!(
        "oauth2 = {{ token_url = 'API/token', client_id = 'us', client_secret = 'ours', basic_auth = true, params = {params} }}"
    );
    let world = World::of(&agents(&api.url, &format!("{READ}{oauth2}"))).await;
    world.set_secret("named/account", "account-one");
    let call = world.call(ANN).await;
    for audience in ["north", "south", "north"] {
        assert_eq!(
            call.tool("ask", json!({ "a": audience })).await,
            json!({ "value": 1 })
        );
    }
    let (bought, asked): (Vec<_>, Vec<_>) = api
        .seen()
        .into_iter()
        .partition(|it| it.uri.path() == "/token");
    let tokens: Vec<_> = asked.iter().map(|it| it.header("authorization")).collect();
    assert_eq!(
        tokens,
        ["Bearer for-north", "Bearer for-south", "Bearer for-north"]
    );
    assert_eq!(
        (bought.len(), bought[0].text.matches("grant_type").count()),
        (2, 1)
    );
    assert_eq!(bought[0].form("grant_type").unwrap(), "account_credentials");
    assert_eq!(bought[0].form("account_id").unwrap(), "account-one");
}

#[tokio::test]
async fn a_refused_token_request_logs_the_servers_code_and_none_of_its_other_words() {
    let settings = format!(
        "{READ}oauth2 = {{ token_url = 'API/token', client_id = 'us', client_secret = 'hush' }}"
    );
    for (status, error, expected) in [
        (401, "invalid_client", "401 Unauthorized (invalid_client)"),
        (200, "bad_scope", "no access_token (bad_scope)"),
        (400, "the secret hush is wrong", "400 Bad Request"),
    ] {
        let reply = move || {
            Reply::new(
                status,
                json!({ "error": error, "error_description": "not hush" }),
            )
        };
        assert_eq!(code(&heard(&settings, reply).await), "unavailable");
        let logged = json!(logs::take()).to_string();
        assert!(
            logged.contains(expected) && !logged.contains("hush"),
            "{logged}"
        );
    }
}

#[test]
fn check_warns_of_a_form_sent_as_json_and_of_a_field_that_the_guard_drops() {
    let settings = "method = 'POST'\nreturns = ['pin_code']\nheaders = { Content-Type = 'application/x-www-form-urlencoded' }";
    let warnings = json!(
        orbit_hooks_handlers::check(&config(&agents("https://example.com", settings), None))
            .warnings
    );
    assert_contains!(warnings, "Use `form`");
    assert_contains!(warnings, "`pin_code` is named like a credential");
}
