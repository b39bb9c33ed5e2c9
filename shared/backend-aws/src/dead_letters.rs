use std::{collections::HashSet, time::Duration};

use async_trait::async_trait;
use orbit_hooks_backend::{DeadLetter, DeadLetters, Failure, Queue};
use serde_json::{Value, json};

use crate::{Account, Sqs};

/// Long enough to read a large backlog once. If the command dies, letters show again after this.
const HIDDEN_SECONDS: i32 = 120;
/// SQS's count is an estimate, so the last letter that it promises may never come.
const MAX_EMPTY_POLLS: u32 = 5;

pub struct SqsDeadLetters {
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
    pub fn new(account: &Account, dead_letter_url: &str, queue_url: &str) -> Self {
        Self { dead: Sqs::new(account, dead_letter_url), queue: Sqs::new(account, queue_url) }
    }

    /// SQS's estimate, which hides no letter as listing them does.
    pub async fn count(&self) -> Result<usize, Failure> {
        let names = ["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"];
        let answer = self.dead.call("GetQueueAttributes", json!({ "AttributeNames": names })).await?;
        let counts = names.iter().map(|name| answer["Attributes"][name].as_str()?.parse::<usize>().ok());
        counts.sum::<Option<_>>().ok_or_else(|| Failure::new("GetQueueAttributes", "the answer has no count"))
    }

    /// SQS cannot list, so this receives every letter and then shows those that stay again.
    /// Returns the letters whose fate was `wanted`.
    async fn sort(&self, wanted: Fate, only: Option<&[String]>) -> Result<Vec<DeadLetter>, Failure> {
        let (mut seen, mut chosen, mut kept) = (HashSet::new(), Vec::new(), Vec::new());
        let sorted = async {
            let (expected, mut empty_polls) = (self.count().await?, 0);
            loop {
                let input = json!({ "MaxNumberOfMessages": 10, "WaitTimeSeconds": 1, "VisibilityTimeout": HIDDEN_SECONDS });
                let batch = self.dead.call("ReceiveMessage", input).await?;
                let mut any_new = false;
                for message in batch["Messages"].as_array().into_iter().flatten() {
                    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
                    let receipt = text(&message["ReceiptHandle"]);
                    let letter = DeadLetter { id: text(&message["MessageId"]), message: text(&message["Body"]) };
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
    async fn remove(&self, letter: &DeadLetter, receipt: &str, fate: Fate) -> Result<(), Failure> {
        if fate == Fate::Redrive {
            self.queue.send(letter.message.clone()).await?;
        }
        self.dead.call("DeleteMessage", json!({ "ReceiptHandle": receipt })).await.map(drop)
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
