//! The deployed backend: DynamoDB, SQS, EventBridge and Secrets Manager.

mod bus;
mod dead_letters;
mod queue;
mod sdk;
mod secrets;
mod store;
mod stream;

pub use bus::EventBridge;
pub use dead_letters::SqsDeadLetters;
pub use queue::Sqs;
pub use sdk::{SdkConfig, function_config};
pub use secrets::SecretsManager;
pub use store::DynamoDb;
pub use stream::streamed_item;
