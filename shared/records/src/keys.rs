//! The parts that keys are made of. Each is part of the stored format, and must never change.

use orbit_hooks_backend::Key;
use sha2::{Digest, Sha256};

/// 128 bits of SHA-256. It hides a number, and keeps an id from outside short enough for a key.
pub fn digest(parts: &[&str]) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update((part.len() as u64).to_be_bytes());
        hash.update(part);
    }
    hex::encode(&hash.finalize()[..16])
}

/// The key of a record that has a partition to itself.
pub fn single(pk: impl Into<String>) -> Key {
    Key::new(pk, "-")
}

/// The partition of all that an app's own code keeps about one number. Export and erasure read it.
pub fn app_records_about(number: &str) -> String {
    format!("app-caller#{}", digest(&[number]))
}
