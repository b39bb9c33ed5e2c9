//! A script that was written for the last release still finds each command and flag.

use super::*;

#[tokio::test]
async fn every_command_flag_and_choice_is_still_there() {
    let cli = Cli::empty();
    for line in include_str!("../../../tests/fixtures/released/commands.txt").lines() {
        let (command, listed) = line.split_once(':').unwrap();
        let help = cli.run(&format!("{command} --help")).await.ok().stdout;
        let words: Vec<_> = help.split([' ', '\n', ',', ':', '=', ']']).collect();
        for word in listed.split_whitespace() {
            assert!(words.contains(&word), "`{command}` has lost {word}");
        }
    }
}
