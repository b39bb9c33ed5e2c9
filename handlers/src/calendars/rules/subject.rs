//! What an event is about: one booking, or one session with all who are in it.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::Write;
use orbit_hooks_records::{Error, keys::digest};

use super::session_code::{code_of, is_session, session_of};
use crate::{
    bookings::{HORIZON, Hold, Slot, read_diary, read_stored_booking},
    businesses::Businesses,
    calendars::{config::Calendar, providers::snapshot::BookingEvent},
    config::{Agent, Phone},
    speech::Confirmation,
};

/// What a calendar should show.
pub(crate) struct Subject {
    pub event: BookingEvent,
    /// It changes whenever the event does.
    pub revision: u32,
    /// The numbers whose erasure must find the event.
    pub numbers: Vec<Phone>,
}

/// How a booking or a session stands now.
#[derive(Default)]
pub(crate) struct Standing {
    /// `None` where the calendar should have no event for it.
    pub subject: Option<Subject>,
    pub is_erased: bool,
    /// Fails a commit if the booking has changed since.
    pub unchanged: Option<Write>,
}

/// A booking or a session that a calendar concerns.
pub(crate) struct Booked {
    /// A booking's confirmation, or a [session's code](super::session_code).
    pub code: Confirmation,
    /// The booking's, or that of the session's first.
    pub confirmation: Confirmation,
    pub interval: Range<Timestamp>,
    /// Known here only for a session.
    pub revision: Option<u32>,
}

fn concerns(calendar: &Calendar, agent: &Agent, place: &Slot) -> bool {
    calendar
        .staff
        .as_ref()
        .is_none_or(|key| place.people(agent).contains(key))
}

/// `None` where none of `holds` is in the session.
fn session_subject(agent: &Agent, holds: &[&Hold], place: &Slot) -> Option<Subject> {
    let members: Vec<_> = holds
        .iter()
        .filter(|it| it.confirmation.is_some() && it.place.is_same_session(place))
        .collect();
    let taken = members.iter().map(|it| it.party_size).sum();
    let event = BookingEvent::of_session(agent, &members.first()?.place, taken);
    let hash = digest(&[&event.title, &event.interval.end.to_string()]);
    let revision = u32::from_str_radix(&hash[..8], 16).unwrap_or_default();
    Some(Subject {
        event,
        revision,
        numbers: Vec::new(),
    })
}

/// For the calendar that `writer` describes. With none, no event should be there.
pub(crate) async fn read_standing(
    businesses: &Businesses,
    writer: Option<&Calendar>,
    code: &Confirmation,
) -> Result<Standing, Error> {
    let writer = writer.and_then(|it| Some((it, businesses.config().agents.get(&it.agent)?)));
    if is_session(code) {
        let subject = match writer {
            Some((calendar, agent)) => read_session(businesses, calendar, agent, code).await?,
            None => None,
        };
        return Ok(Standing {
            subject,
            ..Standing::default()
        });
    }
    let Some(stored) = read_stored_booking(businesses, code).await? else {
        return Ok(Standing {
            is_erased: true,
            ..Standing::default()
        });
    };
    let booking = &stored.booking;
    let has_own_event = |(calendar, agent): &(&Calendar, &Agent)| {
        !booking.cancelled
            && booking.agent == agent.id
            && concerns(calendar, agent, &booking.place)
            && code_of(agent, &booking.place).is_none()
    };
    let subject = writer.filter(has_own_event).map(|(_, agent)| Subject {
        event: BookingEvent::of(agent, booking),
        revision: booking.revision,
        numbers: booking
            .owner
            .iter()
            .chain(&booking.callback)
            .cloned()
            .collect(),
    });
    Ok(Standing {
        subject,
        is_erased: false,
        unchanged: Some(stored.check()),
    })
}

async fn read_session(
    businesses: &Businesses,
    calendar: &Calendar,
    agent: &Agent,
    code: &Confirmation,
) -> Result<Option<Subject>, Error> {
    let Some((_, start)) = session_of(agent, code) else {
        return Ok(None);
    };
    let instant = start..start + SignedDuration::from_secs(1);
    let diary = read_diary(businesses, &agent.id, &instant).await?;
    let holds = diary.holds(&instant);
    let is_member = |hold: &&&Hold| {
        hold.confirmation.is_some()
            && code_of(agent, &hold.place).as_ref() == Some(code)
            && concerns(calendar, agent, &hold.place)
    };
    Ok(holds
        .iter()
        .find(is_member)
        .and_then(|member| session_subject(agent, &holds, &member.place)))
}

/// The time of `agent`'s session or booking with this code, even a cancelled one.
pub(crate) async fn time_of(
    businesses: &Businesses,
    agent: &Agent,
    code: &Confirmation,
) -> Result<Option<Range<Timestamp>>, Error> {
    if let Some((class, start)) = session_of(agent, code) {
        let minutes = agent.services()[class].minutes.unwrap_or_default();
        return Ok(Some(
            start..start + SignedDuration::from_mins(minutes.into()),
        ));
    }
    let stored = read_stored_booking(businesses, code).await?;
    Ok(stored
        .filter(|it| it.booking.agent == agent.id)
        .map(|it| it.booking.place.interval()))
}

/// Those that have not ended, however far ahead they are.
pub(crate) async fn bookings_for(
    businesses: &Businesses,
    calendar: &Calendar,
) -> Result<Vec<Booked>, Error> {
    let agent = &businesses.config().agents[&calendar.agent];
    let now = businesses.clock().business();
    let ahead = now..now + HORIZON;
    let diary = read_diary(businesses, &agent.id, &ahead).await?;
    let mut all: Vec<Booked> = Vec::new();
    for holds in diary
        .holds(&ahead)
        .chunk_by(|one, other| one.place.start == other.place.start)
    {
        let first = all.len();
        for hold in holds
            .iter()
            .filter(|it| concerns(calendar, agent, &it.place))
        {
            let Some(confirmation) = hold.confirmation.clone() else {
                continue;
            };
            let booked = match code_of(agent, &hold.place) {
                Some(code) if all[first..].iter().any(|it| it.code == code) => None,
                Some(code) => session_subject(agent, holds, &hold.place).map(|it| Booked {
                    code,
                    confirmation,
                    interval: it.event.interval,
                    revision: Some(it.revision),
                }),
                None => Some(Booked {
                    code: confirmation.clone(),
                    confirmation,
                    interval: hold.place.interval(),
                    revision: None,
                }),
            };
            all.extend(booked);
        }
    }
    Ok(all)
}
