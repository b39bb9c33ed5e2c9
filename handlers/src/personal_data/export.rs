//! Everything that is stored about a person, and their requests for it.

use jiff::Timestamp;
use orbit_hooks_backend::{ANNOUNCED_PREFIX, Key, Write};
use orbit_hooks_records::{Error, Records, keys::app_records_about, remove};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::wishes::{Privacy, read_wishes};
use crate::{
    bookings::Booking,
    businesses::Businesses,
    callers::{Contact, IdLink, Profile},
    calls::{CallRecord, Statuses},
    calls_log::LoggedCall,
    config::Phone,
    keys::{self, CallerId},
    messages::Message,
    texts::TextHistory,
};

/// A person's request for their data.
#[derive(Serialize, Deserialize)]
pub struct ExportRequest {
    /// Their number.
    pub phone: Phone,
    /// When they first asked.
    pub requested_at: Timestamp,
}

/// What is stored under one or more spellings of a number.
#[derive(Default)]
struct Found {
    names: Vec<Value>,
    bookings: Vec<Booking>,
    calls: Vec<Value>,
    callbacks: usize,
    messages: Vec<Value>,
    texts: Vec<Value>,
    linked_ids: usize,
    requests: Vec<Timestamp>,
    app_records: Value,
}

impl Found {
    async fn add(&mut self, records: &Records, phone: &Phone) -> Result<(), Error> {
        let id = CallerId::of(phone);
        for item in records
            .starting_with(&id.partition(), keys::PROFILE)
            .await?
        {
            let agent = item.key.sk[keys::PROFILE.len()..].to_owned();
            if let Some(Profile {
                first_name: Some(name),
                imported,
            }) = records.decode(item)?.value
            {
                let from = if imported { "import" } else { "booking" };
                self.names
                    .push(json!({ "first_name": name, "from": from, "agent": agent }));
            }
        }
        for link in records.starting_with(&id.links(), "").await? {
            self.add_linked(records, phone, keys::linked(&link.key))
                .await?;
        }
        for item in records
            .starting_with(&app_records_about(phone.as_str()), "")
            .await?
        {
            let record = records.decode::<Value>(item)?;
            if let Some(((collection, key), value)) =
                record.key.sk.split_once('#').zip(record.value)
            {
                self.app_records[collection][key] = value;
            }
        }
        let request = records
            .read::<ExportRequest>(id.export_request())
            .await?
            .value;
        self.requests
            .extend(request.map(|request| request.requested_at));
        Ok(())
    }

    async fn add_linked(
        &mut self,
        records: &Records,
        phone: &Phone,
        key: Key,
    ) -> Result<(), Error> {
        if key.pk.starts_with(ANNOUNCED_PREFIX) {
            match records.read::<Booking>(key).await?.value {
                Some(booking) if booking.owner.as_ref() == Some(phone) => {
                    let history = records.read::<TextHistory>(Key::new(
                        keys::texts(&booking.agent),
                        booking.confirmation.to_string(),
                    ));
                    self.texts.extend(history.await?.value.unwrap_or_default().texts.iter().map(|text| {
                        json!({ "confirmation": booking.confirmation, "kind": text.kind, "state": text.state, "at": text.at })
                    }));
                    self.bookings.push(booking);
                }
                // Someone else's booking: only the fact is this person's data.
                other => self.callbacks += usize::from(other.is_some()),
            }
        } else if key.pk.starts_with(keys::MESSAGES) {
            match records.read::<Message>(key).await?.value {
                Some(it) if it.is_from(phone) => self.messages.push(json!({
                    "agent": it.agent, "at": it.at, "message": it.message, "name": it.name, "callback": it.callback,
                    "urgent": it.urgent,
                })),
                other => self.callbacks += usize::from(other.is_some()),
            }
        } else if key.pk.starts_with(keys::CALL_LOG) {
            let call = records.read::<LoggedCall>(key).await?.value;
            self.calls.extend(call.map(|it| json!({ "source": "calls_log", "id": it.id, "agent": it.agent, "at": it.at, "tools": it.steps })));
        } else if key.pk.starts_with(keys::ID_LINK) {
            let link = records.read::<IdLink>(key).await?.value.unwrap_or_default();
            self.linked_ids += usize::from(link.people().contains(&CallerId::of(phone)));
        } else if key.pk.starts_with(keys::CONTACT) {
            let contact = records.read::<Contact>(key).await?.value;
            self.names.extend(
                contact
                    .map(|contact| json!({ "first_name": contact.first_name(), "from": "orbit" })),
            );
        } else if key.pk.starts_with(keys::STATUS) {
            let statuses = records
                .read::<Statuses>(key)
                .await?
                .value
                .unwrap_or_default()
                .statuses;
            self.calls.extend(
                statuses
                    .iter()
                    .map(|s| json!({ "source": s.source, "status": s.status, "at": s.at })),
            );
        } else if key.pk.starts_with(keys::CALL) {
            let call = records
                .read::<CallRecord>(key)
                .await?
                .value
                .filter(|call| call.caller.as_ref() == Some(phone));
            self.calls.extend(call.map(|call| {
                let last_result = call.last_write.and_then(|write| write.result);
                let proofs: Vec<_> = call.proofs.into_iter().map(|given| given.proof).collect();
                json!({ "source": "orbitali", "agent": call.agent, "last_result": last_result, "proofs": proofs })
            }));
        }
        Ok(())
    }
}

/// All that is stored about a number, as JSON.
pub async fn export(businesses: &Businesses, phone: &Phone) -> Result<Value, Error> {
    let mut found = Found::default();
    for spelling in phone.spellings() {
        found.add(&businesses.records, &spelling).await?;
    }
    let Found {
        names,
        mut bookings,
        calls,
        callbacks,
        messages,
        texts,
        linked_ids,
        requests,
        app_records,
    } = found;
    let privacy = Privacy::of_all(&read_wishes(businesses, CallerId::all(phone)).await?);
    bookings.sort_by_key(|booking| booking.place.start);
    let bookings = bookings.iter().map(|booking| {
        let Booking {
            agent,
            confirmation,
            name,
            callback,
            place,
            cancelled,
            party_size,
            fields,
            ..
        } = booking;
        json!({
            "agent": agent, "confirmation": confirmation, "name": name, "callback": callback,
            "start": place.start, "end": place.end, "staff": place.staff, "service": place.service,
            "cancelled": cancelled, "party_size": party_size, "fields": fields,
        })
    });
    let agreed = privacy.agreed();
    let consent = privacy.consent.iter().map(|(channel, said)| {
        let granted = agreed[channel.as_str()];
        json!({ "channel": channel, "granted": granted, "granted_at": said.granted_at, "refused_at": said.refused_at })
    });
    let mut export = json!({
        "phone": phone,
        "names": names,
        "bookings": bookings.collect::<Vec<_>>(),
        "given_as_callback": callbacks,
        "calls": calls,
        "messages": messages,
        "texts": texts,
        "linked_ids": linked_ids,
        "consent": consent.collect::<Vec<_>>(),
        "opted_out_at": privacy.opted_out_at,
        "erased_at": privacy.erased_at,
        "export_requested_at": requests.iter().min(),
    });
    if !app_records.is_null() {
        export["records"] = app_records;
    }
    Ok(export)
}

/// Requests that wait for the owner, oldest first.
pub async fn export_requests(businesses: &Businesses) -> Result<Vec<ExportRequest>, Error> {
    let mut requests = Vec::new();
    for item in businesses
        .records
        .store()
        .query(keys::EXPORT_REQUESTS, None)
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
                .map(|id| remove(id.export_request()))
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
        .read::<ExportRequest>(id.export_request())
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
