use std::time::Duration;

use async_trait::async_trait;
use aws_sdk_sqs::Client;
use futures_util::future::join_all;
use orbit_hooks_backend::{Failure, Queue};

use crate::{
    Account,
    attempts::{failure, hedged},
};

const SERVICE_ID: &str = "SQS";
/// Half of the time that an event has. A second send may leave a second copy, so it comes late.
const SEND_AGAIN_AFTER: Duration = Duration::from_millis(2500);

/// One standard queue.
pub struct Sqs {
    account: Account,
    pub(crate) client: Client,
    pub(crate) url: String,
}

impl Sqs {
    /// Calls nothing until it is used.
    pub fn new(account: &Account, url: impl Into<String>) -> Self {
        Self {
            client: Client::new(&account.config(SERVICE_ID)),
            account: account.clone(),
            url: url.into(),
        }
    }

    /// Opens a connection before the first event needs it.
    pub async fn connect(&self) {
        self.account.connect(SERVICE_ID, 1).await;
    }
}

fn seconds(duration: Duration) -> i32 {
    duration.as_secs().try_into().unwrap_or(i32::MAX)
}

#[async_trait]
impl Queue for Sqs {
    async fn send_after(&self, message: String, delay: Duration) -> Result<(), Failure> {
        let delay = (!delay.is_zero()).then(|| seconds(delay));
        let send = || {
            let request = self
                .client
                .send_message()
                .queue_url(&self.url)
                .message_body(&message);
            request.set_delay_seconds(delay).send()
        };
        let sent = hedged(SEND_AGAIN_AFTER, send)
            .await
            .map_err(|error| failure("SendMessage", &error))?;
        // The vendor is about to be told that the event is safe, so a bare 200 is not enough.
        sent.message_id
            .map(drop)
            .ok_or_else(|| Failure::new("SendMessage", "the answer has no message id"))
    }

    async fn send_all(&self, messages: Vec<String>) -> Result<(), Failure> {
        join_all(messages.into_iter().map(|message| self.send(message)))
            .await
            .into_iter()
            .collect()
    }

    async fn delay(&self, receipt: &str, wait: Duration) -> Result<(), Failure> {
        let change = self
            .client
            .change_message_visibility()
            .queue_url(&self.url)
            .receipt_handle(receipt);
        let changed = change.visibility_timeout(seconds(wait)).send().await;
        changed
            .map(drop)
            .map_err(|error| failure("ChangeMessageVisibility", &error))
    }
}
