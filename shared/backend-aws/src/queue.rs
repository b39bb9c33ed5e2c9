use std::time::Duration;

use async_trait::async_trait;
use aws_sdk_sqs::Client;
use orbit_hooks_backend::{Failure, Queue};

use crate::{SdkConfig, sdk::failure};

pub struct Sqs {
    pub(crate) client: Client,
    url: String,
}

impl Sqs {
    pub fn new(config: &SdkConfig, url: impl Into<String>) -> Self {
        Self { client: Client::new(config), url: url.into() }
    }
}

#[async_trait]
impl Queue for Sqs {
    async fn send(&self, message: String) -> Result<(), Failure> {
        let request = self.client.send_message().queue_url(&self.url).message_body(message);
        request.send().await.map(drop).map_err(|error| failure("SendMessage", &error))
    }

    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure> {
        let seconds = i32::try_from(wait.as_secs()).unwrap_or(i32::MAX);
        let request = self.client.change_message_visibility().queue_url(&self.url).receipt_handle(receipt);
        let answer = request.visibility_timeout(seconds).send().await;
        answer.map(drop).map_err(|error| failure("ChangeMessageVisibility", &error))
    }
}
