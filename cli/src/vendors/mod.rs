//! Clients for Orbitali's and Orbit's management APIs.

mod api;
mod endpoints;
mod event_names;
mod orbit;
mod orbitali;

mod tool_changes;

use std::env;

use secrecy::SecretString;

pub(crate) use self::{
    api::Timeout,
    endpoints::Endpoints,
    event_names::EventNames,
    orbit::Orbit,
    orbitali::{Orbitali, RemoteAgent},
    tool_changes::tool_changes,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Vendor {
    Orbitali,
    Orbit,
}

impl Vendor {
    fn variable(self, ending: &str) -> String {
        format!("{self:?}_API_{ending}").to_uppercase()
    }

    fn setting(self, ending: &str) -> Option<String> {
        Some(env::var(self.variable(ending)).ok()?.trim().to_owned())
            .filter(|value| !value.is_empty())
    }

    pub(crate) fn key_variable(self) -> String {
        self.variable("KEY")
    }

    pub(crate) fn key(self) -> Option<SecretString> {
        self.setting("KEY").map(Into::into)
    }

    pub(crate) fn has_key(self) -> bool {
        self.setting("KEY").is_some()
    }
}
