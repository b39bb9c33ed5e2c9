//! What `connect` was asked to do for a voice platform.

use std::path::Path;

use anyhow::{Result, anyhow};
use orbit_hooks_verify::Source;
use secrecy::SecretString;

use crate::{project::Project, stack::Stack, vendors::Timeout};

pub(super) struct Options<'a> {
    pub(super) agent: Option<&'a str>,
    pub(super) force: bool,
    pub(super) dry_run: bool,
    pub(super) timeout: &'a Timeout,
    /// Where what is replaced is kept.
    pub(super) data: &'a Path,
}

/// A live agent is never pointed at a stack that does not answer, nor given tools that it lacks.
pub(super) async fn expect_deployed(
    project: &Project,
    stack: &Stack,
    source: Source,
    secret: &SecretString,
) -> Result<()> {
    let report = stack.expect_to_take(source, secret).await?.report;
    project.expect_deployed(report).map_err(|difference| match stack.server_data() {
        Some(_) => anyhow!("the server {difference}. Name its folder with --config"),
        None => anyhow!("the stack `{}` {difference}. Deploy new code, run `orbit-hooks config push` for a new config, or pass --config", stack.name),
    })
}
