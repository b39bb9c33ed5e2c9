//! Verifies and signs Orbitali, Orbit and Edesy webhook requests.
//!
//! All three vendors sign with HMAC-SHA256. This crate does no I/O and reads no clock.
//!
//! ```
//! use orbit_hooks_verify::{Accept, Key, Signature, Source, sign};
//!
//! let keys = [Key::new("whsec_current")?, Key::new("whsec_previous")?];
//! let body = br#"{"type":"message.delivered"}"#;
//! let now = 1_800_000_000;
//!
//! // The sender puts this in the header that `Source::Orbit.header()` names.
//! let header = sign(Source::Orbit, &keys[1], body, Some(now));
//!
//! let signature = Signature::parse(Source::Orbit, header.as_bytes(), Accept::Any)?;
//! let verified = signature.verify(body, &keys, now)?;
//! assert_eq!(verified.body(), body);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod key;
mod signature;
mod source;

pub use key::{BlankKey, Key};
pub use signature::{Rejection, Signature, TOLERANCE_SECONDS, Verified, sign};
pub use source::{Accept, Source, UnknownName};
