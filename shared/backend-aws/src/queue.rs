use std::time::Duration;

use async_trait::async_trait;
use orbit_hooks_backend::{Failure, Queue};
use serde_json::{Value, json};

use crate::{
    Account,
    service::{Api, Service},
};

const API: Api =
    Api { id: "SQS", name: "sqs", target: "AmazonSQS", content_type: "application/x-amz-json-1.0" };

pub struct Sqs {
    service: Service,
    url: String,
}

impl Sqs {
    pub fn new(account: &Account, url: impl Into<String>) -> Self {
        Self { service: Service::new(account, &API), url: url.into() }
    }

    /// Opens a connection before the first event needs it.
    pub async fn connect(&self) {
        self.service.connect(1).await;
    }

    pub(crate) async fn call(&self, operation: &'static str, mut input: Value) -> Result<Value, Failure> {
        input["QueueUrl"] = self.url.as_str().into();
        Ok(self.service.call(operation, &input).await?)
    }
}

#[async_trait]
impl Queue for Sqs {
    async fn send(&self, message: String) -> Result<(), Failure> {
        let answer = self.call("SendMessage", json!({ "MessageBody": message })).await?;
        // The vendor is about to be told that the event is safe, so a bare 200 is not enough.
        answer
            .get("MessageId")
            .map(drop)
            .ok_or_else(|| Failure::new("SendMessage", "the answer has no message id"))
    }

    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure> {
        let input = json!({ "ReceiptHandle": receipt, "VisibilityTimeout": wait.as_secs() });
        self.call("ChangeMessageVisibility", input).await.map(drop)
    }
}
