//! Texts, against a mock of Orbit's `POST /messages/sms`. The simulation covers faults and races.

use std::sync::{Arc, Mutex};

use orbit_hooks_app::App;
use orbit_hooks_handlers::{
    bookings::{DeskBooking, Details, SlotQuery},
    standard,
    texts::{self, OrbitApiUrl},
};
use orbit_hooks_tests::mock::{Mock, Reply};

use super::*;

const TEXTS: &str = r#"[agents.clinic.texts]
from = "+15557654321"
booked = "Booked {{ booking.weekday }} {{ booking.time }}"
rescheduled = "Moved to {{ booking.time }}"
cancelled = "Cancelled {{ booking.time }}"
reminder = "Remember {{ booking.time }}"
"#;

pub(super) struct Texting {
    pub(super) world: World,
    orbit: Mock,
    /// The statuses of the coming answers, the last first.
    failures: Arc<Mutex<Vec<u16>>>,
}

impl Texting {
    pub(super) async fn start(more: &str) -> Self {
        Self::start_with("capacity = 9", more).await
    }

    pub(super) async fn start_with(rules: &str, more: &str) -> Self {
        let failures = Arc::new(Mutex::new(Vec::new()));
        let coming = failures.clone();
        let orbit = Mock::start(move |seen| match coming.lock().unwrap().pop() {
            Some(status) => Reply::new(
                status,
                json!({ "error": { "code": "NO", "message": seen.json()["to"] } }),
            ),
            None => Reply::new(
                202,
                json!({ "data": { "id": format!("msg_{}", seen.header("idempotency-key")) } }),
            ),
        });
        let orbit = orbit.await;
        let agents = with_rules(rules, &format!("{TEXTS}{more}"));
        let app = App::new()
            .with(standard())
            .state(OrbitApiUrl(orbit.url.clone()));
        let world = Setup {
            app,
            ..Setup::new(config(&agents, None))
        }
        .start()
        .await;
        world.set_secret("named/orbit_api", "orbit-key");
        Self {
            world,
            orbit,
            failures,
        }
    }

    /// The words of every text so far, once the events that are due have been handled.
    pub(super) async fn sent(&self) -> Vec<String> {
        while !self.world.work().await.is_empty() {}
        self.orbit
            .seen()
            .iter()
            .map(|it| it.json()["body"].as_str().unwrap().into())
            .collect()
    }

    pub(super) fn refuse_next(&self, status: u16) {
        self.failures.lock().unwrap().push(status);
    }

    async fn listed(&self) -> Value {
        json!(
            texts::list(
                &self.world.businesses,
                &self.world.businesses.config().agents["clinic"],
                99
            )
            .await
            .unwrap()
        )
    }
}

#[tokio::test]
async fn a_booking_a_move_and_a_cancellation_each_text_the_number_that_booked_and_other_changes_do_not()
 {
    let texting = Texting::start("").await;
    let call = texting.world.call(ANN).await;
    let booked = call
        .tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "phone": BOB }),
        )
        .await;
    texting.sent().await;
    call.tool("update_booking", json!({ "name": "Ann Lee" }))
        .await;
    assert_eq!(texting.sent().await, ["Booked Tuesday 10:00"]);
    call.move_to("11:00").await;
    call.move_to("14:00").await;
    texting.sent().await;
    call.cancel(&Value::Null).await;
    assert_eq!(
        texting.sent().await,
        ["Booked Tuesday 10:00", "Moved to 14:00", "Cancelled 14:00"]
    );

    let seen = texting.orbit.seen();
    for (request, event) in seen
        .iter()
        .zip(["message.delivered", "message.failed", "message.sent"])
    {
        assert_eq!(
            (request.uri.path(), request.header("x-api-key")),
            ("/messages/sms", "orbit-key")
        );
        assert_holds!(request.json(), { "to": ANN, "from": CLINIC });
        texting
            .world
            .apply(
                event,
                1,
                json!({ "message_id": format!("msg_{}", request.header("idempotency-key")) }),
            )
            .await;
    }
    assert_holds!(texting.listed().await, [{ "state": "delivered" }, { "state": "failed" }, { "state": "sent" }]);
    assert!(!texting.world.memory.dump().contains("Moved to"));
    let page = format!("/bookings/{}", booked["confirmation"].as_str().unwrap());
    assert_contains!(
        Visitor::signed_in(&texting.world, "Robin", &[])
            .await
            .read(&page)
            .await,
        "Delivered"
    );
}

#[tokio::test]
async fn a_reminder_waits_out_the_night_comes_once_and_is_only_for_a_time_that_stands() {
    let texting = Texting::start("").await;
    let world = &texting.world;
    let reminders = async || {
        texting
            .sent()
            .await
            .into_iter()
            .filter(|it| it.starts_with("Remember"))
            .collect::<Vec<_>>()
    };
    let ann = world.call(ANN).await;
    let bob = world.call(BOB).await;
    ann.book("10:00", "Ann").await;
    ann.move_to("11:00").await;
    bob.book("09:00", "Bob").await;
    bob.cancel(&Value::Null).await;
    texting.sent().await;
    logs::take();
    assert_eq!((world.tick().await, logs::take()), (vec![], vec![]));

    world.skip_to("2026-05-19T02:00Z").await;
    world.call("+14155550111").await.book("14:00", "Late").await;
    world.tick().await;
    assert_eq!(reminders().await, [""; 0]);
    world.skip_to("2026-05-19T12:00Z").await;
    tokio::join!(world.tick(), world.tick());
    world.tick().await;
    assert_eq!(reminders().await, ["Remember 11:00"]);
}

#[tokio::test]
async fn nothing_goes_to_someone_who_said_no_lives_abroad_was_erased_or_imported_or_is_past_a_cap()
{
    let texting = Texting::start("max_per_number = 1\nmax_per_day = 2").await;
    let world = &texting.world;
    world
        .apply(
            "contact.opted_out",
            -1,
            json!({ "phone": "+14155550101", "channel": "sms" }),
        )
        .await;
    world
        .call("+14155550102")
        .await
        .tool("opt_out", Value::Null)
        .await;
    let imported = DeskBooking {
        at: "2026-05-19T09:00".parse().unwrap(),
        name: "Old".into(),
        owner: Some(world.phone(BOB)),
        callback: None,
        wanted: SlotQuery::default(),
        outside_hours: false,
        imported: true,
    };
    diary::add_booking(
        &world.businesses,
        &world.businesses.config().agents["clinic"],
        &imported,
        &Details::default(),
    )
    .await
    .unwrap();
    world.call("+14155550104").await.book("09:00", "Gone").await;
    REGISTRY
        .erase(&world.businesses, &world.phone("+14155550104"))
        .await
        .unwrap();

    for (at, (number, wants, reason)) in [
        ("+14155550101", true, "STOP"),
        ("+14155550102", true, "opted out"),
        ("+14155550103", false, "declined"),
        ("+447700900123", true, "country"),
        ("anonymous", true, "known number"),
        (ANN, true, "null"),
        (ANN, true, "max_per_number"),
        (BOB, true, "null"),
        ("+14155550105", true, "max_per_day"),
    ]
    .into_iter()
    .enumerate()
    {
        let booking = json!({ "date": "Wednesday", "time": "10:00", "name": format!("Guest {at}"), "phone": BOB, "send_text": wants });
        let booked = world
            .call(number)
            .await
            .tool("create_booking", booking)
            .await;
        assert_eq!(
            booked["text"],
            reason == "null" || reason.starts_with("max_"),
            "{reason}"
        );
        texting.sent().await;
        assert_contains!(texting.listed().await[at]["reason"], reason);
    }
    assert_holds!(texting.orbit.seen().iter().map(|it| it.json()).collect::<Value>(), [{ "to": ANN }, { "to": BOB }]);
}

#[tokio::test]
async fn a_429_and_an_outage_are_retried_under_one_key_and_a_refusal_is_final_and_counted() {
    let texting = Texting::start("").await;
    *texting.failures.lock().unwrap() = vec![422, 503, 429];
    texting.world.call(ANN).await.book("10:00", "Ann").await;
    for (minute, state) in [
        (1, "waiting"),
        (2, "waiting"),
        (3, "failed"),
        (59, "failed"),
    ] {
        texting.sent().await;
        assert_holds!(texting.listed().await, [{ "state": state }]);
        texting
            .world
            .skip_to(&format!("2026-05-14T12:{minute:02}Z"))
            .await;
    }
    let seen = texting.orbit.seen();
    let logged = json!(logs::take()).to_string();
    assert!(
        seen.len() == 3
            && seen
                .iter()
                .all(|it| it.header("idempotency-key") == seen[0].header("idempotency-key"))
    );
    assert!(
        logged.contains("\"TextFailures\":1") && !logged.contains(ANN),
        "{logged}"
    );
}

#[tokio::test]
async fn the_desk_can_record_a_later_yes_or_no() {
    let texting = Texting::start("").await;
    let robin = Visitor::signed_in(&texting.world, "Robin", &[]).await;
    let call = texting.world.call(ANN).await;
    let booked = call
        .tool(
            "create_booking",
            json!({ "date": "Tuesday", "time": "10:00", "name": "Ann", "send_text": "No" }),
        )
        .await;
    let page = format!(
        "/bookings/{}/edit",
        booked["confirmation"].as_str().unwrap()
    );
    for (revision, time, tick) in [("0", "11:00", "send_text"), ("1", "14:00", "unticked")] {
        texting.sent().await;
        robin
            .submit(
                &page,
                &[
                    ("date", "2026-05-19"),
                    ("time", time),
                    ("name", "Ann"),
                    ("phone", ANN),
                    ("revision", revision),
                    (tick, "on"),
                ],
            )
            .await;
    }
    assert_eq!(texting.sent().await, ["Moved to 11:00"]);
}

#[tokio::test]
async fn a_text_shows_where_it_went_and_is_sent_again_under_the_same_consent_and_caps() {
    let texting = Texting::start("max_per_number = 1").await;
    let world = &texting.world;
    let robin = Visitor::signed_in(world, "Robin", &[]).await;
    let form = [
        ("date", "2026-05-19"),
        ("time", "10:00"),
        ("name", "Ann"),
        ("phone", BOB),
        ("send_text", "on"),
    ];
    let booked = robin.send_form("/bookings/new", &form).await;
    texting.sent().await;
    let id = format!("msg_{}", texting.orbit.seen()[0].header("idempotency-key"));
    world
        .apply("message.delivered", 0, json!({ "message_id": id }))
        .await;
    let export = async |number| {
        REGISTRY
            .export(&world.businesses, &world.phone(number))
            .await
            .unwrap()
    };
    assert_holds!(export(BOB).await["texts"], [{ "state": "delivered", "to": BOB }]);

    let edit = robin
        .click(&booked, "Edit or move")
        .await
        .form("Save changes");
    let corrected = robin.send_own(&edit.with("phone", ANN)).await;
    assert_contains!(
        corrected.text(),
        "Confirmation for Tue, May 19, 10:00 AM, to (415) 555-0199 Delivered to another number"
    );
    assert_contains!(
        robin.press(&corrected, "Send again").await.notice(),
        "The text is in line for (415) 555-2671."
    );
    assert_contains!(
        robin.press(&corrected, "Send again").await.notice(),
        "waiting to go already"
    );
    world.tick().await;
    assert_eq!(texting.sent().await, ["Booked Tuesday 10:00"; 2]);
    assert_eq!(texting.orbit.seen()[1].json()["to"], ANN);
    assert_contains!(
        robin.press(&corrected, "Send again").await.notice(),
        "sent again already"
    );

    // Each number's owner sees and erases only their own.
    assert_holds!(export(BOB).await["texts"], [{ "confirmation": null, "to": BOB }]);
    assert_holds!(export(ANN).await["texts"], [{ "to": null }, { "to": ANN }]);
    REGISTRY
        .erase(&world.businesses, &world.phone(BOB))
        .await
        .unwrap();
    assert!(!world.memory.dump().contains(BOB));

    let page = robin.open(&booked.address).await;
    assert_contains!(
        robin.press(&page, "Send again").await.notice(),
        "it must wait: the number has reached max_per_number"
    );
    world.call(ANN).await.tool("opt_out", json!({})).await;
    world.tick().await;
    let page = robin.open(&booked.address).await;
    assert_eq!(
        robin.press(&page, "Send again").await.notice(),
        "No new text will go, because they opted out."
    );
    assert_eq!(texting.sent().await.len(), 2);
}

#[tokio::test]
async fn a_reminder_that_failed_can_be_sent_again() {
    let texting = Texting::start("").await;
    let world = &texting.world;
    let booked = world.call(ANN).await.book("10:00", "Ann").await;
    texting.sent().await;
    world.skip_to("2026-05-18T15:00:00Z").await;
    texting.refuse_next(422);
    world.tick().await;
    let robin = Visitor::signed_in(world, "Robin", &[]).await;
    let page = robin
        .open(&format!(
            "/bookings/{}",
            booked["confirmation"].as_str().unwrap()
        ))
        .await;
    assert!(
        robin
            .send_own(&page.form("Send again").with("number", "2"))
            .await
            .is_good_news()
    );
    world.skip_to("2026-05-18T15:01:00Z").await;
    world.tick().await;
    assert_holds!(texting.listed().await, [{}, { "kind": "reminder", "state": "failed" }, { "kind": "reminder", "state": "sent" }]);
}

#[tokio::test]
async fn a_change_of_staff_is_texted_once_and_the_caller_is_told_so() {
    let texting = Texting::start("[agents.clinic.staff]\nlee = {}\nsam = {}").await;
    let call = texting.world.call(ANN).await;
    call.book("10:00", "Ann").await;
    texting.sent().await;
    let to_sam = json!({ "date": "Tuesday", "time": "10:00", "staff": "sam" });
    assert_holds!(call.tool("reschedule_appointment", to_sam).await, { "staff": "sam", "text": true });
    texting.sent().await;
    call.tool("update_booking", json!({ "name": "Ann Lee" }))
        .await;
    assert_eq!(
        texting.sent().await,
        ["Booked Tuesday 10:00", "Moved to 10:00"]
    );
}
