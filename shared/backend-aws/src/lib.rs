//! The deployed backend: DynamoDB, SQS, EventBridge and Secrets Manager.
//!
//! Secrets Manager goes through AWS's SDK. The other three are called on every request, where the
//! SDK's layers cost more CPU than all the rest of it, so `service` speaks their JSON protocol itself.

mod account;
mod bus;
mod dead_letters;
mod https;
mod pool;
mod queue;
mod secrets;
mod service;
mod signer;
mod store;
mod stream;

pub use account::Account;
pub use bus::EventBridge;
pub use dead_letters::SqsDeadLetters;
pub use queue::Sqs;
pub use secrets::SecretsManager;
pub use store::DynamoDb;
pub use stream::streamed_item;
