//! An Orbit in this process, and the phones that it texts.

use std::sync::{Arc, Mutex};

use orbit_hooks_app::App;
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    standard,
    texts::{Delivery, SendTextsWith},
};
use serde_json::json;

use crate::world::{CLINIC, Setup, World, config};

/// What Orbit answers for a number, in place of taking its text.
type Failure = fn(&str) -> Option<Delivery>;

#[derive(Default)]
struct Account {
    /// The idempotency key, which is also the message's id, the number and the words.
    sent: Vec<[String; 3]>,
    failure: Option<Failure>,
}

#[derive(Clone, Default)]
pub struct Phones(Arc<Mutex<Account>>);

impl Phones {
    pub fn setup(&self, agents: &str) -> Setup {
        let account = self.0.clone();
        let sender = SendTextsWith(Box::new(move |text, words| {
            let mut account = account.lock().unwrap();
            let key = text.idempotency_key.clone();
            let failed = account
                .failure
                .and_then(|failure| failure(text.to.as_str()));
            if failed.is_none() && account.sent.iter().all(|[other, ..]| *other != key) {
                account
                    .sent
                    .push([key.clone(), text.to.as_str().into(), words.into()]);
            }
            Box::pin(async { failed.unwrap_or(Delivery::Accepted(Some(key))) })
        }));
        Setup {
            app: App::new().with(standard()).state(sender),
            ..Setup::new(config(agents, None))
        }
    }

    pub async fn world(agents: &str) -> (World, Self) {
        let phones = Self::default();
        (phones.setup(agents).start().await, phones)
    }

    pub fn fail(&self, failure: Failure) {
        self.0.lock().unwrap().failure = Some(failure);
    }

    /// The words of each text that `number` has had.
    pub fn of(&self, number: &str) -> Vec<String> {
        let account = self.0.lock().unwrap();
        let theirs = account.sent.iter().filter(|[_, to, _]| to == number);
        theirs.map(|[.., words]| words.clone()).collect()
    }

    pub fn last_id(&self) -> String {
        self.0.lock().unwrap().sent.last().unwrap()[0].clone()
    }
}

impl World {
    /// Posts an Orbit event that is dated now, and processes it.
    pub async fn happen(&self, name: &str, data: serde_json::Value) {
        let body = json!({ "id": random_id(), "type": name, "created_at": self.clock.real(), "data": data });
        assert_eq!(self.post("/orbit", body.to_string()).await.status, 200);
        self.drain().await;
    }

    /// Someone texts the clinic's number.
    pub async fn text_from(&self, from: &str, body: &str) {
        let data = json!({ "message_id": random_id(), "channel": "sms", "from": from, "to": CLINIC, "body": body });
        self.happen("message.received", data).await;
    }

    /// Runs the schedule once in each of the coming minutes.
    pub async fn pass_minutes(&self, minutes: u32) {
        for _ in 0..minutes {
            tokio::time::sleep(std::time::Duration::from_secs(60)).await;
            assert_eq!(self.tick().await, [""; 0]);
        }
    }
}
