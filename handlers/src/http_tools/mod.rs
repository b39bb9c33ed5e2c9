//! Tools and lookups that config points at the user's own API.

mod fetch;
pub(crate) mod request;
pub(crate) mod response;
mod run;
pub(crate) mod schema;
mod withheld;

pub(crate) use run::context_fields;
pub use run::http_tools;
