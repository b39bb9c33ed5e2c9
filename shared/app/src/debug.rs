//! `Debug` for the public types that hold personal data, secrets or functions. It shows only their names.

macro_rules! name_only {
    ($($module:ident::$name:ident$(<$parameter:tt>)?),+ $(,)?) => {$(
        impl std::fmt::Debug for crate::$module::$name$(<$parameter>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )+};
}

name_only! {
    after_answer::Answered,
    app::App,
    calls::Call,
    calls::CallInfo,
    calls::Placement,
    calls::Prompt,
    collection::Collection,
    context::Context,
    events::Disclosure,
    events::RecordEvent,
    guard::Guard<'_>,
    http::Gate,
    http::Request<'_>,
    log::Record,
    reload::Deployment<'_>,
    run::Host,
    run::Ingress,
    run::Realtime,
    run::Service,
    run::Website,
    run::Worker,
    secrets::Vault,
    testing::TestApp,
    testing::TestCall<'_>,
    tools::ToolSpec,
}

impl<Data> std::fmt::Debug for crate::events::Event<Data> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Event").finish_non_exhaustive()
    }
}

#[cfg(feature = "local")]
name_only!(local::DataFolder);
