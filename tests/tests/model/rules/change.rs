//! What a caller may do to a booking that is theirs: move it, change its details or cancel it.

use super::{Need, Outcome, Reply, Rules, party_too_large, refused};
use crate::{
    names::{Likeness, likeness},
    requests::{Change, Wanted},
    state::{Booking, Facts, Kind, State},
    time::{Minute, Span},
};

/// The booking with what `change` names, and nothing else.
pub(super) fn changed(booking: &Booking, change: Change) -> Booking {
    let old = booking.facts;
    let callback = match change.details.phone {
        Some(phone) if Some(phone) == old.owner => None,
        phone => phone.or(old.callback),
    };
    let facts = Facts {
        name: change.name.unwrap_or(old.name),
        party: change.party.unwrap_or(old.party),
        callback,
        pet: change.details.pet.or(old.pet),
        born: change.details.born.or(old.born),
        gets_texts: old.gets_texts && !change.details.declines_texts,
        ..old
    };
    Booking { facts, ..*booking }
}

pub(super) fn has_all(booking: &Facts, wanted: Wanted) -> bool {
    wanted
        .staff
        .is_none_or(|staff| Some(staff) == booking.staff)
        && wanted
            .service
            .is_none_or(|service| Some(service) == booking.service)
}

/// Whether a change would have one person in two bookings at once.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Doubled {
    No,
    /// One of the two was asked for as additional, or no number says that they are one person's.
    Perhaps,
    Yes,
}

pub(super) fn doubled(state: &State, booking: &Booking, span: Span) -> Doubled {
    let facts = booking.facts;
    let mut doubled = Doubled::No;
    for other in state
        .standing()
        .filter(|other| other.facts.confirmation != facts.confirmation)
    {
        if !other.facts.span.overlaps(span)
            || likeness(facts.name, other.facts.name) != Likeness::Same
        {
            continue;
        }
        if facts.owner.is_some()
            && other.facts.owner == facts.owner
            && !other.additional
            && !booking.additional
        {
            return Doubled::Yes;
        }
        doubled = Doubled::Perhaps;
    }
    doubled
}

/// `outcomes`, or `refusal` in their place or beside them.
pub(super) fn unless(
    doubled: Doubled,
    refusal: Outcome,
    mut outcomes: Vec<Outcome>,
) -> Vec<Outcome> {
    if doubled == Doubled::Yes {
        outcomes.retain(|outcome| outcome.state.bookings == refusal.state.bookings);
    }
    if doubled != Doubled::No {
        outcomes.push(refusal);
    }
    outcomes
}

fn done(kind: &'static str, state: &State, booking: Booking) -> Outcome {
    Outcome::new(
        kind,
        state.with(booking),
        Reply::Done(booking.facts.confirmation),
    )
}

impl Rules<'_> {
    /// A window that config no longer has cannot be asked for again.
    pub(super) fn stays_at(&self, booking: &Facts, start: Minute) -> bool {
        booking.is_at(start)
            && (booking.kind != Kind::Window
                || self.settings.timetable.window_at(start) == Some(booking.span))
    }

    fn is_too_late(&self, booking: &Booking) -> bool {
        self.settings
            .cancel_notice
            .is_some_and(|notice| booking.facts.span.start < self.now + notice)
    }

    pub(super) fn cancel(&self, state: &State, booking: &Booking) -> Vec<Outcome> {
        if !booking.facts.cancelled && self.is_too_late(booking) {
            return vec![refused("too_late", state, &["too_late"])];
        }
        vec![done(
            "cancelled",
            state,
            Booking {
                facts: Facts {
                    cancelled: true,
                    ..booking.facts
                },
                ..*booking
            },
        )]
    }

    /// Each booking that a move to `start` can leave. It must fit.
    pub(super) fn moved(
        &self,
        state: &State,
        booking: &Booking,
        need: Need,
        start: Minute,
        outside_hours: bool,
    ) -> Vec<Booking> {
        let (span, kind) = self.place(need, start, outside_hours).unwrap();
        let with = |staff| Booking {
            facts: Facts {
                span,
                kind,
                staff,
                service: need.service,
                ..booking.facts
            },
            staff_chosen: need.staff.is_some(),
            ..*booking
        };
        self.fit(state, need, start, outside_hours)
            .unwrap()
            .into_iter()
            .map(with)
            .collect()
    }

    pub(super) fn reschedule(
        &self,
        state: &State,
        booking: &Booking,
        start: Minute,
        wanted: Wanted,
    ) -> Vec<Outcome> {
        if booking.facts.cancelled {
            return vec![refused(
                "a cancelled booking stays so",
                state,
                &["not_found"],
            )];
        }
        if self.stays_at(&booking.facts, start) && has_all(&booking.facts, wanted) {
            return vec![done("moved to where it is", state, *booking)];
        }
        if self.is_too_late(booking) {
            return vec![refused("too_late", state, &["too_late"])];
        }
        let need = self.need_to_move(booking, wanted);
        let has_other_limit = self.settings.largest_party(need.service)
            != self.settings.largest_party(booking.facts.service);
        if has_other_limit && self.settings.is_too_large(need.service, need.party) {
            return party_too_large(state);
        }
        let outcomes = self.ask_for(state, need, start, || {
            self.moved(state, booking, need, start, false)
                .into_iter()
                .map(|new| done("moved", state, new))
                .collect()
        });
        let refusal = refused(
            "a change would double a booking",
            state,
            &["already_booked"],
        );
        unless(
            doubled(state, booking, self.span(need, start)),
            refusal,
            outcomes,
        )
    }

    pub(super) fn update(&self, state: &State, booking: &Booking, change: Change) -> Vec<Outcome> {
        if booking.facts.cancelled {
            return vec![refused(
                "a cancelled booking stays so",
                state,
                &["not_found"],
            )];
        }
        let old = booking.facts;
        let new = changed(booking, change);
        let grows = new.facts.party > old.party;
        let no_room = self.no_room_for_party(
            state,
            self.need_to_move(&new, Wanted::default()),
            old.span,
            old.kind,
        );
        let outcomes = if grows && self.settings.is_too_large(old.service, new.facts.party) {
            party_too_large(state)
        } else if grows && !no_room.is_empty() {
            vec![refused("no seats for a larger party", state, &no_room)]
        } else {
            vec![done("updated", state, new)]
        };
        let refusal = refused(
            "a change would double a booking",
            state,
            &["already_booked"],
        );
        unless(doubled_by_name(state, booking, &new), refusal, outcomes)
    }
}

/// Another spelling of the same name doubles nothing that was not doubled before.
pub(super) fn doubled_by_name(state: &State, old: &Booking, new: &Booking) -> Doubled {
    match doubled(state, new, new.facts.span) {
        _ if new.facts.name == old.facts.name => Doubled::No,
        Doubled::Yes if likeness(new.facts.name, old.facts.name) == Likeness::Same => {
            Doubled::Perhaps
        }
        doubled => doubled,
    }
}
