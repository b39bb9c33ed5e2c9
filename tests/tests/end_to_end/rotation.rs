//! Rotations under steady signed traffic, signed with whatever the vendor holds at that moment.

use std::{cell::Cell, time::Duration};

use orbit_hooks_tests::mock::Outage;

use super::{
    connect::{deliver, with_vendors},
    *,
};

async fn with_no_rejection(traffic: impl AsyncFn() -> Vec<u16>, work: impl Future<Output = ()>) {
    let done = Cell::new(false);
    let mut statuses = Vec::new();
    let sending = async {
        while !done.get() {
            statuses.extend(traffic().await);
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        statuses.extend(traffic().await);
    };
    tokio::join!(sending, async {
        work.await;
        done.set(true);
    });
    assert!(
        statuses.len() > 20 && statuses.iter().all(|status| *status == 200),
        "{statuses:?}"
    );
    eprintln!(
        "{} requests during the rotation, none rejected",
        statuses.len()
    );
}

async fn stages(stack: &Stack, output: &str) -> String {
    aws(&format!(
        "secretsmanager describe-secret --secret-id {} --query VersionIdsToStages",
        stack.outputs[output]
    ))
    .await
    .to_string()
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn rotating_orbitali_rejects_no_request_even_when_it_is_interrupted() {
    let (stack, orbitali, _) = with_vendors("rotate-orbitali").await;
    stack
        .run("rotate orbitali")
        .await
        .fails("no agent in this Orbitali account");
    stack.run("connect orbitali").await.ok();
    let old = stack.secret("orbitali").await;
    for (id, url) in [
        ("tools_only", &*stack.outputs["ToolCallUrl"]),
        ("elsewhere", "https://example.com/"),
    ] {
        let mut account = orbitali.account();
        account.add_agent(id, "webhook");
        let agent = account.agents.last_mut().unwrap();
        (agent["serverUrl"], agent["serverSecret"]) = (url.into(), old.as_str().into());
    }
    let traffic = async || {
        let agents = orbitali.account().agents[..2].to_vec();
        let mut statuses = Vec::new();
        let body = tool_call(&inbound(ANN), "lookup_customer", &Value::Null);
        for agent in agents {
            let url = agent["serverUrl"].as_str().unwrap();
            statuses.push(
                post_signed(
                    url,
                    "orbitali",
                    agent["serverSecret"].as_str().unwrap(),
                    &body,
                )
                .await
                .0,
            );
            // A stranger keeps the functions in their cool-down.
            post_signed(url, "orbitali", "forged", &body).await;
        }
        statuses
    };
    with_no_rejection(traffic, async {
        // Before any agent has the new key, and then between the two.
        for passing in [1, 3] {
            orbitali.account().outage = Outage {
                after: Some(passing),
                takes_effect: false,
            };
            stack.run("rotate orbitali").await.fails("run it again");
        }
        orbitali.account().outage = Outage::default();
        stack
            .run("doctor")
            .await
            .fails("fix: orbit-hooks rotate orbitali");
        stack.run("rotate orbitali").await.ok();
    })
    .await;
    let new = stack.secret("orbitali").await;
    assert_ne!(new, old);
    assert_holds!(json!(orbitali.account().agents), [{ "serverSecret": new }, { "serverSecret": new }, { "serverSecret": old }]);
    assert_eq!(
        stack
            .post("AssistantRequestUrl", &prompt_request(&inbound(ANN)))
            .await
            .0,
        200,
        "the overlap"
    );

    let said = stack.run("rotate orbitali --revoke-old").await.ok().all();
    assert!(said.contains("5 more minutes") && !said.contains(&stack.secret("orbitali").await));
    let stages = stages(&stack, "OrbitaliSecretArn").await;
    assert!(
        !stages.contains("AWSPREVIOUS") && !stages.contains("AWSPENDING"),
        "{stages}"
    );
    let leaked = async || {
        post_signed(&stack.outputs["AgentServerUrl"], "orbitali", &new, "{}")
            .await
            .0
    };
    eventually("the leaked key is refused", async || {
        // Any mismatch makes an instance look again, so this need not take the five minutes.
        post_signed(&stack.outputs["AgentServerUrl"], "orbitali", "forged", "{}").await;
        (leaked().await == 401).then_some(())
    })
    .await;
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn rotating_orbit_rejects_no_event_and_keeps_the_old_endpoints_retries() {
    let (stack, _, orbit) = with_vendors("rotate-orbit").await;
    stack.run("connect orbit --events message.sent").await.ok();
    let old = orbit.account().endpoints[0].clone();
    let traffic = async || {
        let mut endpoints = orbit.account().endpoints.clone();
        endpoints.retain(|endpoint| endpoint["events"] == json!(["message.sent"]));
        assert!(
            !endpoints.is_empty(),
            "for a moment no endpoint got the events"
        );
        // The old endpoint goes on retrying under its own key.
        futures_util::future::join_all(endpoints.into_iter().chain([old.clone()]).map(deliver))
            .await
    };
    orbit.account().issues_own_secrets = true;
    with_no_rejection(traffic, async {
        // At the creation, and then between confirming the new endpoint and retiring the old.
        for (passing, takes_effect) in [(1, true), (5, false)] {
            orbit.account().outage = Outage {
                after: Some(passing),
                takes_effect,
            };
            stack.run("rotate orbit").await.fails("run it again");
        }
        orbit.account().outage = Outage::default();
        stack.run("rotate orbit").await.ok();
    })
    .await;
    let new = stack.secret("orbit").await;
    assert_holds!(json!(orbit.account().endpoints), [
        { "id": old["id"], "active": true, "events": ["porting.request.cancelled"] },
        { "events": ["message.sent"], "signing_secret": new },
    ]);
    stack.run("rotate orbit").await.fails("has retries until");
    stack.run("connect orbit").await.ok();
    assert_eq!(orbit.account().endpoints.len(), 2);
    orbit.account().endpoints[0]["description"] =
        "orbit-hooks: finishing its retries until 2020-01-01T00:00:00Z".into();
    stack.run("connect orbit").await.ok();
    assert_eq!(orbit.account().endpoints.len(), 1);

    orbit.account().issues_own_secrets = false;
    orbit.account().endpoints[0]["active"] = false.into();
    assert_contains!(
        stack.run("rotate orbit --revoke-old").await.ok().stdout,
        "are lost"
    );
    let newest = stack.secret("orbit").await;
    assert_holds!(json!(orbit.account().endpoints), [{ "events": ["message.sent"], "signing_secret": newest, "active": false }]);
    assert!(
        newest != new
            && !stages(&stack, "OrbitSecretArn")
                .await
                .contains("AWSPREVIOUS")
    );
    stack.delete().await;
}
