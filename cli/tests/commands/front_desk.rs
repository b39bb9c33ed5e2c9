mod clashes;

use super::*;

#[tokio::test]
async fn what_the_desk_does_holds_for_the_next_call() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let add = "bookings add --date Tuesday --time 10am --name Ann·Lee --phone (415)·555-2671";
    let confirmation = cli.desk(add).await.ok().stdout.trim().to_owned();
    assert_eq!(cli.desk(add).await.ok().stdout.trim(), confirmation);
    assert_holds!(server.use_tool(ANN, "lookup_customer", &json!({})).await, { "first_name": "Ann", "bookings": [{ "confirmation": confirmation }] });
    cli.desk("bookings add --date Tuesday --time 10:15 --name Bob")
        .await
        .fails("that time is taken");
    cli.desk("bookings add --date Tuesday --time 18:00 --name Bob")
        .await
        .fails("--outside-hours");

    let free = async || {
        server
            .use_tool(ANN, "check_availability", &json!({ "date": "Tuesday" }))
            .await["slots"][0]
            .clone()
    };
    assert_contains!(
        cli.desk("bookings block --date Tuesday --to 13:00")
            .await
            .ok()
            .stderr,
        confirmation
    );
    assert_eq!(free().await, "13:00");
    assert_holds!(cli.desk("bookings list --json").await.json(), [
        { "status": "blocked", "minutes": 780 },
        { "status": "booked", "date": "2026-05-19", "time": "10:00", "name": "Ann Lee", "phone": ANN },
    ]);
    cli.desk("bookings unblock --date Tuesday").await.ok();
    assert_eq!(free().await, "09:00");
    cli.desk("bookings block --date Tuesday --staff Lee")
        .await
        .fails("no staff");

    assert_contains!(
        cli.desk(&format!("bookings cancel {confirmation}"))
            .await
            .ok()
            .stdout,
        "Tue 2026-05-19 10:00 Ann Lee"
    );
    cli.desk("bookings cancel 1234512345")
        .await
        .fails("no booking has");
    assert_contains!(cli.desk("bookings list").await.ok().stderr, "No bookings");
}

#[tokio::test]
async fn with_several_businesses_a_change_must_name_one() {
    let cli =
        Cli::clinic("[agents.salon]\nname = 'S'\ntime_zone = 'UTC'\nprompt = 'prompts/facts.md'");
    let add = "bookings add --date Tuesday --time 10:00 --name Ann";
    cli.desk(add)
        .await
        .fails("Choose one with --agent: clinic, salon");
    cli.desk(&format!("{add} --agent clinic")).await.ok();
    assert_eq!(
        cli.desk("bookings list --agent salon --json").await.json(),
        json!([])
    );
}

#[tokio::test]
async fn an_export_stays_text_in_a_spreadsheet_and_imports_again() {
    let cli = Cli::clinic("");
    cli.desk("bookings add --date Tuesday --time 10:00 --name =SUM(1,2)·Zoë --phone +14155552671")
        .await
        .ok();
    cli.desk("bookings block --date Wednesday").await.ok();
    let exported = cli.desk("bookings list --csv").await.ok().stdout;
    assert!(exported.starts_with("\u{feff}agent,date,time,"));
    assert_contains!(
        exported,
        "clinic,2026-05-19,10:00,30,\"'=SUM(1,2) Zoë\",'+14155552671,"
    );
    cli.write("export.csv", exported);
    assert_contains!(
        cli.desk("bookings import export.csv").await.ok().stdout,
        "0 imported, 1 already there, 1 skipped"
    );
}

#[tokio::test]
async fn a_request_for_data_is_seen_fulfilled_and_erased() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    server
        .use_tool(
            ANN,
            "create_booking",
            &json!({ "date": "Tuesday", "time": "10:00", "name": "Markedname Lee" }),
        )
        .await;
    server
        .post(
            "orbit",
            "/orbit",
            json!({ "type": "whatsapp.data.export_request", "data": { "user": ANN } }).to_string(),
        )
        .await;
    server.wait_for("published  orbit").await;
    server.wait_for("published  bookings").await;
    assert_holds!(cli.desk("callers requests --json").await.json(), [{ "phone": ANN }]);
    assert_contains!(
        cli.desk("callers show 4155552671").await.ok().stdout,
        "Markedname"
    );
    assert_holds!(cli.desk("callers export 4155552671").await.json(), { "bookings": [{ "name": "Markedname Lee" }] });
    assert_eq!(cli.desk("callers requests --json").await.json(), json!([]));

    assert_contains!(
        cli.desk("callers erase +14155552671").await.ok().stdout,
        "1 upcoming booking cancelled"
    );
    assert_holds!(cli.desk("callers show 4155552671 --json").await.json(), [{ "first_name": null, "bookings": [] }]);
    assert_contains!(cli.read(".orbit-hooks/orbit-hooks.sqlite"), "erased_at");
    for entry in std::fs::read_dir(cli.folder.path().join(".orbit-hooks"))
        .unwrap()
        .flatten()
        .filter(|it| it.path().is_file())
    {
        let bytes = cli.read(entry.path().to_str().unwrap());
        assert!(
            !bytes.contains("Markedname") && !bytes.contains("4155552671"),
            "{entry:?} still holds them"
        );
    }
}

#[tokio::test]
async fn an_export_of_callers_bookings_doubles_none_and_gives_a_callback_number_no_ownership() {
    let roomy = || Cli::clinic("staff = { lee = {}, cho = {} }");
    let cli = roomy();
    let server = cli.serve("").await;
    for (from, time) in [(ANN, "10:00"), ("anonymous", "11:00")] {
        let call = inbound(from);
        let arguments = json!({ "date": "Tuesday", "time": time, "name": "Ann", "phone": BOB });
        server.post("orbitali", "/", prompt_request(&call)).await;
        server
            .post(
                "orbitali",
                "/",
                tool_call(&call, "create_booking", &arguments),
            )
            .await;
    }
    let exported = cli.desk("bookings list --csv").await.ok().stdout;
    cli.write("export.csv", &exported);
    assert_contains!(
        cli.desk("bookings import export.csv").await.ok().stdout,
        "0 imported, 2 already there"
    );
    cli.write("edited.csv", exported.replace("11:00", "14:00"));
    cli.desk("bookings import edited.csv")
        .await
        .fails("An import changes no booking");

    let other = roomy();
    other.write("export.csv", &exported);
    assert_contains!(
        other.desk("bookings import export.csv").await.ok().stdout,
        "2 imported"
    );
    assert_holds!(other.desk("bookings list --json").await.json(), [
        { "phone": BOB, "booked_from": ANN }, { "phone": BOB, "booked_from": null },
    ]);
    assert_holds!(other.desk(&format!("callers show {BOB} --json")).await.json(), [{ "first_name": null, "bookings": [] }]);
}

#[tokio::test]
async fn a_change_says_where_it_is_made_and_an_erasure_that_reaches_no_data_fails() {
    let cli = Cli::clinic("");
    for command in ["erase", "export"] {
        let refused = cli
            .desk(&format!("callers {command} {ANN}"))
            .await
            .fails("add --stack");
        assert_contains!(refused.stderr, "no data in the folder .orbit-hooks");
    }
    for line in [
        "bookings add --date Tuesday --time 2:30 --name Ann",
        "bookings block --date Friday",
        "callers erase 4155552671",
    ] {
        assert_contains!(
            cli.desk(line).await.ok().stderr,
            "the local data in .orbit-hooks"
        );
    }
}

#[tokio::test]
async fn the_desk_can_book_import_and_block_across_midnight() {
    let cli = Cli::clinic("");
    let agents = cli.read("config/agents.toml");
    cli.write(
        "config/agents.toml",
        agents.replace("closed =", "sat = '20:00-02:00', closed ="),
    );
    cli.write(
        "night.csv",
        "date,time,end time,name\n2026-05-16,23:30,00:30,Ann\n",
    );
    cli.desk("bookings import night.csv").await.ok();
    cli.desk("bookings add --date Saturday --time 01:00 --name Bob")
        .await
        .ok();
    assert_holds!(cli.desk("bookings list --json").await.json(), [{ "minutes": 60 }, { "date": "2026-05-17", "time": "01:00" }]);
    for (hours, blocked) in [
        ("", "Sat 2026-05-23 00:00 to Sun 2026-05-24 02:00"),
        (
            " --from 23:00 --to 01:00",
            "Sat 2026-05-23 23:00 to Sun 2026-05-24 01:00",
        ),
    ] {
        assert_contains!(
            cli.desk(&format!("bookings block --date 2026-05-23{hours}"))
                .await
                .ok()
                .stdout,
            blocked
        );
    }
}

#[tokio::test]
async fn the_restaurant_example_plays_and_its_desk_moves_exports_and_reads_messages() {
    let cli = Cli::empty();
    cli.run("init --example restaurant").await.ok();
    assert_eq!(cli.run("check --json").await.json()["warnings"], json!([]));
    cli.run("play config/calls/dinner.toml config/calls/large-party.toml")
        .await
        .ok();

    let add = "bookings add --date Friday --time 19:00 --name Ann --field allergies==nuts";
    cli.desk(add).await.fails("the party size is missing");
    let code = cli
        .desk(&format!("{add} --party-size 12"))
        .await
        .ok()
        .stdout;
    cli.desk(&format!("bookings move {code} --date Monday --time 19:00"))
        .await
        .fails("closed");
    cli.desk(&format!("bookings move {code} --date Saturday --time 8"))
        .await
        .fails("morning or afternoon");
    cli.desk(&format!(
        "bookings move {code} --date Saturday --time 20:00"
    ))
    .await
    .ok();
    let moved = json!([{ "date": "2026-05-16", "time": "20:00", "party_size": 12, "fields": { "allergies": "=nuts" } }]);
    assert_holds!(cli.desk("bookings list --json").await.json(), moved);

    let export = cli.desk("bookings list --csv").await.ok().stdout;
    assert_contains!(export, "booked,12,'=nuts,");
    cli.write("export.csv", export);
    cli.desk("bookings import export.csv --data other")
        .await
        .ok();
    assert_holds!(
        cli.desk("bookings list --json --data other").await.json(),
        moved
    );

    cli.desk(&format!("bookings cancel {code}")).await.ok();
    assert_holds!(cli.desk("bookings list --cancelled --since yesterday --json").await.json(), [{ "status": "cancelled", "cancelled_by": "desk" }]);
    assert_eq!(
        cli.desk("bookings list --cancelled --since 2999-01-01T00:00:00Z --json")
            .await
            .json(),
        json!([])
    );

    let message = tool_call(
        &inbound(ANN),
        "take_message",
        &json!({ "message": "Ring me", "phone": BOB }),
    );
    cli.serve("").await.post("orbitali", "/", message).await;
    let listed = cli.run("messages list --json").await.json();
    assert_holds!(listed, [{ "message": "Ring me", "name": null, "phone": BOB, "urgent": false }]);
    cli.run(&format!(
        "messages done {}",
        listed[0]["id"].as_str().unwrap()
    ))
    .await
    .ok();
    cli.run("messages done 0123456789")
        .await
        .fails("no message has the id");
    assert_eq!(cli.run("messages list --json").await.json(), json!([]));
}

#[tokio::test]
async fn an_invitation_prints_only_its_link_and_can_be_listed_and_revoked() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let link = cli
        .run(&format!(
            "desk invite Robin·Ray --agent clinic --url {}/desk",
            server.url
        ))
        .await
        .ok()
        .stdout;
    let open = async || {
        client()
            .get(link.strip_suffix('\n').unwrap())
            .send()
            .await
            .unwrap()
            .status()
    };
    assert_eq!(open().await, 200);
    assert_holds!(cli.run("desk list --json").await.json(), [{ "name": "local" }, { "name": "Robin Ray", "agents": ["clinic"], "unused_links": 1 }]);
    cli.run("desk invite Kim --agent clinik")
        .await
        .fails("clinic");
    cli.run("desk revoke Robin")
        .await
        .fails("nobody is invited as `Robin`");
    cli.run("desk revoke robin·ray").await.ok();
    assert_eq!(open().await, 403);
}

#[tokio::test]
async fn sample_data_fills_a_week_once_and_texts_nobody() {
    let cli = Cli::clinic("texts = { booked = 'Booked.', reminder = 'Remember.' }");
    for added in ["Added 35 bookings", "Added 0 bookings"] {
        assert_contains!(cli.desk("desk sample").await.ok().stderr, added);
    }
    assert_eq!(
        cli.desk("messages list --json")
            .await
            .json()
            .as_array()
            .unwrap()
            .len(),
        3
    );
    assert_eq!(
        cli.run("texts remind --now 2026-05-18T16:00Z")
            .await
            .ok()
            .stdout,
        ""
    );
}

#[tokio::test]
async fn without_an_orbit_key_texts_are_printed_and_the_call_is_in_the_log() {
    let cli = Cli::clinic(
        "log_calls = true\ntexts = { booked = 'Booked for {{ booking.time }}.', reminder = 'Remember.' }",
    );
    let server = cli.serve("").await;
    let call = inbound(ANN);
    server.post("orbitali", "/", prompt_request(&call)).await;
    server
        .post(
            "orbitali",
            "/",
            tool_call(
                &call,
                "create_booking",
                &json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" }),
            ),
        )
        .await;
    server
        .wait_for(&format!("Text to {ANN} (not sent): Booked for 10:00."))
        .await;
    let shown = async || {
        Some(
            cli.run(&format!("calls show {}", call["id"].as_str().unwrap()))
                .await
                .stdout,
        )
        .filter(|it| it.contains("create_booking: booked"))
    };
    eventually("the logged call", shown).await;
    assert_holds!(cli.run("calls list --json").await.json(), [{ "id": call["id"], "phone": ANN, "ring_back": false }]);
    eventually("the text's state", async || {
        (cli.run("texts list --json").await.json()[0]["state"] == "withheld").then_some(())
    })
    .await;
    assert_contains!(
        cli.run("texts remind --now 2026-05-18T16:00Z")
            .await
            .ok()
            .stdout,
        "Remember."
    );
}

#[tokio::test]
async fn the_desk_adds_one_more_booking_only_when_asked_to() {
    let cli = Cli::clinic("staff = { lee = {}, cho = {} }");
    let add = format!("bookings add --date Tuesday --time 10:00 --name Ann --phone {ANN}");
    let first = cli.desk(&format!("{add} --staff lee")).await.ok().stdout;
    cli.desk(&format!("{add} --staff cho"))
        .await
        .fails("--additional");
    let second = cli.desk(&format!("{add} --additional")).await.ok().stdout;
    assert_ne!(first, second);
    assert_eq!(
        cli.desk(&format!("{add} --additional")).await.ok().stdout,
        second
    );

    let stay = format!("bookings move {} --date Tuesday --time 10:00", first.trim());
    assert_contains!(cli.desk(&stay).await.ok().stdout, "Already there");

    cli.write(
        "in.csv",
        "date,time,name,staff\n2026-05-20,10:00,Cy Roe,lee\n2026-05-20,10:00,Cy Roe,cho\n",
    );
    let ran = cli.desk("bookings import in.csv --dry-run").await;
    assert_contains!(ran.stderr, "already has the booking on line 2");
}

#[tokio::test]
async fn a_booking_that_an_erasure_left_without_a_name_is_reported_and_its_export_imports() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    let call = inbound("anonymous");
    let arguments = json!({ "date": "Tuesday", "time": "10:00", "name": "Bob Roe", "phone": BOB });
    server.post("orbitali", "/", prompt_request(&call)).await;
    server
        .post(
            "orbitali",
            "/",
            tool_call(&call, "create_booking", &arguments),
        )
        .await;
    assert_contains!(
        cli.desk(&format!("callers erase {BOB} --yes"))
            .await
            .ok()
            .stdout,
        "1 booking kept without a name"
    );
    cli.write(
        "export.csv",
        cli.desk("bookings list --csv").await.ok().stdout,
    );
    assert_contains!(
        cli.desk("bookings import export.csv").await.ok().stdout,
        "0 imported, 1 already there"
    );
}

#[tokio::test]
async fn a_second_invitation_widens_nobodys_access_unless_a_flag_says_so() {
    let cli = Cli::clinic("");
    for (flags, agents) in [
        (" --agent clinic", json!(["clinic"])),
        ("", json!(["clinic"])),
        (" --all-agents", json!("all")),
    ] {
        cli.run(&format!("desk invite Kim{flags}")).await.ok();
        assert_eq!(
            cli.run("desk list --json").await.json()[0]["agents"],
            agents
        );
    }
}
