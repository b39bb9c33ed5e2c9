use orbit_hooks_tests::{mock::Outage, orbit_mock::OrbitMock, orbitali_mock::OrbitaliMock};

use super::*;

pub(crate) async fn deliver(endpoint: Value) -> u16 {
    let text = |name: &str| endpoint[name].as_str().unwrap().to_owned();
    post_signed(
        &text("url"),
        "orbit",
        &text("signing_secret"),
        r#"{"type":"webhook.test"}"#,
    )
    .await
    .0
}

/// A stack, and an account at each vendor. Orbitali has the clinic's agent.
pub(crate) async fn with_vendors(name: &str) -> (Stack, OrbitaliMock, OrbitMock) {
    let mut stack = Stack::deploy(name, "clinic", "").await;
    let orbitali = OrbitaliMock::start().await;
    let orbit = OrbitMock::start(|it| Box::pin(deliver(it))).await;
    stack
        .cli
        .variables
        .extend(orbitali.variables().into_iter().chain(orbit.variables()));
    orbitali.account().add_agent("agent_123", "webhook");
    (stack, orbitali, orbit)
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn connect_sets_both_vendors_up_once_and_doctor_notices_drift() {
    let (stack, orbitali, orbit) = with_vendors("connected").await;
    let foreign = json!({ "id": "t1", "name": "their_own", "enabled": true, "toolUrl": null });
    orbitali
        .account()
        .tools
        .insert("agent_123".into(), vec![foreign.clone()]);
    orbitali.account().add_agent("stored", "static");
    stack
        .run("doctor")
        .await
        .fails("fix: orbit-hooks connect orbitali --stack connected");

    stack
        .run("connect orbitali --agent stored")
        .await
        .fails("create a webhook agent");
    stack
        .run("connect orbitali --agent nobody")
        .await
        .fails("Name of agent_123 (agent_123)");
    let shop = path("tests/config/shop");
    stack
        .run(&format!("connect orbitali --config {}", shop.display()))
        .await
        .fails("runs another config");
    let plan = stack.run("connect --dry-run").await.ok().stdout;
    assert_contains!(
        plan,
        format!("serverUrl: (none) -> {}", stack.outputs["AgentServerUrl"])
    );
    assert_eq!(
        [orbitali.http.take_writes(), orbit.http.take_writes()].concat(),
        [""; 0]
    );

    orbitali.account().edited_meanwhile = true;
    stack.cli.write(
        "samconfig.toml",
        "[default.deploy.parameters]\nstack_name = 'connected'",
    );
    let said = stack
        .cli
        .run("connect --events message.delivered,contact.created")
        .await
        .ok()
        .all();
    let secret = stack.secret("orbitali").await;
    let orbit_secret = stack.secret("orbit").await;
    assert!(!said.contains(&secret) && !said.contains(&orbit_secret));
    assert_holds!(json!(orbitali.account().agents), [
        { "serverUrl": stack.outputs["AgentServerUrl"], "serverSecret": secret, "promptType": "dynamic", "greetingType": "dynamic" },
        { "serverUrl": null },
    ]);
    let mut tools = stack.cli.run("tools list --json").await.json();
    tools.as_array_mut().unwrap().insert(0, foreign);
    assert_holds!(json!(orbitali.account().tools["agent_123"]), tools);
    assert_holds!(json!(orbit.account().endpoints), [
        { "url": stack.outputs["OrbitEventsUrl"], "events": ["contact.created", "message.delivered"], "signing_secret": orbit_secret },
    ]);

    let _ = (orbitali.http.take_writes(), orbit.http.take_writes());
    assert_eq!(
        stack
            .run("connect")
            .await
            .ok()
            .stdout
            .matches("nothing to change")
            .count(),
        2
    );
    assert_eq!(orbitali.http.take_writes(), [""; 0]);
    assert!(matches!(&orbit.http.take_writes()[..], [only] if only.ends_with("/test")));
    // The emulator ignores the template's setting, so this is also a test of the fix that `doctor` prints.
    let warned = stack.run("doctor").await.ok().stdout;
    aws(warned
        .lines()
        .find_map(|line| line.trim().strip_prefix("fix: aws "))
        .unwrap())
    .await;
    // Each function's first ping comes within a minute of the deployment.
    let mut pinged = 0;
    for _ in 0..30 {
        pinged = stack
            .run("doctor")
            .await
            .ok()
            .stdout
            .matches("the last came")
            .count();
        if pinged == 3 {
            break;
        }
        tokio::time::sleep(std::time::Duration::from_secs(3)).await;
    }
    assert_eq!(pinged, 3);
    let checks = stack.run("doctor --json").await.json();
    assert!(checks.as_array().unwrap().len() > 10, "{checks}");
    assert!(
        checks
            .as_array()
            .unwrap()
            .iter()
            .all(|check| check["result"] == "ok"),
        "{checks}"
    );
    assert_eq!(stack.run("bookings list --json").await.json(), json!([]));

    orbitali.account().tools.get_mut("agent_123").unwrap()[1]["timeoutMs"] = 1000.into();
    orbitali.account().agents[0]["serverSecret"] = "typed-by-hand".into();
    orbit.account().endpoints[0]["active"] = false.into();
    let report = stack.run("doctor").await.fails("3 checks failed").all();
    assert_contains!(report, "tool check_availability: timeoutMs 1000 -> 12000");
    assert!(!report.contains("typed-by-hand"));
    stack.run("connect").await.ok();
    stack.run("doctor").await.ok();

    orbit.account().endpoints[0]["events"] = json!(["voicemail.transcript_updated"]);
    assert_contains!(
        stack
            .run("doctor")
            .await
            .fails("the subscription lacks")
            .all(),
        "voicemail.received"
    );
    stack.run("connect orbit").await.ok();
    assert_contains!(
        orbit.account().endpoints[0]["events"].to_string(),
        "voicemail.received"
    );
    stack.run("doctor").await.ok();

    orbitali.account().agents[0]["promptType"] = "static".into();
    stack
        .run("doctor")
        .await
        .fails("its prompt or its greeting is not dynamic");
    orbitali.account().add_agent("second_line", "webhook");
    orbitali.account().agents[2]["status"] = "draft".into();
    orbitali.account().numbers.insert(
        "second_line".into(),
        vec!["+15550001111".into(), "(555) 765-4321".into()],
    );
    let said = stack.run("connect orbitali").await.ok().all();
    assert_contains!(said, "promptType: static -> dynamic");
    assert_contains!(said, "(second_line) is draft");
    assert_eq!(
        orbitali.account().agents[2]["serverUrl"],
        *stack.outputs["AgentServerUrl"]
    );
    orbitali.account().older = true;
    assert_contains!(
        stack.run("doctor").await.ok().stdout,
        "does not report the prompt's type"
    );
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn no_failure_in_connect_orbit_loses_the_secret_or_leaves_a_second_endpoint() {
    let (stack, _, orbit) = with_vendors("interrupted").await;
    // The list, the creation, the test and the confirmation. Each step's answer is lost in turn.
    for (passing, issues_own_secrets) in [
        (0, false),
        (1, false),
        (2, false),
        (3, false),
        (1, true),
        (3, true),
    ] {
        orbit.account().endpoints.clear();
        orbit.account().issues_own_secrets = issues_own_secrets;
        orbit.account().outage = Outage {
            after: Some(passing),
            takes_effect: true,
        };
        stack.run("connect orbit").await.fails("503");
        orbit.account().outage = Outage::default();
        stack.run("connect orbit").await.ok();
        let secret = stack.secret("orbit").await;
        assert_holds!(json!(orbit.account().endpoints), [{ "events": ["*"], "signing_secret": secret }]);
    }
    stack.delete().await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn connect_stores_the_key_for_texts_and_doctor_checks_the_sender() {
    let (stack, _orbitali, orbit) = with_vendors("texting").await;
    let clinic = std::fs::read_to_string(path("tests/config/clinic/agents.toml")).unwrap();
    stack.cli.write(
        "texting/agents.toml",
        format!("{clinic}texts = {{ from = '{CLINIC}', booked = 'Booked.' }}"),
    );
    stack.cli.write("texting/prompts/facts.md", "Words");
    stack.run("config push --config texting").await.ok();
    stack
        .run("doctor --config texting")
        .await
        .fails("orbit_api");

    orbit.account().numbers = vec!["+15557650001", "+15557650002", CLINIC];
    stack.run("connect --config texting").await.ok();
    stack.run("doctor --config texting").await.ok();
    orbit.account().numbers.pop();
    stack
        .run("doctor --config texting")
        .await
        .fails(&format!("the Orbit account has no number {CLINIC}"));
    stack.delete().await;
}
