use super::*;

const SCRIPT: &str = r#"
now = 2026-05-14T12:00:00Z
[[call]]
from = "+15551230001"
prompt_has = ["known=false"]
[[call.tool]]
name = "create_booking"
arguments = { date = 2026-05-19, time = "10:00", name = "Ada" }
expect = { booked = true, confirmation = "*" }
[[call]]
from = "+15551230001"
greeting_has = ["Ada"]
prompt_lacks = ["known=false"]
[[call.tool]]
name = "lookup_customer"
expect = { bookings = [{ confirmation = "{{ confirmation }}" }] }
"#;

#[tokio::test]
async fn a_script_is_printed_as_a_transcript_and_starts_from_an_empty_diary() {
    let cli = Cli::clinic("");
    cli.write("call.toml", SCRIPT);
    let transcript = cli.run("play call.toml call.toml").await.ok().stdout;
    assert_contains!(transcript, " ms  agent: Hello Ada, Test Clinic.");
    assert_eq!(transcript.matches("passed").count(), 2);
}

#[tokio::test]
async fn any_mismatch_fails_the_run() {
    let cli = Cli::clinic("");
    for (from, to, cause) in [
        (
            "booked = true",
            "booked = false",
            "booked: expected false, got true",
        ),
        (
            "confirmation = \"*\"",
            "missing = \"*\"",
            "missing: expected \"*\", got nothing",
        ),
        (
            "{{ confirmation }}",
            "1",
            "bookings.0.confirmation: expected \"1\"",
        ),
        ("[\"Ada\"]", "[\"Eve\"]", "the greeting lacks \"Eve\""),
        (
            "prompt_lacks = [\"known=false",
            "prompt_lacks = [\"known=true",
            "the prompt has",
        ),
        (
            "prompt_lacks = [\"known=false",
            "prompt_lacks = [\"{{ typo }}",
            "no tool has returned a value",
        ),
        ("lookup_customer", "no_such_tool", "the tool failed"),
        (
            "greeting_has",
            "static_prompt = true\ngreeting_has",
            "gets no prompt or greeting",
        ),
        ("greeting_has", "greting_has", "unknown field `greting_has`"),
    ] {
        cli.write("call.toml", SCRIPT.replace(from, to));
        cli.run("play call.toml").await.fails(cause);
    }
}

#[tokio::test]
async fn against_a_server_it_leaves_no_booking_behind() {
    let cli = Cli::clinic("");
    let server = cli.serve("").await;
    cli.write("call.toml", SCRIPT);
    assert_contains!(
        cli.run(&format!("play call.toml --url {}", server.url))
            .await
            .ok()
            .stderr,
        "Cancelled the script's booking"
    );
    assert_eq!(cli.desk("bookings list --json").await.json(), json!([]));
}

#[tokio::test]
async fn a_script_that_passes_with_the_calls_log_on_prints_no_error() {
    let cli = Cli::clinic("log_calls = true");
    cli.write("call.toml", SCRIPT);
    // The log of the last call is written after its answer, so each run is a race with the exit.
    for _ in 0..15 {
        assert_eq!(cli.run("play call.toml").await.ok().stderr, "");
    }
}
