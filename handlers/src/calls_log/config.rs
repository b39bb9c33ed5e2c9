//! A business's `log_calls` in `agents.toml`.

use serde::Deserialize;

use crate::config::{Agent, ConfigTable, Findings, Keys, Problem};

pub(super) const TABLE: ConfigTable = ConfigTable::OfAgent(&["log_calls"], read);

#[derive(Deserialize)]
struct Settings {
    #[serde(default)]
    log_calls: bool,
}

fn read(agent: &mut Agent, keys: Keys<'_>, _: &mut Findings<'_>) -> Result<(), Problem> {
    agent.features.insert(keys.parse::<Settings>()?);
    Ok(())
}

impl Agent {
    /// Whether it keeps a log of its calls for the front desk.
    pub fn logs_calls(&self) -> bool {
        self.features.get::<Settings>().log_calls
    }
}
