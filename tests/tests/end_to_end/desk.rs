use super::*;

#[tokio::test]
#[ignore = "needs tests/run"]
async fn the_desk_is_off_until_it_is_asked_for_and_then_works_through_its_function_url() {
    let stack = Stack::deploy("desk", "clinic", "").await;
    assert!(
        !stack
            .resources("AWS::Lambda::Function")
            .await
            .contains_key("DeskFunction")
    );
    stack.run("desk invite Robin").await.fails("Desk=on");

    // The emulator sees no change in an update that only turns a condition on.
    let stack = Stack::deploy("desk", "clinic", "Desk=on LogRetentionDays=7").await;
    stack.cli.write("logged/prompts/facts.md", "Words");
    stack.cli.write(
        "logged/agents.toml",
        std::fs::read_to_string(path("tests/config/clinic/agents.toml")).unwrap()
            + "log_calls = true",
    );
    stack.run("config push --config logged").await.ok();
    // The push's own probes warmed an instance with the old config. Another makes it look again at once.
    stack.run("config history").await.ok();
    let call = inbound(ANN);
    let desk = &stack.outputs["DeskUrl"];
    stack
        .post("AssistantRequestUrl", &prompt_request(&call))
        .await;
    let date = stack.ask(&book(&call, "10:00", "Ann Example")).await["date"]
        .as_str()
        .unwrap()
        .to_owned();
    let logged = async || {
        Some(stack.run("calls list --json").await.json()).filter(|it| it[0]["tools"][0].is_object())
    };
    assert_holds!(eventually("the logged call", logged).await, [{ "phone": ANN, "tools": [{ "outcome": "booked" }] }]);

    let link = stack.run("desk invite Robin").await.ok().stdout;
    let origin = desk.trim_end_matches("/desk");
    assert_eq!(
        to_url("GET", link.trim()).send().await.unwrap().status(),
        200
    );
    let signed_in = to_url("POST", link.trim())
        .header("origin", origin)
        .send()
        .await
        .unwrap();
    let cookie = signed_in.headers()["set-cookie"].to_str().unwrap();
    assert!(
        cookie.starts_with("__Host-desk=")
            && cookie.contains("Secure")
            && cookie.contains("HttpOnly"),
        "{cookie}"
    );
    let request = |method, page: &str| {
        to_url(method, &format!("{desk}{page}")).header("cookie", cookie.split(';').next().unwrap())
    };
    let form = format!("date={date}&time=11%3A00&name=Zo%C3%AB+Example");
    let add = request("POST", "/at/clinic/bookings/new")
        .header("origin", origin)
        .header("content-type", "application/x-www-form-urlencoded");
    assert_eq!(add.body(form).send().await.unwrap().status(), 303);
    let day = request("GET", &format!("?date={date}"))
        .send()
        .await
        .unwrap()
        .text()
        .await
        .unwrap();
    assert!(
        day.contains("Ann Example") && day.contains("Zoë Example"),
        "{day}"
    );

    // The desk's role may scan and read in batches.
    let search = request("POST", "/at/clinic/search")
        .header("origin", origin)
        .header("content-type", "application/x-www-form-urlencoded");
    let search = search.body("q=zoe").send().await.unwrap();
    let results = search.headers()["location"]
        .to_str()
        .unwrap()
        .trim_start_matches("/desk");
    assert_contains!(
        request("GET", results)
            .send()
            .await
            .unwrap()
            .text()
            .await
            .unwrap(),
        "Zoë Example"
    );

    stack.run("desk revoke Robin").await.ok();
    assert_eq!(request("GET", "").send().await.unwrap().status(), 403);
    stack.delete().await;
}
