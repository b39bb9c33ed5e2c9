//! The commands that deal with events and people where config has several businesses.

use super::*;

const SALON: &str = "
[agents.salon]
name = 'Test Salon'
numbers = ['+15557650000']
agent_ids = ['agent_salon']
time_zone = 'America/New_York'
country = 'US'
prompt = 'prompts/facts.md'
tools = ['create_booking']
hours = { mon-sat = '09:00-18:00' }
";

#[tokio::test]
async fn erasure_says_which_businesses_it_reaches_and_then_what_went_from_each() {
    let cli = Cli::clinic(SALON);
    for (agent, time) in [("clinic", "10:00"), ("clinic", "11:00"), ("salon", "14:00")] {
        let add = format!(
            "bookings add --agent {agent} --date Tuesday --time {time} --name Ann·Lee --phone {ANN}"
        );
        cli.desk(&add).await.ok();
    }
    cli.desk(&format!("callers erase {ANN} --agent saloon"))
        .await
        .fails("Did you mean `salon`?");
    let said = cli
        .desk(&format!("callers erase {ANN} --agent salon"))
        .await
        .ok()
        .stdout;
    let lines: Vec<_> = said.lines().collect();
    assert_eq!(
        lines[0],
        format!("This erases {ANN} from every business, not only salon: clinic, salon.")
    );
    assert_eq!(lines[1], "Erased. 3 upcoming bookings cancelled.");
    assert_contains!(lines[2], "clinic: 2 upcoming bookings cancelled");
    assert_contains!(lines[3], "salon: 1 upcoming booking cancelled");
    let again = cli.desk(&format!("callers erase {ANN}")).await.ok().stdout;
    assert_eq!(
        again
            .matches("no booking, message, logged call or name was stored")
            .count(),
        2
    );
}

#[tokio::test]
async fn check_and_push_refuse_a_forward_that_names_no_business() {
    let cli = Cli::clinic(&format!(
        "{SALON}[forward.chat]\nurl = 'https://example.com'\nevents = ['booking.*']"
    ));
    for command in ["check", "config push --stack none"] {
        cli.run(command)
            .await
            .fails("Under [forward.chat], add the line `agents = [\"clinic\"]`");
    }
}

#[tokio::test]
async fn dead_letters_give_their_stored_reason_where_there_is_no_config() {
    let gone = Mock::start(|_| Reply::new(410, "")).await;
    let cli = Cli::clinic(&format!(
        "[forward.desk]\nurl = '{}'\nevents = ['booking.*']",
        gone.url
    ));
    cli.run("secret set desk --generate").await.ok();
    let server = cli.serve("").await;
    cli.desk("bookings add --date Tuesday --time 10:00 --name Ann·Lee")
        .await
        .ok();
    let listed = async || cli.run("dead-letters list --json").await.json();
    let with_config = eventually("a dead letter", async || {
        Some(listed().await).filter(|it| it[0].is_object())
    })
    .await;
    drop(server);
    std::fs::remove_dir_all(cli.folder.path().join("config")).unwrap();
    assert_eq!(listed().await, with_config);
    assert_holds!(with_config, [{ "type": "booking.created", "reason": "forward.desk: HTTP 410 Gone" }]);
}
