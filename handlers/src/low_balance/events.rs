//! Feeds the stack's alarm for a low Orbit balance.

use orbit_hooks_app::{App, Error, Event, log::TARGET, payload::Billing};

/// Counts the metric that the alarm watches.
pub(crate) fn low_balance_alarm(app: App) -> App {
    app.destination("reaction.low_balance", &["balance.low"], low_balance)
}

async fn low_balance(event: Event<Billing>) -> Result<(), Error> {
    tracing::warn!(
        target: TARGET,
        message = "the Orbit balance is low",
        remaining_cents = event.data.remaining_cents,
        metric.BalanceLow = 1,
    );
    Ok(())
}
