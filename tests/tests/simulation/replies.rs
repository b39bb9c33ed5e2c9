//! Customers who text back, a desk that answers and marks who came, people on call, and a report of it all.

use std::time::Duration;

use fastrand::Rng;
use futures_util::future::{join, join_all};
use orbit_hooks_backend::random_id;
use orbit_hooks_handlers::{
    Agent,
    bookings::{Attendance, mark_attendance},
    messages, replies, report,
    speech::Confirmation,
};
use orbit_hooks_tests::{
    assert_holds,
    world::{CLINIC, World},
};
use serde_json::{Value, json};
use tokio::time::sleep;

use crate::{break_things, millis, texts::Orbit};

pub(crate) const CONFIG: &str = "alerts = { to = ['+12125550101', '+12125550102'], repeat_minutes = 1, max_per_caller = 20, max_per_day = 100 }\n";
const ON_CALL: [&str; 2] = ["+12125550101", "+12125550102"];
const TEXTER: &str = "+14155550150";
const SAID: [&str; 3] = ["Running late", "Where do I park?", "Yes, but later"];

fn clinic(world: &World) -> &Agent {
    &world.businesses.config().agents["clinic"]
}

/// Each text comes more than once, under a new event id. The desk sends its form until it gets an answer.
pub(crate) async fn exchange(instances: [&World; 2], mut rng: Rng) {
    let [world, _] = instances;
    let confirms = ("+14155550103", "yes");
    for (from, body) in SAID
        .map(|body| (TEXTER, body))
        .into_iter()
        .chain([confirms])
    {
        for _ in 0..rng.u32(1..=3) {
            let data = json!({ "message_id": body, "from": from, "to": CLINIC, "body": body });
            let event = json!({ "id": random_id(), "type": "message.received", "data": data });
            while world.post("/orbit", event.to_string()).await.status != 200 {}
            sleep(millis(&mut rng, 0..3000)).await;
        }
    }
    let left = messages::messages(&world.businesses, clinic(world))
        .await
        .unwrap_or_default();
    for message in left.iter().filter(|it| it.message == SAID[0]) {
        let send = async |world: &World| {
            while replies::answer(
                &world.businesses,
                clinic(world),
                &message.id,
                "No rush",
                "form",
            )
            .await
            .is_err()
            {}
        };
        join_all(instances.map(send)).await;
    }
}

pub(crate) async fn assert_each_text_counted_once(world: &World, orbit: &Orbit) {
    let left = messages::messages(&world.businesses, clinic(world))
        .await
        .unwrap();
    for words in SAID {
        let count = left.iter().filter(|it| it.message == words).count();
        assert!(count == 1, "one reply made {count} messages");
    }
    let answers = replies::answers_at(&world.businesses, clinic(world))
        .await
        .unwrap();
    let had = orbit.texts_to(TEXTER).len();
    assert!(
        answers.len() <= 1 && had <= answers.len(),
        "one form sent several texts"
    );
    for answer in answers {
        let state = answer.text.state;
        let is_true = state == "unknown" || state == if had == 1 { "sent" } else { "withheld" };
        assert!(is_true, "an answer is shown as {state}, and {had} went");
    }
    let urgent = left.iter().filter(|it| it.urgent).count();
    for number in ON_CALL {
        assert!(
            orbit.texts_to(number).len() <= urgent,
            "someone was alerted twice"
        );
    }
    let open = world
        .memory
        .dump()
        .matches(r#""has_run_out":false"#)
        .count();
    assert!(open == 0, "an alert has neither been taken nor run out");
}

/// Two desks disagree about each booking, under faults, while both workers add the counts up.
pub(crate) async fn mark_who_came(instances: [&World; 2], rng: &mut Rng) {
    let [world, _] = instances;
    let adding_up: jiff::Timestamp = "2026-05-21T12:30Z".parse().unwrap();
    sleep(
        adding_up
            .duration_since(world.clock.real())
            .try_into()
            .unwrap(),
    )
    .await;
    break_things(&world.memory, rng.fork());
    let mut marks = Vec::new();
    for booking in world.memory.bookings() {
        for world in instances {
            let confirmation =
                Confirmation::heard(booking["confirmation"].as_str().unwrap()).unwrap();
            let mark = rng
                .choice([Some(Attendance::Arrived), Some(Attendance::NoShow), None])
                .unwrap();
            marks.push(async move {
                mark_attendance(&world.businesses, clinic(world), &confirmation, mark)
                    .await
                    .is_ok()
            });
        }
    }
    join(join_all(marks), join_all(instances.map(World::tick))).await;
    sleep(Duration::from_secs(120)).await;
    world.memory.faults.heal();
}

pub(crate) async fn assert_the_report_is_true(world: &World) {
    let may = report::month_named("2026-05").unwrap();
    let report = report::report(&world.businesses, clinic(world), may)
        .await
        .unwrap();
    let items: Vec<_> = world.memory.state().items.values().cloned().collect();
    let count = |partition: &str, part: &str| -> usize {
        let within = items.iter().filter(|it| it.key.pk.starts_with(partition));
        within.map(|it| it.data.matches(part).count()).sum()
    };
    let mut moves = world.memory.published("booking.rescheduled");
    moves.retain(|it| it["detail"]["data"]["start"] != it["detail"]["data"]["previous_start"]);
    moves.sort_by_key(|it| it["detail"]["id"].to_string());
    moves.dedup_by_key(|it| it["detail"]["id"].clone());
    let sent = r#""state":"sent""#;
    assert_holds!(Value::from(report.month.row()), {
        "calls": items.iter().filter(|it| it.key.sk == "logged").count(),
        "booked": count("booking#", r#""cancelled":"#),
        "moved": moves.len(),
        "cancelled": count("booking#", r#""cancelled":true"#),
        "messages": count("desk-notice#messages", r#""urgent":"#),
        "texts": count("texts#", sent) + count("alert#", sent) + count("desk-notice#answers", sent),
        "arrived": count("booking#", r#""attendance":"arrived""#),
        "no_shows": count("booking#", r#""attendance":"no_show""#),
    });
}
