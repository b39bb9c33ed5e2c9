//! The messages that callers have left.

use orbit_hooks_records::{Error, Record};

use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    messages::{
        message::{Message, save_again},
        records::MESSAGE,
    },
    personal_data::linked_keys,
};

/// A business's messages, open and done. The urgent ones that are open come first, and then the newest.
pub async fn messages(businesses: &Businesses, agent: &Agent) -> Result<Vec<Message>, Error> {
    let mut messages = businesses
        .records
        .values::<Message>(&MESSAGE.partition(&agent.id), None)
        .await?;
    messages.sort_by_key(|it| std::cmp::Reverse((it.urgent && it.done_at.is_none(), it.at)));
    Ok(messages)
}

/// Every stored message that holds this number, at any business, newest first.
pub(crate) async fn messages_of(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<Message>, Error> {
    let keys = linked_keys(businesses, phone, &MESSAGE).await?;
    let mut messages = businesses.records.values_of::<Message>(keys).await?;
    messages.sort_by_key(|it| std::cmp::Reverse(it.at));
    Ok(messages)
}

/// One of a business's messages, as it is stored.
pub async fn read_message(
    businesses: &Businesses,
    agent: &Agent,
    id: &str,
) -> Result<Record<Message>, Error> {
    let key = MESSAGE.key(&agent.id, id);
    // Anything else could be too long or too short for a key.
    if id.len() != 10 {
        return Ok(Record::absent(key));
    }
    businesses.records.read(key).await
}

/// Marks a message as dealt with, or as open again. Returns it as it was before, if the business has it.
pub async fn mark_message(
    businesses: &Businesses,
    agent: &Agent,
    id: &str,
    done: bool,
) -> Result<Option<Message>, Error> {
    let mark = || async {
        let read = read_message(businesses, agent, id).await?;
        let changed = read
            .value
            .clone()
            .filter(|message| message.done_at.is_some() != done);
        let done_at = done.then(|| businesses.clock().real());
        Ok((
            changed
                .map(|it| save_again(&read, Message { done_at, ..it }))
                .into_iter()
                .collect(),
            read.value,
        ))
    };
    businesses.records.transact(mark).await
}
