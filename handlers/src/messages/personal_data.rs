//! Exports and erases a person's messages.

use orbit_hooks_records::{Decision, Error, remove};
use serde_json::json;

use super::message::{Message, save_again};
use crate::{
    businesses::Businesses,
    config::Phone,
    personal_data::{CallerId, Erasure, Export, Link, Person, Work},
};

pub(super) fn export_messages<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let mut own = Vec::new();
        let mut callbacks = 0;
        for (phone, message) in person.linked::<Message>().await? {
            if message.is_from(phone) {
                own.push(json!({
                    "agent": message.agent,
                    "at": message.at,
                    "message": message.message,
                    "name": message.name,
                    "callback": message.callback,
                    "urgent": message.urgent,
                    "channel": message.channel,
                }));
            } else {
                // Someone else's message: only the fact is this person's data.
                callbacks += 1;
            }
        }
        export.extend("messages", own);
        export.count("given_as_callback", callbacks);
        Ok(())
    })
}

pub(super) fn erase_messages<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            erase_one_message(person.businesses, link, erasure).await?;
        }
        Ok(())
    })
}

async fn erase_one_message(
    businesses: &Businesses,
    link: &Link<'_>,
    done: &mut Erasure,
) -> Result<(), Error> {
    let Link {
        from, target: key, ..
    } = link;
    let message = businesses.records.read::<Message>(key.clone()).await?.value;
    businesses
        .records
        .transact(|| erase_message(businesses, link))
        .await?;
    match message.filter(|message| from.wishes.erases_second_of(message.at)) {
        Some(message) if message.is_from(&from.phone) => done.at(&message.agent).messages += 1,
        Some(message) => done.at(&message.agent).callbacks += 1,
        None => {}
    }
    Ok(())
}

/// Removes their message, or their number from someone else's. One left after the erasure was asked for stays.
async fn erase_message(businesses: &Businesses, link: &Link<'_>) -> Decision<()> {
    let Link {
        from, target: key, ..
    } = link;
    let read = businesses
        .records
        .read_expired::<Message>(key.clone())
        .await?;
    let unlink = |phone: &Phone| remove(CallerId::of(phone).link_to(key));
    let writes = match read.value.clone() {
        None => vec![link.remove()],
        Some(message) if !from.wishes.erases_second_of(message.at) => Vec::new(),
        Some(message) if message.is_from(&from.phone) => message
            .caller
            .iter()
            .chain(&message.callback)
            .map(unlink)
            .chain([read.delete()])
            .collect(),
        Some(message) => vec![
            link.remove(),
            save_again(
                &read,
                Message {
                    callback: None,
                    ..message
                },
            ),
        ],
    };
    Ok((writes, ()))
}
