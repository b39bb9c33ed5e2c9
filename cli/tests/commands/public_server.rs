//! `serve --host`, and the commands that look after it.

use orbit_hooks_tests::{platforms, signature};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::*;

const HOST: &str = "--host 127.0.0.1";

fn book(time: &str) -> String {
    tool_call(
        &inbound(ANN),
        "create_booking",
        &json!({ "date": "next Wednesday", "time": time, "name": format!("Ann Example {time}") }),
    )
}

/// Sends a signed request but for the last byte of its body.
async fn begin_request(server: &Server, body: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&server.url["http://".len()..])
        .await
        .unwrap();
    let (name, value) = signature("orbitali", &secret_of("orbitali"), body);
    let head = format!(
        "POST / HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\n{name}: {value}\r\ncontent-length: {}\r\n\r\n",
        body.len()
    );
    stream.write_all(head.as_bytes()).await.unwrap();
    let mut taken = [0; "HTTP/1.1 100 Continue\r\n\r\n".len()];
    stream.read_exact(&mut taken).await.unwrap();
    stream
        .write_all(&body.as_bytes()[..body.len() - 1])
        .await
        .unwrap();
    stream
}

async fn rest_of(mut stream: TcpStream) -> String {
    let mut answer = String::new();
    stream.read_to_string(&mut answer).await.unwrap();
    answer
}

#[tokio::test]
async fn it_refuses_what_is_for_trials_and_prints_nothing_personal() {
    let mut cli = Cli::clinic("texts = { booked = 'See you, {{ booking.first_name }}.' }");
    cli.desk(&format!("serve {HOST}"))
        .await
        .fails("--now is for trials");
    cli.run(&format!("serve {HOST} --show-events"))
        .await
        .fails("personal data");
    let trial = cli.serve("").await.log();
    let link = trial
        .split_once("/desk/sign-in/")
        .unwrap()
        .1
        .split_whitespace()
        .next()
        .unwrap();
    let server = cli.start_server(HOST).await;
    let call = inbound(ANN);
    server.post("orbitali", "/", prompt_request(&call)).await;
    let booking = json!({ "date": "next Wednesday", "time": "10:00", "name": "Ann Example" });
    server
        .post(
            "orbitali",
            "/",
            tool_call(&call, "create_booking", &booking),
        )
        .await;
    let log = server.wait_for("alarm=TextKeyFaults").await;
    assert!(
        ["sign-in", "Ann", &ANN[2..]]
            .iter()
            .all(|it| !log.contains(it)),
        "{log}"
    );
    cli.run(&format!("doctor --url {}", server.url))
        .await
        .fails("the alarm TextKeyFaults");

    let sign_in = async |link: &str| {
        let request = client().post(format!("{}/desk/sign-in/{link}", server.url));
        request
            .header("host", "desk.example.com")
            .header("sec-fetch-site", "same-origin")
            .send()
            .await
            .unwrap()
    };
    assert!(!sign_in(link).await.headers().contains_key("set-cookie"));
    let invited = cli.run("desk invite Robin").await.ok().stdout;
    let signed_in = sign_in(invited.trim().rsplit('/').next().unwrap()).await;
    let cookie = signed_in.headers()["set-cookie"].to_str().unwrap();
    assert!(
        cookie.starts_with("__Host-") && cookie.contains("Secure"),
        "{cookie}"
    );

    // The clinic is not on Retell, although the server has a secret for it.
    let event = platforms::call_ended(
        orbit_hooks_protocol::VoicePlatform::Retell,
        &call,
        json!({}),
    );
    assert_eq!(server.post("retell", "/retell/events", event).await.0, 404);
    assert_eq!(
        client()
            .post(format!("{}/alarms", server.url))
            .send()
            .await
            .unwrap()
            .status(),
        401
    );

    for line in std::fs::read_to_string(orbit_hooks_tests::path("events/lambda/sample.env"))
        .unwrap()
        .lines()
    {
        let (name, value) = line.split_once('=').unwrap();
        cli.variables = vec![(name.into(), value.into())];
        cli.run(&format!("serve {HOST}")).await.fails("is a sample");
    }
}

#[tokio::test]
async fn on_sigterm_it_finishes_the_request_that_it_has_taken() {
    let cli = Cli::clinic("");
    let mut server = cli.start_server(HOST).await;
    assert_eq!(
        send(client().get(format!("{}/health", server.url))).await,
        (200, json!({ "ok": true }))
    );
    let mut stream = begin_request(&server, &book("10:00")).await;
    server.send_sigterm();
    eventually("the port to close", async || {
        TcpStream::connect(&server.url["http://".len()..])
            .await
            .err()
    })
    .await;
    stream.write_all(b"}").await.unwrap();
    assert_contains!(rest_of(stream).await, r#""booked":true"#);
    assert_eq!(server.exit_code().await, Some(0));
}

#[tokio::test]
async fn a_client_that_stalls_is_dropped() {
    let cli = Cli::clinic("");
    let server = cli.start_server(HOST).await;
    let silent = TcpStream::connect(&server.url["http://".len()..])
        .await
        .unwrap();
    let stalled = begin_request(&server, &book("10:00")).await;
    assert!(!rest_of(silent).await.contains("200"));
    assert_contains!(rest_of(stalled).await, "408 Request Timeout");
}

#[tokio::test]
async fn a_backup_taken_during_writes_restores_with_its_secrets() {
    let cli = Cli::clinic("");
    cli.run("backup copy").await.fails("no data");
    let server = cli.start_server(HOST).await;
    let kept = server.post("orbitali", "/", book("09:00")).await.1;
    let busy = async {
        for time in ["10:00", "10:30", "11:00", "11:30"] {
            server.post("orbitali", "/", book(time)).await;
        }
    };
    let secret = Cli {
        variables: Vec::new(),
        ..Cli::empty()
    };
    let data = cli.folder.path().join(".orbit-hooks");
    let show = async |folder: &str| {
        secret
            .run(&format!(
                "secret show vapi --data {}",
                data.with_file_name(folder).display()
            ))
            .await
            .ok()
            .stdout
    };
    let before = show(".orbit-hooks").await;
    tokio::join!(cli.run("backup copy"), busy).0.ok();
    cli.run("backup copy").await.fails("exists already");

    drop(server);
    std::fs::remove_dir_all(&data).unwrap();
    std::fs::rename(data.with_file_name("copy"), &data).unwrap();
    let server = cli.start_server(HOST).await;
    let listed = cli.run("bookings list --json").await.json();
    assert_eq!(listed[0]["confirmation"], kept["confirmation"]);
    for time in ["09:00", "10:00", "10:30", "11:00", "11:30"] {
        let check = tool_call(
            &inbound(BOB),
            "check_availability",
            &json!({ "date": "next Wednesday", "time": time }),
        );
        let is_listed = listed
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it["time"] == time);
        assert_eq!(
            server.post("orbitali", "/", check).await.1["available"],
            !is_listed,
            "{time}"
        );
    }
    assert_eq!(show(".orbit-hooks").await, before);
}
