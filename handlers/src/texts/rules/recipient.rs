//! Who may be texted.

use orbit_hooks_records::Error;

use crate::{
    bookings::{Booking, ChangeKind},
    businesses::Businesses,
    callers::Caller,
    config::{Agent, Phone},
    personal_data::{CallerId, Circumstances, Privacy, is_private, read_wishes},
    texts::config::TextKind,
};

/// The number that gets a booking's texts, or why there is none.
///
/// It is only ever the number that made the booking, so that nobody can have the agent text a stranger.
fn recipient<'a>(
    agent: &Agent,
    booking: &'a Booking,
    wishes: &Privacy,
) -> Result<&'a Phone, &'static str> {
    let Some(phone) = &booking.owner else {
        return Err("the booking was not made from a known number");
    };
    if agent.texts().is_none() {
        Err("the business sends no texts")
    } else if booking.wants_texts.is_none() {
        Err("the booking was imported, or made before texts were turned on")
    } else if booking.wants_texts == Some(false) {
        Err("they declined texts")
    } else if booking
        .made_at()
        .is_some_and(|at| wishes.erases_second_of(at))
    {
        Err("they were erased")
    } else {
        may_text(agent, phone, wishes).map(|()| phone)
    }
}

/// Says why a customer with these wishes gets no text at all from this business, if they get none.
pub(crate) fn may_text(agent: &Agent, phone: &Phone, wishes: &Privacy) -> Result<(), &'static str> {
    let Some(texts) = agent.texts() else {
        return Err("the business sends no texts");
    };
    if wishes.agreed().get("sms") == Some(&false) {
        Err("they sent STOP")
    } else if is_private(Circumstances {
        agent: Some(agent),
        private_call: false,
        wishes,
        dated: None,
    }) {
        Err("they opted out")
    } else if phone
        .country()
        .is_none_or(|country| !texts.countries.contains(&country))
    {
        Err("their country is not listed")
    } else {
        Ok(())
    }
}

/// The number that gets this kind of text, or why there is none.
pub(super) fn allowed_number<'a>(
    agent: &Agent,
    booking: &'a Booking,
    kind: TextKind,
    wishes: &Privacy,
) -> Result<&'a Phone, &'static str> {
    let phone = recipient(agent, booking, wishes)?;
    let template = agent.texts().and_then(|texts| texts.template(kind));
    template
        .map(|_| phone)
        .ok_or("config has no template for that kind of text")
}

/// Why no text about `booking` would go now, if none would.
pub(crate) async fn why_not_texted(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
) -> Result<Option<&'static str>, Error> {
    let wishes = read_wishes(businesses, booking.owner.iter().flat_map(CallerId::all)).await?;
    Ok(recipient(agent, booking, &Privacy::of_all(&wishes)).err())
}

/// Whether `change` will be texted. `caller` is the person on the line: if they are not the booking's owner,
/// the owner's wishes are not known and the answer is no.
pub(crate) fn will_confirm(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
    change: ChangeKind,
    caller: &Caller,
) -> bool {
    let Some(owner) = &booking.owner else {
        return false;
    };
    let owners_wishes = CallerId::of(owner).privacy();
    let is_owner = caller
        .wishes
        .iter()
        .any(|wishes| wishes.key == owners_wishes);
    is_owner && obstacle(businesses, agent, booking, change, &caller.privacy).is_none()
}

/// Why `change` will not be texted to an owner with these wishes, if it will not.
pub(crate) fn obstacle(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
    change: ChangeKind,
    wishes: &Privacy,
) -> Option<&'static str> {
    let kind = match change {
        ChangeKind::Created => TextKind::Booked,
        ChangeKind::Rescheduled => TextKind::Rescheduled,
        ChangeKind::Cancelled => TextKind::Cancelled,
        ChangeKind::Redacted => return Some("they were erased"),
    };
    let has_begun = booking.place.news_until() <= businesses.clock().business();
    let refusal = allowed_number(agent, booking, kind, wishes).err();
    refusal.or(has_begun.then_some("the appointment has begun"))
}
