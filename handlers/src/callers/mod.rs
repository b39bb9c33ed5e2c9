//! The tools that are about the person on the line.

mod lookup_customer;
mod opt_out;

use orbit_hooks_app::{App, ToolSpec};

use self::{lookup_customer::LookupCustomer, opt_out::OptOut};
use crate::agents::with_config;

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
