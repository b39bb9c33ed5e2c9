//! Looks for a way in which the model could have given the answers that the product gave, and left
//! what the store holds. Requests that ran side by side may have happened in any order, and one that
//! ended in an error may have happened wholly or not at all.

use crate::desk_pages;
use std::collections::BTreeSet;

use serde_json::Value;

use crate::{
    answers,
    requests::{Action, Work},
    rules::Rules,
    settings::Settings,
    state::{Confirmation, State},
    store::Stored,
    time::Minute,
};

pub(crate) type Kinds = BTreeSet<&'static str>;

pub(crate) struct Exchange {
    pub(crate) action: Action,
    pub(crate) answer: Value,
}

/// All that was seen in one step.
pub(crate) struct Observed<'a> {
    /// The lanes ran side by side, and the requests of each ran one after another.
    pub(crate) lanes: &'a [Vec<Exchange>],
    /// Each instance's.
    pub(crate) settings: &'a [Settings],
    pub(crate) now: Minute,
    /// Whether a backend failed or was slow. Otherwise no request has a reason to fail.
    pub(crate) troubled: bool,
    pub(crate) stored: &'a Stored,
    pub(crate) new_confirmations: &'a [Confirmation],
}

/// What the search has found.
#[derive(Default)]
pub(crate) struct Explanations {
    /// The store does not show all that a call has proved or guessed, so several can remain.
    pub(crate) states: Vec<State>,
    /// What happened in every one of them.
    pub(crate) kinds: Option<Kinds>,
    /// Why the attempts that got furthest failed.
    pub(crate) complaints: BTreeSet<String>,
    furthest: usize,
}

impl Explanations {
    fn complain(&mut self, depth: usize, complaint: String) {
        if depth > self.furthest {
            self.furthest = depth;
            self.complaints.clear();
        }
        if depth == self.furthest {
            self.complaints.insert(complaint);
        }
    }

    fn accept(&mut self, state: &State, kinds: &Kinds) {
        if !self.states.contains(state) {
            self.states.push(state.clone());
        }
        self.kinds
            .get_or_insert_with(|| kinds.clone())
            .retain(|kind| kinds.contains(kind));
    }
}

impl Observed<'_> {
    pub(crate) fn explain(&self, from: &[State]) -> Explanations {
        let mut found = Explanations::default();
        for state in from {
            self.search(state, &vec![0; self.lanes.len()], &Kinds::new(), &mut found);
        }
        found
    }

    /// `done` counts the requests of each lane that `state` accounts for.
    fn search(&self, state: &State, done: &[usize], kinds: &Kinds, found: &mut Explanations) {
        let depth = done.iter().sum();
        let mut is_finished = true;
        for (lane, exchanges) in self.lanes.iter().enumerate() {
            let Some(exchange) = exchanges.get(done[lane]) else {
                continue;
            };
            is_finished = false;
            let mut done = done.to_vec();
            done[lane] += 1;
            for next in self.after(state, exchange) {
                match next {
                    Ok((state, more)) => {
                        let kinds = kinds.iter().copied().chain(more).collect();
                        self.search(&state, &done, &kinds, found);
                    }
                    Err(complaint) => found.complain(depth, complaint),
                }
            }
        }
        if is_finished {
            match self.stored.matches(state) {
                Ok(()) => found.accept(state, kinds),
                Err(complaint) => found.complain(depth, complaint),
            }
        }
    }

    /// Each state that one request can have left, or why its answer rules that state out.
    fn after(
        &self,
        state: &State,
        exchange: &Exchange,
    ) -> Vec<Result<(State, Vec<&'static str>), String>> {
        let Exchange { action, answer } = exchange;
        let rules = Rules {
            settings: &self.settings[action.instance],
            now: self.now,
            was_offered: action.was_offered,
            in_race: self.lanes.len() > 1,
            new_confirmations: self.new_confirmations,
        };
        let mut outcomes = rules.outcomes(state, &action.work);
        let mut next = Vec::new();
        let error = answer["error"]["code"].as_str().unwrap_or_default();
        let is_read = matches!(action.work, Work::Tool { request, .. } if !request.writes());
        if self.troubled && ["outcome_unknown", "timeout", "unavailable"].contains(&error) {
            next.push(Ok((state.clone(), vec!["a failed request left nothing"])));
            // A read can have stored a proof or counted a guess. A write that is `unavailable` has done nothing.
            if error == "outcome_unknown" || is_read {
                let landed = outcomes.iter().map(|outcome| outcome.state.clone());
                next.extend(landed.map(|state| Ok((state, vec!["an unknown outcome had landed"]))));
            }
        } else if self.troubled && matches!(action.work, Work::Desk(_)) {
            // After a lost answer the desk's functions try again, and may find their own work.
            let again = outcomes
                .iter()
                .flat_map(|first| rules.outcomes(&first.state, &action.work));
            outcomes.extend(again.collect::<Vec<_>>());
        }
        for outcome in outcomes {
            next.push(
                match answers::judge(&rules, &action.work, &outcome, answer)
                    .and_then(|()| desk_pages::judge(&rules, &outcome, answer))
                {
                    Ok(()) => Ok((outcome.state, outcome.kinds)),
                    Err(complaint) => {
                        Err(format!("{complaint} (the model has {:?})", outcome.kinds))
                    }
                },
            );
        }
        next
    }
}
