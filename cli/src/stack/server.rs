//! A running `serve`, seen as a stack whose outputs all lie below one URL.

use std::path::Path;

use anyhow::{Result, anyhow};
use orbit_hooks_handlers::secure_url;
use orbit_hooks_verify::Source;

use super::{Place, Stack};
use crate::wire::path_of;

impl Stack {
    pub(super) fn of_server(url: &str, data: &Path) -> Result<Self> {
        let url = secure_url(url).map_err(|cause| anyhow!("--url {cause}"))?;
        let name = url[..url::Position::AfterPath]
            .trim_end_matches('/')
            .to_owned();
        let output = |source: &Source| {
            let output = match source {
                Source::Orbitali => "AgentServerUrl".into(),
                _ => format!("{source:?}EventsUrl"),
            };
            (output, format!("{name}{}", path_of(*source, true)))
        };
        Ok(Self {
            outputs: Source::ALL.iter().map(output).collect(),
            name,
            is_being_deployed: false,
            place: Place::Server(data.into()),
        })
    }

    /// The data folder, if this is a server.
    pub(crate) fn server_data(&self) -> Option<&Path> {
        match &self.place {
            Place::Aws(_) => None,
            Place::Server(data) => Some(data),
        }
    }

    /// As it is named on the command line.
    pub(crate) fn option(&self) -> String {
        match self.place {
            Place::Aws(_) => format!("--stack {}", self.name),
            Place::Server(_) => format!("--url {}", self.name),
        }
    }
}
