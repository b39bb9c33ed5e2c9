use orbit_hooks_tests::orbit_mock::{KEY, OrbitMock};

use super::*;

const CREATE: &str = "webhooks create --url https://example.com/hook --json";

async fn orbit() -> (OrbitMock, Cli) {
    let orbit = OrbitMock::start(|endpoint| {
        Box::pin(async move { if endpoint["active"] == true { 200 } else { 500 } })
    })
    .await;
    let mut cli = Cli::empty();
    cli.variables.extend(orbit.variables());
    (orbit, cli)
}

#[tokio::test]
async fn the_whole_api_is_covered() {
    let (orbit, cli) = orbit().await;
    let created = cli
        .run(&format!(
            "{CREATE} --events verify.failed,campaign.d*,recording.c* --description Mine"
        ))
        .await;
    assert!(!created.all().contains("whsec_"));
    let created = created.json();
    let events = [
        "campaign.deleted",
        "campaign.drip.completed",
        "campaign.drip_step.completed",
        "recording.completed",
        "verification.failed",
    ];
    assert_holds!(created, { "events": events, "description": "Mine" });
    let id = created["id"].as_str().unwrap();
    assert_eq!(
        cli.read(&format!(".orbit-hooks/secrets/webhook-{id}")),
        orbit.account().endpoints[0]["signing_secret"]
    );
    for _ in 0..4 {
        assert!(
            cli.run(&format!("{CREATE} --show-secret --events campaign.*"))
                .await
                .json()["signing_secret"]
                .is_string()
        );
    }
    assert_holds!(
        cli.run("webhooks list --json").await.json(),
        [created, {}, {}, {}, {}]
    );
    assert_holds!(cli.run(&format!("webhooks test {id} --json")).await.json(), { "success": true });
    assert_holds!(cli.run(&format!("webhooks deliveries {id} --json")).await.json(), [{}, {}, {}, {}, { "id": "dlv_5" }]);
    assert_holds!(
        cli.run(&format!("webhooks deliveries {id} --limit 3 --json"))
            .await
            .json(),
        [{}, {}, {}]
    );
    assert_eq!(cli.run(&format!("webhooks update {id}")).await.code, 2);
    cli.run(&format!("webhooks update {id} --active false"))
        .await
        .ok();
    assert_holds!(cli.run(&format!("webhooks get {id} --json")).await.json(), { "active": false, "events": events });
    cli.run(&format!("webhooks test {id}"))
        .await
        .fails("did not take the test event");
    cli.run(&format!("webhooks delete {id}")).await.ok();
    cli.run(&format!("webhooks get {id}"))
        .await
        .fails("404 Not Found: NOT_FOUND: No such endpoint (request id req_mock_error)");
}

#[tokio::test]
async fn a_mistyped_event_gets_the_right_name_and_an_id_stays_in_its_segment() {
    let (orbit, cli) = orbit().await;
    cli.run(&format!("{CREATE} --events message.delivred"))
        .await
        .fails("Did you mean `message.delivered`?");
    cli.run("webhooks delete ..").await.fails("the id is empty");
    cli.run("webhooks delete ../x?y").await.fails("404");
    assert_eq!(
        orbit.http.take_writes(),
        ["DELETE /api/v1/webhooks/..%2Fx%3Fy"]
    );
    cli.run(&format!("{CREATE} --events brand.new --allow-unknown"))
        .await
        .fails("422 Unprocessable Entity: VALIDATION_ERROR");
}

#[tokio::test]
async fn a_429_is_retried_when_orbit_says() {
    let (orbit, cli) = orbit().await;
    orbit.account().throttles = vec!["Thu, 14 May 2020 12:00:00 GMT".into(), "1".into()];
    let waits = cli.run(CREATE).await.ok().stderr;
    assert!(
        waits.contains("Trying again in 1.0 s") && waits.contains("Trying again in 0.0 s"),
        "{waits}"
    );
    let keys: Vec<_> = orbit
        .http
        .seen()
        .iter()
        .map(|seen| seen.header("idempotency-key").to_owned())
        .collect();
    assert_eq!(keys, vec![keys[0].clone(); 3]);
    orbit.account().throttles = vec!["3600".into()];
    cli.run("webhooks list").await.fails("try again in 3600 s");
    orbit.account().throttles = vec!["body 900".into()];
    cli.run("webhooks list").await.fails("try again in 900 s");
}

#[tokio::test]
async fn failures_name_their_cause_and_never_the_key() {
    let (orbit, mut cli) = orbit().await;
    cli.write("file", "");
    cli.run(&format!("{CREATE} --data file"))
        .await
        .fails("the endpoint was deleted again");
    assert_eq!(orbit.account().endpoints.len(), 0);

    cli.variables
        .push(("ORBIT_API_KEY".into(), format!("{KEY}-wrong")));
    assert!(
        !cli.run("webhooks list")
            .await
            .fails("Check ORBIT_API_KEY")
            .all()
            .contains(KEY)
    );
    let silent = Mock::start(|_| Reply::never()).await;
    cli.variables
        .push(("ORBIT_API_URL".into(), silent.url.clone()));
    cli.run("webhooks list --timeout 1")
        .await
        .fails("Orbit timed out");
    cli.variables.push(("ORBIT_API_KEY".into(), String::new()));
    cli.run("webhooks list").await.fails("set ORBIT_API_KEY");
}
