//! The worker under `serve`: a destination that hangs, and a restart.

use orbit_hooks_tests::{
    cli::Cli,
    eventually,
    mock::{Mock, Reply},
};
use serde_json::json;

const FORWARD_SECRET: &str = "whsec_MTIzNDU2Nzg5MDEyMzQ1Njc4OTAxMjM0";

fn event(number: usize) -> String {
    json!({ "id": format!("evt_{number}"), "type": "message.sent", "data": {} }).to_string()
}

fn forwards(api: &Mock, names: &[&str]) -> Cli {
    let forward = |name| {
        format!(
            "\n[forward.{name}]\nurl = '{}/{name}'\nevents = ['message.sent']\n",
            api.url
        )
    };
    let mut cli = Cli::clinic(&names.iter().map(forward).collect::<String>());
    for name in names {
        cli.variables.push((
            format!("ORBIT_HOOKS_SECRET_{}", name.to_uppercase()),
            FORWARD_SECRET.into(),
        ));
    }
    cli
}

fn calls(api: &Mock, path: &str) -> usize {
    api.seen()
        .iter()
        .filter(|seen| seen.uri.path() == path)
        .count()
}

#[tokio::test]
async fn a_forward_gets_every_event_while_another_hangs_on_its_first() {
    let api = Mock::start(|seen| {
        if seen.uri.path() == "/up" {
            Reply::new(200, "")
        } else {
            Reply::never()
        }
    })
    .await;
    let cli = forwards(&api, &["up", "hangs"]);
    let server = cli.serve("").await;
    for number in 0..80 {
        assert_eq!(server.post("orbit", "/orbit", event(number)).await.0, 200);
    }
    eventually("every event", async || {
        (calls(&api, "/up") == 80).then_some(())
    })
    .await;
    assert!(calls(&api, "/hangs") <= 20, "{}", calls(&api, "/hangs"));
}

#[tokio::test]
async fn starting_again_does_not_cut_a_wait_short() {
    let api = Mock::start(|seen| match seen.json()["id"].as_str() {
        Some("evt_0") => Reply::new(429, "").header("retry-after", 3600),
        _ => Reply::new(200, ""),
    });
    let api = api.await;
    let cli = forwards(&api, &["crm"]);
    for start in 0..4 {
        let server = cli.serve("--max-attempts 2").await;
        // Once a later event has gone the same way, the first one's wait is stored, or it has been tried again.
        for number in [2 * start, 2 * start + 1] {
            server.post("orbit", "/orbit", event(number)).await;
            server.wait_for(&format!("evt_{number}  forward.crm")).await;
        }
    }
    assert_eq!(
        api.seen()
            .iter()
            .filter(|seen| seen.json()["id"] == "evt_0")
            .count(),
        1
    );
    assert_eq!(cli.run("dead-letters list --json").await.json(), json!([]));
}
