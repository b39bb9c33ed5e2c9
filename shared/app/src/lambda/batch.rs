//! The worker's triggers. Records are read as plain JSON, so one odd record fails only itself.

use jiff::Timestamp;
use lambda_runtime::{LambdaEvent, service_fn};
use orbit_hooks_backend::{Delivery, Failure};
use orbit_hooks_backend_aws::streamed_item;
use serde_json::{Value, json};

use crate::{
    log,
    run::{Worker, variable},
};

pub(super) async fn serve(started: Result<Worker, Failure>) -> Result<(), lambda_runtime::Error> {
    let started = &started;
    lambda_runtime::run(service_fn(move |event: LambdaEvent<Value>| async move {
        // An error leaves the whole batch where it was.
        let worker = started.as_ref().map_err(ToString::to_string)?;
        if event.payload["detail-type"] == "Scheduled Event" {
            // The schedule's own time, so that a tick that comes late still counts for its minute.
            let tick = event.payload["time"]
                .as_str()
                .and_then(|time| time.parse().ok());
            // A job that failed has logged so, and the next tick tries it again.
            worker.run_jobs(tick.unwrap_or_else(Timestamp::now)).await;
            return Ok(Value::Null);
        }
        let records = event.payload["Records"].as_array();
        let records = records
            .ok_or("expected a batch from SQS or DynamoDB, or a scheduled event".to_owned())?;
        let failed = match records.first() {
            Some(first) if first["eventSource"] == "aws:dynamodb" => {
                from_stream(worker, records).await
            }
            _ => from_queue(worker, records).await,
        };
        let failures: Vec<_> = failed
            .into_iter()
            .map(|id| json!({ "itemIdentifier": id }))
            .collect();
        Ok::<_, String>(json!({ "batchItemFailures": failures }))
    }))
    .await
}

/// A queue's ARN and its URL both end with its name.
fn is_from(url_variable: &str, record: &Value) -> bool {
    let name = record["eventSourceARN"]
        .as_str()
        .and_then(|arn| arn.rsplit(':').next());
    variable(url_variable).is_some_and(|url| url.rsplit('/').next() == name)
}

async fn from_queue<'a>(worker: &Worker, records: &'a [Value]) -> Vec<&'a Value> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let delivery = |record: &Value| Delivery {
        receipt: text(&record["receiptHandle"]),
        attempt: text(&record["attributes"]["ApproximateReceiveCount"])
            .parse()
            .unwrap_or(1),
        message: text(&record["body"]),
    };
    let deliveries: Vec<_> = records.iter().map(delivery).collect();
    let done = match records.first() {
        Some(first) if is_from("DELIVERY_QUEUE_URL", first) => {
            worker.process_deliveries(&deliveries).await
        }
        Some(first) if is_from("URGENT_QUEUE_URL", first) => {
            worker.process_urgent(&deliveries).await
        }
        _ => worker.process(&deliveries).await,
    };
    records
        .iter()
        .zip(done)
        .filter(|(_, done)| !done)
        .map(|(record, _)| &record["messageId"])
        .collect()
}

/// A stream starts again from the first failure, so there is no point in going past it.
async fn from_stream<'a>(worker: &Worker, records: &'a [Value]) -> Vec<&'a Value> {
    for record in records {
        if let Some(item) = streamed_item(record)
            && let Err(failure) = worker.announce(&item).await
        {
            log::warn("a change in the table was not queued", failure);
            return vec![&record["dynamodb"]["SequenceNumber"]];
        }
    }
    Vec::new()
}
