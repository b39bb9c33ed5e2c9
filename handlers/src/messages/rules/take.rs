//! Stores a caller's message for the front desk.

use orbit_hooks_backend::{Expect, Write};
use orbit_hooks_records::{Error, NOT_NEWER, item, keys::digest};
use serde_json::json;

use crate::{
    bookings::upcoming,
    businesses::Businesses,
    calls::ActiveCall,
    config::{Agent, Phone},
    counts::{Count, Counted},
    messages::{
        message::{Channel, Message, TO_THE_DESK},
        records::MESSAGE,
    },
    personal_data::{CallerId, link},
};

const MAX_MESSAGES_PER_CALL: usize = 3;

impl ActiveCall<'_> {
    /// Returns `false`, and stores nothing, where the call has left too many. A repeat makes no second message.
    pub async fn take_message(
        &mut self,
        words: &str,
        name: Option<&str>,
        callback: Option<&Phone>,
        urgent: bool,
    ) -> Result<bool, Error> {
        self.transact(|mut call| async move {
            let businesses = call.businesses;
            let caller = call.number().cloned();
            let callback = callback.filter(|given| {
                caller
                    .as_ref()
                    .is_none_or(|caller| !caller.is_same_person(given))
            });
            let heard: String = words
                .to_lowercase()
                .chars()
                .filter(|c| c.is_alphanumeric())
                .collect();
            let id = digest(&[
                call.id,
                &json!([heard, name.map(str::to_lowercase), callback, urgent]).to_string(),
            ])[..10]
                .to_owned();
            let repeat = call.record.messages.contains(&id);
            if repeat || call.record.messages.len() >= MAX_MESSAGES_PER_CALL {
                return Ok((call, None, repeat));
            }
            let bookings = match call.caller().await? {
                Some(caller) => upcoming(businesses, call.agent, &caller)?,
                None => Vec::new(),
            };
            let message = Message {
                id: id.clone(),
                agent: call.agent.id.clone(),
                at: businesses.clock().real(),
                message: words.into(),
                name: name.map(Into::into),
                caller,
                callback: callback.cloned(),
                urgent,
                done_at: None,
                announced: false,
                channel: Channel::Call,
                confirmation: bookings.first().map(|it| it.booking.confirmation.clone()),
            };
            let writes = new_message_writes(businesses, call.agent, &message, NOT_NEWER);
            call.record.messages.push(id);
            Ok((call, Some(writes), true))
        })
        .await
    }
}

/// For a commit that can land only once. `expect` is what must be under the message's key.
pub(crate) fn new_message_writes(
    businesses: &Businesses,
    agent: &Agent,
    message: &Message,
    expect: Expect,
) -> Vec<Write> {
    let key = MESSAGE.key(&agent.id, &message.id);
    let expires_at = businesses
        .records
        .in_days(businesses.config().retention.message_days);
    let numbers = message.caller.iter().chain(&message.callback);
    let mut writes: Vec<_> = numbers
        .map(|phone| link(&CallerId::of(phone), &key, expires_at))
        .collect();
    writes.push(Write::Announce(
        item(key, message, expires_at),
        expect,
        TO_THE_DESK,
    ));
    let at = businesses.clock().business_at(message.at);
    writes.push(
        Count::at(businesses, agent, at)
            .plus(Counted::Message, 1)
            .write(businesses),
    );
    writes
}
