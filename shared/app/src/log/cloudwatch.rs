//! A log line as JSON, with its metrics in CloudWatch's embedded format.

use jiff::Timestamp;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::layer::Record;

#[derive(Serialize)]
struct Line<'a> {
    timestamp: String,
    level: &'static str,
    #[serde(flatten, serialize_with = "fields_and_metrics")]
    record: &'a Record,
    #[serde(flatten)]
    metadata: Option<Value>,
}

fn fields_and_metrics<S: Serializer>(record: &Record, serializer: S) -> Result<S::Ok, S::Error> {
    let entries = record.fields.iter().chain(&record.metrics);
    serializer.collect_map(entries.map(|(name, value)| (name, value)))
}

/// Tells CloudWatch that the field `name` is a metric.
fn directive(name: &str) -> Value {
    let (dimensions, unit): (&[&str], _) = match name {
        "Latency" => (&["stack", "handler"], "Milliseconds"),
        _ => (&["stack"], "Count"),
    };
    json!({ "Namespace": "OrbitHooks", "Dimensions": [dimensions], "Metrics": [{ "Name": name, "Unit": unit }] })
}

/// The record as a line of JSON. Its metrics count toward `stack`.
pub fn json(record: &Record, stack: &str) -> String {
    let now = Timestamp::now();
    let metadata = (!record.metrics.is_empty()).then(|| {
        let mut metadata = json!({ "stack": stack, "_aws": { "Timestamp": now.as_millisecond() } });
        metadata["_aws"]["CloudWatchMetrics"] = record
            .metrics
            .iter()
            .map(|(name, _)| directive(name))
            .collect();
        metadata
    });
    let line = Line {
        timestamp: format!("{now:.3}"),
        level: record.level.as_str(),
        record,
        metadata,
    };
    serde_json::to_string(&line).expect("its keys are strings") + "\n"
}
