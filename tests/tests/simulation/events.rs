//! A vendor that sends events late, twice and out of order, and the state that they should leave.

use std::collections::HashSet;

use fastrand::Rng;
use futures_util::future::join_all;
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_backend::QueuedEvent;
use orbit_hooks_handlers::callers;
use orbit_hooks_tests::{
    memory::Memory,
    world::{NOW, World},
};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::millis;

const PEOPLE: [&str; 2] = ["+12125550100", "+12125550101"];
const STATUSES: [&str; 4] = ["sent", "failed", "delivered", "read"];

/// Events in the order in which they happened.
pub(crate) fn history(rng: &mut Rng) -> Vec<Value> {
    let event = |at: i64| {
        let person = rng.choice(PEOPLE).unwrap();
        let (name, data) = match rng.u32(..12) {
            0..=3 => (
                format!("message.{}", rng.choice(STATUSES).unwrap()),
                json!({ "message_id": person }),
            ),
            4..=5 => (
                "contact.opted_in".into(),
                json!({ "phone": person, "channel": "sms" }),
            ),
            6 => (
                "contact.opted_out".into(),
                json!({ "phone": person, "channel": "sms" }),
            ),
            7..=9 => (
                "contact.created".into(),
                json!({ "contact_id": person, "phone": person, "first_name": format!("N{at}") }),
            ),
            10 => ("contact.deleted".into(), json!({ "contact_id": person })),
            _ => (
                "whatsapp.data.delete_request".into(),
                json!({ "user": person }),
            ),
        };
        let created_at = NOW.parse::<Timestamp>().unwrap() + SignedDuration::from_mins(at - 60);
        json!({ "id": format!("evt_{at}"), "type": name, "created_at": created_at, "data": data, "person": person })
    };
    (0..16).map(event).collect()
}

/// Returns once every event has had a 200.
pub(crate) async fn deliver(world: &World, history: &[Value], mut rng: Rng) {
    let duplicates: Vec<_> = history.iter().filter(|_| rng.u32(..4) == 0).collect();
    let deliveries = history.iter().chain(duplicates).map(|event| {
        let mut rng = rng.fork();
        async move {
            sleep(millis(&mut rng, 0..3000)).await;
            while world.post("/orbit", event.to_string()).await.status != 200 {
                sleep(millis(&mut rng, 100..1000)).await;
            }
        }
    });
    join_all(deliveries).await;
}

fn published(memory: &Memory) -> HashSet<String> {
    memory
        .state()
        .bus
        .iter()
        .map(|event| event["detail"]["id"].as_str().unwrap().into())
        .collect()
}

pub(crate) fn assert_none_is_lost(memory: &Memory, history: &[Value]) {
    let published = published(memory);
    let state = memory.state();
    let dead: Vec<_> = state
        .dead
        .iter()
        .map(|text| QueuedEvent::decode(text).unwrap().body)
        .collect();
    for event in history {
        let kept = published.contains(event["id"].as_str().unwrap())
            || dead.contains(&event.to_string().into_bytes());
        assert!(kept, "{} was lost", event["id"]);
    }
}

pub(crate) async fn assert_state_matches(world: &World, history: &[Value]) {
    let published = published(&world.memory);
    let bookings = world
        .memory
        .state()
        .announced
        .iter()
        .map(|version| format!("bkg_{version}"))
        .collect::<Vec<_>>();
    for id in history
        .iter()
        .map(|event| event["id"].as_str().unwrap().to_owned())
        .chain(bookings)
    {
        assert!(
            published.contains(&id),
            "{id} was lost, even after a redrive"
        );
    }
    for person in PEOPLE {
        let mut name = None;
        let mut consent = None;
        let mut refusal = None;
        let mut status = None;
        for event in history.iter().filter(|event| event["person"] == person) {
            match event["type"].as_str().unwrap() {
                "contact.created" => name = event["data"]["first_name"].as_str(),
                "contact.deleted" => name = None,
                "contact.opted_in" => consent = Some(true),
                "contact.opted_out" => (consent, refusal) = (Some(false), Some(false)),
                "whatsapp.data.delete_request" => (name, consent) = (None, refusal),
                message => {
                    status = status.max(STATUSES.iter().position(|it| message.ends_with(it)))
                }
            }
        }
        let caller = callers::read_caller(
            &world.businesses,
            &world.businesses.config().agents["clinic"],
            &world.phone(person),
        )
        .await
        .unwrap();
        let actual = (
            caller.first_name(),
            caller.consent().get("sms").copied(),
            world.status(person).await,
        );
        let expected = (name, consent, status.map(|at| STATUSES[at].to_owned()));
        assert!(
            actual == expected,
            "the state is {actual:?}, and the model's is {expected:?}"
        );
    }
}
