use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use orbit_hooks_app::records::{keys, overwrite};
use orbit_hooks_backend::{Store, random_id};
use orbit_hooks_backend_aws::{Account, DynamoDb, SecretsManager};
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

const ALARMS: usize = 38;
/// The one in `tests/config/shop/agents.toml`.
const SHOP_API_PORT: u16 = 45871;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn two_clients_run_side_by_side_and_a_failed_forward_can_be_redriven() {
    static DESK_IS_UP: AtomicBool = AtomicBool::new(false);
    let api = Mock::on_port(SHOP_API_PORT, async |seen| {
        match (seen.uri.path(), seen.header("authorization")) {
            ("/orders/7", "Bearer shop-key") => Reply::new(200, r#"{"status":"shipped"}"#),
            ("/hooks", _) if DESK_IS_UP.load(SeqCst) => Reply::new(200, ""),
            _ => Reply::new(500, ""),
        }
    });
    let api = api.await;
    let clinic = Stack::deploy("clinic", "clinic", "").await;
    let shop = Stack::deploy("shop", "shop", "MaxDeliveryAttempts=2 Desk=on").await;
    shop.run("doctor")
        .await
        .fails("fix: orbit-hooks secret set shop --stack shop");
    run(
        shop.cli.command("secret set shop --stack shop"),
        "shop-key\n",
    )
    .await
    .ok();
    shop.run("secret set desk --generate").await.ok();
    shop.run("doctor").await.ok();

    let call = inbound(ANN);
    let prompt = prompt_request(&inbound(ANN));
    let order = tool_call(&call, "order_status", &json!({ "order_id": 7 }));
    assert_eq!(
        shop.ask(&prompt).await,
        json!({ "prompt": "You answer the phone for Test Shop." })
    );
    assert_eq!(shop.ask(&order).await, json!({ "status": "shipped" }));
    assert_eq!(clinic.ask(&order).await["error"]["code"], "unknown_tool");
    let clinics_key = clinic.secret("orbitali").await;
    assert_eq!(
        post_signed(
            &shop.outputs["AgentServerUrl"],
            "orbitali",
            &clinics_key,
            &prompt
        )
        .await
        .0,
        401
    );
    assert_contains!(
        clinic.cli.run("doctor --stack shop").await.all(),
        "warning the stack runs this config"
    );

    shop.run("send orbit:message.received").await.ok();
    shop.run("send orbit:message.delivered").await.ok();
    let listed = async || shop.run("dead-letters list --json").await.json();
    let letters = eventually("a dead letter", async || {
        Some(listed().await).filter(|it| it[0].is_object())
    })
    .await;
    assert_holds!(letters, [{ "type": "message.received", "reason": "forward.desk: HTTP 500 Internal Server Error" }]);
    shop.run("doctor")
        .await
        .fails("no dead letters wait: 1 dead letter");
    DESK_IS_UP.store(true, SeqCst);
    let forwards = || {
        api.seen()
            .iter()
            .filter(|seen| seen.uri == "/hooks")
            .count()
    };
    assert_eq!(forwards(), 2);
    shop.run("dead-letters redrive").await.ok();
    eventually("the redriven forward", async || {
        (forwards() == 3).then_some(())
    })
    .await;
    assert_eq!(listed().await, json!([]));

    roles_reach_only_their_own_secrets_and_write_no_config(&shop, &clinic).await;
    clinic.delete().await;
    shop.delete().await;
}

async fn roles_reach_only_their_own_secrets_and_write_no_config(stack: &Stack, other: &Stack) {
    let arn = |stack: &Stack, source: &str| stack.outputs[&format!("{source}SecretArn")].clone();
    let secrets = [
        (
            arn(stack, "Orbitali"),
            "AgentRole AssistantRequestRole ToolCallRole",
        ),
        (
            "shop/tools/shop".into(),
            "AgentRole AssistantRequestRole ToolCallRole",
        ),
        (arn(stack, "Retell"), "AgentRole OrbitEventsRole"),
        (arn(stack, "Vapi"), "AgentRole OrbitEventsRole"),
        (arn(stack, "Orbit"), "OrbitEventsRole"),
        (arn(stack, "Edesy"), "OrbitEventsRole"),
        ("shop/forward/desk".into(), "EventWorkerRole"),
        (arn(other, "Orbitali"), ""),
    ];
    let roles = stack.resources("AWS::IAM::Role").await;
    assert_eq!(roles.len(), 6);
    for (logical, role) in roles {
        let role = aws(&format!("iam get-role --role-name {role} --query Role")).await;
        // Only in this emulator, so that the test can act as the function does.
        let trust = json!({ "Statement": [{ "Effect": "Allow", "Principal": { "AWS": "*" }, "Action": "sts:AssumeRole" }] });
        aws(&format!(
            "iam update-assume-role-policy --role-name {} --policy-document {trust}",
            role["RoleName"].as_str().unwrap()
        ))
        .await;
        let assume = format!(
            "sts assume-role --role-session-name test --query Credentials --role-arn {}",
            role["Arn"].as_str().unwrap()
        );
        let session = aws(&assume).await;
        let variable = |name: &str| match name {
            "AWS_ACCESS_KEY_ID" => session["AccessKeyId"].as_str().map(str::to_owned),
            "AWS_SECRET_ACCESS_KEY" => session["SecretAccessKey"].as_str().map(str::to_owned),
            "AWS_SESSION_TOKEN" => session["SessionToken"].as_str().map(str::to_owned),
            _ => std::env::var(name).ok(),
        };
        let account = Account::of_function(variable).unwrap();
        let config = DynamoDb::new(&account, &stack.outputs["ConfigTableName"]);
        let write = || overwrite(keys::single(random_id()), &(), None);
        for writes in [vec![write()], vec![write(), write()]] {
            assert_contains!(config.commit(writes).await.unwrap_err(), "AccessDenied");
        }
        let reader = SecretsManager::new(&account);
        for (id, readers) in &secrets {
            let read = orbit_hooks_backend::Secrets::fetch(
                &reader,
                id,
                orbit_hooks_backend::Stage::Current,
            )
            .await;
            let expected = if readers.split(' ').any(|it| it == logical) {
                Ok(true)
            } else {
                Err("GetSecretValue: AccessDeniedException".into())
            };
            assert_eq!(
                read.map(|version| version.is_some())
                    .map_err(|failure| failure.0),
                expected,
                "{logical} reading {id}"
            );
        }
    }
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn an_update_keeps_urls_secrets_and_data_and_a_new_stack_can_attach_the_table_of_a_deleted_one()
 {
    let existing =
        aws(r#"secretsmanager create-secret --name mine --secret-string {"key":"my-edesy-key"} --query ARN"#)
            .await;
    let existing = format!("ExistingEdesySecretArn={}", existing.as_str().unwrap());
    let before = Stack::deploy("updated", "clinic", &existing).await;
    let event = r#"{"event":"call.started"}"#;
    assert_eq!(
        post_signed(
            &before.outputs["EdesyEventsUrl"],
            "edesy",
            "my-edesy-key",
            event
        )
        .await
        .0,
        200
    );
    let call = inbound(ANN);
    before.ask(&prompt_request(&call)).await;
    before.ask(&book(&call, "10:00", "Ann")).await;

    let options = "MemorySize=1024 LogRetentionDays=7 ConcurrencyLimit=5 ProvisionedConcurrency=1 \
                   AlarmEmail=ops@example.com EdesySignature=timestamped";
    let after = Stack::deploy("updated", "clinic", &format!("{existing} {options}")).await;
    assert_eq!(after.outputs, before.outputs);
    assert_eq!(
        before.ask(&prompt_request(&inbound(ANN))).await["greeting"],
        "Hello Ann, Test Clinic."
    );
    assert_eq!(before.post("EdesyEventsUrl", event).await.0, 401);

    // Not through its alias: the emulator does not resolve parameters first, as AWS does, so that stays behind.
    let agent = &after.resources("AWS::Lambda::Function").await["AgentFunction"];
    assert_holds!(aws(&format!("lambda get-function-configuration --function-name {agent}")).await, { "MemorySize": 1024 });
    let group = &after.resources("AWS::Logs::LogGroup").await["AgentLogs"];
    assert_holds!(aws(&format!("logs describe-log-groups --log-group-name-prefix {group}")).await, { "logGroups": [{ "retentionInDays": 7 }] });
    let topic = &after.outputs["AlarmTopicArn"];
    assert_holds!(aws(&format!("sns list-subscriptions-by-topic --topic-arn {topic}")).await, { "Subscriptions": [{ "Endpoint": "ops@example.com" }] });
    let alarms = aws("cloudwatch describe-alarms --query MetricAlarms[].AlarmActions[]").await;
    assert_eq!(
        alarms
            .as_array()
            .unwrap()
            .iter()
            .filter(|action| *action == topic)
            .count(),
        ALARMS
    );
    let dashboard =
        aws("cloudwatch get-dashboard --dashboard-name updated-us-east-1 --query DashboardBody")
            .await;
    assert_holds!(serde_json::from_str(dashboard.as_str().unwrap()).unwrap(), { "widgets": [{}, {}, {}, {}] });

    let key = after.secret("orbitali").await;
    after.delete().await;
    aws("cloudformation wait stack-delete-complete --stack-name updated").await;
    let table = &before.outputs["TableName"];
    let stream = aws(&format!(
        "dynamodb describe-table --table-name {table} --query Table.LatestStreamArn"
    ))
    .await;
    let kept = format!(
        "ExistingTableName={table} ExistingTableStreamArn={} ExistingOrbitaliSecretArn={} InboxEvents=booking.cancelled",
        stream.as_str().unwrap(),
        before.outputs["OrbitaliSecretArn"]
    );
    let attached = Stack::deploy("attached", "clinic", &format!("{kept} KeepWarm=off")).await;
    assert_eq!(attached.secret("orbitali").await, key);
    assert_contains!(
        attached.run("doctor").await.ok().stdout,
        "skipped pings arrive: KeepWarm is off"
    );
    assert_holds!(attached.run("bookings list --json").await.json(), [{ "name": "Ann" }]);
    assert_eq!(
        attached
            .ask(&tool_call(&call, "cancel_appointment", &json!({})))
            .await["cancelled"],
        true
    );
    let mut inbox = Vec::new();
    eventually("an event from the table's stream", async || {
        attached.read_inbox(&mut inbox).await;
        inbox.pop()
    })
    .await;
    attached.delete().await;
}
