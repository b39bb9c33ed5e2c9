//! A business with every feature on, for the targets that go through the real handlers.

use std::{cell::RefCell, collections::BTreeMap, time::Duration};

use orbit_hooks_backend::{Item, Key};
use orbit_hooks_tests::{
    desk::Visitor,
    logs,
    phones::Phones,
    world::{ANN, World},
};
use serde_json::json;
use tokio::{
    runtime::{Builder, Runtime},
    time::{Instant, sleep},
};

const AGENTS: &str = include_str!("../../tests/fixtures/format-1-rooms-and-replies/agents.toml");
/// Waits for retries move the clock, and the booking must stay in the future.
const LIFE: Duration = Duration::from_secs(3600);

/// Ann has a booking and has left a message, and someone is signed in at the desk.
pub struct Clinic {
    pub world: World,
    pub cookie: String,
    pub confirmation: String,
    items: BTreeMap<Key, Item>,
    opened: Instant,
}

impl Clinic {
    async fn open() -> Self {
        let (world, _) = Phones::world(AGENTS).await;
        let call = world.call(ANN).await;
        let booking =
            json!({ "date": "Tuesday", "time": "10:00", "name": "Ann Lee", "service": "cleaning" });
        let booked = call.tool("create_booking", booking).await;
        call.tool("take_message", json!({ "message": "Ring me" }))
            .await;
        world.drain().await;
        let cookie = Visitor::signed_in(&world, "Robin", &[]).await.cookie;
        let items = world.memory.state().items.clone();
        Self {
            confirmation: booked["confirmation"].as_str().unwrap().into(),
            world,
            cookie,
            items,
            opened: Instant::now(),
        }
    }

    fn reset(&self) {
        logs::discard();
        self.world.memory.faults.take_calls();
        let mut state = self.world.memory.state();
        state.items.clone_from(&self.items);
        state.queue.clear();
        state.bus.clear();
        state.announced.clear();
    }
}

thread_local! {
    static RUNTIME: Runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    static CLINIC: RefCell<Option<Clinic>> = const { RefCell::new(None) };
}

/// Runs `work` on virtual time, with the table as it was at first.
pub fn at_the_clinic(work: impl AsyncFnOnce(&Clinic)) {
    let run = async {
        let clinic = match CLINIC.take() {
            Some(clinic) if clinic.opened.elapsed() < LIFE => clinic,
            _ => Clinic::open().await,
        };
        work(&clinic).await;
        // Tasks that follow the answers write the calls log. Virtual time moves only once they have run.
        sleep(Duration::from_millis(1)).await;
        clinic.reset();
        CLINIC.set(Some(clinic));
    };
    RUNTIME.with(|runtime| runtime.block_on(run));
}
