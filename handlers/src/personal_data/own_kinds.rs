//! Exports and erases a person's wishes and requests, and what an app's own code keeps about them.

use orbit_hooks_records::{keys::app_records_about, remove};
use serde_json::{Value, json};

use super::{
    export_requests::ExportRequest,
    outcomes::{Erasure, Export},
    person::Person,
    record_kind::Work,
    records::EXPORT_REQUEST,
    stored_wishes::read_wishes,
    wishes::Privacy,
};

pub(super) fn export_wishes<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let ids: Vec<_> = person.spellings.iter().map(|it| it.id.clone()).collect();
        let wishes = Privacy::of_all(&read_wishes(person.businesses, ids).await?);
        let agreed = wishes.agreed();
        let consent = wishes.consent.iter().map(|(channel, said)| {
            json!({
                "channel": channel,
                "granted": agreed[channel.as_str()],
                "granted_at": said.granted_at,
                "refused_at": said.refused_at,
            })
        });
        export.extend("consent", consent);
        export.set("opted_out_at", json!(wishes.opted_out_at));
        export.set("erased_at", json!(wishes.erased_at));
        Ok(())
    })
}

pub(super) fn export_request<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut times = Vec::new();
        for spelling in person.spellings {
            let read = records
                .read::<ExportRequest>(EXPORT_REQUEST.key("", &spelling.id))
                .await?;
            times.extend(read.value.map(|request| request.requested_at));
        }
        export.set("export_requested_at", json!(times.iter().min()));
        Ok(())
    })
}

/// A request that came after the erasure was asked for stays.
pub(super) fn erase_request<'a>(person: Person<'a>, _: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for spelling in person.spellings {
            let close = || async {
                let read = records
                    .read_expired::<ExportRequest>(EXPORT_REQUEST.key("", &spelling.id))
                    .await?;
                let is_covered = read
                    .value
                    .as_ref()
                    .is_some_and(|request| spelling.wishes.erases(request.requested_at));
                Ok((is_covered.then(|| read.delete()).into_iter().collect(), ()))
            };
            records.transact(close).await?;
        }
        Ok(())
    })
}

pub(super) fn export_app_records<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut found = Value::Null;
        for spelling in person.spellings {
            let partition = app_records_about(spelling.phone.as_str());
            for record in records.all::<Value>(&partition, None).await? {
                if let Some(((collection, key), value)) =
                    record.key.sk.split_once('#').zip(record.value)
                {
                    found[collection][key] = value;
                }
            }
        }
        if !found.is_null() {
            export.set("records", found);
        }
        Ok(())
    })
}

pub(super) fn erase_app_records<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for spelling in person.spellings {
            let partition = app_records_about(spelling.phone.as_str());
            for item in records.starting_with(&partition, "").await? {
                records.write(vec![remove(item.key)]).await?;
                erasure.other_records += 1;
            }
        }
        Ok(())
    })
}
