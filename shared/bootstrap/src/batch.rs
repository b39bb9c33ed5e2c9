//! The worker's two triggers. Records are read as plain JSON, so one odd record fails only itself.

use lambda_runtime::{LambdaEvent, service_fn};
use orbit_hooks_backend::{Delivery, Failure};
use orbit_hooks_backend_aws::streamed_item;
use orbit_hooks_handlers::{Worker, log};
use serde_json::{Value, json};

use crate::Exit;

pub(crate) async fn serve(started: Result<Worker, Failure>) -> Exit {
    let started = &started;
    lambda_runtime::run(service_fn(move |event: LambdaEvent<Value>| async move {
        // An error leaves the whole batch where it was.
        let worker =
            started.as_ref().inspect_err(|failure| log::warn("the function could not start", failure));
        let worker = worker.map_err(ToString::to_string)?;
        let records =
            event.payload["Records"].as_array().ok_or("expected a batch from SQS or DynamoDB".to_owned())?;
        let failed = match records.first() {
            Some(first) if first["eventSource"] == "aws:dynamodb" => from_stream(worker, records).await,
            _ => from_queue(worker, records).await,
        };
        let failures: Vec<_> = failed.into_iter().map(|id| json!({ "itemIdentifier": id })).collect();
        Ok::<_, String>(json!({ "batchItemFailures": failures }))
    }))
    .await
}

async fn from_queue<'a>(worker: &Worker, records: &'a [Value]) -> Vec<&'a Value> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let delivery = |record: &Value| Delivery {
        receipt: text(&record["receiptHandle"]),
        attempt: text(&record["attributes"]["ApproximateReceiveCount"]).parse().unwrap_or(1),
        message: text(&record["body"]),
    };
    let done = worker.process(&records.iter().map(delivery).collect::<Vec<_>>()).await;
    records.iter().zip(done).filter(|(_, done)| !done).map(|(record, _)| &record["messageId"]).collect()
}

/// A stream starts again from the first failure, so there is no point in going past it.
async fn from_stream<'a>(worker: &Worker, records: &'a [Value]) -> Vec<&'a Value> {
    for record in records {
        if let Some(item) = streamed_item(record)
            && let Err(failure) = worker.announce(&item).await
        {
            log::warn("a booking's change was not queued", failure);
            return vec![&record["dynamodb"]["SequenceNumber"]];
        }
    }
    Vec::new()
}
