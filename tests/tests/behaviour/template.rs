//! The template agrees with the code and with the manual.

use std::{collections::BTreeSet, fs, path::Path};

use orbit_hooks_tests::path;
use serde_json::{Value, json};

const TEMPLATES: [&str; 3] = [
    "template.yaml",
    "deploy/resources.yaml",
    "examples/bike-shop/template.yaml",
];

/// With its anchors written out, and each `!Tag value` as `{"!Tag": value}`.
pub(super) fn parsed(file: &str) -> Value {
    let text = fs::read_to_string(path(file)).unwrap();
    let mut yaml: serde_yaml_ng::Value = serde_yaml_ng::from_str(&text).unwrap();
    // Twice, because an alarm copies one that copies another.
    yaml.apply_merge().unwrap();
    yaml.apply_merge().unwrap();
    serde_json::to_value(yaml).unwrap()
}

/// The values of every `key`, at any depth.
pub(super) fn all_of<'a>(value: &'a Value, key: &str) -> Vec<&'a Value> {
    match value {
        Value::Object(fields) => fields
            .get(key)
            .into_iter()
            .chain(fields.values().flat_map(|it| all_of(it, key)))
            .collect(),
        Value::Array(items) => items.iter().flat_map(|it| all_of(it, key)).collect(),
        _ => Vec::new(),
    }
}

fn sources(folder: &Path) -> String {
    let read = |path: std::path::PathBuf| {
        if path.is_dir() {
            sources(&path)
        } else {
            fs::read_to_string(path).unwrap()
        }
    };
    fs::read_dir(folder)
        .unwrap()
        .flatten()
        .map(|entry| read(entry.path()))
        .collect()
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
    let template = fs::read_to_string(path("template.yaml")).unwrap();
    let code = ["shared/app/src", "handlers/src"]
        .map(|it| sources(&path(it)))
        .concat();
    let mut emitted = words_after(&code, " metric.");
    emitted.retain(|name| name.starts_with(char::is_uppercase) && !["Latency", "X"].contains(name));
    // These happen in normal use, so they are only drawn.
    let drawn = BTreeSet::from(["BookingsCapped", "EventsTruncated", "EventsWithheld"]);
    assert!(drawn.is_subset(&words_after(&template, r#"["OrbitHooks", ""#)));
    assert_eq!(
        &(&words_after(&template, "MetricName: ") - &of_aws) | &drawn,
        emitted
    );
    let manual = fs::read_to_string(path("docs/operations.md")).unwrap();
    assert_eq!(
        emitted
            .iter()
            .find(|name| !manual.contains(&format!("| {name} |"))),
        None
    );
}

#[test]
fn no_message_can_outlive_a_queue_that_the_worker_reads_without_an_alarm() {
    let template = fs::read_to_string(path("template.yaml")).unwrap();
    let watched = template
        .split("MetricName: ApproximateAgeOfOldestMessage")
        .skip(1)
        .flat_map(|alarm| words_after(alarm.split("\n\n").next().unwrap(), "Value: !GetAtt "));
    let read = words_after(&template, " Queue: !GetAtt ");
    assert_eq!((read.len(), watched.collect::<BTreeSet<_>>()), (3, read));
}

#[test]
fn data_outlives_a_stack_under_a_policy_that_its_transforms_accept() {
    for file in TEMPLATES {
        let template = parsed(file);
        let policies = all_of(&template, "DeletionPolicy");
        if template["Transform"]
            .to_string()
            .contains("AWS::LanguageExtensions")
        {
            assert!(
                policies.iter().all(|policy| *policy == "Retain"),
                "{file}: {policies:?}"
            );
        }
        if template["Resources"]["Table"].is_object() {
            assert_eq!(policies.len(), 6, "{file} keeps its table and five secrets");
        }
    }
}

/// SAM names a version after all of the function's properties, but Lambda publishes one only if it differs.
#[test]
fn every_parameter_that_asks_for_a_new_version_also_changes_what_is_versioned() {
    let template = parsed("template.yaml");
    let mut properties = template["Resources"]["AgentFunction"]["Properties"].clone();
    assert_eq!(properties["AutoPublishAliasAllProperties"], true);
    // This one is a setting of the alias, and no part of the name.
    properties["ProvisionedConcurrencyConfig"].take();
    let versioned = json!([
        properties["Environment"],
        properties["MemorySize"],
        properties["Timeout"]
    ]);
    let parameters = |value: &Value| -> BTreeSet<String> {
        let names = all_of(value, "!Ref").into_iter().filter_map(Value::as_str);
        names
            .filter(|name| template["Parameters"][name].is_object())
            .map(Into::into)
            .collect()
    };
    assert!(parameters(&properties).contains("ConcurrencyLimit"));
    assert_eq!(parameters(&properties), parameters(&versioned));
}

#[test]
fn the_workers_queues_leave_a_new_account_instances_for_calls() {
    for file in &TEMPLATES[..2] {
        assert_eq!(
            json!(all_of(&parsed(file), "MaximumConcurrency")),
            json!([2, 2, 2]),
            "{file}"
        );
    }
    assert_eq!(
        json!(all_of(&parsed("template.yaml"), "DELIVERY_CONCURRENCY")),
        json!(["2"])
    );
    assert!(
        fs::read_to_string(path("deploy/cargo-lambda"))
            .unwrap()
            .contains("DELIVERY_CONCURRENCY=2")
    );
}
