//! The front desk, which needs no proof and is bound by no notice, regular start or cap.

use super::{
    Outcome, Reply, Rules,
    change::{changed, doubled, doubled_by_name, has_all, unless},
    create::means_the_same,
};
use crate::{
    names::{Likeness, likeness, person},
    requests::{Change, DeskRequest, NewBooking, Wanted},
    state::{Booking, Confirmation, Facts, Number, State, TimeOff},
    time::{Minute, Span},
    timetable::{CLASS, CLASS_MINUTES, ROOM},
};

/// `word` is how the desk's function ends, and `named` the bookings that it must name.
fn ends(
    kind: &'static str,
    state: State,
    word: &'static str,
    named: Option<Vec<Confirmation>>,
) -> Outcome {
    Outcome::new(kind, state, Reply::Desk(vec![word], named))
}

/// A form never says that it has saved where nothing has changed.
fn as_a_form_says(before: &State, outcome: Outcome) -> Outcome {
    let facts =
        |state: &State| -> Vec<Facts> { state.bookings.iter().map(|it| it.facts).collect() };
    match outcome.reply {
        Reply::Desk(words, named)
            if words == ["done"] && facts(&outcome.state) == facts(before) =>
        {
            ends("a form changes nothing", outcome.state, "unchanged", named)
        }
        _ => outcome,
    }
}

impl Rules<'_> {
    pub(super) fn at_the_desk(&self, state: &State, request: &DeskRequest) -> Vec<Outcome> {
        let by_form = request.fits_a_form(self.settings, self.now);
        match *request {
            DeskRequest::Add {
                new,
                owner,
                outside_hours,
                imported,
            } => self.add(state, &new, owner, outside_hours, (imported, by_form)),
            DeskRequest::Edit {
                confirmation,
                to,
                wanted,
                change,
                outside_hours,
            } => {
                match state
                    .booking(confirmation)
                    .filter(|booking| !booking.facts.cancelled)
                {
                    Some(booking) => {
                        let outcomes = self.edit(state, booking, to, wanted, change, outside_hours);
                        outcomes
                            .into_iter()
                            .map(|it| {
                                if by_form {
                                    as_a_form_says(state, it)
                                } else {
                                    it
                                }
                            })
                            .collect()
                    }
                    None => vec![ends(
                        "the desk finds nothing",
                        state.clone(),
                        "not_found",
                        None,
                    )],
                }
            }
            DeskRequest::Cancel(confirmation) => vec![cancel(state, confirmation)],
            DeskRequest::Block(off) => vec![self.block(state, off)],
            DeskRequest::CancelSession(start) => self.cancel_session(state, start),
            DeskRequest::Unblock(off) => unblock(state, off),
        }
    }

    /// Every reason that is true, if the desk cannot have that time.
    fn not_free(
        &self,
        state: &State,
        need: super::Need,
        start: Minute,
        outside_hours: bool,
    ) -> Option<Outcome> {
        let mut reasons = self
            .fit(state, need, start, outside_hours)
            .err()
            .unwrap_or_default();
        if self.span(need, start).end <= self.now {
            reasons.push("too_soon");
        }
        let is_refused = !reasons.is_empty();
        is_refused.then(|| {
            Outcome::new(
                "the desk is refused a time",
                state.clone(),
                Reply::Desk(reasons, None),
            )
        })
    }

    fn add(
        &self,
        state: &State,
        new: &NewBooking,
        owner: Option<Number>,
        outside_hours: bool,
        (imported, by_form): (bool, bool),
    ) -> Vec<Outcome> {
        let need = self.need(new.wanted);
        let span = self.span(need, new.at);
        let row = (owner, person(new.name), span.start);
        let is_theirs = |held: &Facts| {
            held.owner == owner
                && held.span.overlaps(span)
                && likeness(new.name, held.name) == Likeness::Same
        };
        let theirs: Vec<_> = state
            .standing()
            .map(|booking| booking.facts)
            .filter(is_theirs)
            .collect();
        let is_repeat = theirs.iter().any(|held| means_the_same(new, held));
        if imported
            && state.imported.contains(&row)
            && !is_repeat
            && theirs.iter().all(|held| held.span.start != span.start)
        {
            return vec![ends(
                "a row is imported once",
                state.clone(),
                "already",
                None,
            )];
        }

        let mut outcomes = Vec::new();
        // Each form is a new one, so it is never a repeat. Without a number it is for someone else.
        for held in theirs.iter().filter(|_| !by_form || owner.is_some()) {
            let named = Some(vec![held.confirmation]);
            if means_the_same(new, held) && !by_form {
                outcomes.push(ends(
                    "the desk repeats itself",
                    state.clone(),
                    "already",
                    named,
                ));
            } else if !is_repeat || owner.is_none() || by_form {
                outcomes.push(ends(
                    "the desk is told of an overlap",
                    state.clone(),
                    "differs",
                    named,
                ));
            }
        }
        // Without a number, one name may be two people.
        if !outcomes.is_empty() && owner.is_some() {
            return outcomes;
        }
        if let Some(refusal) = self.not_free(state, need, new.at, outside_hours) {
            return [outcomes, vec![refusal]].concat();
        }
        for mut booking in self.new_bookings(state, new, owner, outside_hours) {
            booking.facts.gets_texts &= !imported;
            let mut state = state.with(booking);
            state.imported.extend(imported.then_some(row));
            let is_over_cap = owner.is_some()
                && state
                    .standing()
                    .filter(|it| it.facts.owner == owner)
                    .count()
                    > self.settings.max_per_caller;
            let kind = if imported {
                "imported"
            } else {
                "the desk books"
            };
            let mut outcome = ends(kind, state, "new", Some(vec![booking.facts.confirmation]));
            outcome
                .kinds
                .extend(is_over_cap.then_some("the desk books past a cap"));
            outcome.kinds.extend(by_form.then_some("a form books"));
            outcome
                .kinds
                .extend((by_form && !theirs.is_empty()).then_some("a form books a second walk-in"));
            outcomes.push(outcome);
        }
        outcomes
    }

    fn edit(
        &self,
        state: &State,
        old: &Booking,
        to: Option<Minute>,
        wanted: Wanted,
        change: Change,
        outside_hours: bool,
    ) -> Vec<Outcome> {
        let new = changed(old, change);
        let start = to.unwrap_or(old.facts.span.start);
        let mut need = self.need_to_move(&new, wanted);
        let stays = to.is_none_or(|to| self.stays_at(&old.facts, to));
        need.stays = stays.then_some((old.facts.span, old.facts.kind));
        let done = |kind, booking| {
            ends(
                kind,
                state.with(booking),
                "done",
                Some(vec![old.facts.confirmation]),
            )
        };
        let overlaps = ends(
            "the desk is told of an overlap",
            state.clone(),
            "overlaps",
            None,
        );
        if stays && has_all(&old.facts, wanted) {
            let no_room = self.no_room_for_party(state, need, old.facts.span, old.facts.kind);
            let outcome = if new.facts.party > old.facts.party && !no_room.is_empty() {
                Outcome::new(
                    "the desk is refused a time",
                    state.clone(),
                    Reply::Desk(no_room, None),
                )
            } else {
                done("the desk edits", new)
            };
            return unless(doubled_by_name(state, old, &new), overlaps, vec![outcome]);
        }
        let outcomes = match self.not_free(state, need, start, outside_hours) {
            Some(refusal) => vec![refusal],
            None => {
                let moved = self
                    .moved(state, &new, need, start, outside_hours)
                    .into_iter();
                moved
                    .map(|booking| done("the desk moves", booking))
                    .collect()
            }
        };
        unless(
            doubled(state, &new, self.span(need, start)),
            overlaps,
            outcomes,
        )
    }
}

fn cancel(state: &State, confirmation: Confirmation) -> Outcome {
    match state.booking(confirmation) {
        None => ends("the desk finds nothing", state.clone(), "not_found", None),
        Some(booking) if booking.facts.cancelled => {
            ends("the desk repeats itself", state.clone(), "already", None)
        }
        Some(booking) => {
            let cancelled = Booking {
                facts: Facts {
                    cancelled: true,
                    ..booking.facts
                },
                ..*booking
            };
            ends("the desk cancels", state.with(cancelled), "done", None)
        }
    }
}

impl Rules<'_> {
    /// The bookings inside new time off stand, and are listed.
    fn block(&self, state: &State, off: TimeOff) -> Outcome {
        let is_inside = |it: &Facts| {
            it.span.overlaps(off.span)
                && match off.whose {
                    None => true,
                    Some(ROOM) => self.settings.timetable.needs_room(it.service),
                    staff => staff == it.staff,
                }
        };
        let inside = state
            .standing()
            .map(|booking| booking.facts)
            .filter(is_inside)
            .map(|it| it.confirmation);
        ends(
            "time off",
            with_time_off(state, off),
            "done",
            Some(inside.collect()),
        )
    }

    /// Closes it first, and then cancels its bookings one at a time.
    fn cancel_session(&self, state: &State, start: Minute) -> Vec<Outcome> {
        let members: Vec<_> = state
            .standing()
            .map(|it| it.facts)
            .filter(|it| it.service == Some(CLASS) && it.span.start == start)
            .collect();
        if members.is_empty() && !self.runs(start) {
            return vec![ends(
                "the desk finds nothing",
                state.clone(),
                "not_found",
                None,
            )];
        }
        let mut states = vec![with_time_off(
            state,
            TimeOff {
                span: Span::new(start, start + CLASS_MINUTES),
                whose: Some(CLASS),
            },
        )];
        for member in members {
            for state in states.clone() {
                states.push(cancel(&state, member.confirmation).state);
            }
        }
        in_several_commits("a session is cancelled", states)
    }
}

fn with_time_off(state: &State, off: TimeOff) -> State {
    let mut blocked = state.clone();
    if !blocked.time_off.contains(&off) {
        blocked.time_off.push(off);
    }
    blocked
}

/// The last of `states` is the whole of the work.
fn in_several_commits(kind: &'static str, mut states: Vec<State>) -> Vec<Outcome> {
    let whole = ends(kind, states.pop().unwrap(), "done", None);
    states
        .into_iter()
        .map(|state| Outcome::new(kind, state, Reply::Interrupted))
        .chain([whole])
        .collect()
}

/// Removes the whole of each stretch that it touches, one at a time.
fn unblock(state: &State, asked: TimeOff) -> Vec<Outcome> {
    let mut states = vec![state.clone()];
    for off in state
        .time_off
        .iter()
        .filter(|off| off.whose == asked.whose && off.span.overlaps(asked.span))
    {
        for mut state in states.clone() {
            state.time_off.retain(|other| other != off);
            states.push(state);
        }
    }
    let kind = if states.len() > 1 {
        "time off is removed"
    } else {
        "the desk finds nothing"
    };
    in_several_commits(kind, states)
}
