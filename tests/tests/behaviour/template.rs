//! The template agrees with the code and with the manual.

use std::{collections::BTreeSet, fs, path::Path};

use orbit_hooks_tests::path;

fn sources(folder: &Path) -> String {
    let read = |path: std::path::PathBuf| {
        if path.is_dir() { sources(&path) } else { fs::read_to_string(path).unwrap() }
    };
    fs::read_dir(folder).unwrap().flatten().map(|entry| read(entry.path())).collect()
}

fn words_after<'a>(text: &'a str, start: &'a str) -> BTreeSet<&'a str> {
    text.split(start)
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_ascii_alphanumeric()).next())
        .collect()
}

#[test]
fn every_alarm_names_a_metric_that_something_emits_and_every_count_has_an_alarm() {
    // From AWS's lists of the metrics of Lambda, SQS and DynamoDB.
    let of_aws = BTreeSet::from([
        "Errors",
        "Throttles",
        "IteratorAge",
        "ApproximateAgeOfOldestMessage",
        "ApproximateNumberOfMessagesVisible",
        "SuccessfulRequestLatency",
    ]);
    let (template, code) = (
        fs::read_to_string(path("template.yaml")).unwrap(),
        ["shared/app/src", "handlers/src"].map(|it| sources(&path(it))).concat(),
    );
    let mut emitted = words_after(&code, " metric.");
    emitted.retain(|name| name.starts_with(char::is_uppercase) && !["Latency", "X"].contains(name));
    assert_eq!(&words_after(&template, "MetricName: ") - &of_aws, emitted);
    let manual = fs::read_to_string(path("docs/operations.md")).unwrap();
    assert_eq!(emitted.iter().find(|name| !manual.contains(&format!("| {name} |"))), None);
}

#[test]
fn no_message_can_outlive_a_queue_that_the_worker_reads_without_an_alarm() {
    let template = fs::read_to_string(path("template.yaml")).unwrap();
    let watched = template
        .split("MetricName: ApproximateAgeOfOldestMessage")
        .skip(1)
        .flat_map(|alarm| words_after(alarm.split("\n\n").next().unwrap(), "Value: !GetAtt "));
    let read = words_after(&template, " Queue: !GetAtt ");
    assert_eq!((read.len(), watched.collect::<BTreeSet<_>>()), (2, read));
}
