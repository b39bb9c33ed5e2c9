//! Bookings that a change of config has left without a room, a place or their member of staff.
//!
//! A session comes before any other booking. Then the earlier start stands, and then the booking that was made
//! first. So only those that are one too many are marked, and settling them is enough.

use super::{
    clash_causes::Cause,
    occupants::{Occupant, peak, room_beside, spare},
    slot::SlotKind,
};
use crate::config::Agent;

/// Each cause, with the id of the hold that it concerns. `occupants` are in order.
pub(crate) fn over_limits<'a>(
    agent: &Agent,
    occupants: &[Occupant<'a>],
) -> Vec<(&'a String, Cause)> {
    let mut found = Vec::new();
    let sessions: Vec<_> = occupants.iter().filter(|it| it.is_session()).collect();
    let mut earlier: Vec<&Occupant<'_>> = Vec::new();
    for occupant in occupants {
        earlier.retain(|other| other.overlaps(&occupant.interval));
        let mut before = earlier.clone();
        before.retain(|other| other.is_session() == occupant.is_session());
        if !occupant.is_session() {
            before.extend(sessions.iter().filter(|it| it.overlaps(&occupant.interval)));
        }
        let causes = crowded_out(agent, occupant, &before);
        let places = agent
            .class(occupant.service)
            .and_then(|class| class.places)
            .filter(|_| occupant.is_session());
        let mut taken = 0;
        for hold in &occupant.holds {
            found.extend(causes.iter().map(|cause| (&hold.id, cause.clone())));
            match places {
                Some(places) if taken + hold.party_size > places => {
                    found.push((&hold.id, Cause::ClassOverfull))
                }
                _ => taken += hold.party_size,
            }
        }
        earlier.push(occupant);
    }
    found
}

fn crowded_out(agent: &Agent, occupant: &Occupant<'_>, before: &[&Occupant<'_>]) -> Vec<Cause> {
    let short = occupant
        .needs
        .iter()
        .filter(|key| spare(agent, key, before) == 0);
    let mut causes: Vec<_> = short.map(|key| Cause::Short(key.clone())).collect();
    let is_whole_business = occupant.kind == SlotKind::Window && agent.staff().is_empty();
    let shares_staff = |other: &&Occupant<'_>| {
        is_whole_business || other.people.iter().any(|id| occupant.people.contains(id))
    };
    let theirs = || before.iter().copied().filter(shares_staff);
    let fills_capacity = occupant.kind == SlotKind::Appointment
        && before.iter().any(|it| it.is_session())
        && peak(before, |_| 1) >= agent.capacity();
    if fills_capacity || theirs().any(Occupant::is_session) {
        causes.push(Cause::ClassInTheWay);
    } else if occupant.kind == SlotKind::Window
        && agent.booking().windows.is_some()
        && room_beside(agent, occupant.kind, theirs()) == 0
    {
        causes.push(Cause::WindowOverfull);
    }
    causes
}
