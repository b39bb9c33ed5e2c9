//! Notes how an attempt to send ended, and when the next is due.

use std::time::Duration;

use orbit_hooks_records::{Error, Lease};

use super::{
    due::NextLook,
    outgoing::{Delivery, Outgoing},
    waiting_list::Entry,
};
use crate::{
    businesses::Businesses,
    counts::{Count, Counted},
    texts::{
        config::TextKind,
        history::{Retry, State, TextHistory, Wait, history_key},
    },
};

/// The wait after each failure. The last repeats, and leaves the schedule time to keep within 15 minutes.
const RETRY_SECONDS: [u64; 8] = [0, 10, 30, 50, 110, 230, 470, 590];
/// The longest `Retry-After` that is obeyed.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);

/// The wait after an attempt that `failures` others came before. `asked` is Orbit's own wish.
pub(super) fn retry_wait(failures: u32, asked: Option<Duration>) -> Duration {
    let usual = RETRY_SECONDS[(failures as usize).min(RETRY_SECONDS.len() - 1)];
    asked
        .unwrap_or(Duration::from_secs(usual))
        .min(LONGEST_WAIT)
}

/// Notes how a claimed text fared. Returns when to look at it again, unless it is finished with.
pub(crate) async fn settle(
    businesses: &Businesses,
    outgoing: &Outgoing,
    delivery: &Delivery,
    retry_after: Option<Duration>,
) -> Result<Option<NextLook>, Error> {
    let booking = &outgoing.booking;
    let note = || async {
        let read = businesses
            .records
            .read::<TextHistory>(history_key(&booking.agent, &booking.confirmation))
            .await?;
        let mut history = read.value.clone().unwrap_or_default();
        // If the lease ran out first, the text is no longer waiting, and the lease may be another's.
        let Some(text) = history
            .texts
            .iter_mut()
            .find(|text| text.number == outgoing.number && text.state == State::Waiting)
        else {
            return Ok((Vec::new(), None));
        };
        (text.state, text.reason, text.message_id) = match delivery {
            Delivery::Accepted(id) => (State::Sent, None, id.clone()),
            Delivery::Refused(reason) => (State::Failed, Some(reason.clone()), None),
            Delivery::Blocked(_, reason)
            | Delivery::Deferred(reason)
            | Delivery::Unknown(reason) => (State::Waiting, Some(reason.clone()), None),
            Delivery::NotSent(reason) => (State::Withheld, Some((*reason).into()), None),
        };
        text.may_have_gone = match delivery {
            Delivery::Unknown(_) => true,
            Delivery::Accepted(_) => false,
            _ => outgoing.may_have_gone,
        };
        // A text from an earlier release has only `at` to say how long it has waited.
        if text.kind != TextKind::Reminder {
            text.due_at.get_or_insert(text.at);
        }
        text.at = businesses.clock().real();
        text.retry = (text.state == State::Waiting).then(|| {
            let wait = retry_wait(outgoing.failures, retry_after);
            Retry {
                failures: outgoing.failures + 1,
                wait: Wait::new(businesses.clock(), wait),
                may_be_own_fault: !matches!(delivery, Delivery::Blocked(..)),
            }
        });
        let next = text.retry.map(|retry| NextLook {
            wait: Some(retry.wait),
            capped: false,
            suspect: text.is_suspect(),
        });
        let mut writes = Vec::new();
        if text.state == State::Sent
            && let Some(agent) = businesses.config().agents.get(&booking.agent)
        {
            writes.push(
                Count::now(businesses, agent)
                    .plus(Counted::Text, 1)
                    .write(businesses),
            );
        }
        if let Some(next) = next
            && text.kind != TextKind::Reminder
        {
            writes.push(
                Entry::new(&booking.agent, &booking.confirmation, text, next).write(businesses),
            );
        }
        if !matches!(delivery, Delivery::Unknown(_)) {
            history.sending_until = Lease::FREE;
        }
        writes.push(read.replace(&history, read.expires_at));
        Ok((writes, next))
    };
    businesses.records.transact(note).await
}
