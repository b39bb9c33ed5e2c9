use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::Error;

use super::status::{StatusChange, status_writes};
use crate::{
    businesses::Businesses,
    callers::contact::{ContactChange, contact_writes},
    config::Phone,
    personal_data::{CallerId, Privacy, Registry, export_request_writes, save_privacy},
};

/// What an event does to stored state.
pub(crate) enum Change {
    /// It changes nothing.
    Nothing,
    /// A contact was made, changed or deleted.
    Contact(ContactChange),
    /// A person agreed to messages, or refused them.
    Consent {
        /// Their number.
        phone: Phone,
        /// Such as `sms`.
        channel: String,
        /// Whether they agreed.
        granted: bool,
    },
    /// A message or a call moved on.
    Status(Box<StatusChange>),
    /// A person asked to be erased.
    Erase(Phone),
    /// A person asked for their data.
    ExportRequest(Phone),
}

/// The writes for a change that happened `at`, or `None` if it changes nothing.
pub(crate) async fn change_writes(
    businesses: &Businesses,
    registry: Registry,
    change: &Change,
    at: Timestamp,
) -> Result<Option<Vec<Write>>, Error> {
    let writes = match change {
        Change::Nothing => return Ok(None),
        Change::Contact(change) => contact_writes(businesses, change, at).await,
        Change::Consent {
            phone,
            channel,
            granted,
        } => consent_writes(businesses, phone, channel, *granted, at).await,
        Change::Status(change) => status_writes(businesses, change).await,
        Change::ExportRequest(phone) => export_request_writes(businesses, phone, at).await,
        // Too many writes for one commit, but safe to run again after a crash.
        Change::Erase(phone) => registry
            .erase_as_of(businesses, phone, at)
            .await
            .map(|_| Vec::new()),
    };
    writes.map(Some)
}

async fn consent_writes(
    businesses: &Businesses,
    phone: &Phone,
    channel: &str,
    granted: bool,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let read = businesses
        .records
        .read::<Privacy>(CallerId::of(phone).privacy())
        .await?;
    let mut privacy = read.value.clone().unwrap_or_default();
    let consent = privacy.consent.entry(channel.into()).or_default();
    let said_at = if granted {
        &mut consent.granted_at
    } else {
        &mut consent.refused_at
    };
    *said_at = (*said_at).max(Some(at));
    privacy.forget_erased_grants();
    Ok(vec![save_privacy(businesses, &read, &privacy)])
}
