//! Sends a confirmation when its booking's event comes.
//!
//! One that cannot go is on the waiting list by the time this returns, and the schedule sees to it. An error
//! from here only asks the queue for a retry that is sooner than the next minute.

use std::time::Duration;

use orbit_hooks_app::{Context, Error};

use super::{
    alarms::report_delay,
    deliver::deliver,
    rules::{
        claim::claim,
        outgoing::{Claim, Delay, Delivery, Purpose},
    },
};
use crate::{calls::businesses, speech::Confirmation};

/// After this many failures, a text is left to the schedule.
pub(crate) const QUICK_RETRIES: u32 = 2;
const LONGEST_QUICK_WAIT: Duration = Duration::from_secs(45);

/// Tells a booking's owner how it stands now, unless they know.
pub async fn send_confirmation(
    context: &Context,
    agent: &str,
    confirmation: &str,
) -> Result<(), Error> {
    let businesses = businesses(context)?;
    let Some((agent, confirmation)) = businesses
        .config()
        .agents
        .get(agent)
        .zip(Confirmation::heard(confirmation))
    else {
        return Ok(());
    };

    // Another worker's send usually ends within a moment.
    for pause in [100, 400, 1000, 0] {
        match claim(&businesses, agent, &confirmation, Purpose::Confirmation).await? {
            Claim::Busy => tokio::time::sleep(Duration::from_millis(pause)).await,
            Claim::Nothing => return Ok(()),
            Claim::Waits(delay @ Delay::RateLimit, next) => {
                return retry_soon(delay.reason(), next.remaining(businesses.clock()));
            }
            Claim::Waits(delay, _) => {
                report_delay(&agent.id, delay);
                return Ok(());
            }
            Claim::Send(text) => {
                return match deliver(context, &businesses, agent, &text).await? {
                    (
                        Delivery::Blocked(_, reason)
                        | Delivery::Deferred(reason)
                        | Delivery::Unknown(reason),
                        Some(next),
                    ) if text.failures < QUICK_RETRIES => {
                        retry_soon(&reason, next.remaining(businesses.clock()))
                    }
                    _ => Ok(()),
                };
            }
        }
    }
    retry_soon(
        "another text about this booking may be on its way",
        Duration::from_secs(10),
    )
}

/// Asks the queue for another try, if that would come before the schedule's.
pub(crate) fn retry_soon(reason: &str, wait: Duration) -> Result<(), Error> {
    if wait <= LONGEST_QUICK_WAIT {
        Err(Error::new(reason).retry_after(wait))
    } else {
        Ok(())
    }
}
