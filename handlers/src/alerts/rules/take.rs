//! A reply from someone on call takes the alerts that they were sent.

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, Record, remove};

use crate::{
    alerts::{
        alert::{Alert, End, Open},
        records::{ALERT, OPEN_ALERT},
    },
    businesses::Businesses,
    config::{Agent, Phone},
};

/// With the two writes for each, this keeps a reply and its message to one commit.
const MAX_TAKEN_AT_ONCE: usize = 40;

/// An alert that went to a number, and that nobody has taken.
pub(crate) struct AlertHad {
    pub(crate) agent: String,
    pub(crate) at: Timestamp,
    read: Record<Alert>,
}

/// Those of these businesses, the latest first.
pub(crate) async fn alerts_had_by(
    businesses: &Businesses,
    agents: &[&Agent],
    phone: &Phone,
) -> Result<Vec<AlertHad>, Error> {
    let has_number = |agent: &Agent| {
        agent
            .alerts()
            .is_some_and(|it| it.numbers.iter().any(|it| it.is_same_person(phone)))
    };
    let agents: Vec<_> = agents.iter().filter(|it| has_number(it)).collect();
    if agents.is_empty() {
        return Ok(Vec::new());
    }
    let mut open = businesses
        .records
        .values::<Open>(OPEN_ALERT.partition, None)
        .await?;
    open.retain(|it| agents.iter().any(|agent| agent.id == it.agent));
    let keys = open
        .iter()
        .map(|it| Alert::key(&it.agent, &it.message))
        .collect();
    let mut had = Vec::new();
    for read in businesses.records.read_many::<Alert>(keys).await? {
        let untaken = read
            .value
            .iter()
            .filter(|it| matches!(it.end, None | Some(End::RanOut)));
        let mut turns = untaken.flat_map(|alert| &alert.turns);
        if let Some(turn) =
            turns.find(|it| it.to.is_same_person(phone) && it.sending.may_have_gone())
        {
            let agent = ALERT.partition_name(&read.key).into();
            had.push(AlertHad {
                agent,
                at: turn.sending.at,
                read,
            });
        }
    }
    had.sort_by_key(|it| std::cmp::Reverse(it.at));
    Ok(had)
}

/// For the commit that notes a reply from `by`.
pub(crate) fn take_writes(businesses: &Businesses, alerts: &[AlertHad], by: &Phone) -> Vec<Write> {
    let mut writes = Vec::new();
    for AlertHad { agent, read, .. } in alerts.iter().take(MAX_TAKEN_AT_ONCE) {
        let Some(mut alert) = read.value.clone() else {
            continue;
        };
        alert.finish(End::Taken {
            by: by.clone(),
            at: businesses.clock().real(),
        });
        writes.extend([
            read.replace(&alert, read.expires_at),
            remove(Open::key(agent, &read.key.sk)),
        ]);
    }
    writes
}
