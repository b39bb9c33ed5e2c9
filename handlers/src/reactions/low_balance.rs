use orbit_hooks_backend::Failure;
use orbit_hooks_protocol::{Event, Payload};

use super::Reaction;

pub(super) const REACTION: Reaction =
    Reaction { name: "low_balance", events: &["balance.low"], run: |event| Box::pin(run(event)) };

/// Counts the metric that the stack's low-balance alarm watches.
async fn run(event: &Event) -> Result<(), Failure> {
    if let Payload::Billing(billing) = event.payload() {
        tracing::warn!(
            target: "orbit_hooks",
            message = "the Orbit balance is low",
            remaining_cents = billing.remaining_cents,
            metric.BalanceLow = 1,
        );
    }
    Ok(())
}
