//! Exports and erases the names and ids that are known of a caller.

use orbit_hooks_records::{Error, remove};
use serde_json::json;

use super::{
    caller::Profile,
    contact::{Contact, save_contact},
    links::link_record::{IdLink, erase_link},
    records::{PROFILE, contact_name_key},
};
use crate::{
    businesses::Businesses,
    personal_data::{Erasure, Export, Link, Person, Work},
};

pub(super) fn export_profiles<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut names = Vec::new();
        for spelling in person.spellings {
            for item in records
                .starting_with(&PROFILE.partition(&spelling.id), PROFILE.item)
                .await?
            {
                let agent = item.key.sk[PROFILE.item.len()..].to_owned();
                let profile: Profile = records.decode(item)?.value.unwrap_or_default();
                if let Some(name) = profile.first_name {
                    let from = if profile.imported {
                        "import"
                    } else {
                        "booking"
                    };
                    names.push(json!({ "first_name": name, "from": from, "agent": agent }));
                }
            }
        }
        export.extend("names", names);
        Ok(())
    })
}

pub(super) fn erase_profiles<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for spelling in person.spellings {
            for item in records
                .starting_with(&PROFILE.partition(&spelling.id), PROFILE.item)
                .await?
            {
                let key = item.key.clone();
                records.write(vec![remove(key.clone())]).await?;
                // One that cannot be read is removed all the same.
                let profile = records
                    .decode::<Profile>(item)
                    .ok()
                    .and_then(|read| read.value);
                if profile.is_some_and(|profile| profile.first_name.is_some()) {
                    erasure.at(&key.sk[PROFILE.item.len()..]).names += 1;
                }
            }
        }
        Ok(())
    })
}

pub(super) fn export_contacts<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for link in person.links {
            let contact = records.read::<Contact>(link.target.clone()).await?.value;
            let name = contact.map(|it| json!({ "first_name": it.first_name(), "from": "orbit" }));
            export.extend("names", name);
        }
        Ok(())
    })
}

pub(super) fn erase_contacts<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            erasure.other_records += usize::from(erase_contact(person.businesses, link).await?);
        }
        Ok(())
    })
}

/// Returns whether the contact lost this number.
async fn erase_contact(businesses: &Businesses, link: &Link<'_>) -> Result<bool, Error> {
    let Link {
        from, target: key, ..
    } = link;
    let decide = || async {
        let read = businesses
            .records
            .read_expired::<Contact>(key.clone())
            .await?;
        let mut is_erased = false;
        let writes = match read
            .value
            .clone()
            .filter(|contact| contact.phone() == Some(&from.phone))
        {
            Some(mut contact) => {
                contact.apply_erasure(&from.wishes);
                is_erased = contact.phone().is_none();
                save_contact(businesses, &read, &contact)
            }
            None => vec![
                read.check(),
                remove(contact_name_key(&from.id, key)),
                link.remove(),
            ],
        };
        Ok((writes, is_erased))
    };
    businesses.records.transact(decide).await
}

pub(super) fn count_id_links<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        let mut count = 0;
        for link in person.links {
            let read = records.read::<IdLink>(link.target.clone()).await?;
            count += u64::from(
                read.value
                    .unwrap_or_default()
                    .people()
                    .contains(&link.from.id),
            );
        }
        export.count("linked_ids", count);
        Ok(())
    })
}

pub(super) fn erase_id_links<'a>(person: Person<'a>, _: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        let records = person.businesses.records();
        for link in person.links {
            records
                .transact(|| erase_link(person.businesses, &link.target, &link.key))
                .await?;
        }
        Ok(())
    })
}
