use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use futures_util::future::join_all;

use super::*;

const FORWARD_SECRET: &str = "whsec_MTIzNDU2Nzg5MDEyMzQ1Njc4OTAxMjM0";

fn forwarding(url: &str) -> Cli {
    let mut cli = Cli::clinic(&format!("[forward.desk]\nurl = '{url}'\nevents = ['*']"));
    cli.variables
        .push(("ORBIT_HOOKS_SECRET_DESK".into(), FORWARD_SECRET.into()));
    cli
}

#[tokio::test]
async fn every_path_answers_with_or_without_a_trailing_slash() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let prompt = prompt_request(&inbound(ANN));
    let tool = tool_call(&inbound(ANN), "lookup_customer", &Value::Null);
    let event = r#"{"type":"x"}"#.to_owned();
    for (source, path, body, status) in [
        ("orbitali", "", &prompt, 200),
        ("orbitali", "/assistant-request", &prompt, 200),
        ("orbitali", "/assistant-request", &tool, 400),
        ("orbitali", "/tool-call", &tool, 200),
        ("orbit", "/orbit", &event, 200),
        ("edesy", "/edesy", &event, 200),
        ("orbit", "/edesy", &event, 401),
        ("orbit", "/other", &event, 404),
    ] {
        for path in [path.to_owned(), format!("{path}/")] {
            assert_eq!(
                server.post(source, &path, body.as_str()).await.0,
                status,
                "{path}"
            );
        }
    }
    assert_eq!(
        send(client().get(&server.url)).await,
        (405, json!({ "error": "Method not allowed" }))
    );
    assert_contains!(
        server.log(),
        format!("send orbit:webhook.test --url {}", server.url)
    );
    assert!(!server.log().contains("4155552671") && !server.log().contains("signing-key"));
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn hostile_bodies_are_refused_under_a_cap_on_memory() {
    let mut cli = Cli::clinic("");
    let program = cli.program.display().to_string();
    cli.write(
        "capped",
        format!(
            "#!/bin/sh\nulimit -d 131072\nTOKIO_WORKER_THREADS=2 MALLOC_ARENA_MAX=1 exec '{program}' \"$@\"\n"
        ),
    );
    cli.program = cli.folder.path().join("capped");
    std::fs::set_permissions(
        &cli.program,
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let server = cli.serve("").await;
    // Together these are twice the cap.
    let large =
        join_all((0..32).map(|_| send(client().post(&server.url).body(vec![b' '; 8_000_000]))));
    assert!(
        large
            .await
            .iter()
            .all(|answer| *answer == (413, json!({ "error": "Payload too large" })))
    );
    for body in [
        "[".repeat(500_000).into_bytes(),
        r#"{"a":"#.repeat(100_000).into_bytes(),
        vec![0xff; 500_000],
    ] {
        assert_eq!(
            server.post("orbit", "/orbit", body).await,
            (400, json!({ "error": "Invalid JSON" }))
        );
    }
    let wide = format!(r#"{{"type":"x","data":[{}0]}}"#, "0,".repeat(260_000));
    assert_eq!(server.post("orbit", "/orbit", wide).await.0, 200);
    server.wait_for("published").await;
}

#[tokio::test]
async fn two_hundred_connections_at_once_get_no_error() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let answers = join_all((0..200).map(|at| {
        server.post(
            "orbitali",
            "/",
            prompt_request(&inbound(format!("+1415555{at:04}"))),
        )
    }));
    assert!(
        answers
            .await
            .iter()
            .all(|(status, body)| *status == 200 && body["prompt"].is_string())
    );
}

#[tokio::test]
async fn send_posts_a_fresh_sample_of_any_event_and_status_shows_it() {
    let cli = Cli::clinic("");
    let server = cli.serve("--show-events").await;
    for event in [
        "orbit:message.delivered",
        "orbit:message.sent --plain",
        "orbit:message.sent",
        "edesy:call.transferred",
    ] {
        assert_eq!(
            cli.run(&format!("send {event} --url {}", server.url))
                .await
                .json(),
            json!({ "received": true })
        );
    }
    eventually("four events", async || {
        (server.log().matches("\"detail-type\"").count() == 4).then_some(())
    })
    .await;
    assert_contains!(
        server.log(),
        r#"{"source":"orbit-hooks.edesy","detail-type":"call.transferred""#
    );
    assert_holds!(cli.run("status msg_sample --json").await.json(), [{ "kind": "message", "status": "delivered" }]);
    cli.run("status other")
        .await
        .fails("no event of the last 30 days");
    cli.run("send orbit:message.deliverd")
        .await
        .fails("Did you mean `message.delivered`?");
    cli.run("send orbit:message.sent --url http://127.0.0.1:1")
        .await
        .fails("is `orbit-hooks serve` running?");
    let listed = cli.run("events list --source edesy --json").await.json();
    assert_eq!(listed.as_array().unwrap().len(), 11);
}

#[tokio::test]
async fn generated_secrets_are_shared_by_serve_and_send_and_ignored_by_git() {
    let mut cli = Cli::clinic("");
    cli.variables.clear();
    let server = cli.serve("").await;
    cli.write(
        "prompt.json",
        format!("\u{feff}{}", prompt_request(&inbound(ANN))),
    );
    assert_holds!(cli.run(&format!("send prompt.json --url {}", server.url)).await.json(), { "greeting": "Hello, Test Clinic." });
    cli.run(&format!(
        "send prompt.json --data other --url {}",
        server.url
    ))
    .await
    .fails("401");
    assert_eq!(cli.read(".orbit-hooks/.gitignore"), "*\n");
}

#[tokio::test]
async fn an_acknowledged_event_survives_kill_9() {
    static UP: AtomicBool = AtomicBool::new(false);
    let desk = Mock::start(|_| {
        if UP.load(SeqCst) {
            Reply::new(200, "")
        } else {
            Reply::never()
        }
    })
    .await;
    let cli = forwarding(&desk.url);
    let server = cli.serve("").await;
    for id in 0..20 {
        assert_eq!(
            server
                .post(
                    "orbit",
                    "/orbit",
                    json!({ "id": id, "type": "x" }).to_string()
                )
                .await
                .0,
            200
        );
    }
    eventually("a delivery under way", async || desk.seen().pop()).await;
    drop(server);
    UP.store(true, SeqCst);
    let server = cli.serve("").await;
    // An event that was killed while it was handed on can go twice, so the lines are not counted.
    eventually("all twenty", async || {
        let log = server.log();
        let is_published = |id| log.contains(&format!("published  orbit  x  {id}  forward.desk"));
        (0..20).all(is_published).then_some(())
    })
    .await;
}

#[tokio::test]
async fn dead_letters_are_listed_without_payloads_and_can_be_redriven() {
    static UP: AtomicBool = AtomicBool::new(false);
    let desk = Mock::start(|_| Reply::new(if UP.load(SeqCst) { 200 } else { 500 }, "")).await;
    let cli = forwarding(&desk.url);
    let server = cli.serve("--max-attempts 1").await;
    cli.desk("bookings add --date Tuesday --time 10:00 --name Markedname")
        .await
        .ok();
    server
        .post(
            "orbit",
            "/orbit",
            json!({ "id": "e1", "type": "message.received", "data": { "body": "Markedtext" } })
                .to_string(),
        )
        .await;
    let listed = async || cli.run("dead-letters list --json").await.json();
    let mut letters = eventually("two dead letters", async || {
        Some(listed().await).filter(|it| it[1].is_object())
    })
    .await;
    // The two are worked on side by side, so either can fail first.
    letters
        .as_array_mut()
        .unwrap()
        .sort_by_key(|letter| letter["type"].to_string());
    assert_holds!(letters, [{ "type": "booking.created" }, { "event_id": "e1", "reason": "forward.desk: HTTP 500 Internal Server Error" }]);
    assert!(!format!("{letters}{}", cli.run("dead-letters list").await.all()).contains("Marked"));

    UP.store(true, SeqCst);
    cli.run("dead-letters discard 999")
        .await
        .fails("1 id named no dead letter");
    cli.run(&format!(
        "dead-letters discard {}",
        letters[1]["id"].as_str().unwrap()
    ))
    .await
    .ok();
    assert_contains!(
        cli.run("dead-letters redrive").await.ok().stderr,
        "Queued 1 dead letter"
    );
    server
        .wait_for("published  bookings  booking.created")
        .await;
    assert_eq!(listed().await, json!([]));
}

#[tokio::test]
async fn a_saved_config_is_served_and_one_with_a_mistake_is_not() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let prompt = async || {
        server
            .post("orbitali", "/", prompt_request(&inbound(ANN)))
            .await
            .1["prompt"]
            .take()
    };
    cli.write("config/prompts/facts.md", "New words for {{ agent.name }}");
    server.wait_for("Reloaded").await;
    assert_eq!(prompt().await, "New words for Test Clinic");

    cli.write("config/prompts/facts.md", "One\n{{ agent.nme }}");
    let log = server.wait_for("Still serving the last good config").await;
    assert_contains!(
        log,
        "config/prompts/facts.md:2: `agent.nme` is not a variable. Did you mean `name`?"
    );
    assert_eq!(prompt().await, "New words for Test Clinic");

    cli.write("config/prompts/facts.md", "{{ agent.name }}");
    cli.write(
        "config/agents.toml",
        clinic("").replace("Test Clinic", "Renamed"),
    );
    eventually("the new name", async || {
        (prompt().await == "Renamed").then_some(())
    })
    .await;
}

#[tokio::test]
async fn a_reload_says_what_it_removed() {
    let cli = forwarding("http://127.0.0.1:1");
    cli.write("config/prompts/spare.md", "Spare");
    let server = cli.serve("").await;
    cli.write(
        "config/agents.toml",
        clinic("")
            .replace(", \"opt_out\"", "")
            .replace("orbit_contacts = true", ""),
    );
    cli.write("config/prompts/facts.md", "agent={{ agent.name }}\n");
    std::fs::remove_file(cli.folder.path().join("config/prompts/spare.md")).unwrap();
    let log = server.wait_for("Reloaded config.").await;
    let removed: Vec<_> = log
        .lines()
        .filter_map(|line| line.strip_prefix("  removed "))
        .collect();
    let expected = [
        "[deadlines]",
        "1 value from agents.clinic.tools",
        "agents.clinic.orbit_contacts",
        "[forward.desk]",
        "the end of prompts/facts.md",
        "prompts/spare.md",
    ];
    assert_eq!(removed, expected);
}

fn is_on_disk(cli: &Cli, text: &str) -> bool {
    ["", "-wal"].iter().any(|ending| {
        cli.read(&format!(".orbit-hooks/orbit-hooks.sqlite{ending}"))
            .contains(text)
    })
}

/// A server that holds a booking of Ann's, under the name Markedname, and one of Bob's.
async fn serving_marked_name(cli: &Cli) -> Server {
    let server = cli.serve("").await;
    for (phone, name, time) in [(ANN, "Markedname", "10:00"), (BOB, "Keptname", "11:00")] {
        let call = inbound(phone);
        let arguments = json!({ "date": "Tuesday", "time": time, "name": name });
        server.post("orbitali", "/", prompt_request(&call)).await;
        assert_eq!(
            server
                .post(
                    "orbitali",
                    "/",
                    tool_call(&call, "create_booking", &arguments)
                )
                .await
                .1["booked"],
            true
        );
    }
    assert!(is_on_disk(cli, "Markedname"));
    server
}

#[tokio::test]
async fn a_name_is_gone_from_sqlites_files_when_the_erase_command_returns() {
    let cli = Cli::clinic("");
    let _server = serving_marked_name(&cli).await;
    cli.desk(&format!("callers erase {ANN} --yes")).await.ok();
    assert!(!is_on_disk(&cli, "Markedname") && is_on_disk(&cli, "Keptname"));
}

#[tokio::test]
async fn a_name_is_gone_from_sqlites_files_when_the_desk_has_erased_it() {
    let cli = Cli::clinic("");
    let server = serving_marked_name(&cli).await;
    let log = server.log();
    let link = log
        .split_whitespace()
        .find(|word| word.contains("/desk/sign-in/"))
        .unwrap();
    let post = |url: &str| {
        client()
            .post(url)
            .header("origin", &server.url)
            .header("content-type", "application/x-www-form-urlencoded")
    };
    let signed_in = post(link).send().await.unwrap();
    let cookie = signed_in.headers()["set-cookie"]
        .to_str()
        .unwrap()
        .split(';')
        .next()
        .unwrap();
    let erase =
        post(&format!("{}/desk/at/clinic/caller/erase", server.url)).header("cookie", cookie);
    assert_eq!(
        erase
            .body("phone=4155552671&confirmed=1")
            .send()
            .await
            .unwrap()
            .status(),
        303
    );
    assert!(!is_on_disk(&cli, "Markedname") && is_on_disk(&cli, "Keptname"));
}

#[tokio::test]
async fn a_name_is_gone_from_sqlites_files_when_a_vendors_deletion_request_is_published() {
    let cli = Cli::clinic("");
    let server = serving_marked_name(&cli).await;
    let request =
        json!({ "id": "e1", "type": "whatsapp.data.delete_request", "data": { "user": ANN } });
    assert_eq!(
        server.post("orbit", "/orbit", request.to_string()).await.0,
        200
    );
    server
        .wait_for("published  orbit  whatsapp.data.delete_request")
        .await;
    assert!(!is_on_disk(&cli, "Markedname") && is_on_disk(&cli, "Keptname"));
}
