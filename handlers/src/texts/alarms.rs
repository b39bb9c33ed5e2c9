//! The log lines whose metrics raise an alarm. Each cause has its own, so that the alarm names it.

use orbit_hooks_app::log;

use super::rules::outgoing::{Delay, Delivery, Fault};

/// Orbit's own faults often pass at once, so a text's first failures raise nothing.
const FAILURES_WITHOUT_ALARM: u32 = 2;

pub(super) fn report_delay(agent: &str, delay: Delay) {
    let reason = delay.reason();
    match delay {
        Delay::DayCap | Delay::NumberCap => {
            tracing::warn!(target: log::TARGET, message = "a cap holds a text back", agent, reason, metric.TextsHeldByCap = 1);
        }
        Delay::Clash => {
            tracing::warn!(target: log::TARGET, message = "a clash holds a reminder back", agent, reason, metric.RemindersHeldByClash = 1);
        }
        Delay::Retry | Delay::QuietHours | Delay::RateLimit => {}
    }
}

/// `failures` is how many attempts at the text had failed before this one.
pub(crate) fn report_delivery(agent: &str, failures: u32, delivery: &Delivery) {
    match delivery {
        Delivery::Accepted(_) | Delivery::NotSent(_) => {}
        Delivery::Refused(reason) => {
            tracing::warn!(target: log::TARGET, message = "a text was refused", agent, reason, metric.TextFailures = 1);
        }
        Delivery::Blocked(Fault::Key, reason) => {
            tracing::warn!(target: log::TARGET, message = "a text waits for a working Orbit key", agent, reason, metric.TextKeyFaults = 1);
        }
        Delivery::Blocked(Fault::Balance, reason) => {
            tracing::warn!(target: log::TARGET, message = "a text waits for the Orbit balance to be topped up", agent, reason, metric.TextBalanceFaults = 1);
        }
        Delivery::Blocked(Fault::Sender, reason) => {
            tracing::warn!(target: log::TARGET, message = "a text waits for a sender that Orbit accepts", agent, reason, metric.TextSenderFaults = 1);
        }
        Delivery::Blocked(Fault::Orbit, reason)
        | Delivery::Deferred(reason)
        | Delivery::Unknown(reason) => {
            if failures < FAILURES_WITHOUT_ALARM {
                tracing::warn!(target: log::TARGET, message = "a text will be tried again", agent, reason);
            } else {
                tracing::warn!(target: log::TARGET, message = "a text waits for Orbit", agent, reason, metric.TextOrbitFaults = 1);
            }
        }
    }
}
