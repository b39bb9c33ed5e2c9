//! What stands for a session where a booking's event has its confirmation.
//!
//! It is ten digits that begin with a zero, as no confirmation does. They count the minutes since 2026, with
//! room in each minute for every class. So it needs no record, and all who join a session agree on it.

use jiff::Timestamp;

use crate::{
    bookings::{MAX_CLASSES, Slot, SlotKind},
    config::Agent,
    speech::Confirmation,
};

const EPOCH: Timestamp = Timestamp::constant(1_767_225_600, 0);

/// `None` for a booking that is in no class of today's config, and so has an event of its own.
pub(crate) fn code_of(agent: &Agent, place: &Slot) -> Option<Confirmation> {
    let class = place
        .service
        .as_ref()
        .filter(|_| place.kind == SlotKind::Class)?;
    code_at(agent, class, place.start)
}

pub(crate) fn code_at(agent: &Agent, class: &String, start: Timestamp) -> Option<Confirmation> {
    let position = agent.classes().position(|(key, _)| key == class)?;
    let minutes = usize::try_from(start.duration_since(EPOCH).as_mins()).ok()?;
    Confirmation::heard(&format!("0{:09}", minutes * MAX_CLASSES + position))
}

pub(crate) fn is_session(code: &Confirmation) -> bool {
    code.to_string().starts_with('0')
}

/// The class's key, and the session's start.
pub(crate) fn session_of<'a>(
    agent: &'a Agent,
    code: &Confirmation,
) -> Option<(&'a String, Timestamp)> {
    let number: usize = code.to_string().strip_prefix('0')?.parse().ok()?;
    let (class, _) = agent.classes().nth(number % MAX_CLASSES)?;
    Some((
        class,
        EPOCH + jiff::SignedDuration::from_mins((number / MAX_CLASSES) as i64),
    ))
}
