//! The tools that are about the person on the line.

use orbit_hooks_app::{App, ToolSpec};

use super::tools::OptOut;
use crate::{bookings::LookupCustomer, calls::with_config};

/// `lookup_customer` and `opt_out`.
pub fn caller_tools(app: App) -> App {
    with_config(app, |app, _| app)
        .tool::<LookupCustomer>()
        .tool::<OptOut>()
}

/// The same tools, without their code.
pub(crate) fn specs() -> Vec<ToolSpec> {
    vec![ToolSpec::of::<LookupCustomer>(), ToolSpec::of::<OptOut>()]
}
