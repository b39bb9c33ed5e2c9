//! People's requests for their data, which wait for the owner.

use jiff::Timestamp;
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, remove};
use serde::{Deserialize, Serialize};

use super::{caller_id::CallerId, records::EXPORT_REQUEST, wishes::Privacy};
use crate::{businesses::Businesses, config::Phone};

/// A person's request for their data.
#[derive(Serialize, Deserialize)]
pub struct ExportRequest {
    /// Their number.
    pub phone: Phone,
    /// When they first asked.
    pub requested_at: Timestamp,
}

/// Requests that wait for the owner, oldest first.
pub async fn export_requests(businesses: &Businesses) -> Result<Vec<ExportRequest>, Error> {
    let mut requests = Vec::new();
    for item in businesses
        .records
        .store()
        .query(EXPORT_REQUEST.partition, None)
        .await?
    {
        requests.extend(businesses.records.decode::<ExportRequest>(item)?.value);
    }
    requests.sort_by_key(|request| request.requested_at);
    Ok(requests)
}

/// Notes that a request has been answered.
pub async fn close_export_request(businesses: &Businesses, phone: &Phone) -> Result<(), Error> {
    businesses
        .records
        .write(
            CallerId::all(phone)
                .iter()
                .map(|id| remove(EXPORT_REQUEST.key("", id)))
                .collect(),
        )
        .await
}

pub(crate) async fn export_request_writes(
    businesses: &Businesses,
    phone: &Phone,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let id = CallerId::of(phone);
    let privacy = businesses.records.read::<Privacy>(id.privacy()).await?;
    if privacy
        .value
        .as_ref()
        .is_some_and(|privacy| privacy.erases(at))
    {
        return Ok(Vec::new());
    }
    let read = businesses
        .records
        .read::<ExportRequest>(EXPORT_REQUEST.key("", &id))
        .await?;
    // A legal deadline runs from the first request.
    let requested_at = read
        .value
        .as_ref()
        .map_or(at, |waiting| waiting.requested_at.min(at));
    let request = ExportRequest {
        phone: phone.clone(),
        requested_at,
    };
    Ok(vec![
        privacy.check(),
        read.replace(
            &request,
            businesses
                .records
                .in_days(businesses.config().retention.caller_days),
        ),
    ])
}
