//! What a booking becomes when it is changed or moved.

use serde_json::Value;

use super::slot::{Slot, SlotKind, SlotQuery};
use crate::{
    bookings::booking::{Booking, Fields, holder},
    config::{Agent, Phone},
};

/// New details for a booking. What is `None` stays as it is.
#[derive(Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Amendment {
    /// Who will attend.
    pub name: Option<String>,
    /// A number to call back.
    pub callback: Option<Phone>,
    /// How many guests.
    pub party_size: Option<u32>,
    /// The fields to set. A null removes one.
    pub fields: Fields,
    /// They no longer want texts about it.
    pub declines_texts: bool,
}

impl Amendment {
    /// `otherwise` stands in for the owner in the hash of who booked, as it does for a new booking.
    pub(crate) fn applied_to(&self, old: &Booking, otherwise: &str) -> Booking {
        let mut booking = old.clone();
        if let Some(name) = self.name.as_ref().filter(|name| **name != old.name) {
            booking.name = name.clone();
            booking.holder = holder(old.owner.as_ref(), otherwise, name);
        }
        if let Some(new) = self
            .callback
            .as_ref()
            .filter(|new| old.phone().is_none_or(|known| !known.is_same_person(new)))
        {
            let is_owner = old
                .owner
                .as_ref()
                .is_some_and(|owner| owner.is_same_person(new));
            booking.callback = (!is_owner).then(|| new.clone());
        }
        booking.party_size = self.party_size.unwrap_or(old.party_size);
        booking.fields.extend(self.fields.clone());
        booking.fields.retain(|_, value| *value != Value::Null);
        booking.wants_texts = old.wants_texts.map(|wanted| wanted && !self.declines_texts);
        booking
    }
}

/// What a booking should be like after a move: as it was, but for what the caller asked to change.
pub(crate) fn after_move(agent: &Agent, booking: &Booking, asked: &SlotQuery) -> SlotQuery {
    let old = &booking.place;
    let same_service = asked.service.is_none() || asked.service == old.service;
    let mut wanted = SlotQuery {
        service: asked.service.clone().or(old.service.clone()),
        length: asked
            .length
            .or((same_service && old.kind == SlotKind::Appointment)
                .then(|| old.end.duration_since(old.start))),
        preferred_staff: old.staff.clone(),
        party_size: asked.party_size.or(Some(booking.party_size)),
        ..asked.clone()
    };
    let can_stay = |id: &String| agent.staff().contains_key(id) && wanted.suits(agent, id);
    let kept_staff = old
        .staff
        .clone()
        .filter(|id| booking.staff_chosen && !asked.anyone && can_stay(id));
    wanted.staff = wanted.staff.or(kept_staff);
    wanted
}

/// For a booking that stays at `old`. It keeps the window or the exact time that was promised, whatever the
/// windows are now.
pub(crate) fn in_place(old: &Slot, mut wanted: SlotQuery) -> SlotQuery {
    if old.kind == SlotKind::Window {
        wanted.length = Some(old.end.duration_since(old.start));
    }
    wanted.staying(old.kind)
}
