//! What a feature says about itself.

use orbit_hooks_app::{App, hooks::ToolSpec};

use crate::{
    config::{Config, ConfigTable, Report},
    personal_data::RecordKind,
};

/// A [tag](orbit_hooks_app::Tool::TAGS) for each tool of this crate. A tool in config that has the
/// same name takes its place, so a release can add a tool without breaking anyone's config.
pub(crate) const BUILT_IN: &str = "built-in";

/// Adds a feature's part to an app. The config is in the app's state by the time that it starts.
pub(crate) type Part = Option<fn(App) -> App>;

/// A feature's `mod.rs` gives the first four fields, and its line in the list gives its roles.
#[derive(Clone, Copy)]
pub(crate) struct Feature {
    /// Its keys in `agents.toml`.
    pub(crate) config: ConfigTable,
    /// The checks that are too slow for a cold start. It also gets the app's tools in Rust.
    pub(crate) check: fn(&Config, &[ToolSpec], &mut Report),
    /// Its built-in tools, without their code.
    pub(crate) tool_specs: fn() -> Vec<ToolSpec>,
    /// The kinds of record that it stores.
    pub(crate) records: &'static [RecordKind],

    /// For every function that answers calls.
    pub(crate) calls: Part,
    /// For a function that answers prompt requests.
    pub(crate) prompts: Part,
    /// For a function that answers tool calls: the tools that `standard()` adds.
    pub(crate) built_in_tools: Part,
    /// For the same function: the tools that config defines.
    pub(crate) config_tools: Part,
    /// For the worker, which handles events and runs jobs.
    pub(crate) worker: Part,
    /// For the front desk's page.
    pub(crate) desk: Part,
}

impl Feature {
    /// One that has nothing.
    pub(crate) const EMPTY: Self = Self {
        config: ConfigTable::None,
        check: |_, _, _| {},
        tool_specs: Vec::new,
        records: &[],
        calls: None,
        prompts: None,
        built_in_tools: None,
        config_tools: None,
        worker: None,
        desk: None,
    };
}
