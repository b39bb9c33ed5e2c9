//! Clashes, from the command line.

use super::*;

async fn marks(cli: &Cli) -> Vec<bool> {
    let rows = cli.desk("bookings list --json").await.json();
    let bookings = rows
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["status"] == "booked");
    bookings
        .map(|row| row["clash"].as_bool().unwrap())
        .collect()
}

#[tokio::test]
async fn a_clash_is_in_every_format_until_it_is_kept() {
    let cli = Cli::clinic("");
    cli.desk("bookings add --date Tuesday --time 10:00 --name Ann")
        .await
        .ok();
    let bob = cli
        .desk("bookings add --date Tuesday --time 15:00 --name Bob")
        .await
        .ok()
        .stdout;
    cli.desk("bookings add --date Tuesday --time 18:00 --name Cy --outside-hours")
        .await
        .ok();
    cli.write("late.csv", "date,time,name\n2026-05-19,19:00,Di");
    cli.desk("bookings import late.csv --outside-hours")
        .await
        .ok();
    assert_eq!(marks(&cli).await, [false; 4]);
    assert!(
        !cli.desk("bookings list --csv")
            .await
            .ok()
            .stdout
            .contains("clash")
    );

    cli.write(
        "config/agents.toml",
        cli.read("config/agents.toml")
            .replace("13:00-16:00", "13:00-15:00"),
    );
    assert_eq!(marks(&cli).await, [false, true, false, false]);
    let table = cli.desk("bookings list").await.ok().stdout;
    assert_contains!(table, "CLASH");
    assert!(
        table
            .lines()
            .all(|line| line.contains("Bob") == line.contains("outside opening hours")),
        "{table}"
    );
    let csv = cli.desk("bookings list --csv").await.ok().stdout;
    let last_cells: Vec<_> = csv
        .lines()
        .filter_map(|line| line.rsplit(',').next())
        .collect();
    assert_eq!(last_cells, ["clash", "false", "true", "false", "false"]);

    assert_contains!(
        cli.desk(&format!("bookings keep {bob}")).await.ok().stdout,
        "Kept: "
    );
    assert_eq!(marks(&cli).await, [false; 4]);
    assert_contains!(
        cli.desk(&format!("bookings keep {bob}")).await.ok().stdout,
        "nothing changed"
    );
    cli.desk(&format!("bookings cancel {bob}")).await.ok();
    cli.desk(&format!("bookings keep {bob}"))
        .await
        .fails("no booking that stands");
}

#[tokio::test]
async fn a_block_can_keep_what_it_covers_and_nothing_else() {
    let cli = Cli::clinic("");
    for (time, name) in [("09:00", "Ann"), ("10:00", "Bob"), ("14:00", "Cy")] {
        cli.desk(&format!(
            "bookings add --date Tuesday --time {time} --name {name}"
        ))
        .await
        .ok();
    }
    assert_contains!(
        cli.desk("bookings block --date Tuesday --from 13:00")
            .await
            .ok()
            .stderr,
        "as a clash"
    );
    let kept = cli
        .desk("bookings block --date Tuesday --to 12:00 --keep")
        .await
        .ok()
        .stdout;
    assert_eq!(kept.matches("Kept: ").count(), 2, "{kept}");
    assert_eq!(marks(&cli).await, [false, false, true]);
    cli.desk("bookings block --date Tuesday --from 13:00 --keep")
        .await
        .ok();
    assert_eq!(marks(&cli).await, [false; 3]);
}

#[tokio::test]
async fn clashes_are_listed_given_to_free_colleagues_and_otherwise_cancelled() {
    let cli = Cli::clinic("staff = { lee = {}, sam = {} }");
    for (time, name, staff) in [
        ("10:00", "Ann", "lee"),
        ("11:00", "Bob", "lee"),
        ("11:00", "Cy", "sam"),
    ] {
        cli.desk(&format!(
            "bookings add --date Tuesday --time {time} --name {name} --staff {staff}"
        ))
        .await
        .ok();
    }
    assert_eq!(cli.desk("bookings clashes --json").await.json(), json!([]));
    cli.desk("bookings block --date Tuesday --staff lee")
        .await
        .ok();
    assert_holds!(cli.desk("bookings clashes --json").await.json(), [
        { "name": "Ann", "clash": true, "clash_reason": "it falls in time off", "free_colleagues": ["sam"] },
        { "name": "Bob", "free_colleagues": [] },
    ]);

    assert_holds!(cli.desk("bookings clashes --reassign --json").await.json(), [
        { "name": "Ann", "staff": "sam", "clash": false, "outcome": "reassigned", "not_texted": "the business sends no texts" },
        { "name": "Bob", "staff": "lee", "clash": true },
    ]);
    let cancelled = cli.desk("bookings clashes --reassign --cancel").await.ok();
    assert_contains!(cancelled.stdout, "Bob");
    assert_contains!(
        cancelled.stderr,
        "0 bookings reassigned, 1 cancelled, 0 still to settle."
    );
    assert_eq!(marks(&cli).await, [false; 2]);
}
