//! The real handlers, as several instances over one failing table, on virtual time.

use orbit_hooks_protocol::VoicePlatform;
use std::{
    sync::{Arc, Mutex, atomic::Ordering::Relaxed},
    time::Duration,
};

use fastrand::Rng;
use orbit_hooks_app::records::Clock;
use orbit_hooks_tests::{
    desk::Visitor,
    faults::{self, Fault},
    logs,
    memory::Memory,
    platforms::{self, ON_BOTH},
    world::{ANN, CLINIC, Setup, World, inbound},
};
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until};

use crate::{
    arguments,
    desk_forms::{Calm, Receptionist},
    front_desk,
    requests::{Action, Work},
    settings::{Settings, VerifyWith},
    state::Line,
    time::{Minute, TICK, Zone},
};

const PROMPT: &str = "{{ caller.booking_count }}{% for booking in caller.bookings %} {{ booking.confirmation }}{% endfor %}";

/// A call to a backend that takes this long can make a request miss its deadline.
const SLOW: Duration = Duration::from_millis(100);

/// What the faults have done since the last look.
struct Trouble {
    happened: bool,
    last_stall_ends: Instant,
}

pub(crate) struct Product {
    pub(crate) platform: VoicePlatform,
    pub(crate) memory: Memory,
    clock: Clock,
    zone: Zone,
    instances: Vec<World>,
    /// Each call as the vendor names it, and the argument in which its voice model gives a name as proof.
    calls: Vec<(Value, &'static str)>,
    trouble: Arc<Mutex<Trouble>>,
    calm: Calm,
    /// Of a session at the desk.
    cookie: String,
}

fn setup(settings: &Settings) -> Setup {
    let agents = settings.toml() + ON_BOTH;
    let files = [
        ("agents.toml", agents.as_str()),
        ("prompts/facts.md", PROMPT),
    ];
    Setup::new(orbit_hooks_handlers::Config::parse(files.into_iter().collect()).unwrap())
}

impl Product {
    pub(crate) async fn start(
        platform: VoicePlatform,
        settings: &[Settings],
        at: Minute,
        rng: Rng,
    ) -> Self {
        let zone = settings[0].zone;
        let clock = Clock::starting_at(zone.instant(at));
        let first = Setup {
            clock,
            ..setup(&settings[0])
        }
        .start()
        .await;
        let trouble = Arc::new(Mutex::new(Trouble {
            happened: false,
            last_stall_ends: Instant::now(),
        }));
        let cookie = Visitor::signed_in(&first, "Robin", &[]).await.cookie;
        let mut product = Self {
            platform,
            calm: Calm::default(),
            cookie,
            memory: first.memory.clone(),
            clock,
            zone,
            instances: vec![first],
            calls: Vec::new(),
            trouble,
        };
        for settings in &settings[1..] {
            let instance = product.instance(settings).await;
            product.instances.push(instance);
        }
        product.break_things(rng);
        product
    }

    async fn instance(&self, settings: &Settings) -> World {
        Setup {
            memory: self.memory.clone(),
            clock: self.clock,
            ..setup(settings)
        }
        .start()
        .await
    }

    fn break_things(&self, rng: Rng) {
        let mut plan = faults::at_random(rng);
        let trouble = self.trouble.clone();
        let calm = self.calm.clone();
        self.memory.faults.plan(move |operation| {
            // An instance that cannot read its signing key lets no request in, so there would be nothing to check.
            let fault = if operation == "fetch" || calm.load(Relaxed) > 0 {
                Fault::None
            } else {
                plan(operation)
            };
            let mut trouble = trouble.lock().unwrap();
            match fault {
                Fault::None => {}
                Fault::Stall(stall) => {
                    trouble.happened |= stall >= SLOW;
                    trouble.last_stall_ends = trouble.last_stall_ends.max(Instant::now() + stall);
                }
                _ => trouble.happened = true,
            }
            fault
        });
    }

    /// Replaces one instance, as a deployment does.
    pub(crate) async fn restart(&mut self, instance: usize, settings: &Settings) {
        self.instances[instance] = self.instance(settings).await;
    }

    /// Waits until whatever has stalled has landed, if it still can. Returns whether anything went wrong.
    pub(crate) async fn settle(&self) -> bool {
        loop {
            let until = self.trouble.lock().unwrap().last_stall_ends;
            if until < Instant::now() {
                break;
            }
            sleep_until(until + Duration::from_millis(1)).await;
        }
        logs::discard();
        self.memory.faults.take_calls();
        std::mem::take(&mut self.trouble.lock().unwrap().happened)
    }

    /// The time for the next step, which is `at_least` or later. Every rule turns on a multiple of five
    /// minutes, so a step that keeps between two of those sees the same rules from its start to its end.
    pub(crate) async fn begin_step(&self, at_least: Minute) -> Minute {
        let now = self.zone.minute(self.clock.real());
        let mut minute = now.max(at_least);
        while !(1..=2).contains(&(minute % TICK)) {
            minute += 1;
        }
        if minute > now {
            sleep(
                self.zone
                    .instant(minute)
                    .duration_since(self.clock.real())
                    .unsigned_abs(),
            )
            .await;
        }
        minute
    }

    /// Begins a call, and returns its prompt if it asks for one.
    pub(crate) async fn ring(
        &mut self,
        instance: usize,
        line: Line,
        verify_with: VerifyWith,
    ) -> Option<String> {
        let mut call = inbound(line.number().unwrap_or("anonymous"));
        if let Line::To(number) = line {
            call["direction"] = json!("outbound");
            call["fromNumber"] = json!(CLINIC);
            call["toNumber"] = json!(number);
        }
        // The others give a tool the numbers, so only a browser's caller is unknown, whatever number it claims.
        let is_orbitali = self.platform == VoicePlatform::Orbitali;
        if line == Line::Unknown && !is_orbitali {
            call["channel"] = json!("web");
            call["fromNumber"] = json!(ANN);
        }
        let says_name = verify_with == VerifyWith::Number || self.calls.len().is_multiple_of(2);
        self.calls
            .push((call.clone(), if says_name { "name" } else { "booked_name" }));
        if line == Line::Unknown || !is_orbitali && matches!(line, Line::To(_)) {
            return None;
        }
        let answer = self
            .post(instance, platforms::prompt_request(self.platform, &call))
            .await;
        Some(platforms::prompt_in(self.platform, &answer))
    }

    async fn post(&self, instance: usize, body: String) -> Value {
        let answer = self.instances[instance]
            .post(platforms::path(self.platform), body)
            .await;
        assert_eq!(answer.status, 200, "{}", answer.body);
        answer.body
    }

    /// `settings` are those that the model believes the instance to have.
    pub(crate) async fn carry_out(
        &self,
        action: Action,
        settings: &Settings,
        now: Minute,
    ) -> Value {
        match action.work {
            Work::Desk(request) if request.fits_a_form(settings, now) => {
                let visitor = Visitor {
                    world: &self.instances[action.instance],
                    cookie: self.cookie.clone(),
                };
                Receptionist {
                    visitor,
                    settings,
                    calm: &self.calm,
                }
                .carry_out(request, now)
                .await
            }
            Work::Desk(request) => {
                front_desk::carry_out(&self.instances[action.instance], request).await
            }
            Work::Tool { call, request } => {
                let (call, name_as) = &self.calls[call];
                let body = platforms::tool_call(
                    self.platform,
                    call,
                    request.tool(),
                    &arguments::of(request, name_as),
                );
                platforms::result_in(self.platform, self.post(action.instance, body).await)
            }
        }
    }

    /// For a failure's report.
    pub(crate) fn describe(&self, action: Action) -> String {
        match action.work {
            Work::Desk(request) => {
                format!("the desk, on instance {}: {request:?}", action.instance)
            }
            Work::Tool { call, request } => {
                let arguments = arguments::of(request, self.calls[call].1);
                format!(
                    "call {call}, on instance {}: {} {arguments}",
                    action.instance,
                    request.tool()
                )
            }
        }
    }
}
