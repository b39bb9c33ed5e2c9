//! The deployed backend: DynamoDB, SQS, EventBridge and Secrets Manager, through AWS's SDK.

mod account;
mod attempts;
mod bus;
mod dead_letters;
mod item;
mod queue;
mod secrets;
mod store;

pub use account::Account;
pub use bus::EventBridge;
pub use dead_letters::SqsDeadLetters;
pub use item::streamed_item;
pub use queue::Sqs;
pub use secrets::SecretsManager;
pub use store::DynamoDb;
