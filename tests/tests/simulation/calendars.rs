//! Bookings move and the owner edits a calendar, while its server gives half answers and every backend fails.

use std::{
    cell::Cell,
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use fastrand::Rng;
use jiff::Timestamp;
use orbit_hooks_app::App;
use orbit_hooks_handlers::{
    REGISTRY,
    calendars::{self, ReachCalendarsWith},
    standard,
};
use orbit_hooks_tests::{
    caldav_mock::{Account, Damage, event_file, property},
    logs,
    memory::Memory,
    seeds,
    world::{Setup, World, clinic, config, tool_call},
};
use serde_json::{Value, json};
use tokio::time::{sleep, timeout};

use super::{QUICK_SEEDS, break_things, millis, unreliable_worker};

const STAFF: [&str; 2] = ["lee", "sam"];
const CALLERS: [&str; 3] = ["+14155550101", "+14155550102", "+14155550103"];
const STEPS: usize = 8;
const ICAL_TIME: &str = "%Y%m%dT%H%M%SZ";

struct Server {
    account: Account,
    rng: Rng,
    percent_failing: u32,
    /// When each of Lee's own events starts.
    owner_events: BTreeSet<String>,
    /// What the last good sync held as busy, less what a whole answer has shown to be gone since.
    must_be_busy: BTreeSet<String>,
    /// The planted bug: half an answer that passes for a whole one.
    hides_damage: bool,
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Server>>);

impl Server {
    /// The status, the body, and how long the answer takes.
    fn answer(&mut self, method: &str, path: &str, body: &str) -> (u16, String, Duration) {
        let fault = (self.rng.u32(..100) < self.percent_failing).then(|| self.rng.u32(..6));
        let mut delay = millis(&mut self.rng, 1..300);
        if fault == Some(0) {
            return (
                self.rng.choice([401, 429, 503]).unwrap(),
                String::new(),
                delay,
            );
        }
        self.account.damage = fault.and_then(|_| self.rng.choice(Damage::ALL));
        let (mut status, mut text) = self.account.handle(method, path, body);
        match fault {
            Some(1) => status = 502,
            Some(2) => delay = Duration::from_secs(3600),
            Some(_) if self.hides_damage => text = "<multistatus/>".into(),
            None if method == "REPORT" && path.starts_with("/lee") => {
                self.must_be_busy
                    .retain(|start| self.owner_events.contains(start));
            }
            _ => {}
        }
        (status, text, delay)
    }

    /// Lee has the same events in the calendar that config names first and in the one that it names later.
    fn edit_as_owner(&mut self, step: usize) {
        if let Some(start) = self.rng.choice(&self.owner_events).cloned()
            && self.rng.bool()
        {
            self.owner_events.remove(&start);
            self.account.files.retain(|path, _| !path.contains(&start));
        }
        let start = format!("202605{}T{:02}0000Z", 20 + step / 8, step % 8 * 2);
        for collection in ["lee", "lee-new"] {
            let file = event_file(&format!("{collection}-{start}"), &start);
            self.account
                .files
                .insert(format!("/{collection}/{start}.ics"), file);
        }
        self.owner_events.insert(start);
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Server> {
        self.0.lock().unwrap()
    }

    /// An instance whose config has Lee's calendar at `/{lee}/`. No socket is opened.
    fn setup(&self, lee: &str) -> Setup {
        let table = |staff: &str, collection: &str| {
            format!(
                "[calendars.{staff}]\nkind = 'caldav'\nurl = 'http://127.0.0.1/{collection}/'\nusername = 'desk'\n\
                 secret = 'dav'\nstaff = '{staff}'\nwrite = true\n"
            )
        };
        let more = format!(
            "staff = {{ lee = {{}}, sam = {{}} }}\n{}{}",
            table("lee", lee),
            table("sam", "sam")
        );
        let agents = clinic(&more).replace("max_days_ahead = 90", "max_days_ahead = 10");
        let server = self.clone();
        let reach = ReachCalendarsWith(Box::new(move |request| {
            let body = String::from_utf8_lossy(
                request
                    .body()
                    .and_then(|it| it.as_bytes())
                    .unwrap_or_default(),
            );
            let (status, text, delay) =
                server
                    .lock()
                    .answer(request.method().as_str(), request.url().path(), &body);
            Box::pin(async move {
                sleep(delay).await;
                http::Response::builder()
                    .status(status)
                    .body(text.into_bytes())
                    .unwrap()
            })
        }));
        Setup {
            app: App::new().with(standard()).state(reach),
            ..Setup::new(config(&agents, None))
        }
    }
}

fn ical_time(stored: &Value) -> String {
    stored
        .as_str()
        .unwrap()
        .parse::<Timestamp>()
        .unwrap()
        .strftime(ICAL_TIME)
        .to_string()
}

/// Read from the table itself, where no fault gets in the way.
fn stored(memory: &Memory, partition: &str) -> Vec<Value> {
    let state = memory.state();
    let items = state.items.values().filter(|item| item.key.pk == partition);
    items
        .map(|item| serde_json::from_str(&item.data).unwrap())
        .collect()
}

fn busy_starts(memory: &Memory) -> BTreeSet<String> {
    let days = stored(memory, "diary#clinic");
    let holds = days
        .iter()
        .filter_map(|day| day["holds"].as_array())
        .flatten();
    holds
        .filter(|hold| hold["calendar"] == "lee")
        .map(|hold| ical_time(&hold["start"]))
        .collect()
}

fn last_good_sync(memory: &Memory) -> Option<Value> {
    let status = stored(memory, "calendars")
        .into_iter()
        .find(|status| status["calendar"] == "lee")?;
    Some(status["synced_at"].clone()).filter(|at| !at.is_null())
}

async fn change_a_booking(world: &World, calls: &[Value], rng: &mut Rng) {
    let at = rng.usize(..calls.len());
    let tools = [
        "create_booking",
        "reschedule_appointment",
        "reschedule_appointment",
        "cancel_appointment",
    ];
    let tool = rng.choice(tools).unwrap();
    let time = format!(
        "{}:{}",
        ["09", "10", "11"][at],
        rng.choice(["00", "30"]).unwrap()
    );
    let mut arguments =
        json!({ "date": "Tuesday", "time": time, "staff": rng.choice(STAFF), "name": "Ann Lee" });
    if tool == "cancel_appointment" {
        arguments = json!({});
    }
    world
        .post("/", tool_call(&calls[at], tool, &arguments))
        .await;
}

async fn sync_and_check(world: &World, server: &Shared) {
    let before = last_good_sync(&world.memory);
    world.tick().await;
    // Whatever has stalled lands now, if it still can.
    sleep(Duration::from_secs(75)).await;
    let mut server = server.lock();
    if last_good_sync(&world.memory) != before {
        server.must_be_busy = server.owner_events.clone();
    }
    let busy = busy_starts(&world.memory);
    assert!(
        busy.is_superset(&server.must_be_busy),
        "time was freed: {busy:?} lacks {:?}",
        server.must_be_busy
    );
}

fn assert_calendars_equal_the_diary(world: &World, server: &Server) {
    assert_eq!(busy_starts(&world.memory), server.owner_events);
    let bookings = world.memory.bookings();
    for (staff, collection) in [("lee", "/lee-new/"), ("sam", "/sam/"), ("nobody", "/lee/")] {
        let theirs = bookings
            .iter()
            .filter(|booking| booking["place"]["staff"] == staff);
        let mut booked: Vec<_> = theirs
            .map(|it| format!("{} Ann Lee", ical_time(&it["place"]["start"])))
            .collect();
        let event = |file| {
            format!(
                "{} {}",
                property(file, "DTSTART"),
                &property(file, "SUMMARY")[..7]
            )
        };
        let mut written: Vec<_> = server
            .account
            .bookings(collection)
            .into_iter()
            .map(event)
            .collect();
        booked.sort();
        written.sort();
        assert_eq!(written, booked, "{collection} differs from the diary");
    }
    assert!(
        server
            .account
            .bin
            .values()
            .all(|file| !file.contains("Ann Lee")),
        "the bin holds a name"
    );
}

/// Returns how many events were written and later removed.
async fn simulate(seed: u64, hides_damage: bool) -> usize {
    fastrand::seed(seed);
    let mut rng = Rng::with_seed(seed);
    let server = Shared(Arc::new(Mutex::new(Server {
        account: Account::default(),
        percent_failing: rng.choice([5, 20, 40]).unwrap(),
        rng: rng.fork(),
        owner_events: BTreeSet::new(),
        must_be_busy: BTreeSet::new(),
        hides_damage,
    })));
    let first = server.setup("lee").start().await;
    let second = Setup {
        memory: first.memory.clone(),
        clock: first.clock,
        ..server.setup("lee-new")
    }
    .start()
    .await;
    first.set_secret("named/dav", "password");
    let mut calls = Vec::new();
    for (caller, time) in CALLERS.into_iter().zip(["09:00", "10:00", "11:00"]) {
        let call = first.call(caller).await;
        assert_eq!(call.book(time, "Ann Lee").await["booked"], true);
        calls.push(call.call);
    }
    break_things(&first.memory, rng.fork());

    let new_url_from = rng.usize(1..STEPS);
    let never = Cell::new(false);
    for step in 0..STEPS {
        let world = if step < new_url_from { &first } else { &second };
        server.lock().edit_as_owner(step);
        let worker = unreliable_worker(world, rng.fork(), &never);
        let work = async {
            for _ in 0..2 {
                change_a_booking(world, &calls, &mut rng).await;
                sleep(millis(&mut rng, 0..4000)).await;
            }
            if rng.u32(..10) == 0 {
                let phone = world.phone(rng.choice(CALLERS).unwrap());
                // One that is cut short is run again, as the command tells its user to.
                while !matches!(
                    timeout(
                        Duration::from_secs(600),
                        REGISTRY.erase(&world.businesses, &phone)
                    )
                    .await,
                    Ok(Ok(_))
                ) {
                    world.memory.faults.heal();
                }
                break_things(&world.memory, rng.fork());
            }
            sync_and_check(world, &server).await;
        };
        tokio::select! { biased; () = work => {}, () = worker => {} }
    }

    first.memory.faults.heal();
    server.lock().percent_failing = 0;
    // The queue is left as it is, because the syncs alone must be enough.
    for _ in 0..3 {
        sync_and_check(&second, &server).await;
    }
    assert!(
        calendars::remaining_events(&second.businesses)
            .await
            .unwrap()
            .is_empty()
    );
    assert!(
        calendars::statuses(&second.businesses)
            .await
            .unwrap()
            .iter()
            .all(|it| it.error.is_none())
    );
    logs::take();
    let server = server.lock();
    assert_calendars_equal_the_diary(&second, &server);
    server.account.bin.len()
}

fn run(seed: u64, hides_damage: bool) -> Result<usize, String> {
    seeds::on_virtual_time(async move || simulate(seed, hides_damage).await)
        .map_err(|message| format!("seed {seed}: {message}"))
}

#[test]
fn no_fault_frees_busy_time_and_every_calendar_ends_equal_to_the_diary() {
    let seeds = seeds::chosen(QUICK_SEEDS);
    let outcomes: Vec<_> = seeds::run_all(seeds.clone(), |seed| run(seed, false))
        .into_iter()
        .map(|(_, outcome)| outcome)
        .collect();
    let failures: Vec<_> = outcomes
        .iter()
        .filter_map(|outcome| outcome.clone().err())
        .collect();
    assert!(
        failures.is_empty(),
        "{} of {seeds:?} failed:\n{}",
        failures.len(),
        failures.join("\n")
    );
    let removed: usize = outcomes.iter().flatten().sum();
    assert!(
        outcomes.len() < 10 || removed > outcomes.len(),
        "only {removed} events were ever removed"
    );
}

#[test]
fn half_an_answer_that_passes_for_a_whole_one_is_caught() {
    let mut failures = QUICK_SEEDS.filter_map(|seed| run(seed, true).err());
    assert!(failures.any(|failure| failure.contains("time was freed")));
}
