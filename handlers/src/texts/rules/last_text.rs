//! The texts about bookings that a number has had, which show what its reply is to.

use futures_util::future::try_join;
use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::outgoing::PRINTED;
use crate::{
    bookings::bookings_of,
    businesses::Businesses,
    config::Phone,
    personal_data::linked_keys,
    speech::Confirmation,
    texts::{
        config::TextKind,
        history::{State, TextHistory, history_key},
        records::HISTORY,
    },
};

/// A text that went, or may have.
pub(crate) struct TextHad {
    pub(crate) agent: String,
    pub(crate) at: Timestamp,
    pub(crate) confirmation: Option<Confirmation>,
    pub(crate) kind: TextKind,
    /// The start that it told of.
    pub(crate) start: Timestamp,
}

/// From every business, in no order.
pub(crate) async fn texts_had_by(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<TextHad>, Error> {
    let (mut keys, bookings) = try_join(
        linked_keys(businesses, phone, &HISTORY),
        bookings_of(businesses, [phone]),
    )
    .await?;
    // An earlier release did not note where a text went.
    let is_theirs = |other: &Phone| other.is_same_person(phone);
    let own = bookings
        .iter()
        .filter(|it| it.owner.as_ref().is_some_and(is_theirs));
    let own: Vec<_> = own
        .map(|it| history_key(&it.agent, &it.confirmation))
        .collect();
    keys.extend(own.iter().cloned());
    keys.sort();
    keys.dedup();
    let mut had = Vec::new();
    for read in businesses.records.read_many::<TextHistory>(keys).await? {
        for text in read.value.iter().flat_map(|history| &history.texts) {
            let went = text.state == State::Sent
                || text.may_have_gone
                || text.reason.as_deref() == Some(PRINTED);
            if went && text.to.as_ref().map_or(own.contains(&read.key), is_theirs) {
                had.push(TextHad {
                    agent: HISTORY.partition_name(&read.key).into(),
                    at: text.at,
                    confirmation: Confirmation::heard(&read.key.sk),
                    kind: text.kind,
                    start: text.start,
                });
            }
        }
    }
    Ok(had)
}
