use std::{collections::HashSet, time::Duration};

use async_trait::async_trait;
use aws_sdk_sqs::types::QueueAttributeName;
use orbit_hooks_backend::{DeadLetter, DeadLetters, Failure, Queue};

use crate::{Account, Sqs, attempts::failure};

/// Long enough to read a large backlog once. If the command dies, letters show again after this.
const HIDDEN_SECONDS: i32 = 120;
/// SQS's count is an estimate, so the last letter that it promises may never come.
const MAX_EMPTY_POLLS: u32 = 5;

/// A dead-letter queue, and the queue that its letters go back to.
pub struct SqsDeadLetters {
    dead: Sqs,
    queue: Sqs,
}

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Keep,
    Redrive,
    Discard,
}

impl SqsDeadLetters {
    /// Calls nothing until it is used.
    pub fn new(account: &Account, dead_letter_url: &str, queue_url: &str) -> Self {
        Self {
            dead: Sqs::new(account, dead_letter_url),
            queue: Sqs::new(account, queue_url),
        }
    }

    /// SQS's estimate, which hides no letter as listing them does.
    pub async fn count(&self) -> Result<usize, Failure> {
        let names = [
            QueueAttributeName::ApproximateNumberOfMessages,
            QueueAttributeName::ApproximateNumberOfMessagesNotVisible,
        ];
        let get = self
            .dead
            .client
            .get_queue_attributes()
            .queue_url(&self.dead.url);
        let answer = get.set_attribute_names(Some(names.to_vec())).send().await;
        let answer = answer.map_err(|error| failure("GetQueueAttributes", &error))?;
        let counts = names
            .iter()
            .map(|name| answer.attributes()?.get(name)?.parse::<usize>().ok());
        counts
            .sum::<Option<_>>()
            .ok_or_else(|| Failure::new("GetQueueAttributes", "the answer has no count"))
    }

    /// SQS cannot list, so this receives every letter and then shows those that stay again.
    /// Returns the letters whose action was `wanted`.
    async fn sort(
        &self,
        wanted: Action,
        only: Option<&[String]>,
    ) -> Result<Vec<DeadLetter>, Failure> {
        let mut seen = HashSet::new();
        let mut chosen = Vec::new();
        let mut kept = Vec::new();
        let sorted = async {
            let expected = self.count().await?;
            let mut empty_polls = 0;
            loop {
                let receive = self
                    .dead
                    .client
                    .receive_message()
                    .queue_url(&self.dead.url)
                    .max_number_of_messages(10);
                let batch = receive
                    .wait_time_seconds(1)
                    .visibility_timeout(HIDDEN_SECONDS)
                    .send()
                    .await;
                let batch = batch.map_err(|error| failure("ReceiveMessage", &error))?;
                let mut any_new = false;
                for message in batch.messages.into_iter().flatten() {
                    let receipt = message.receipt_handle.unwrap_or_default();
                    let letter = DeadLetter {
                        id: message.message_id.unwrap_or_default(),
                        message: message.body.unwrap_or_default(),
                    };
                    let new = seen.insert(letter.id.clone());
                    any_new |= new;
                    kept.push(receipt.clone());
                    if new && only.is_none_or(|ids| ids.contains(&letter.id)) {
                        if wanted != Action::Keep {
                            self.remove(&letter, &receipt, wanted).await?;
                            kept.pop();
                        }
                        chosen.push(letter);
                    }
                }
                empty_polls = if any_new { 0 } else { empty_polls + 1 };
                // Even a long poll can come back empty while letters remain.
                if !any_new && (seen.len() >= expected || empty_polls == MAX_EMPTY_POLLS) {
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
    async fn remove(
        &self,
        letter: &DeadLetter,
        receipt: &str,
        action: Action,
    ) -> Result<(), Failure> {
        if action == Action::Redrive {
            self.queue.send(letter.message.clone()).await?;
        }
        let delete = self
            .dead
            .client
            .delete_message()
            .queue_url(&self.dead.url)
            .receipt_handle(receipt);
        delete
            .send()
            .await
            .map(drop)
            .map_err(|error| failure("DeleteMessage", &error))
    }
}

#[async_trait]
impl DeadLetters for SqsDeadLetters {
    async fn list(&self) -> Result<Vec<DeadLetter>, Failure> {
        self.sort(Action::Keep, None).await
    }

    async fn redrive(&self, only: Option<&[String]>) -> Result<usize, Failure> {
        Ok(self.sort(Action::Redrive, only).await?.len())
    }

    async fn discard(&self, ids: &[String]) -> Result<usize, Failure> {
        Ok(self.sort(Action::Discard, Some(ids)).await?.len())
    }
}
