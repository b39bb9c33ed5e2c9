use std::{env, path::Path, sync::Arc};

use orbit_hooks_app::{App, backend::Failure};
use orbit_hooks_handlers::include_config;
use orbit_hooks_handlers::{Config, Problems, check, features::stored_config};

/// An app that has only the config in its state: the embedded one, or the one in `CONFIG_DIR`,
/// until another is pushed.
pub(crate) fn configured() -> Result<App, Failure> {
    let config = match env::var_os("CONFIG_DIR").filter(|folder| !folder.is_empty()) {
        // The build has checked this one.
        None => include_config!(),
        Some(folder) => {
            Config::read(Path::new(&folder)).and_then(|config| match check(&config).errors {
                errors if errors.is_empty() => Ok(config),
                errors => Err(Problems(errors)),
            })
        }
    };
    Ok(App::new().with(stored_config).state(Arc::new(
        config.map_err(|problems| Failure::new("config", problems))?,
    )))
}
