//! One seed: makes up each step, gives it to the product, and holds the result against the model.

use fastrand::Rng;
use futures_util::future::join_all;
use orbit_hooks_protocol::VoicePlatform;
use orbit_hooks_tests::memory::{Bug, STANDS};

use crate::{
    answers::{self, Finding, require},
    explain::{Exchange, Kinds, Observed},
    product::Product,
    requests::{Action, Request, Search, Work},
    rules::Rules,
    settings::{Settings, VerifyWith, one_in, pick},
    state::{Call, Line, State},
    store::{self, Stored},
    time::{DAY, Minute, date_text, day_of, time_text},
    work::{Habits, Maker},
};

const INSTANCES: usize = 2;
const STEPS: usize = 24;
/// How many calls are on the line at once. A new one ends the oldest.
const OPEN_CALLS: usize = 2;
/// Beyond this a seed would take minutes, and so it fails.
const MAX_STATES: usize = 10_000;
/// The most bookings that a prompt lists.
const MAX_IN_PROMPT: usize = 5;

/// A mistake that a test plants in the product, to show that the model finds it.
#[derive(Clone, Copy)]
pub(crate) enum Planted {
    Nothing,
    /// The product gets another config than the model.
    Config(fn(&mut Settings)),
    Store(Bug),
}

impl Planted {
    fn config(self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        if let Self::Config(change) = self {
            change(&mut settings);
        }
        settings
    }
}

/// Requests that are sent one after another. Each after the first is sent only if the one before failed.
type Lane = Vec<Action>;

/// A line of a failure's report. It is put into words only if it is needed.
enum Event {
    Config(usize, Settings),
    Note(String),
    Step {
        now: Minute,
        lanes: Vec<Vec<Exchange>>,
        troubled: bool,
    },
    Changes(Stored, Stored),
}

pub(crate) struct Run {
    rng: Rng,
    planted: Planted,
    habits: Habits,
    product: Product,
    settings: Vec<Settings>,
    /// Every state of the model that explains all that has been seen.
    states: Vec<State>,
    stored: Stored,
    now: Minute,
    open_calls: Vec<usize>,
    history: Vec<Event>,
    pub(crate) reached: Vec<&'static str>,
}

impl Run {
    pub(crate) async fn start(
        platform: VoicePlatform,
        seed: u64,
        has_timetable: bool,
        planted: Planted,
    ) -> Self {
        fastrand::seed(seed);
        let mut rng = Rng::with_seed(seed);
        let mut first = Settings::random(&mut rng);
        if has_timetable {
            first.set_timetable(&mut rng);
        }
        let now = first.hours[0].start - 120;
        let settings = vec![first; INSTANCES];
        let configs: Vec<_> = settings
            .iter()
            .map(|settings| planted.config(settings))
            .collect();
        let product = Product::start(platform, &configs, now, rng.fork()).await;
        if let Planted::Store(bug) = planted {
            product.memory.state().bug = Some(bug);
        }
        Self {
            habits: Habits::random(&mut rng),
            history: vec![Event::Config(0, settings[0].clone())],
            rng,
            planted,
            product,
            settings,
            states: vec![State::default()],
            stored: Stored::default(),
            now,
            open_calls: Vec::new(),
            reached: Vec::new(),
        }
    }

    pub(crate) async fn play(&mut self) -> Finding {
        for _ in 0..STEPS {
            self.now = self.product.begin_step(self.now).await;
            let instance = self.rng.usize(..INSTANCES);
            match self.rng.u32(..100) {
                _ if self.open_calls.is_empty() => self.ring(instance).await?,
                0..=13 => self.ring(instance).await?,
                14..=15 => self.change_config(instance).await,
                16 => self.wait(),
                17..=20 => {
                    let work = Work::Desk(self.maker(instance).time_off());
                    self.step(vec![vec![Action {
                        instance,
                        work,
                        was_offered: false,
                    }]])
                    .await?;
                }
                21..=31 => {
                    let lane = self.desk_lane(instance);
                    self.step(vec![lane]).await?;
                }
                32..=38 => self.race().await?,
                39..=62 => self.talk(instance, |maker, line| maker.read(line)).await?,
                _ => self.talk(instance, |maker, line| maker.write(line)).await?,
            }
        }
        Ok(())
    }

    fn maker(&mut self, instance: usize) -> Maker<'_> {
        Maker {
            rng: &mut self.rng,
            habits: self.habits,
            settings: &self.settings[instance],
            state: &self.states[0],
            now: self.now,
        }
    }

    async fn change_config(&mut self, instance: usize) {
        let settings = self.settings[instance].edited(&mut self.rng);
        self.product
            .restart(instance, &self.planted.config(&settings))
            .await;
        self.history.push(Event::Config(instance, settings.clone()));
        self.settings[instance] = settings;
        self.reached.push("a change of config");
    }

    /// Lets time pass, often until the bookings have begun. No call lasts that long.
    fn wait(&mut self) {
        let opens = self.habits.busy_day * DAY + self.settings[0].hours[0].start;
        self.now = (self.now + 60).max(opens + pick(&mut self.rng, &[-DAY, -120, 0, 45]));
        self.end_calls(0);
    }

    /// Ends all but the `newest` calls. States that differed only in what those knew become one.
    fn end_calls(&mut self, newest: usize) {
        let ended = self.open_calls.split_off(newest.min(self.open_calls.len()));
        for mut state in std::mem::take(&mut self.states) {
            ended.iter().for_each(|call| state.end_call(*call));
            if !self.states.contains(&state) {
                self.states.push(state);
            }
        }
    }

    async fn ring(&mut self, instance: usize) -> Finding {
        let mut line = self.habits.line(&mut self.rng);
        let calls_before = store::count_calls(&self.product.memory);
        let prompt = self
            .product
            .ring(instance, line, self.settings[instance].verify_with)
            .await;
        let troubled = self.product.settle().await;
        let call = self.states[0].calls.len();
        self.history.push(Event::Note(format!(
            "call {call} begins: {line:?}, with the prompt {prompt:?}"
        )));
        if prompt.is_some() && store::count_calls(&self.product.memory) == calls_before {
            require!(troubled, "the call has no record");
            self.history
                .push(Event::Note("  its record was not written".into()));
            // The other platforms give the numbers again with each tool call.
            if self.product.platform == VoicePlatform::Orbitali {
                line = Line::Unknown;
            }
        }
        for state in &mut self.states {
            state.calls.push(Call::new(line));
        }
        self.open_calls.insert(0, call);
        self.end_calls(OPEN_CALLS);
        match prompt {
            Some(prompt) if line != Line::Unknown => {
                self.check_prompt(instance, call, &prompt, troubled)
            }
            _ => Ok(()),
        }
    }

    /// The prompt is the count of the caller's bookings, and then the confirmations that it was given.
    fn check_prompt(&self, instance: usize, call: usize, prompt: &str, troubled: bool) -> Finding {
        let settings = &self.settings[instance];
        let state = &self.states[0];
        let rules = Rules {
            settings,
            now: self.now,
            was_offered: false,
            in_race: false,
            new_confirmations: &[],
        };
        let theirs = rules.reachable(state, call);
        let numbers: Vec<u64> = prompt
            .split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect();
        // Past its deadline, a prompt has nothing of the caller.
        if troubled && numbers == [0] {
            return Ok(());
        }
        require!(
            numbers[0] == theirs.len() as u64,
            "the prompt should count {} bookings",
            theirs.len()
        );
        for confirmation in &numbers[1..] {
            let booking = theirs
                .iter()
                .find(|booking| booking.facts.confirmation == *confirmation);
            let is_proved =
                booking.is_some_and(|booking| rules.is_proved(state, call, &booking.facts));
            require!(
                is_proved,
                "the prompt reveals {confirmation}, which the caller has not proved"
            );
        }
        let lists_all = numbers.len() > theirs.len().min(MAX_IN_PROMPT);
        require!(
            lists_all || settings.verify_with != VerifyWith::Number,
            "the prompt leaves out a booking"
        );
        Ok(())
    }

    fn desk_lane(&mut self, instance: usize) -> Lane {
        vec![Action {
            instance,
            work: Work::Desk(self.maker(instance).desk_write()),
            was_offered: false,
        }]
    }

    /// A write that failed is often followed at once by the same or another, while it may still be on its way.
    fn call_lane(&mut self, instance: usize, call: usize, request: Request) -> Lane {
        let action = |request| Action {
            instance,
            work: Work::Tool { call, request },
            was_offered: false,
        };
        let line = self.states[0].calls[call].line;
        match self.rng.u32(..4) {
            _ if !request.writes() => vec![action(request)],
            0 => vec![action(request)],
            1 => vec![action(request), action(self.maker(instance).write(line))],
            _ => vec![action(request), action(request)],
        }
    }

    /// One request, and then often what a voice model would do next.
    async fn talk(
        &mut self,
        instance: usize,
        make: fn(&mut Maker<'_>, Line) -> Request,
    ) -> Finding {
        let call = if one_in(&mut self.rng, 4) {
            pick(&mut self.rng, &self.open_calls)
        } else {
            self.open_calls[0]
        };
        let Call {
            line, last_write, ..
        } = self.states[0].calls[call];
        let request = match last_write {
            Some((last, _)) if self.can_repeat(instance, last) && one_in(&mut self.rng, 8) => last,
            _ => make(&mut self.maker(instance), line),
        };
        let lane = self.call_lane(instance, call, request);
        let offered = self.step(vec![lane]).await?;
        if offered.is_empty() || one_in(&mut self.rng, 2) {
            return Ok(());
        }
        let at = pick(&mut self.rng, &offered);
        let request = match request {
            Request::Create(new) => Request::Create(crate::requests::NewBooking { at, ..new }),
            Request::Move { which, wanted, .. } => Request::Move {
                which,
                to: at,
                wanted,
            },
            Request::Check {
                wanted,
                moving: None,
                ..
            }
            | Request::Find(Search { wanted, .. }) => {
                Request::Create(self.maker(instance).booking_at(at, wanted))
            }
            _ => return Ok(()),
        };
        self.now = self.product.begin_step(self.now).await;
        let action = Action {
            instance,
            work: Work::Tool { call, request },
            was_offered: true,
        };
        self.step(vec![vec![action]]).await.map(drop)
    }

    /// Whether this instance's config still has the staff that a request names, and its date has not passed.
    fn can_repeat(&self, instance: usize, request: Request) -> bool {
        let settings = &self.settings[instance];
        let (at, wanted) = match request {
            Request::Create(new) => (Some(new.at), new.wanted),
            Request::Move { to, wanted, .. } => (Some(to), wanted),
            Request::Cancel(which) => (which.at, Default::default()),
            _ => (None, Default::default()),
        };
        at.is_none_or(|at| day_of(at) >= day_of(self.now))
            && (wanted.service.is_none() || settings.service(wanted.service).is_some())
            && wanted.staff.is_none_or(|staff| {
                settings.employs(Some(staff)) && settings.offers(staff, wanted.service)
            })
    }

    /// Every open call writes at the same moment, each on its own instance, and sometimes the desk does too.
    async fn race(&mut self) -> Finding {
        let mut lanes = Vec::new();
        let all_book = one_in(&mut self.rng, 2);
        for (instance, call) in self.open_calls.clone().into_iter().enumerate() {
            let line = self.states[0].calls[call].line;
            let mut maker = self.maker(instance);
            let request = if all_book {
                Request::Create(maker.new_booking(line.number()))
            } else {
                maker.write(line)
            };
            lanes.push(self.call_lane(instance, call, request));
        }
        if lanes.len() < 2 || one_in(&mut self.rng, 3) {
            lanes.push(self.desk_lane(0));
        }
        self.reached.push("a race");
        self.step(lanes).await.map(drop)
    }

    async fn send(&self, lane: Lane) -> Vec<Exchange> {
        let mut exchanges = Vec::new();
        for action in lane {
            let answer = self
                .product
                .carry_out(action, &self.settings[action.instance], self.now)
                .await;
            let may_be_on_its_way = answer["error"]["code"] == "outcome_unknown";
            exchanges.push(Exchange { action, answer });
            if !may_be_on_its_way {
                break;
            }
        }
        exchanges
    }

    /// Runs the lanes side by side and checks all that they did. Returns the times that a lone request was offered.
    async fn step(&mut self, lanes: Vec<Lane>) -> Result<Vec<Minute>, String> {
        let versions = store::versions(&self.product.memory);
        let lanes = join_all(lanes.into_iter().map(|lane| self.send(lane))).await;
        let troubled = self.product.settle().await;
        let is_written = versions != store::versions(&self.product.memory);
        let written = is_written.then(|| Stored::read(&self.product.memory, self.settings[0].zone));
        let finding = self.check(&lanes, troubled, written.as_ref().unwrap_or(&self.stored));

        let offered = match &lanes[..] {
            [lane] if lane.len() == 1 => answers::offered(&lane[0].answer),
            _ => Vec::new(),
        };
        self.history.push(Event::Step {
            now: self.now,
            lanes,
            troubled,
        });
        if let Some(stored) = written {
            let before = std::mem::replace(&mut self.stored, stored.clone());
            self.history.push(Event::Changes(before, stored));
        }
        let (states, kinds) = finding?;
        self.states = states;
        self.reached.extend(kinds);
        Ok(offered)
    }

    fn check(
        &self,
        lanes: &[Vec<Exchange>],
        troubled: bool,
        stored: &Stored,
    ) -> Result<(Vec<State>, Kinds), String> {
        stored.is_whole()?;
        let confirmations = stored.bookings.iter().map(|booking| booking.confirmation);
        let new: Vec<_> = confirmations
            .filter(|it| !self.stored.items.contains_key(it))
            .collect();
        let observed = Observed {
            lanes,
            settings: &self.settings,
            now: self.now,
            troubled,
            stored,
            new_confirmations: &new,
        };
        let found = observed.explain(&self.states);
        let Some(kinds) = found.kinds else {
            return Err(found
                .complaints
                .into_iter()
                .collect::<Vec<_>>()
                .join("\n  or: "));
        };
        require!(
            found.states.len() <= MAX_STATES,
            "{} states explain this, which is too many",
            found.states.len()
        );
        // The model does not know every part of a booking's item, so those that it left alone must not differ at all.
        if lanes.iter().flatten().count() == 1 {
            for booking in self
                .stored
                .bookings
                .iter()
                .filter(|old| stored.bookings.contains(old))
            {
                let confirmation = booking.confirmation;
                let data = |of: &Stored| of.items[&confirmation].replace(STANDS, "");
                let is_untouched = data(stored) == data(&self.stored);
                require!(
                    is_untouched,
                    "{confirmation} was rewritten, though nothing about it was to change"
                );
            }
        }
        Ok((found.states, kinds))
    }

    /// Every step so far, for someone who must find out what went wrong.
    pub(crate) fn report(&self) -> String {
        let mut lines = Vec::new();
        for event in &self.history {
            match event {
                Event::Config(instance, settings) => {
                    let whose = if lines.is_empty() {
                        "every instance".into()
                    } else {
                        format!("instance {instance}")
                    };
                    lines.push(format!(
                        "{whose} has the config: {}",
                        settings.toml().replace('\n', "; ")
                    ));
                }
                Event::Note(note) => lines.push(note.clone()),
                Event::Step {
                    now,
                    lanes,
                    troubled,
                } => {
                    let race = if lanes.len() > 1 { ", in a race" } else { "" };
                    let faults = if *troubled { ", with faults" } else { "" };
                    lines.push(format!(
                        "at {} {}{race}{faults}:",
                        date_text(day_of(*now)),
                        time_text(*now)
                    ));
                    for Exchange { action, answer } in lanes.iter().flatten() {
                        lines.push(format!(
                            "  {}\n    -> {answer}",
                            self.product.describe(*action)
                        ));
                    }
                }
                Event::Changes(before, after) => lines.extend(after.changes_since(before)),
            }
        }
        lines.join("\n")
    }
}
