//! Puts one of a booking's texts in line again. The worker then treats it as any other, with its consent and caps.

use futures_util::future::try_join;
use orbit_hooks_records::Decision;

use super::{
    caps::TodaysCounts,
    due::NextLook,
    outgoing::{Delay, Purpose},
    recipient::allowed_number,
    reminders::look_again,
    waiting_list::Entry,
};
use crate::{
    bookings::{SendAgain, is_clash, read_stored_booking},
    businesses::Businesses,
    config::Agent,
    personal_data::{CallerId, Privacy, read_wishes},
    speech::Confirmation,
    texts::history::{State, TextHistory, history_key},
};

pub(crate) async fn send_again(
    businesses: &Businesses,
    agent: &Agent,
    confirmation: &Confirmation,
    number: u32,
) -> Decision<SendAgain> {
    let refused = |reason| Ok((Vec::new(), SendAgain::Refused(reason)));
    let clock = businesses.clock();
    let (read, stored) = try_join(
        businesses
            .records
            .read::<TextHistory>(history_key(&agent.id, confirmation)),
        read_stored_booking(businesses, confirmation),
    )
    .await?;
    let Some(texts) = agent.texts() else {
        return refused("the business sends no texts");
    };
    let mut history = read.value.clone().unwrap_or_default();
    let text = history.texts.iter().find(|text| text.number == number);
    let Some((stored, text)) = stored.zip(text) else {
        return refused("it is no longer stored");
    };
    let booking = &stored.booking;
    let kind = text.kind;
    let purpose = Purpose::of(kind);
    let mut alike = history
        .texts
        .iter()
        .filter(|it| Purpose::of(it.kind) == purpose);
    if booking.place.news_until() <= clock.business() {
        return refused("the appointment has passed");
    } else if alike.any(|it| it.state == State::Waiting) {
        return refused("such a text is waiting to go already");
    } else if !history.is_current(text, booking) {
        return refused("it has been sent again already, or the booking has changed since");
    }

    let ids = booking
        .owner
        .as_ref()
        .map(CallerId::all)
        .unwrap_or_default();
    let (wishes, counts) = try_join(
        read_wishes(businesses, ids),
        TodaysCounts::read(businesses, agent),
    )
    .await?;
    let to = match allowed_number(agent, booking, kind, &Privacy::of_all(&wishes)) {
        Ok(to) => to,
        Err(reason) => return refused(reason),
    };
    let mut delay = counts.count(businesses, texts, to, purpose).err();
    if purpose == Purpose::Reminder {
        let is_quiet = texts
            .quiet_until(agent.time_zone.to_datetime(clock.business()))
            .is_some();
        let clashes = is_clash(businesses, agent, booking).await?;
        delay = clashes
            .then_some(Delay::Clash)
            .or(is_quiet.then_some(Delay::QuietHours))
            .or(delay);
    }

    let due_at = (purpose == Purpose::Confirmation).then(|| clock.business());
    history.add(kind, &booking.place, due_at, clock);
    let mut writes = vec![stored.check()];
    if let Some(added) = history.texts.last_mut() {
        added.reason = delay.map(|delay| delay.reason().into());
        writes.push(match purpose {
            Purpose::Reminder => look_again(businesses, booking),
            Purpose::Confirmation => {
                Entry::new(&agent.id, confirmation, added, NextLook::default()).write(businesses)
            }
        });
    }
    writes.push(read.replace(&history, read.expires_at));
    Ok((
        writes,
        SendAgain::Queued(to.clone(), delay.map(Delay::reason)),
    ))
}
