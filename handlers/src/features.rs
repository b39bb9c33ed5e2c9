//! The one list of features, and the apps and configs that are made from it.

use std::{path::Path, sync::Arc};

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, ToolSpec},
};

use crate::{
    config::{self, Config, Files, Problems, Report},
    feature::{Feature, Part},
    personal_data::Registry,
    stored_config::reload_pushed_config,
};

/// Each role on a line is a function of that name in the feature's `mod.rs`.
macro_rules! features {
    ($($folder:ident: [$($role:ident),*],)+) => {
        const FEATURES: &[Feature] = &[
            // Every app has these records.
            Feature { records: crate::personal_data::KINDS, ..Feature::EMPTY },

            $(Feature { $($role: Some(crate::$folder::$role),)* ..crate::$folder::FEATURE }),+
        ];
    };
}

// A feature may use those above it.
features! {
    platforms: [],
    calls: [calls],
    stored_config: [],
    counts: [worker],
    callers: [built_in_tools, worker],
    bookings: [built_in_tools, worker],
    messages: [built_in_tools, worker],
    http_tools: [config_tools],
    prompts: [prompts],
    forwards: [worker],
    texts: [worker, desk],
    alerts: [worker],
    replies: [worker],
    calendars: [worker],
    calls_log: [calls],
    report: [worker],
    low_balance: [worker],
    desk: [desk],
}

/// One field of every feature. The compiler works it out, so a function links only the fields that it uses.
macro_rules! every {
    ($field:ident) => {
        const {
            let mut fields = [Feature::EMPTY.$field; FEATURES.len()];
            let mut at = 0;
            while at < FEATURES.len() {
                fields[at] = FEATURES[at].$field;
                at += 1;
            }
            fields
        }
    };
}

/// Every kind of record, for export and erasure.
pub const REGISTRY: Registry = Registry(&every!(records));

fn add(app: App, parts: &[Part]) -> App {
    parts.iter().flatten().fold(app, |app, part| part(app))
}

/// All that a config describes: its businesses and their prompts, its HTTP tools, forwards, texts and
/// calendars, the front desk's page, and the rules for contacts, opt-outs and erasure. It needs a table.
/// A second config replaces the first.
///
/// ```no_run
/// use orbit_hooks_app::App;
/// use orbit_hooks_handlers::{Config, config};
///
/// let app = App::new().with(config(Config::read("config".as_ref())?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn config(config: impl Into<Arc<Config>>) -> impl FnOnce(App) -> App {
    let config: Arc<Config> = config.into();
    move |app| {
        if app.get_state::<Arc<Config>>().is_some() {
            return app.state(config);
        }
        let app = for_calls(configured(app, config));
        let app = add(app, &every!(prompts));
        let app = add(app, &every!(config_tools));
        for_desk(for_worker(app))
    }
}

/// The built-in tools for bookings, callers and messages. They need a [`config`], which the command
/// line adds by itself.
///
/// ```
/// let app = orbit_hooks_app::App::new().with(orbit_hooks_handlers::standard());
/// ```
pub fn standard() -> impl FnOnce(App) -> App {
    |app| {
        add(
            app.state(const { REGISTRY.opt_out_rules() }),
            &every!(built_in_tools),
        )
    }
}

fn configured(app: App, config: Arc<Config>) -> App {
    app.state(config).with(reload_pushed_config)
}

fn for_calls(app: App) -> App {
    add(app, &every!(calls))
}

fn for_worker(app: App) -> App {
    add(app.state(REGISTRY), &every!(worker))
}

fn for_desk(app: App) -> App {
    add(app.state(REGISTRY), &every!(desk))
}

/// The app of a function that has one job. It links only the features that the job needs.
///
/// ```no_run
/// use orbit_hooks_handlers::{Config, roles};
///
/// let app = roles::worker(Config::read("config".as_ref())?.into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub mod roles {
    use super::*;

    /// Answers prompt requests.
    pub fn prompts(config: Arc<Config>) -> App {
        add(for_calls(configured(App::new(), config)), &every!(prompts))
    }

    /// Answers tool calls.
    pub fn tools(config: Arc<Config>) -> App {
        with_tools(for_calls(configured(App::new(), config)))
    }

    /// Answers both.
    pub fn prompts_and_tools(config: Arc<Config>) -> App {
        with_tools(prompts(config))
    }

    /// Handles events and runs jobs.
    pub fn worker(config: Arc<Config>) -> App {
        for_worker(configured(App::new(), config))
    }

    /// Serves the front desk's page.
    pub fn desk(config: Arc<Config>) -> App {
        for_desk(configured(App::new(), config))
    }

    fn with_tools(app: App) -> App {
        add(app.with(standard()), &every!(config_tools))
    }
}

impl Config {
    /// Reads and parses a folder that holds `agents.toml`.
    pub fn read(folder: &Path) -> Result<Self, Problems> {
        Self::parse(Files::read(folder)?)
    }

    /// Parses files that were read or embedded.
    pub fn parse(files: Files) -> Result<Self, Problems> {
        config::parse(files, &every!(config))
    }

    /// No businesses and default settings, for reading stored data where there is no config folder.
    pub fn empty() -> Self {
        config::empty(&every!(config))
    }
}

pub(crate) fn built_in_tools() -> Vec<ToolSpec> {
    every!(tool_specs)
        .iter()
        .flat_map(|specs| specs())
        .collect()
}

pub(crate) fn check_each(config: &Config, rust_tools: &[ToolSpec], report: &mut Report) {
    for check in every!(check) {
        check(config, rust_tools, report);
    }
}
