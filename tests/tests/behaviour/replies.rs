//! A reply to a text reaches the desk, and the desk can answer it.

use orbit_hooks_handlers::texts::{Delivery, Fault as OrbitFault};
use orbit_hooks_tests::phones::Phones;

use super::*;

const TEXTS: &str = "[agents.clinic.texts]\nfrom = '+15557654321'\nbooked = 'Booked'\ncancelled = 'Cancelled'\nreminder = 'Remember'\n";

async fn with_a_booking(more: &str) -> (World, Phones, Value) {
    let (world, phones) =
        Phones::world(&with_rules("capacity = 9", &format!("{TEXTS}{more}"))).await;
    let booked = world.call(ANN).await.book("10:00", "Ann Lee").await;
    world.drain().await;
    sleep(seconds(5)).await;
    (world, phones, booked["confirmation"].clone())
}

fn confirmed(world: &World) -> Vec<Value> {
    let mut bookings = world.memory.bookings();
    bookings.retain(|it| it["confirmed"] == true);
    bookings
        .iter()
        .map(|it| it["confirmation"].clone())
        .collect()
}

#[tokio::test(start_paused = true)]
async fn a_reply_is_one_message_however_often_it_comes_and_is_tied_to_the_next_booking() {
    let (world, _, confirmation) = with_a_booking("").await;
    let body = "Running late.\nMy card is 4111 1111 1111 1111";
    for _ in 0..3 {
        let data = json!({ "message_id": "m1", "from": ANN, "to": CLINIC, "body": body });
        world.happen("message.received", data).await;
    }
    let expected = json!({ "channel": "text", "name": "Ann Lee", "confirmation": confirmation });
    assert_holds!(messages_at(&world, "clinic").await, [expected]);
    let published = world.memory.published("desk.message");
    assert_holds!(json!(published), [{ "detail": { "data": expected } }]);
    assert!(!world.memory.dump().contains("4111"));
    assert!(!json!(logs::take()).to_string().contains("Running"));

    let call = world.call(ANN).await;
    call.tool("take_message", json!({ "message": "Ring me" }))
        .await;
    world.drain().await;
    let by_call = &world.memory.published("desk.message")[1];
    assert_holds!(by_call["detail"]["data"], { "channel": "call", "confirmation": confirmation });
}

#[tokio::test(start_paused = true)]
async fn only_a_confirm_word_alone_confirms() {
    for (reply, confirms) in [
        ("YES!", true),
        (" y. ", true),
        ("“Confirm”", true),
        ("Yes, but can I come later", false),
        ("yes 👎", false),
        ("no", false),
        ("", false),
    ] {
        let (world, phones, _) = with_a_booking("").await;
        world.text_from(ANN, reply).await;
        world.text_from(ANN, reply).await;
        assert_eq!(confirmed(&world).len(), usize::from(confirms), "{reply}");
        assert_eq!(
            world.memory.published("booking.confirmed").len(),
            usize::from(confirms)
        );
        assert_eq!(
            messages_at(&world, "clinic").await == json!([]),
            confirms,
            "{reply}"
        );
        assert_eq!(world.memory.published("booking.created").len(), 1);
        assert_eq!(phones.of(ANN), ["Booked"]);
    }
    let (world, ..) = with_a_booking("confirm_words = ['Sí']").await;
    world.text_from(ANN, "yes").await;
    assert!(confirmed(&world).is_empty());
    world.text_from(ANN, "¡SI\u{301}!").await;
    assert_eq!(confirmed(&world).len(), 1);
    world.call(ANN).await.move_to("11:00").await;
    assert!(confirmed(&world).is_empty(), "they agreed to another time");
}

#[tokio::test(start_paused = true)]
async fn a_yes_that_could_mean_something_else_is_a_message() {
    let (world, _, first) = with_a_booking("").await;
    world.text_from(BOB, "yes").await;
    let later = json!({ "date": "2026-05-27", "time": "10:00", "name": "Ann Lee" });
    world.call(ANN).await.tool("create_booking", later).await;
    world.drain().await;
    world.text_from(ANN, "yes").await;
    assert!(confirmed(&world).is_empty());
    assert_holds!(messages_at(&world, "clinic").await, [{}, {}]);

    // A reminder shows which of the two is meant, until the desk asks something of its own.
    sleep(seconds(4 * 86_400 + 4 * 3600)).await;
    world.pass_minutes(1).await;
    world.text_from(ANN, "yes").await;
    assert_eq!(confirmed(&world), [first]);

    let (world, ..) = with_a_booking("").await;
    world.text_from(ANN, "Running late").await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    let thread = desk.click(&desk.open("/messages").await, "Reply").await;
    desk.send_own(&thread.form("Send").with("text", "Would 3 pm suit?"))
        .await;
    world.drain().await;
    sleep(seconds(5)).await;
    world.text_from(ANN, "yes").await;
    assert!(confirmed(&world).is_empty());
    assert_holds!(messages_at(&world, "clinic").await, [{ "message": "yes" }, {}]);
}

#[tokio::test(start_paused = true)]
async fn cancel_makes_one_message_in_either_order_and_stop_makes_none() {
    for order in [[0, 1], [1, 0], [1, 1]] {
        let (world, _, confirmation) = with_a_booking("").await;
        world.text_from(ANN, "Stop").await;
        world
            .happen(
                "contact.opted_out",
                json!({ "phone": BOB, "keyword": "CANCEL" }),
            )
            .await;
        world.text_from(ANN, "Yes").await;
        assert_eq!(confirmed(&world), std::slice::from_ref(&confirmation));
        assert_eq!(messages_at(&world, "clinic").await, json!([]));
        for step in order {
            match step {
                0 => world.text_from(ANN, "Cancel").await,
                _ => {
                    world
                        .happen(
                            "contact.opted_out",
                            json!({ "phone": ANN, "keyword": "CANCEL" }),
                        )
                        .await
                }
            }
        }
        let messages = messages_at(&world, "clinic").await;
        assert_holds!(messages, [{ "confirmation": confirmation }]);
        assert_contains!(messages[0]["message"], "may have meant their booking");
        assert_eq!(world.memory.bookings().len(), 1);
        assert!(confirmed(&world).is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_reply_to_a_shared_sender_goes_only_to_the_business_that_texted_last() {
    let texts = |key| format!("[agents.{key}.texts]\nfrom = '+12125550100'\nbooked = 'Booked'\n");
    let (world, _) = Phones::world(&(two_businesses() + &texts("clinic") + &texts("salon"))).await;
    let reply = async |from: &str, to: &str| {
        let data = json!({ "from": from, "to": to, "body": "Late" });
        world.happen("message.received", data).await;
        let count = async |key| messages_at(&world, key).await.as_array().unwrap().len();
        [count("clinic").await, count("salon").await]
    };
    assert_eq!(reply(ANN, "+12125550100").await, [0, 0]);
    assert_eq!(raised("UnplacedTexts"), 1);
    for (call, counts) in [(inbound(ANN), [1, 0]), (to_salon(ANN), [1, 1])] {
        sleep(seconds(60)).await;
        world.answer(call).await.book("10:00", "Ann Lee").await;
        world.drain().await;
        assert_eq!(reply(ANN, "+12125550100").await, counts);
    }
    assert_eq!(
        reply(ANN, CLINIC).await,
        [2, 1],
        "that number is the clinic's alone"
    );
    assert_eq!(
        reply(ANN, "+12125550177").await,
        [2, 1],
        "and that one is nobody's"
    );
}

#[tokio::test(start_paused = true)]
async fn a_business_that_sends_no_texts_stores_no_reply() {
    let world = World::clinic().await;
    world.text_from(ANN, "Running late").await;
    assert!(!world.memory.dump().contains("Running"));
}

#[tokio::test(start_paused = true)]
async fn the_thread_shows_an_answer_as_it_stands_and_a_form_sends_one_text() {
    let (world, phones, _) = with_a_booking("").await;
    world.text_from(ANN, "Running late").await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    let thread = desk.click(&desk.open("").await, "Reply").await;
    let form = thread.form("Send").with("text", "No rush <b>{{ 1 }}");
    phones.fail(|_| Some(Delivery::Blocked(OrbitFault::Balance, "no credit".into())));
    assert_contains!(
        desk.send_own(&form).await.notice(),
        "in line for (415) 555-2671"
    );
    assert_contains!(desk.send_own(&form).await.notice(), "no second text");
    world.drain().await;
    let state = async || desk.open(&thread.address).await.all(".answer").concat();
    assert_contains!(state().await, "Waiting no credit");

    phones.fail(|_| None);
    world.pass_minutes(2).await;
    assert_eq!(phones.of(ANN), ["Booked", "No rush <b>{{ 1 }}"]);
    assert!(state().await.starts_with("No rush <b>{{ 1 }}") && state().await.ends_with("Sent"));
    world
        .happen("message.failed", json!({ "message_id": phones.last_id() }))
        .await;
    assert_contains!(state().await, "Failed Orbit reports: failed");
    assert_eq!(world.memory.published("desk.reply").len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_refused_answer_names_the_rule_and_keeps_its_words() {
    const ABROAD: &str = "+442079460958";
    let (world, phones, _) = with_a_booking("max_per_number = 1").await;
    world
        .happen("contact.opted_out", json!({ "phone": BOB }))
        .await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    for (from, words, reason) in [
        (ANN, "Hello".to_owned(), "max_per_number"),
        (BOB, "Hello".into(), "they sent STOP"),
        (ABROAD, "Hello".into(), "their country is not listed"),
        ("+14155550111", "x".repeat(1601), "1 to 1,600 characters"),
        (
            "+14155550112",
            "Is it 4111 1111 1111 1111?".into(),
            "a card number",
        ),
    ] {
        sleep(seconds(5)).await;
        world.text_from(from, "Are you open?").await;
        let id = messages_at(&world, "clinic").await[0]["id"]
            .as_str()
            .unwrap()
            .to_owned();
        let page = desk
            .send_form(&format!("/messages/{id}/reply"), &[("text", &words)])
            .await;
        assert_contains!(page.notice(), reason);
        assert_eq!(page.form("Send").get("text"), Some(&*words));
        world.drain().await;
        assert!(!phones.of(from).contains(&words));
    }
}

#[tokio::test(start_paused = true)]
async fn a_stop_or_an_erasure_overtakes_an_answer_and_a_late_reply_brings_nobody_back() {
    let (world, phones, _) = with_a_booking("").await;
    world.text_from(ANN, "Running late").await;
    let desk = Visitor::signed_in(&world, "Robin", &[]).await;
    let thread = desk.click(&desk.open("").await, "Reply").await;
    phones.fail(|_| Some(Delivery::Deferred("500".into())));
    desk.send_own(&thread.form("Send").with("text", "No rush"))
        .await;
    world
        .happen("contact.opted_out", json!({ "phone": ANN }))
        .await;
    phones.fail(|_| None);
    world.pass_minutes(2).await;
    assert_eq!(phones.of(ANN), ["Booked"]);

    let ann = world.phone(ANN);
    let export = REGISTRY.export(&world.businesses, &ann).await.unwrap();
    assert_holds!(export, {
        "messages": [{ "message": "Running late", "channel": "text" }],
        "answers": [{ "text": "No rush", "state": "withheld" }],
    });
    REGISTRY.erase(&world.businesses, &ann).await.unwrap();
    world
        .apply(
            "message.received",
            0,
            json!({ "from": ANN, "to": CLINIC, "body": "Running on" }),
        )
        .await;
    let stored = world.memory.dump();
    assert!(
        ["Running", "No rush", &ANN[2..]]
            .iter()
            .all(|it| !stored.contains(it)),
        "{stored}"
    );
}

#[test]
fn a_word_that_stops_texts_cannot_be_a_confirm_word() {
    for word in ["Cancel!", "STOP"] {
        let agents = clinic(&format!("{TEXTS}confirm_words = ['yes', '{word}']"));
        assert_contains!(
            super::config::errors(&agents, "p"),
            "holds a word that stops or starts texts"
        );
    }
}
