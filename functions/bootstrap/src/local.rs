//! The host under `cargo lambda watch`: the same data folder that `orbit-hooks serve` uses.

use std::{env, path::Path};

use orbit_hooks_app::{Host, backend::Failure, local::DataFolder};

pub(crate) use self::{host as calls_host, host as events_host, host as worker_host};

pub(crate) fn host() -> Result<Host, Failure> {
    let folder = env::var_os("ORBIT_HOOKS_DATA").filter(|folder| !folder.is_empty());
    Ok(DataFolder::open(Path::new(&folder.unwrap_or_else(|| ".orbit-hooks".into())))?.host())
}
