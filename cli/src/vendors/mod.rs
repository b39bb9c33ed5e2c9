//! Clients for the vendors' management APIs.

mod api;
mod endpoints;
mod event_names;
mod orbit;
mod orbitali;
mod plan;
mod retell;
mod retell_version;
mod tool_changes;
mod vapi;
mod vapi_schema;

use std::env;

use orbit_hooks_verify::Source;
use secrecy::{ExposeSecret, SecretString};

pub(crate) use self::{
    api::Timeout,
    endpoints::Endpoints,
    event_names::EventNames,
    orbit::Orbit,
    orbitali::{Orbitali, RemoteAgent},
    plan::{Plan, Target, targets},
    retell::{Retell, is_placeholder},
    retell_version::retell_tool,
    tool_changes::tool_changes,
    vapi::Vapi,
    vapi_schema::vapi_function,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Vendor {
    Orbitali,
    Retell,
    Vapi,
    Orbit,
}

impl Vendor {
    pub(crate) fn source(self) -> Source {
        match self {
            Self::Orbitali => Source::Orbitali,
            Self::Retell => Source::Retell,
            Self::Vapi => Source::Vapi,
            Self::Orbit => Source::Orbit,
        }
    }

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

    pub(crate) fn has_other_key_than(self, secret: &SecretString) -> bool {
        self.setting("KEY")
            .is_some_and(|key| key != secret.expose_secret())
    }

    pub(crate) fn has_key(self) -> bool {
        self.setting("KEY").is_some()
    }
}
