//! The two sets of features that most apps use.

use std::sync::Arc;

use orbit_hooks_app::App;

use crate::{
    bookings::{booking_events, booking_tools, keep_at_upgrade_job},
    calendars::calendars,
    callers::{caller_tools, event_state},
    calls::agents,
    calls_log::calls_log,
    config::Config,
    desk::desk_page,
    forwards::forwards,
    http_tools::http_tools,
    low_balance::low_balance_alarm,
    messages::message_tools,
    own_events::desk_events,
    prompts::prompts,
    stored_config::stored_config,
    texts::texts,
};

/// All that a config describes: its businesses and their prompts, its HTTP tools, forwards, texts and
/// calendars, the front desk's page, and the rules for contacts, opt-outs and erasure. It needs a table.
/// A second config replaces the first.
pub fn config(config: impl Into<Arc<Config>>) -> impl FnOnce(App) -> App {
    let config: Arc<Config> = config.into();
    move |app| {
        if app.get_state::<Arc<Config>>().is_some() {
            return app.state(config);
        }
        let app = app
            .state(config)
            .with(stored_config)
            .with(agents)
            .with(prompts)
            .with(http_tools);
        app.with(event_state)
            .with(booking_events)
            .with(desk_events)
            .with(forwards)
            .with(texts)
            .with(calendars)
            .with(keep_at_upgrade_job)
            .with(calls_log)
            .with(desk_page)
    }
}

/// The built-in tools for bookings, callers and messages, and the low-balance alarm. They need a [`config`], which
/// the command line adds by itself.
pub fn standard() -> impl FnOnce(App) -> App {
    |app| {
        app.with(booking_tools)
            .with(caller_tools)
            .with(message_tools)
            .with(low_balance_alarm)
    }
}
