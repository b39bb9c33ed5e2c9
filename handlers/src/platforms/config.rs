//! A business's `[retell]` and `[vapi]` in `agents.toml`.

use orbit_hooks_protocol::VoicePlatform;
use serde::Deserialize;

use crate::config::{Agent, ConfigTable, Findings, Keys, Problem, is_plain_name};

pub(super) const TABLE: ConfigTable = ConfigTable::OfAgent(&["retell", "vapi"], read);

#[derive(Deserialize)]
struct Settings {
    retell: Option<Retell>,
    vapi: Option<Vapi>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Retell {
    agent_id: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Vapi {
    assistant_id: String,
}

fn read(agent: &mut Agent, keys: Keys<'_>, findings: &mut Findings<'_>) -> Result<(), Problem> {
    let mut settings: Settings = keys.parse()?;
    let ids = [
        (
            ["retell", "agent_id"],
            settings.retell.as_mut().map(|it| &mut it.agent_id),
        ),
        (
            ["vapi", "assistant_id"],
            settings.vapi.as_mut().map(|it| &mut it.assistant_id),
        ),
    ];
    for (path, id) in ids {
        let Some(id) = id else { continue };
        *id = id.trim().into();
        if !is_plain_name(id) {
            findings.add(
                &path,
                "must be the id alone, which has only letters, digits, `_` and `-`",
            );
        }
    }
    agent.features.insert(settings);
    Ok(())
}

impl Agent {
    /// The id of its agent on `platform`, or for Orbitali the first of them.
    pub fn id_on(&self, platform: VoicePlatform) -> Option<&str> {
        let Settings { retell, vapi } = self.features.get();
        match platform {
            VoicePlatform::Orbitali => self.agent_ids.first().map(String::as_str),
            VoicePlatform::Retell => retell.as_ref().map(|it| it.agent_id.as_str()),
            VoicePlatform::Vapi => vapi.as_ref().map(|it| it.assistant_id.as_str()),
        }
    }
}
