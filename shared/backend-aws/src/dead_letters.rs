use std::{collections::HashSet, time::Duration};

use async_trait::async_trait;
use orbit_hooks_backend::{DeadLetter, DeadLetters, Failure, Queue};

use crate::{SdkConfig, Sqs, sdk::failure};

/// Long enough to read a large backlog once. If the command dies, letters show again after this.
const HIDDEN_SECONDS: i32 = 120;

pub struct SqsDeadLetters {
    url: String,
    dead: Sqs,
    queue: Sqs,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Keep,
    Redrive,
    Discard,
}

impl SqsDeadLetters {
    pub fn new(config: &SdkConfig, dead_letter_url: &str, queue_url: &str) -> Self {
        Self {
            url: dead_letter_url.into(),
            dead: Sqs::new(config, dead_letter_url),
            queue: Sqs::new(config, queue_url),
        }
    }

    /// SQS cannot list, so this receives every letter and then shows those that stay again.
    /// Returns the letters whose fate was `wanted`.
    async fn sort(&self, wanted: Fate, only: Option<&[String]>) -> Result<Vec<DeadLetter>, Failure> {
        let (mut seen, mut chosen, mut kept) = (HashSet::new(), Vec::new(), Vec::new());
        let sorted = async {
            loop {
                let request =
                    self.dead.client.receive_message().queue_url(&self.url).max_number_of_messages(10);
                // A long poll asks all of SQS's servers, so an empty answer means an empty queue.
                let request = request.wait_time_seconds(1).visibility_timeout(HIDDEN_SECONDS);
                let batch = request.send().await.map_err(|error| failure("ReceiveMessage", &error))?;
                let mut any_new = false;
                for message in batch.messages.unwrap_or_default() {
                    let (Some(id), Some(receipt)) = (message.message_id, message.receipt_handle) else {
                        continue;
                    };
                    let letter = DeadLetter { id, message: message.body.unwrap_or_default() };
                    let new = seen.insert(letter.id.clone());
                    any_new |= new;
                    kept.push(receipt.clone());
                    if new && only.is_none_or(|ids| ids.contains(&letter.id)) {
                        if wanted != Fate::Keep {
                            self.remove(&letter, &receipt, wanted).await?;
                            kept.pop();
                        }
                        chosen.push(letter);
                    }
                }
                if !any_new {
                    return Ok(());
                }
            }
        }
        .await;
        for receipt in kept {
            // One that cannot be shown now shows by itself when its time is up.
            let _ = self.dead.delay(&receipt, Duration::ZERO).await;
        }
        sorted.map(|()| chosen)
    }

    /// Sends before it deletes, so a failure in between doubles a letter and never loses it.
    async fn remove(&self, letter: &DeadLetter, receipt: &str, fate: Fate) -> Result<(), Failure> {
        if fate == Fate::Redrive {
            self.queue.send(letter.message.clone()).await?;
        }
        let request = self.dead.client.delete_message().queue_url(&self.url).receipt_handle(receipt);
        request.send().await.map(drop).map_err(|error| failure("DeleteMessage", &error))
    }
}

#[async_trait]
impl DeadLetters for SqsDeadLetters {
    async fn list(&self) -> Result<Vec<DeadLetter>, Failure> {
        self.sort(Fate::Keep, None).await
    }

    async fn redrive(&self, only: Option<&[String]>) -> Result<usize, Failure> {
        Ok(self.sort(Fate::Redrive, only).await?.len())
    }

    async fn discard(&self, ids: &[String]) -> Result<usize, Failure> {
        Ok(self.sort(Fate::Discard, Some(ids)).await?.len())
    }
}
