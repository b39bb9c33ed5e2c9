//! Everything that is stored about a person, and their requests for it.

use jiff::Timestamp;
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Write};
use orbit_hooks_records::{Error, remove};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    diary::booking::Booking, people::call_record::CallRecord, people::caller::Profile,
    people::contact::Contact, people::statuses::Statuses, people::wishes::Privacy,
    records::business::Business, records::keys, records::keys::CallerId,
};

/// A person's request for their data.
#[derive(Serialize, Deserialize)]
pub struct ExportRequest {
    /// Their number.
    pub phone: Phone,
    /// When they first asked.
    pub requested_at: Timestamp,
}

/// All that is stored about a number, as JSON.
pub async fn export(business: &Business, phone: &Phone) -> Result<Value, Error> {
    let id = CallerId::of(phone);
    let (mut names, mut bookings, mut calls, mut callbacks) = (Vec::new(), Vec::new(), Vec::new(), 0);
    let mut privacy = Privacy::default();
    for item in business.records.store().query(&id.partition(), None).await? {
        if let Some(agent) = item.key.sk.strip_prefix(keys::PROFILE).map(str::to_owned) {
            if let Some(Profile { first_name: Some(name), imported }) = business.records.decode(item)?.value {
                let from = if imported { "import" } else { "booking" };
                names.push(json!({ "first_name": name, "from": from, "agent": agent }));
            }
        } else if item.key == id.privacy() {
            privacy = business.records.decode(item)?.value.unwrap_or_default();
        }
    }
    for link in business.records.store().query(&id.links(), None).await? {
        let key = keys::single(link.key.sk);
        if key.pk.starts_with(ANNOUNCED_PREFIX) {
            match business.records.read::<Booking>(key).await?.value {
                Some(booking) if booking.owner.as_ref() == Some(phone) => bookings.push(booking),
                // Someone else's booking: only the fact is this person's data.
                other => callbacks += usize::from(other.is_some()),
            }
        } else if key.pk.starts_with(keys::CONTACT) {
            let contact = business.records.read::<Contact>(key).await?.value;
            names.extend(
                contact.map(|contact| json!({ "first_name": contact.first_name(), "from": "orbit" })),
            );
        } else if key.pk.starts_with(keys::STATUS) {
            let statuses = business.records.read::<Statuses>(key).await?.value.unwrap_or_default().statuses;
            calls.extend(
                statuses.iter().map(|s| json!({ "source": s.source, "status": s.status, "at": s.at })),
            );
        } else if key.pk.starts_with(keys::CALL) {
            let call = business
                .records
                .read::<CallRecord>(key)
                .await?
                .value
                .filter(|call| call.caller.as_ref() == Some(phone));
            calls.extend(call.map(|call| {
                let last_result = call.last_write.and_then(|write| write.result);
                json!({ "source": "orbitali", "agent": call.agent, "last_result": last_result })
            }));
        }
    }
    bookings.sort_by_key(|booking| booking.place.start);
    let bookings = bookings.iter().map(|booking| {
        let Booking { agent, confirmation, name, callback, place, cancelled, .. } = booking;
        json!({
            "agent": agent, "confirmation": confirmation, "name": name, "callback": callback,
            "start": place.start, "end": place.end, "staff": place.staff, "service": place.service,
            "cancelled": cancelled,
        })
    });
    let consent = privacy
        .consent
        .iter()
        .map(|(channel, said)| json!({ "channel": channel, "granted": said.granted(), "granted_at": said.granted_at, "refused_at": said.refused_at }));
    let request = business.records.read::<ExportRequest>(id.export_request()).await?.value;
    let mut export = json!({
        "phone": phone,
        "names": names,
        "bookings": bookings.collect::<Vec<_>>(),
        "given_as_callback": callbacks,
        "calls": calls,
        "consent": consent.collect::<Vec<_>>(),
        "opted_out_at": privacy.opted_out_at,
        "erased_at": privacy.erased_at,
        "export_requested_at": request.map(|request| request.requested_at),
    });
    for item in business
        .records
        .store()
        .query(&orbit_hooks_records::keys::app_records_about(phone.as_str()), None)
        .await?
    {
        let record = business.records.decode::<Value>(item)?;
        if let Some(((collection, key), value)) = record.key.sk.split_once('#').zip(record.value) {
            export["records"][collection][key] = value;
        }
    }
    Ok(export)
}

/// Requests that wait for the owner, oldest first.
pub async fn export_requests(business: &Business) -> Result<Vec<ExportRequest>, Error> {
    let mut requests = Vec::new();
    for item in business.records.store().query(keys::EXPORT_REQUESTS, None).await? {
        requests.extend(business.records.decode::<ExportRequest>(item)?.value);
    }
    requests.sort_by_key(|request| request.requested_at);
    Ok(requests)
}

/// Notes that a request has been answered.
pub async fn close_export_request(business: &Business, phone: &Phone) -> Result<(), Error> {
    business.records.write(vec![remove(CallerId::of(phone).export_request())]).await
}

pub(crate) async fn export_request_writes(
    business: &Business,
    phone: &Phone,
    at: Timestamp,
) -> Result<Vec<Write>, Error> {
    let id = CallerId::of(phone);
    let privacy = business.records.read::<Privacy>(id.privacy()).await?;
    if privacy.value.as_ref().is_some_and(|privacy| privacy.erases(at)) {
        return Ok(Vec::new());
    }
    let read = business.records.read::<ExportRequest>(id.export_request()).await?;
    // A legal deadline runs from the first request.
    let requested_at = read.value.as_ref().map_or(at, |waiting| waiting.requested_at.min(at));
    let request = ExportRequest { phone: phone.clone(), requested_at };
    Ok(vec![
        privacy.check(),
        read.replace(&request, business.records.in_days(business.config().retention.caller_days)),
    ])
}
