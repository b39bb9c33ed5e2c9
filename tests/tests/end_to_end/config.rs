//! `config push` and its relatives, on a deployed stack.

use std::fs;

use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_pushed_config_goes_live_outlasts_an_update_and_can_be_rolled_back() {
    let mut stack = Stack::deploy("pushed", "clinic", "").await;
    stack
        .cli
        .variables
        .retain(|(name, _)| name != "ORBIT_HOOKS_CONFIG");
    let shipped = |name: &str| fs::read_to_string(path("tests/config/clinic").join(name)).unwrap();
    let agents = shipped("agents.toml");
    stack
        .cli
        .write("config/prompts/facts.md", shipped("prompts/facts.md"));
    let edit = |text: String| stack.cli.write("config/agents.toml", text);
    // A probe makes the instance that it reaches look at once. The others take up to a minute.
    let greets = async |name: &str| {
        stack.run("config history").await.ok();
        let greeting = async || stack.ask(&prompt_request(&inbound(BOB))).await["greeting"].take();
        eventually(name, async || {
            (greeting().await == format!("Hello, {name}.")).then_some(())
        })
        .await;
    };

    edit(agents.clone());
    assert_contains!(
        stack.run("config push").await.ok().stderr,
        "runs this config already"
    );
    stack
        .run("config rollback")
        .await
        .fails("nothing has been pushed");
    edit(agents.replace("\"opt_out\"", "\"loyalty_points\""));
    stack
        .run("config push")
        .await
        .fails("`loyalty_points` is neither built in");

    edit(agents.replace("Test Clinic", "New Clinic") + "staff.lee.name = 'Lee'\n");
    assert_contains!(
        stack.run("config diff").await.ok().stdout,
        "-name = \"Test Clinic\"\n+name = \"New Clinic\""
    );
    assert_contains!(
        stack.run("doctor").await.ok().stdout,
        "the folder differs from the deployed config"
    );
    assert_contains!(
        stack.run("config push").await.ok().stderr,
        "run: orbit-hooks connect --stack pushed"
    );
    greets("New Clinic").await;
    assert_contains!(
        stack.run("doctor").await.ok().stdout,
        "the live config loads: pushed version 1"
    );
    assert_holds!(stack.ask(&book(&inbound(ANN), "10:00", "Ann")).await, { "booked": true, "staff": "Lee" });

    Stack::deploy("pushed", "clinic", "MemorySize=1024").await;
    greets("New Clinic").await;

    edit(agents.replace("Test Clinic", "Third Clinic"));
    assert_contains!(
        stack.run("config push").await.ok().stderr,
        "[agents.clinic.staff.lee] would orphan 1 upcoming booking"
    );
    stack.run("config rollback").await.ok();
    greets("New Clinic").await;
    stack
        .run("config rollback 9")
        .await
        .fails("there is no version 9");
    stack.run("config rollback 0").await.ok();
    greets("Test Clinic").await;
    assert_holds!(stack.run("config history --json").await.json(), [
        { "version": 4, "note": "a rollback to 0" }, { "note": "a rollback to 1" }, {}, { "live": false }, { "version": 0, "live": true },
    ]);

    stack.run("config push").await.ok();
    let other_config = Stack::deploy("pushed", "shop", "").await;
    assert_contains!(
        other_config.run("doctor").await.all(),
        "the live config loads: the deployed config"
    );
    stack.delete().await;
}
