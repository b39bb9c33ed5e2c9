//! A plain axum service that takes only signed Orbit events.
//!
//! `ORBIT_WEBHOOK_SECRET=whsec_… cargo run -p orbit-hooks-verify --example axum`

use axum::{
    Router,
    body::Bytes,
    extract::State,
    http::{HeaderMap, StatusCode},
    routing::post,
};
use orbit_hooks_verify::{Key, Source, verify};

// Take `Bytes`, not `Json`: the signature covers the body exactly as it was sent.
async fn receive(State(key): State<Key>, headers: HeaderMap, body: Bytes) -> StatusCode {
    match verify(Source::Orbit, &headers, &body, &key) {
        Ok(event) => {
            println!("received {} bytes", event.body().len());
            StatusCode::OK
        }
        Err(rejection) => {
            eprintln!("refused: {rejection}");
            StatusCode::UNAUTHORIZED
        }
    }
}

fn app(key: Key) -> Router {
    Router::new().route("/", post(receive)).with_state(key)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let secret = std::env::var("ORBIT_WEBHOOK_SECRET").map_err(|_| "set ORBIT_WEBHOOK_SECRET")?;
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app(Key::new(&secret)?)).await?)
}

#[tokio::test]
async fn takes_signed_events_only() {
    let key = Key::new("whsec_example").unwrap();
    let now = std::time::UNIX_EPOCH
        .elapsed()
        .unwrap()
        .as_secs()
        .cast_signed();
    let header = orbit_hooks_verify::sign(Source::Orbit, &key, b"{}", Some(now));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, app(key)).into_future());

    for (body, status) in [("{}", 200), ("{ }", 401)] {
        let request = reqwest::Client::new()
            .post(&url)
            .header(Source::Orbit.header(), &header);
        assert_eq!(request.body(body).send().await.unwrap().status(), status);
    }
}
