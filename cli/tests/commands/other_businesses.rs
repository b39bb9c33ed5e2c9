//! The vet, the studio and the trade, from the command line.

use super::*;

async fn example(name: &str) -> Cli {
    let cli = Cli::empty();
    cli.run(&format!("init --example {name}")).await.ok();
    cli
}

#[tokio::test]
async fn each_example_has_sample_data_that_comes_back_from_an_export() {
    for name in ["vet", "studio", "trade"] {
        let (cli, other) = (example(name).await, example(name).await);
        assert_eq!(cli.run("check --json").await.json()["warnings"], json!([]));
        cli.desk("desk sample --per-day 5").await.ok();
        let listed = async |cli: &Cli| {
            let mut rows = cli.desk("bookings list --json").await.json();
            rows.as_array_mut()
                .unwrap()
                .iter_mut()
                .for_each(|row| row["confirmation"] = json!(null));
            rows
        };
        let export = cli.desk("bookings list --csv").await.ok().stdout;
        assert!(export.lines().count() > 10, "{export}");
        other.write("export.csv", export);
        other.desk("bookings import export.csv").await.ok();
        assert_eq!(listed(&cli).await, listed(&other).await, "{name}");
    }
}

#[tokio::test]
async fn a_room_is_blocked_and_a_refusal_names_it() {
    let cli = example("vet").await;
    cli.desk("bookings block --date Tuesday --resource sauna")
        .await
        .fails("Consulting room, Theatre");
    cli.desk("bookings block --date Tuesday --resource theatre")
        .await
        .ok();
    assert_contains!(cli.desk("bookings list").await.ok().stdout, "Theatre");
    let add = "bookings add --date Tuesday --time 09:00 --name Ann --service surgery";
    cli.desk(add)
        .await
        .fails("Theatre is taken or blocked then");
    cli.desk("bookings unblock --date Tuesday --resource theatre")
        .await
        .ok();
    cli.desk(add).await.ok();
}

#[tokio::test]
async fn a_session_is_listed_cancelled_and_reopened() {
    let cli = example("studio").await;
    let session = "--service pilates --date Sunday --time 10:00";
    let add = format!("bookings add {session} --name Ann --party-size 3");
    cli.desk(&add).await.ok();
    cli.desk(&add.replace("Ann", "Bob"))
        .await
        .fails("too few places");
    let sunday = async || {
        cli.desk("bookings sessions --from Sunday --to Sunday --json")
            .await
            .json()
    };
    assert_holds!(sunday().await, [{ "service": "Pilates", "taken": 3, "places": 4, "status": "on" }]);
    assert_contains!(
        cli.desk(&format!("bookings cancel-session {session}"))
            .await
            .ok()
            .stderr,
        "tell Ann yourself"
    );
    assert_holds!(sunday().await, [{ "taken": 0, "status": "cancelled" }]);
    cli.desk(&add).await.fails("has been cancelled");
    cli.desk(&format!("bookings reopen-session {session}"))
        .await
        .ok();
    cli.desk(&add).await.ok();
}

#[tokio::test]
async fn a_window_is_always_shown_with_both_ends() {
    let cli = example("trade").await;
    let added = cli
        .desk("bookings add --date Tuesday --time 10:15 --name Ann")
        .await
        .ok();
    assert_contains!(added.stderr, "arriving 08:00-12:00");
    assert_contains!(cli.desk("bookings list").await.ok().stdout, "08:00-12:00");
    let moved = cli
        .desk(&format!(
            "bookings move {} --date Tuesday --time 14:00",
            added.stdout
        ))
        .await;
    assert_contains!(moved.ok().stdout, "13:00-17:00");
}
