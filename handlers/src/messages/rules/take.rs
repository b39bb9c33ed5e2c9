//! Stores a caller's message for the front desk.

use orbit_hooks_records::{Error, keys::digest, overwrite};
use serde_json::json;

use crate::{
    calls::ActiveCall,
    config::Phone,
    messages::{
        message::{Message, TO_THE_DESK},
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
            let key = MESSAGE.key(&call.agent.id, &id);
            let expires_at = businesses
                .records
                .in_days(businesses.config().retention.message_days);
            let mut writes: Vec<_> = caller
                .iter()
                .chain(callback)
                .map(|phone| link(&CallerId::of(phone), &key, expires_at))
                .collect();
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
            };
            writes.push(overwrite(key, &message, expires_at).announced(TO_THE_DESK));
            call.record.messages.push(id);
            Ok((call, Some(writes), true))
        })
        .await
    }
}
