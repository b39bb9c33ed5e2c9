use std::{env, io::Write, path::Path};

use orbit_hooks_agent_config::{Config, Problems};
use orbit_hooks_backend::Failure;
use orbit_hooks_handlers::{check, log};

const EMBEDDED_CONFIG: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/config.rs"));

/// An empty variable counts as unset, which is how a template leaves one out.
pub(crate) fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

pub(crate) fn start_logging() {
    let stack = variable("STACK_NAME").or_else(|| variable("AWS_LAMBDA_FUNCTION_NAME"));
    let stack = stack.unwrap_or_else(|| "local".into());
    log::install(move |record| drop(std::io::stdout().write_all(log::json(record, &stack).as_bytes())));
}

pub(crate) fn config() -> Result<Config, Failure> {
    let config = match variable("CONFIG_DIR") {
        // The build has checked this one.
        None => Config::parse(EMBEDDED_CONFIG.iter().copied().collect()),
        Some(folder) => Config::read(Path::new(&folder)).and_then(|config| match check(&config).errors {
            errors if errors.is_empty() => Ok(config),
            errors => Err(Problems(errors)),
        }),
    };
    config.map_err(|problems| Failure::new("config", problems))
}
