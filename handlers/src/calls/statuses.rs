//! The state of each message and call.

use std::collections::BTreeSet;

use jiff::Timestamp;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, overwrite};
use serde::{Deserialize, Serialize};

use super::records::status_key;
use crate::{businesses::Businesses, personal_data::CallerId};

/// How far a message or a call has got.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    /// The vendor that said so.
    pub source: String,
    /// `message` or `call`.
    pub kind: String,
    /// Such as `delivered`.
    pub status: String,
    /// How far along the status is. A lower one never replaces a higher.
    pub rank: u8,
    /// When it got there.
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

/// `None` where the id is that of a private call.
pub async fn read_statuses(
    businesses: &Businesses,
    id: &str,
) -> Result<Option<Vec<Status>>, Error> {
    let known = businesses
        .records
        .read::<Statuses>(status_key(id))
        .await?
        .value
        .unwrap_or_default();
    Ok((!known.private).then_some(known.statuses))
}

/// How far each of these messages has got, in the same order.
pub(crate) async fn read_message_statuses(
    businesses: &Businesses,
    ids: &[&str],
) -> Result<Vec<Option<Status>>, Error> {
    let keys = ids.iter().map(|id| status_key(id)).collect();
    let records = businesses.records.read_many::<Statuses>(keys).await?;
    let of_message = |known: Statuses| known.statuses.into_iter().find(|it| it.kind == "message");
    Ok(records
        .into_iter()
        .map(|read| of_message(read.value?))
        .collect())
}

/// It never expires: a recording's last event can come a year after the call.
pub(crate) fn mark_private(status: Key) -> Write {
    let marker = Statuses {
        private: true,
        ..Statuses::default()
    };
    overwrite(status, &marker, None)
}
