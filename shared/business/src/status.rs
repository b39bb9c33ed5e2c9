//! The state of each message and call, which never moves backwards.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{Key, Write};
use serde::{Deserialize, Serialize};

use crate::{
    Business, Error, Ties,
    keys::{self, CallerId},
    privacy::Privacy,
    records::{link, overwrite},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub source: String,
    /// `message` or `call`.
    pub kind: String,
    pub status: String,
    /// How far along the status is. A lower one never replaces a higher.
    pub rank: u8,
    pub at: Timestamp,
}

/// All that is known under one id, which two vendors could share.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Statuses {
    pub(crate) statuses: Vec<Status>,
    /// Who was on the call. Later events often give only its id.
    pub(crate) parties: BTreeSet<CallerId>,
    /// The caller opted out or was erased, so no status is kept.
    pub(crate) private: bool,
}

pub struct StatusChange {
    pub id: String,
    pub status: Status,
    /// For a call: whom it can be tied to, and which of those numbers may be the customer's.
    pub call: Option<(Ties, Vec<Phone>)>,
}

impl Business {
    /// `None` where the id is that of a private call.
    pub async fn statuses(&self, id: &str) -> Result<Option<Vec<Status>>, Error> {
        let known = self.read::<Statuses>(keys::status(id)).await?.value.unwrap_or_default();
        Ok((!known.private).then_some(known.statuses))
    }

    /// It never expires: a recording's last event can come a year after the call.
    pub(crate) fn mark_private(&self, status: Key) -> Write {
        let marker = Statuses { private: true, ..Statuses::default() };
        overwrite(status, &marker, None)
    }

    pub(crate) async fn status_writes(&self, change: &StatusChange) -> Result<Vec<Write>, Error> {
        let new = &change.status;
        let read = self.read::<Statuses>(keys::status(&change.id)).await?;
        let mut known = read.value.clone().unwrap_or_default();
        let expires_at = self.in_days(self.config.retention.status_days);
        let mut writes = Vec::new();
        if let Some((ties, customers)) = &change.call {
            // Read first, so that an opt-out or erasure after the check below fails the commit.
            for customer in customers.iter().map(CallerId::of).collect::<BTreeSet<_>>() {
                writes.push(self.read::<Privacy>(customer.privacy()).await?.check());
                known.parties.insert(customer);
            }
            if self.is_private(ties, new.at).await? {
                return Ok(vec![self.mark_private(read.key)]);
            }
            writes.extend(known.parties.iter().map(|party| link(party, &read.key, expires_at)));
        }
        match known.statuses.iter_mut().find(|old| (&old.source, &old.kind) == (&new.source, &new.kind)) {
            Some(old) if (old.rank, old.at, &old.status) < (new.rank, new.at, &new.status) => {
                *old = new.clone()
            }
            Some(_) => {}
            None => known.statuses.push(new.clone()),
        }
        writes.push(read.replace(&known, expires_at));
        Ok(writes)
    }
}
