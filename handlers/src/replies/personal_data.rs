//! Exports and erases the desk's answers to a person.

use orbit_hooks_records::Decision;
use serde_json::json;

use super::answer::Answer;
use crate::{
    businesses::Businesses,
    personal_data::{Erasure, Export, Link, Person, Work},
    texts::states_of,
};

pub(super) fn export_answers<'a>(person: Person<'a>, export: &'a mut Export) -> Work<'a> {
    Box::pin(async move {
        let answers = person.linked::<Answer>().await?;
        let texts: Vec<_> = answers.iter().map(|(_, it)| &it.sending).collect();
        let states = states_of(person.businesses, &texts).await?;
        let entries = answers.iter().zip(states).map(|((_, it), text)| {
            json!({ "agent": it.agent, "at": it.at, "text": it.words, "state": text.state })
        });
        export.extend("answers", entries);
        Ok(())
    })
}

pub(super) fn erase_answers<'a>(person: Person<'a>, erasure: &'a mut Erasure) -> Work<'a> {
    Box::pin(async move {
        for link in person.links {
            let erase = || erase_answer(person.businesses, link);
            if let Some(agent) = person.businesses.records.transact(erase).await? {
                erasure.at(&agent).answers += 1;
            }
        }
        Ok(())
    })
}

/// Returns its business, if it goes. One that was written after the erasure was asked for stays.
async fn erase_answer(businesses: &Businesses, link: &Link<'_>) -> Decision<Option<String>> {
    let read = businesses
        .records
        .read_expired::<Answer>(link.target.clone())
        .await?;
    Ok(match &read.value {
        None => (vec![link.remove()], None),
        Some(answer) if !link.from.wishes.erases_second_of(answer.at) => (Vec::new(), None),
        Some(answer) => (
            vec![link.remove(), read.delete()],
            Some(answer.agent.clone()),
        ),
    })
}
