//! Exports the texts about a person's bookings, and takes their number out of the record of texts.

use orbit_hooks_records::Decision;
use serde_json::{Value, json};

use super::{
    history::TextHistory,
    records::HISTORY,
    rules::status::{statuses, texts_in},
};
use crate::{
    businesses::Businesses,
    personal_data::{Erasure, Export, Link, Person, Work},
};

/// Those about the bookings that the export has already, and those that went to them about anyone else's.
pub(super) fn export_texts<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let bookings = export.0.get("bookings").and_then(Value::as_array);
        let key_of = |booking: &Value| {
            Some(HISTORY.key(
                booking["agent"].as_str()?,
                booking["confirmation"].as_str()?,
            ))
        };
        let own: Vec<_> = bookings.into_iter().flatten().filter_map(key_of).collect();
        let linked = person.links.iter().map(|link| link.target.clone());
        let mut keys: Vec<_> = own.iter().cloned().chain(linked).collect();
        keys.sort();
        keys.dedup();
        let histories = person.businesses.records().read_many(keys).await?;

        let is_theirs = |phone: &_| person.spellings.iter().any(|it| it.phone == *phone);
        let mut texts = texts_in(&histories);
        texts.retain(|(key, text)| own.contains(key) || text.to.as_ref().is_some_and(is_theirs));
        let owns: Vec<_> = texts.iter().map(|(key, _)| own.contains(key)).collect();
        let texts = statuses(person.businesses, texts).await?;
        let entries = texts.into_iter().zip(owns).map(|(text, is_own)| {
            json!({
                // A confirmation would let them change someone else's booking.
                "confirmation": is_own.then_some(text.confirmation),
                "kind": text.kind,
                "state": text.state,
                "at": text.at,
                "to": text.to.filter(is_theirs),
            })
        });
        export.extend("texts", entries);
        Ok(())
    })
}

pub(super) fn erase_numbers<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            let erase = || erase_number(person.businesses, link);
            let count = person.businesses.records().transact(erase).await?;
            if count > 0 {
                erasure.at(HISTORY.partition_name(&link.target)).texts += count;
            }
        }
        Ok(())
    })
}

/// Returns how many texts lose the number.
async fn erase_number(businesses: &Businesses, link: &Link<'_>) -> Decision<usize> {
    let read = businesses
        .records
        .read_expired::<TextHistory>(link.target.clone())
        .await?;
    let Some(mut history) = read.value.clone() else {
        return Ok((vec![link.remove()], 0));
    };
    let theirs = Some(&link.from.phone);
    let mut count = 0;
    for text in &mut history.texts {
        if text.to.as_ref() == theirs {
            text.to = None;
            count += 1;
        }
    }
    let writes = vec![read.replace(&history, read.expires_at), link.remove()];
    Ok((writes, count))
}
