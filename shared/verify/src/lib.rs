//! Verifies and signs Orbitali, Retell, Vapi, Orbit and Edesy webhook requests.
//!
//! One call takes a request's headers, its raw body and your key:
//!
//! ```
//! use orbit_hooks_verify::{Key, Source, verify};
//!
//! let key = Key::new("whsec_example")?;
//! let body = br#"{"type":"message.delivered"}"#;
//! # let signature = orbit_hooks_verify::sign(Source::Orbit, &key, body, None);
//! # let headers = [(Source::Orbit.header().parse()?, signature.parse()?)].into_iter().collect();
//!
//! let verified = verify(Source::Orbit, &headers, body, &key)?;
//! assert_eq!(verified.body(), body);
//! assert!(verify(Source::Orbit, &headers, b"forged", &key).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each vendor signs with HMAC-SHA256, and Vapi may send its secret instead.
//! To check several keys during a rotation, to refuse one
//! of the schemes, or to supply the time yourself, use [`Signature`].

mod key;
mod scheme;
mod sign;
mod signature;
mod source;

pub use key::{BlankKey, Key};
pub use sign::{sign, signed_headers};
pub use signature::{Rejection, Signature, TOLERANCE_SECONDS, Verified, verify};
pub use source::{Accept, Source, UnknownName};
