//! Tools and lookups that config points at the user's own API.

mod check;
mod config;
mod fetch;
mod request;
mod response;
mod schema;
mod tools;
mod withheld;

pub use self::tools::http_tools;
pub(crate) use self::{check::check, config::HttpTool, response::steps, tools::context_fields};
