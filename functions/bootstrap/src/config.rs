use std::{env, path::Path, sync::Arc};

use orbit_hooks_app::backend::Failure;
use orbit_hooks_handlers::{Config, Problems, check};

/// The embedded config, or the one in `CONFIG_DIR`.
pub(crate) fn config() -> Result<Arc<Config>, Failure> {
    let config = match env::var_os("CONFIG_DIR").filter(|folder| !folder.is_empty()) {
        // The build has checked this one.
        #[cfg(not(debug_assertions))]
        None => orbit_hooks_handlers::include_config!(),
        #[cfg(debug_assertions)]
        None => read_and_check(Path::new(env!("CONFIG_FOLDER"))),
        Some(folder) => read_and_check(Path::new(&folder)),
    };
    config
        .map(Arc::new)
        .map_err(|problems| Failure::new("config", problems))
}

fn read_and_check(folder: &Path) -> Result<Config, Problems> {
    let config = Config::read(folder)?;
    let errors = check(&config).errors;
    if errors.is_empty() {
        Ok(config)
    } else {
        Err(Problems(errors))
    }
}
