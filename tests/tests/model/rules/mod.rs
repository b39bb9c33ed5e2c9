//! What the manual allows a request to do. Where it leaves a choice, such as which of two free members
//! of staff gets a booking, each choice is an outcome of its own.

mod change;
mod create;
mod desk;
mod fit;
mod free;
mod proof;

pub(crate) use free::{Free, Need};

use crate::{
    names::{Likeness, is_one_word},
    requests::{Proof, Request, Search, Wanted, Which, Work},
    settings::Settings,
    state::{Confirmation, State},
    time::{Day, Minute, day_of},
};

/// A question about free times, whose answer comes with other times to offer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Question {
    pub(crate) day: Day,
    pub(crate) start: Option<Minute>,
    pub(crate) need: Need,
}

/// What an answer must say.
#[derive(Clone, Debug)]
pub(crate) enum Reply {
    /// Yes, and this booking as the store now holds it.
    Done(Confirmation),
    /// No, for any one of these reasons or error codes.
    Refused(Vec<&'static str>),
    /// `already_booked`, with the details of a booking that the caller has proved.
    AlreadyBooked(Vec<Confirmation>),
    /// `already_booked`, or yes if it `may_say_yes`, with no detail of any booking.
    NoDetail {
        may_say_yes: bool,
    },
    Available(Question),
    NotFree(Vec<&'static str>, Question),
    Times(Search, Need),
    /// The caller's proved bookings, and how many they have in all.
    Bookings,
    /// Any one of these words from the desk's functions, with exactly these bookings if any are given.
    Desk(Vec<&'static str>, Option<Vec<Confirmation>>),
    /// Work that takes several commits has stopped part-way, so only an error is true.
    Interrupted,
}

/// In [`Reply::Refused`], an answer that has no `reason` and asks which booking is meant.
pub(crate) const WHICH: &str = "which";

#[derive(Clone)]
pub(crate) struct Outcome {
    pub(crate) state: State,
    pub(crate) reply: Reply,
    /// What happened, in words that a run counts.
    pub(crate) kinds: Vec<&'static str>,
}

impl Outcome {
    fn new(kind: &'static str, state: State, reply: Reply) -> Self {
        Self {
            state,
            reply,
            kinds: vec![kind],
        }
    }
}

/// The circumstances of one request.
#[derive(Clone, Copy)]
pub(crate) struct Rules<'a> {
    /// Those of the instance that got it.
    pub(crate) settings: &'a Settings,
    pub(crate) now: Minute,
    pub(crate) was_offered: bool,
    pub(crate) in_race: bool,
    /// Confirmations are random, so the model takes them from the bookings that have appeared in the store.
    pub(crate) new_confirmations: &'a [Confirmation],
}

impl Rules<'_> {
    pub(crate) fn outcomes(&self, state: &State, work: &Work) -> Vec<Outcome> {
        match *work {
            Work::Desk(request) => self.at_the_desk(state, &request),
            Work::Tool { call, request } => match request {
                Request::Create(new)
                    if self
                        .settings
                        .is_too_large(new.wanted.service, new.wanted.party.unwrap_or(1)) =>
                {
                    party_too_large(state)
                }
                _ if state.calls[call].waiting.is_empty() => self.request(state, call, request),
                _ => {
                    let judged = self.hear_waiting(state, call);
                    [
                        self.request(state, call, request),
                        self.request(&judged, call, request),
                    ]
                    .concat()
                }
            },
        }
    }

    fn request(&self, state: &State, call: usize, request: Request) -> Vec<Outcome> {
        if request.writes() {
            self.write(state, call, request)
        } else {
            self.tool(state, call, request)
        }
    }

    /// A repeat of the call's latest write gets the same answer, for as long as that answer is true.
    fn write(&self, state: &State, call: usize, request: Request) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        let mut fresh = self.tool(state, call, request);
        if let Some((last, told)) = state.calls[call].last_write
            && last == request.meaning()
        {
            let held = state.booking(told.confirmation).unwrap().facts;
            // The same words may now mean a booking that the caller has proved since.
            if let Request::Move { which, .. }
            | Request::Update { which, .. }
            | Request::Cancel(which) = request
                && let Some(closest) = self.closest_other(state, call, which, told.confirmation)
            {
                let mut asked =
                    refused("a repeat that could mean another booking", state, &[WHICH]);
                asked.state.calls[call].last_write = None;
                if closest <= Likeness::SoundsAlike {
                    return vec![asked];
                }
                outcomes.push(asked);
            }
            let again = Outcome::new(
                "the latest write again",
                state.clone(),
                Reply::Done(told.confirmation),
            );
            if held == told {
                outcomes.push(again);
                return outcomes;
            }
            if (held.span, held.cancelled) == (told.span, told.cancelled)
                && request.verdict() != "updated"
            {
                outcomes.push(again);
            }
            // It still means the booking that it changed, though it may have taken that name off it.
            if let Request::Update { change, .. } = request {
                fresh.extend(self.update(state, state.booking(told.confirmation).unwrap(), change));
            }
        }
        for mut outcome in fresh {
            outcome.state.calls[call].last_write = match outcome.reply {
                Reply::Done(confirmation) => Some((
                    request.meaning(),
                    outcome.state.booking(confirmation).unwrap().facts,
                )),
                _ => None,
            };
            outcomes.push(outcome);
        }
        outcomes
    }

    fn tool(&self, state: &State, call: usize, request: Request) -> Vec<Outcome> {
        let too_large = |wanted: Wanted| {
            self.settings
                .is_too_large(wanted.service, wanted.party.unwrap_or(1))
        };
        match request {
            Request::Check { wanted, .. } | Request::Find(Search { wanted, .. })
                if too_large(wanted) =>
            {
                party_too_large(state)
            }
            Request::Check {
                day,
                time,
                wanted,
                moving: None,
            } => self.check(state, day, time, self.need(wanted)),
            Request::Check {
                day,
                time,
                wanted,
                moving,
            } => {
                let which = Which {
                    confirmation: moving,
                    ..Which::default()
                };
                let mut outcomes = self.with_booking(state, call, which, |state, booking| {
                    self.check(state, day, time, self.need_to_move(booking, wanted))
                });
                // A question about free times stores nothing, so the confirmation must be given again.
                for outcome in &mut outcomes {
                    outcome.state.calls[call]
                        .proved
                        .clone_from(&state.calls[call].proved);
                }
                outcomes
            }
            Request::Find(search) => {
                vec![Outcome::new(
                    "times found",
                    state.clone(),
                    Reply::Times(search, self.need(search.wanted)),
                )]
            }
            Request::Lookup(proof) => {
                let mut stored = state.clone();
                if proof != Proof::default() && !stored.calls[call].waiting.contains(&proof) {
                    stored.calls[call].waiting.push(proof);
                }
                let (mut heard, kind) = self.hear_proof(&stored, call, proof);
                let is_counted = heard.wrong_guesses != state.wrong_guesses;
                let was_judged = state.calls[call].proofs.contains(&proof)
                    && !state.calls[call].waiting.contains(&proof);
                if is_counted || was_judged {
                    heard.calls[call]
                        .waiting
                        .retain(|waiting| *waiting != proof);
                }
                vec![
                    Outcome::new(kind, heard, Reply::Bookings),
                    Outcome::new(kind, stored, Reply::Interrupted),
                ]
            }
            Request::Create(new) => self.create(state, call, new),
            Request::Move { which, to, wanted } => {
                self.with_booking(state, call, which, |state, booking| {
                    self.reschedule(state, booking, self.settings.meant(to), wanted)
                })
            }
            Request::Update { which, change } => {
                self.with_booking(state, call, which, |state, booking| {
                    self.update(state, booking, change)
                })
            }
            Request::Cancel(mut which) => {
                // Its date is also the date that a name of one word needs.
                if which.proof.name.is_some_and(is_one_word) {
                    which.proof.day = which.proof.day.or(which.at.map(day_of));
                }
                self.with_booking(state, call, which, |state, booking| {
                    self.cancel(state, booking)
                })
            }
        }
    }

    /// The confirmations that a new booking can have got. If the store has none, any will show that.
    fn unused_confirmations(&self, state: &State) -> Vec<Confirmation> {
        let unused = self
            .new_confirmations
            .iter()
            .copied()
            .filter(|new| state.booking(*new).is_none());
        let unused: Vec<_> = unused.collect();
        if unused.is_empty() {
            vec![state.bookings.len() as Confirmation]
        } else {
            unused
        }
    }
}

fn refused(kind: &'static str, state: &State, reasons: &[&'static str]) -> Outcome {
    Outcome::new(kind, state.clone(), Reply::Refused(reasons.to_vec()))
}

fn party_too_large(state: &State) -> Vec<Outcome> {
    vec![refused("party_too_large", state, &["party_too_large"])]
}
