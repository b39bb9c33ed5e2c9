//! What the desk says after a booking was made or changed, worded from the booking that was written.

use crate::{
    bookings::{Booking, ChangeKind},
    config::Phone,
    desk::{
        cards,
        notice::{Notice, counted},
        visit::Visit,
    },
};

pub(super) async fn booked(visit: &Visit, booking: &Booking) -> Notice {
    let local = visit.conventions();
    let mut place = cards::place_in_words(&local, &booking.place);
    if local.agent.booking().max_party_size().is_some() || booking.party_size > 1 {
        place += &format!(", with {}", counted(booking.party_size as usize, "guest"));
    }
    let warning = visit.no_text_warning(booking, ChangeKind::Created).await;
    Notice::good(format!(
        "Booked. {} is coming on {place}.{warning}",
        booking.name
    ))
}

/// Names each thing in which `new` differs from `old`.
pub(super) async fn saved(visit: &Visit, old: &Booking, new: &Booking) -> Notice {
    let local = visit.conventions();
    let agent = local.agent;
    let mut changes = Vec::new();
    if new.place != old.place {
        changes.push(format!(
            "It is now on {}.",
            cards::place_in_words(&local, &new.place)
        ));
    }
    if old.place.service.is_some() && new.place.service.is_none() {
        changes.push("It no longer has a service.".into());
    }
    match (
        new.staff_chosen,
        new.place.staff.as_deref().map(|key| agent.staff_name(key)),
    ) {
        (chosen, _) if chosen == old.staff_chosen => {}
        (true, Some(staff)) => changes.push(format!("Only {staff} may take it.")),
        (false, Some(staff)) => {
            changes.push(format!("Anyone may take it, and for now that is {staff}."))
        }
        (_, None) => {}
    }
    if new.name != old.name {
        changes.push(format!("The name is now {}.", new.name));
    }
    if new.party_size != old.party_size {
        changes.push(format!(
            "It is now for {}.",
            counted(new.party_size as usize, "guest")
        ));
    }
    let mut number = |what: &str, old: Option<&Phone>, new: Option<&Phone>| match new {
        _ if new == old => {}
        Some(phone) => changes.push(format!(
            "The {what} is now {}.",
            phone.written_in(agent.country)
        )),
        None => changes.push(format!("It no longer has a {what}.")),
    };
    let has_two = old.callback.is_some() || new.callback.is_some();
    let own = if has_two {
        "number that it was booked from"
    } else {
        "phone number"
    };
    number(own, old.owner.as_ref(), new.owner.as_ref());
    number(
        "separate number to ring back",
        old.callback.as_ref(),
        new.callback.as_ref(),
    );
    for name in new
        .fields
        .keys()
        .filter(|name| new.fields.get(*name) != old.fields.get(*name))
    {
        changes.push(format!("{} has changed.", cards::label(name)));
    }
    for name in old
        .fields
        .keys()
        .filter(|name| !new.fields.contains_key(*name))
    {
        changes.push(format!("{} is now empty.", cards::label(name)));
    }
    match new.wants_texts {
        wanted if wanted == old.wants_texts => {}
        Some(true) => changes.push("They now agree to texts.".into()),
        _ => changes.push("They no longer want texts.".into()),
    }
    let mut text = format!("Saved. {}", changes.join(" "));
    if new.place.is_news_after(&old.place) {
        text += &visit.no_text_warning(new, ChangeKind::Rescheduled).await;
    }
    Notice::good(text)
}
