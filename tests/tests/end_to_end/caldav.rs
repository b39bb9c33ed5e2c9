//! CalDAV in both directions, against Radicale.

use std::process::Stdio;

use orbit_hooks_tests::free_port;

use super::*;

const DENTIST: &str = "BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:test\r\nBEGIN:VEVENT\r\nUID:dentist\r\nDTSTAMP:20260101T000000Z\r\n\
    SUMMARY:Root canal\r\nDTSTART:20260505T140000Z\r\nDTEND:20260505T150000Z\r\nRRULE:FREQ=WEEKLY\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n";

async fn dav(method: &str, url: &str, body: &str) -> String {
    let request = client()
        .request(method.parse().unwrap(), url)
        .basic_auth("desk", Some("any"))
        .body(body.to_owned());
    request
        .send()
        .await
        .unwrap()
        .error_for_status()
        .unwrap()
        .text()
        .await
        .unwrap()
        .replace("\r\n ", "")
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn busy_time_comes_in_bookings_go_out_and_an_edit_in_the_calendar_is_reported() {
    let port = free_port();
    let folder = tempfile::tempdir().unwrap();
    let mut command = tool(&format!(
        "{} -m radicale --server-hosts 127.0.0.1:{port} --auth-type none",
        path(".tools/caldav/bin/python").display()
    ));
    command
        .args(["--config", "", "--storage-filesystem-folder"])
        .arg(folder.path())
        .stderr(Stdio::null());
    let radicale = Background::start(&mut command);
    eventually("Radicale", async || {
        tokio::net::TcpStream::connect(("127.0.0.1", port))
            .await
            .ok()
    })
    .await;
    let url = &format!("http://127.0.0.1:{port}/desk/cal/");
    dav("MKCALENDAR", url, "").await;
    dav("PUT", &format!("{url}dentist.ics"), DENTIST).await;

    let mut cli = Cli::clinic(&format!(
        "[calendars.own]\nkind = 'caldav'\nurl = '{url}'\nusername = 'desk'\nwrite = true"
    ));
    cli.variables
        .push(("ORBIT_HOOKS_SECRET_OWN".into(), "an-app-password".into()));
    assert_holds!(cli.desk("calendars find own --json").await.json(), [{ "url": url }]);
    let earlier = cli
        .desk(&format!(
            "bookings add --date Tuesday --time 14:00 --name Ann;·Lee,·Jr --phone {ANN}"
        ))
        .await
        .ok()
        .stdout;
    cli.desk("calendars sync").await.ok();
    assert_contains!(dav("GET", url, "").await, r"SUMMARY:Ann\; Lee\, Jr");
    cli.desk("bookings add --date Tuesday --time 10:30 --name Late")
        .await
        .fails("taken");
    assert!(
        !cli.read(".orbit-hooks/orbit-hooks.sqlite")
            .contains("Root canal")
    );

    let server = cli.serve("--show-events").await;
    let call = inbound(BOB);
    let holds = async |text: &str, count| {
        eventually(text, async || {
            (dav("GET", url, "").await.matches(text).count() == count).then_some(())
        })
        .await
    };
    server.post("orbitali", "/", prompt_request(&call)).await;
    for (tool, arguments, start, events) in [
        (
            "create_booking",
            json!({ "date": "Tuesday", "time": "09:00", "name": "Bob" }),
            "DTSTART:20260519T130000Z",
            3,
        ),
        (
            "reschedule_appointment",
            json!({ "date": "Tuesday", "time": "11:00" }),
            "DTSTART:20260519T150000Z",
            3,
        ),
        (
            "cancel_appointment",
            json!({}),
            "DTSTART:20260519T180000Z",
            2,
        ),
    ] {
        server
            .post("orbitali", "/", tool_call(&call, tool, &arguments))
            .await;
        holds(start, 1).await;
        holds("BEGIN:VEVENT", events).await;
    }

    let listed = dav("GET", url, "").await;
    let id = &listed[listed
        .find(&format!("orbithooks{}", earlier.trim()))
        .unwrap()..];
    dav(
        "DELETE",
        &format!("{url}{}.ics", id.split('@').next().unwrap()),
        "",
    )
    .await;
    assert_holds!(cli.desk("calendars sync --json").await.json(), [{ "error": null, "conflicts": [{ "kind": "deleted" }] }]);
    server.wait_for("calendar.conflict").await;
    assert_holds!(cli.desk("bookings list --json").await.json(), [{ "confirmation": earlier.trim() }]);

    drop((radicale, server));
    cli.desk("calendars sync").await.fails("could not connect");
    cli.desk("bookings add --date Tuesday --time 10:30 --name Late")
        .await
        .fails("taken");
}
