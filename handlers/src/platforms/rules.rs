//! Finds the business that a call on Retell or Vapi is for.

use orbit_hooks_protocol::VoicePlatform;

use crate::config::{Agent, Config};

impl Config {
    /// Whether a business takes calls from `platform`. Orbitali needs no key in config, so any may.
    pub fn uses(&self, platform: VoicePlatform) -> bool {
        platform == VoicePlatform::Orbitali
            || self.agents.values().any(|it| it.id_on(platform).is_some())
    }

    /// Picks by the business's number, and then by the agent's id. The default business gets the call only if no
    /// other is on the platform, since a tool call is placed in the same way and must not reach another's diary.
    pub(crate) fn agent_on(
        &self,
        platform: VoicePlatform,
        number: Option<&str>,
        agent_id: Option<&str>,
    ) -> Option<&Agent> {
        let is_on = |agent: &&Agent| agent.id_on(platform).is_some();
        if let Some(agent) = number.and_then(|number| self.agent_by_number(number)) {
            return Some(agent).filter(is_on);
        }
        let all: Vec<_> = self.agents.values().filter(is_on).collect();
        let named: Vec<_> = all
            .iter()
            .filter(|it| it.id_on(platform) == agent_id)
            .collect();
        match (&named[..], &all[..]) {
            ([only], _) => Some(only),
            ([], [_]) => self.default_agent().filter(is_on),
            _ => None,
        }
    }
}
