//! Lists the sessions of classes, cancels one, and puts it back on.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_records::Error;

use super::{
    bookings::{DAY_IS_FULL, bookings_in, cancel_booking_if},
    time_off::{add_hold, edit_days, id_of},
};
use crate::{
    bookings::{
        booking::Booking,
        rules::diary::{
            days::{Diary, Hold, read_diary},
            reason::Reason,
            schedule::{DayPlan, span},
            sessions::{Session, sessions_starting_in},
            slot::{Slot, SlotQuery},
        },
    },
    businesses::Businesses,
    config::Agent,
};

/// One session, and who is in it.
#[non_exhaustive]
pub struct Register {
    /// When, which class and with whom.
    pub place: Slot,
    /// How many people it takes.
    pub places: u32,
    /// How many it has.
    pub taken: u32,
    /// Whether the desk has cancelled it.
    pub is_cancelled: bool,
    /// Whether config still runs it.
    pub is_timetabled: bool,
    /// Why nobody can join it, though it is on and has places.
    pub obstacle: Option<String>,
    /// Its bookings, in the order in which they were made.
    pub bookings: Vec<Booking>,
}

/// Why nobody can join `session`, other than its being full or cancelled. `diary` must cover its day.
pub(crate) fn obstacle_to(
    agent: &Agent,
    diary: &Diary<'_>,
    session: &Session<'_>,
) -> Option<String> {
    if session.is_cancelled || !session.is_timetabled {
        return None;
    }
    let place = &session.place;
    let wanted = SlotQuery {
        service: place.service.clone(),
        ..SlotQuery::default()
    };
    let day = DayPlan::new(
        agent,
        &wanted,
        agent.time_zone.to_datetime(place.start).date(),
        diary,
    );
    match day.fit(place.start, true).err()? {
        Reason::Full => None,
        Reason::Closed => Some("the business has time off then".into()),
        Reason::StaffAway => Some("a teacher has time off then".into()),
        Reason::DayFull => Some(DAY_IS_FULL.into()),
        reason => reason.cause_in_words(agent, None).or(Some(
            "a booking or a calendar's event takes up its time".into(),
        )),
    }
}

/// The sessions that start in `interval`, earliest first.
pub async fn registers(
    businesses: &Businesses,
    agent: &Agent,
    interval: &Range<Timestamp>,
) -> Result<Vec<Register>, Error> {
    let date = |instant| agent.time_zone.to_datetime(instant).date();
    let diary = read_diary(
        businesses,
        &agent.id,
        &span(agent, date(interval.start), date(interval.end)),
    )
    .await?;
    let sessions = sessions_starting_in(agent, &diary, interval);
    let members: Vec<_> = sessions
        .iter()
        .flat_map(|it| it.members.iter().copied())
        .collect();
    let mut bookings = bookings_in(businesses, &members).await?;
    let register = |session: Session<'_>| {
        let bookings: Vec<_> = bookings
            .extract_if(.., |it| it.place.is_same_session(&session.place))
            .collect();
        Register {
            places: session.places(agent),
            obstacle: obstacle_to(agent, &diary, &session),
            taken: bookings.iter().map(|it| it.party_size).sum(),
            is_cancelled: session.is_cancelled,
            is_timetabled: session.is_timetabled,
            place: session.place,
            bookings,
        }
    };
    Ok(sessions.into_iter().map(register).collect())
}

/// The session of the class `service` that begins at `start`, if there is one.
pub async fn register(
    businesses: &Businesses,
    agent: &Agent,
    service: &str,
    start: Timestamp,
) -> Result<Option<Register>, Error> {
    let all = registers(
        businesses,
        agent,
        &(start..start + SignedDuration::from_secs(1)),
    )
    .await?;
    Ok(all
        .into_iter()
        .find(|it| it.place.service.as_deref() == Some(service)))
}

/// Closes a session, and then cancels everyone in it. Returns their bookings as they were.
///
/// If this is cut short, those who are left are marked as clashes, and doing it again finishes the work.
pub async fn cancel_session(
    businesses: &Businesses,
    agent: &Agent,
    session: &Slot,
) -> Result<Vec<Booking>, Error> {
    add_hold(
        businesses,
        agent,
        &Slot {
            staff: None,
            ..session.clone()
        },
    )
    .await?;
    // Nobody can join it from here on, so this read misses no one.
    let diary = read_diary(businesses, &agent.id, &session.interval()).await?;
    let members = diary
        .holds(&session.interval())
        .into_iter()
        .filter(|hold| hold.place.is_same_session(session));
    let confirmations: Vec<_> = members
        .filter_map(|hold| hold.confirmation.clone())
        .collect();
    let is_in_it = |booking: &Booking| booking.place.is_same_session(session);
    let mut cancelled = Vec::new();
    for confirmation in &confirmations {
        let before = cancel_booking_if(businesses, confirmation, is_in_it).await?;
        cancelled.extend(before.filter(|it| !it.cancelled && is_in_it(it)));
    }
    Ok(cancelled)
}

/// Lets a cancelled session be booked again. Its bookings stay cancelled. Returns whether it was cancelled.
pub async fn reopen_session(
    businesses: &Businesses,
    agent: &Agent,
    session: &Slot,
) -> Result<bool, Error> {
    let id = id_of(session);
    edit_days(
        businesses,
        agent,
        &session.interval(),
        |holds: &mut Vec<Hold>| holds.retain(|hold| hold.id != id),
    )
    .await
}
