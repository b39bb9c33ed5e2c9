//! Whether a stack can send its texts: it has Orbit's key, and the account has each sender.

use anyhow::{Result, ensure};
use orbit_hooks_app::SecretReader;
use orbit_hooks_handlers::texts::API_KEY;

use super::{Orbit, Timeout};
use crate::{
    output::cell,
    project::Project,
    stack::{Stack, StoredSecret},
};

pub(crate) fn texting_key(stack: &Stack) -> StoredSecret {
    stack.named_secret(SecretReader::Worker, API_KEY)
}

/// Asks Orbit with the stack's own key, so that this tests the key too. It sends nothing.
pub(crate) async fn check_senders(
    stack: &Stack,
    project: &Project,
    timeout: &Timeout,
) -> Result<String> {
    let Some(numbers) = Orbit::with_key(texting_key(stack).current().await?, timeout)?
        .numbers()
        .await?
    else {
        return Ok(
            "Orbit does not list this key's numbers, so the senders were not checked".into(),
        );
    };
    let is_owned = |from: &str| {
        numbers
            .iter()
            .flat_map(|it| it.as_object())
            .flatten()
            .any(|(_, value)| cell(value) == from)
    };
    let senders = project
        .businesses()
        .filter_map(|agent| agent.texts.as_ref()?.from.as_deref());
    // A sender that is a name is registered elsewhere.
    let foreign: Vec<_> = senders
        .filter(|from| from.starts_with('+') && !is_owned(from))
        .collect();
    ensure!(
        foreign.is_empty(),
        "the Orbit account has no number {}",
        foreign.join(", ")
    );
    Ok(String::new())
}
