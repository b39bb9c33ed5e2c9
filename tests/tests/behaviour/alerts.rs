//! An urgent message wakes someone.

use orbit_hooks_handlers::{
    alerts::alert_statuses,
    texts::{Delivery, Fault as OrbitFault},
};
use orbit_hooks_tests::phones::Phones;

use super::*;

const FIRST: &str = "+12125550101";
const SECOND: &str = "+12125550102";

async fn on_call(more: &str) -> (World, Phones) {
    let alerts = format!("[agents.clinic.alerts]\nto = ['{FIRST}', '(212) 555-0102']\n{more}");
    Phones::world(&with_rules("capacity = 200", &alerts)).await
}

async fn leave(world: &World, from: &str, urgent: bool) -> Value {
    let message = json!({ "message": "Water is coming in. ".repeat(20), "name": "Ann Lee", "urgent": urgent });
    let answer = world.call(from).await.tool("take_message", message).await;
    world.drain().await;
    answer
}

async fn states(world: &World) -> Vec<&'static str> {
    let agent = the_clinic(world);
    let all = messages::messages(&world.businesses, agent).await.unwrap();
    let statuses = alert_statuses(&world.businesses, agent, &Vec::from_iter(&all))
        .await
        .unwrap();
    all.iter()
        .filter_map(|it| Some(statuses.get(&it.id)?.state))
        .collect()
}

fn texted(phones: &Phones) -> [usize; 2] {
    [FIRST, SECOND].map(|it| phones.of(it).len())
}

#[tokio::test(start_paused = true)]
async fn each_number_is_texted_in_turn_and_then_the_alarm_fires_and_the_desk_shows_it() {
    let (world, phones) = on_call("").await;
    leave(&world, BOB, false).await;
    let answer = leave(&world, ANN, true).await;
    assert_holds!(answer, {
        "taken": true,
        "message": "The message is saved and marked as urgent. Say only that, and promise no time for an answer.",
    });
    let words = phones.of(FIRST).concat();
    for part in [
        &the_clinic(&world).name,
        "Ann Lee",
        ANN,
        "Water is coming in.",
    ] {
        assert_contains!(words, part);
    }
    assert!(words.len() < 300, "{words}");
    world.pass_minutes(9).await;
    assert_eq!(
        (texted(&phones), states(&world).await),
        ([1, 0], vec!["texted"])
    );
    world.pass_minutes(2).await;
    assert_eq!((texted(&phones), raised("AlertsUnanswered")), ([1, 1], 0));
    world.pass_minutes(30).await;
    assert_eq!((texted(&phones), raised("AlertsUnanswered")), ([1, 1], 1));

    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    assert_contains!(
        desk.open("").await.text(),
        "1 message may have reached nobody"
    );
    world.text_from(FIRST, "On my way").await;
    let day = desk.open("").await.text();
    assert_contains!(day, "(212) 555-0101 replied to the alert, and took it.");
    assert!(!day.contains("reached nobody") && !day.contains("On my way"));
}

#[tokio::test(start_paused = true)]
async fn only_a_reply_from_someone_who_was_texted_or_done_stops_it() {
    for (from, words, stops) in [
        (FIRST, "ok", true),
        (SECOND, "ok", false),
        (ANN, "ok", false),
        (FIRST, "STOP", false),
        (FIRST, "Cancel", false),
    ] {
        let (world, phones) = on_call("").await;
        leave(&world, ANN, true).await;
        world.text_from(from, words).await;
        world.pass_minutes(12).await;
        assert_eq!(texted(&phones), [1, usize::from(!stops)], "{from} {words}");
    }
    let (world, phones) = on_call("").await;
    leave(&world, ANN, true).await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    desk.press(&desk.open("").await, "Mark done").await;
    world.pass_minutes(25).await;
    assert_eq!((texted(&phones), raised("AlertsUnanswered")), ([1, 0], 0));
}

#[tokio::test(start_paused = true)]
async fn a_reply_that_says_more_than_ok_is_a_message_too_and_raises_no_alert() {
    let (world, phones) = on_call("when = 'always'").await;
    leave(&world, ANN, true).await;
    sleep(seconds(5)).await;
    world.text_from(FIRST, "I cannot, ring Sam").await;
    assert_holds!(messages_at(&world, "clinic").await, [{ "urgent": true }, { "message": "I cannot, ring Sam" }]);
    world.pass_minutes(12).await;
    assert_eq!(
        (texted(&phones), states(&world).await),
        ([1, 0], vec!["taken"])
    );
}

#[tokio::test(start_paused = true)]
async fn a_reply_takes_no_alert_if_another_business_has_texted_that_number_since() {
    let more = format!(
        "[agents.clinic.alerts]\nto = ['{FIRST}']\n[agents.salon.texts]\nbooked = 'Booked'\ncountries = ['US']"
    );
    let agents = two_businesses().replace("opt_out", "take_message") + &more;
    let (world, _) = Phones::world(&agents).await;
    leave(&world, ANN, true).await;
    sleep(seconds(60)).await;
    world
        .answer(to_salon(FIRST))
        .await
        .book("10:00", "Sam Ray")
        .await;
    world.drain().await;
    let reply = json!({ "from": FIRST, "body": "Running late" });
    world.happen("message.received", reply).await;
    assert_eq!(states(&world).await, ["texted"]);
    assert_holds!(messages_at(&world, "clinic").await, [{ "urgent": true }]);
    assert_holds!(messages_at(&world, "salon").await, [{ "message": "Running late" }]);
}

#[tokio::test(start_paused = true)]
async fn an_outage_uses_up_nobodys_turn_and_a_bad_number_makes_way_at_once() {
    let (world, phones) = on_call("").await;
    phones.fail(|_| Some(Delivery::Blocked(OrbitFault::Orbit, "down".into())));
    leave(&world, ANN, true).await;
    assert!(raised("AlertsNotSent") > 0);
    world.pass_minutes(60).await;
    assert_eq!(states(&world).await, ["not_sent"]);
    phones.fail(|_| None);
    world.pass_minutes(10).await;
    assert_eq!(texted(&phones), [1, 0]);
    world
        .happen("message.failed", json!({ "message_id": phones.last_id() }))
        .await;
    world.pass_minutes(1).await;
    assert_eq!(texted(&phones), [1, 1]);

    let failures: [fn(&str) -> Option<Delivery>; 2] = [
        |to| (to == FIRST).then(|| Delivery::Refused("no such number".into())),
        |to| (to == FIRST).then(|| Delivery::Deferred("500".into())),
    ];
    for failure in failures {
        let (world, phones) = on_call("").await;
        phones.fail(failure);
        leave(&world, ANN, true).await;
        assert_eq!(texted(&phones), [0, 1]);
    }
}

#[tokio::test(start_paused = true)]
async fn neither_quiet_hours_nor_customers_texts_hold_an_alert() {
    let texts =
        "[agents.clinic.texts]\nbooked = 'Booked'\nquiet_hours = '07:00-23:00'\nmax_per_day = 100";
    let (world, phones) = on_call(texts).await;
    for at in 0..110 {
        world
            .call(format!("+1415555{:04}", 3000 + at))
            .await
            .book("10:00", "Bo Ray")
            .await;
        while !world.work().await.is_empty() {}
    }
    let before = Instant::now();
    let message = json!({ "message": "Help", "urgent": true });
    world.call(ANN).await.tool("take_message", message).await;
    while !world.work().await.is_empty() {}
    assert_eq!(texted(&phones), [1, 0]);
    assert!(before.elapsed() < seconds(1));
}

#[tokio::test(start_paused = true)]
async fn one_prankster_leaves_room_for_others_and_the_days_cap_ends_it() {
    let (world, phones) = on_call("max_per_day = 3\nmax_per_caller = 2\nwhen = 'always'").await;
    for (from, urgent, alerts) in [
        (BOB, true, 1),
        (BOB, true, 2),
        (BOB, true, 2),
        ("+14155550111", false, 3),
        ("+14155550111", false, 4),
        (ANN, true, 5),
        ("+14155550112", true, 5),
    ] {
        leave(&world, from, urgent).await;
        assert_eq!(texted(&phones), [alerts, 0]);
    }
    assert_eq!(raised("AlertsNotSent"), 2);
    assert_eq!(
        states(&world)
            .await
            .iter()
            .filter(|it| **it == "capped")
            .count(),
        2
    );
}

#[tokio::test(start_paused = true)]
async fn closed_means_outside_the_hours_or_in_time_that_the_desk_has_closed() {
    let (world, phones) = on_call("when = 'closed'").await;
    leave(&world, ANN, true).await;
    leave(&world, ANN, false).await;
    assert_eq!(texted(&phones), [1, 0]);
    sleep(seconds(2 * 3600)).await;
    leave(&world, ANN, true).await;
    assert_eq!(texted(&phones), [1, 0]);
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    desk.submit("/time-off", &[("date", "2026-05-14")]).await;
    leave(&world, ANN, true).await;
    assert_eq!(texted(&phones), [2, 0]);
}

#[test]
fn config_that_could_wake_nobody_is_refused() {
    for (settings, cause) in [
        ("to = []", "1 to 10 numbers"),
        ("to = ['555']", "`555` is not a number"),
        ("to = ['+12125550101']\nrepeat_minutes = 0", "from 1 to 120"),
        ("to = ['+12125550101']\nwhen = 'night'", "`closed`"),
    ] {
        let agents = clinic(&format!("[agents.clinic.alerts]\n{settings}"));
        let files = [("agents.toml", &*agents), ("prompts/facts.md", "Hello")];
        let problems = orbit_hooks_handlers::Config::parse(files.into_iter().collect()).err();
        assert_contains!(problems.unwrap(), cause);
    }
}
