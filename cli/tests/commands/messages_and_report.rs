//! Replies, alerts, attendance and the report, as someone with no account tries them.

use super::*;

const PRACTICE: &str = r#"log_calls = true
services = { check = { name = "Check-up", minutes = 30, price = "$90" } }
texts = { from = "+15557654321", booked = "See you {{ booking.date | say_date }}." }
alerts = { to = ["+14155550199"] }
"#;

async fn book(server: &Server, date: &str) -> String {
    let booking = json!({ "date": date, "time": "10:00", "name": "Ann Example" });
    let answer = server.use_tool(ANN, "create_booking", &booking).await;
    answer["confirmation"].as_str().unwrap().into()
}

async fn text_from(cli: &Cli, server: &Server, from: &str, words: &str) {
    let set = format!("--set from={from} --set body={words}");
    let send = format!("send orbit:message.received {set} --url {}", server.url);
    cli.run(&send).await.ok();
}

async fn first_row_with(cli: &Cli, list: &str, is_ready: impl Fn(&Value) -> bool) -> Value {
    eventually(list, async || {
        Some(cli.desk(list).await.json()[0].clone()).filter(&is_ready)
    })
    .await
}

#[tokio::test]
async fn a_reply_is_listed_and_answered_and_a_yes_confirms() {
    let cli = Cli::clinic(PRACTICE);
    let server = cli.serve("").await;
    let confirmation = book(&server, "Tuesday").await;
    server.wait_for("See you Tuesday").await;

    text_from(&cli, &server, ANN, "Yes!").await;
    first_row_with(&cli, "bookings list --json", |it| it["confirmed"] == true).await;
    assert_eq!(cli.desk("messages list --json").await.json(), json!([]));

    text_from(&cli, &server, ANN, "Running·late").await;
    let message = first_row_with(&cli, "messages list --json", Value::is_object).await;
    assert_holds!(message.clone(), { "channel": "text", "message": "Running late", "confirmation": confirmation });
    let id = message["id"].as_str().unwrap();
    cli.desk(&format!("messages reply {id} No·rush."))
        .await
        .ok();
    server
        .wait_for(&format!("Text to {ANN} (not sent): No rush."))
        .await;
    cli.desk("messages reply 0123456789 Hello")
        .await
        .fails("no message has the id");
}

#[tokio::test]
async fn a_printed_alert_is_not_called_sent_and_a_reply_takes_it() {
    let cli = Cli::clinic(PRACTICE);
    let agents = cli.read("config/agents.toml");
    cli.write(
        "config/agents.toml",
        agents.replace("opt_out", "take_message"),
    );
    let server = cli.serve("").await;
    let message = json!({ "name": "Ann Example", "message": "My crown fell out.", "urgent": true });
    server.use_tool(ANN, "take_message", &message).await;
    let log = server.wait_for("Text to +14155550199 (not sent)").await;
    assert_contains!(log, "urgent message from Ann Example");
    first_row_with(&cli, "messages list --json", |it| it["alert"] == "not_sent").await;
    text_from(&cli, &server, "+14155550199", "OK").await;
    first_row_with(&cli, "messages list --json", |it| it["alert"] == "taken").await;
}

#[tokio::test]
async fn the_report_follows_bookings_and_marks_in_every_format() {
    let cli = Cli::clinic(PRACTICE);
    let server = cli.serve("").await;
    let today = book(&server, "today").await;
    let add = "bookings add --date Tuesday --time 11:00 --name Bob";
    let later = cli.desk(add).await.ok().stdout;
    cli.desk(&format!("bookings mark {later} arrived"))
        .await
        .fails("later day");
    let no_show = format!("bookings mark {today} no-show");
    cli.desk(&no_show).await.fails("has not begun");
    cli.run(&format!("{no_show} --now 2026-05-14T14:20:00Z"))
        .await
        .ok();
    assert_holds!(cli.desk("bookings list --json").await.json()[0].clone(), { "attendance": "no_show" });

    // A call is counted after its answer has gone.
    let report = first_row_with(&cli, "report --json", |it| it["calls"] == 1).await;
    assert_holds!(report.clone(), {
        "agent": "clinic", "month": "2026-05", "booked": 1, "value": 90, "booked_at_desk": 1, "no_shows": 1,
    });
    assert_eq!(report["month_before"].get("booked"), Some(&Value::Null));

    cli.desk(&format!("bookings mark {today} none")).await.ok();
    let csv = cli.desk("report --month 2026-05 --csv").await.ok().stdout;
    let rows: Vec<Vec<_>> = csv.lines().map(|it| it.split(',').collect()).collect();
    let cell = |column| rows[1][rows[0].iter().position(|it| *it == column).unwrap()];
    assert_eq!([cell("no_shows"), cell("before_booked")], ["0", "unknown"]);

    assert_contains!(cli.desk("report").await.ok().stdout, "$90");
    assert_contains!(cli.desk("report --month May").await.stderr, "YYYY-MM");
}
