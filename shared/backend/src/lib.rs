//! The narrow traits that the handlers run on: storage, queue, bus and secrets.

mod bus;
mod queue;
mod secrets;
mod store;

pub use bus::{Bus, BusEvent};
pub use queue::{DeadLetter, DeadLetters, Delivery, Queue, QueuedEvent, Routing, SetAside};
pub use secrets::{LOCAL_SECRET_PREFIX, SecretVersion, Secrets, Stage, secret_variable};
pub use store::{
    Announcement, Expect, Item, Key, MAX_READS, MAX_WRITES, ScanPage, Store, StoreError, Write,
};

/// A service could not do its job.
///
/// The text is safe to log: it names an operation and an error code, and quotes no request,
/// response or service message.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Failure(pub String);

impl Failure {
    /// As `operation: cause`.
    pub fn new(operation: &str, cause: impl std::fmt::Display) -> Self {
        Self(format!("{operation}: {cause}"))
    }
}

/// `N` bytes from the operating system's generator.
pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system supplies random bytes");
    bytes
}

/// 64 random bits in hex, for versions and ids.
pub fn random_id() -> String {
    hex::encode(random_bytes::<8>())
}
