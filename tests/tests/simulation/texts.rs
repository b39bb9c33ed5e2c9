//! An Orbit that is slow, loses its answer, fails for one number or refuses the whole account for a while, and
//! what each phone may have received.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use fastrand::Rng;
use futures_util::future::{join, join_all};
use orbit_hooks_handlers::texts::{self, Delivery, Fault, SendTextsWith};
use orbit_hooks_tests::world::World;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep};

use crate::millis;

pub(crate) const CONFIG: &str = r#"[agents.clinic.texts]
booked = "{{ booking.confirmation }} at {{ booking.date }} {{ booking.time }}"
rescheduled = "{{ booking.confirmation }} at {{ booking.date }} {{ booking.time }}"
cancelled = "{{ booking.confirmation }} cancelled"
reminder = "{{ booking.confirmation }} remember {{ booking.date }} {{ booking.time }}"
remind_hours_before = 72
max_per_number = 100
"#;
/// The first declines texts with each booking, the second has sent STOP, and the third has opted out.
pub(crate) const UNWILLING: [&str; 3] = ["+14155550100", "+14155550101", "+14155550102"];

const WILLING: [&str; 3] = ["+14155550103", "+14155550104", "+14155550105"];

struct Text {
    key: String,
    to: String,
    body: String,
}

struct Account {
    rng: Rng,
    /// Whether any request may be slow, throttled or left unanswered.
    unreliable: bool,
    /// No text to this number goes.
    failing_number: Option<&'static str>,
    /// No text at all goes until then.
    outage: Option<(Fault, Instant)>,
    sent: Vec<Text>,
}

pub(crate) struct Orbit(Arc<Mutex<Account>>);

/// Both instances run the schedule, as they would if a tick were delivered twice.
pub(crate) async fn run_minutes(instances: [&World; 2], minutes: u32) {
    for _ in 0..minutes {
        join(
            join_all(instances.map(World::tick)),
            sleep(Duration::from_secs(60)),
        )
        .await;
    }
}

pub(crate) async fn assert_none_is_left_waiting(world: &World) {
    let businesses = &world.businesses;
    for text in texts::list(
        businesses,
        &businesses.config().agents["clinic"],
        usize::MAX,
    )
    .await
    .unwrap()
    {
        assert!(
            text.state != "waiting",
            "a {:?} text still waits: {:?}",
            text.kind,
            text.reason
        );
    }
    assert!(
        texts::due_confirmations(businesses)
            .await
            .unwrap()
            .is_empty(),
        "the waiting list is not empty"
    );
}

pub(crate) async fn say_no(world: &World) {
    world
        .apply(
            "contact.opted_out",
            -90,
            json!({ "phone": UNWILLING[1], "channel": "sms" }),
        )
        .await;
    world
        .call(UNWILLING[2])
        .await
        .tool("opt_out", Value::Null)
        .await;
}

impl Orbit {
    pub(crate) fn new(mut rng: Rng) -> Self {
        let failing_number = WILLING.get(rng.usize(..=WILLING.len())).copied();
        let account = Account {
            rng,
            unreliable: true,
            failing_number,
            outage: None,
            sent: Vec::new(),
        };
        let orbit = Self(Arc::new(Mutex::new(account)));
        orbit.fail_account();
        orbit
    }

    /// For no time, a minute or longer than a queue keeps trying.
    pub(crate) fn fail_account(&self) {
        let account = &mut *self.0.lock().unwrap();
        let fault = account
            .rng
            .choice([Fault::Key, Fault::Balance, Fault::Orbit])
            .unwrap();
        let minutes = account.rng.choice([0, 1, 600]).unwrap();
        account.outage = Some((fault, Instant::now() + Duration::from_secs(minutes * 60)));
    }

    pub(crate) fn heal_all_but_one_number(&self) {
        let account = &mut *self.0.lock().unwrap();
        account.unreliable = false;
        account.outage = None;
    }

    pub(crate) fn heal(&self) {
        self.heal_all_but_one_number();
        self.0.lock().unwrap().failing_number = None;
    }

    /// As Orbit does, it sends one text for each idempotency key.
    pub(crate) fn sender(&self) -> SendTextsWith {
        let shared = self.0.clone();
        SendTextsWith(Box::new(move |text, body| {
            let account = &mut *shared.lock().unwrap();
            let fate = account.rng.u32(..6);
            let wait = if account.unreliable {
                millis(&mut account.rng, 0..3000)
            } else {
                Duration::ZERO
            };
            let is_failing = account.failing_number == Some(text.to.as_str());
            let unanswered = Delivery::Unknown("timed out".into());
            let (goes, delivery, wait) = match account.outage {
                Some((fault, until)) if Instant::now() < until => {
                    (false, Delivery::Blocked(fault, "the account".into()), wait)
                }
                _ if is_failing && fate < 3 => (false, Delivery::Deferred("500".into()), wait),
                _ if is_failing => (false, unanswered, Duration::from_secs(10)),
                _ if account.unreliable && fate == 1 => {
                    (false, Delivery::Deferred("500".into()), wait)
                }
                _ if account.unreliable && fate == 2 => (true, unanswered, wait),
                _ => (true, Delivery::Accepted(None), wait),
            };
            if goes && account.sent.iter().all(|it| it.key != text.idempotency_key) {
                account.sent.push(Text {
                    key: text.idempotency_key.clone(),
                    to: text.to.as_str().into(),
                    body: body.into(),
                });
            }
            Box::pin(async move {
                sleep(wait).await;
                delivery
            })
        }))
    }

    /// The words of each text that `number` has had.
    pub(crate) fn texts_to(&self, number: &str) -> Vec<String> {
        let account = self.0.lock().unwrap();
        let theirs = account.sent.iter().filter(|text| text.to == number);
        theirs.map(|text| text.body.clone()).collect()
    }

    /// Apart from the number that fails, while it does.
    pub(crate) fn assert_each_phone_knows_the_truth(&self, world: &World) {
        let account = self.0.lock().unwrap();
        let state = world.memory.state();
        for item in state
            .items
            .values()
            .filter(|item| item.key.pk.starts_with("booking#"))
        {
            let booking: Value = serde_json::from_str(&item.data).unwrap();
            let code = booking["confirmation"].as_str().unwrap();
            let start = crate::calls::local_start(&booking);
            let theirs: Vec<_> = account
                .sent
                .iter()
                .filter(|text| text.body.starts_with(code))
                .collect();
            assert!(
                theirs
                    .iter()
                    .all(|text| booking["owner"] == text.to && !UNWILLING.contains(&&*text.to)),
                "the wrong person got a text"
            );
            if booking["owner"].as_str().is_none_or(|owner| {
                UNWILLING.contains(&owner) || account.failing_number == Some(owner)
            }) {
                continue;
            }
            let (reminders, told): (Vec<_>, Vec<_>) = theirs
                .iter()
                .map(|text| &text.body[11..])
                .partition(|words| words.starts_with("remember"));
            let (truth, due) = match booking["cancelled"] == true {
                true => ("cancelled".into(), vec![]),
                false => (format!("at {start}"), vec![format!("remember {start}")]),
            };
            assert!(
                told.last() == Some(&&*truth),
                "the last word was {:?}, and the booking is {truth}",
                told.last()
            );
            assert!(
                told.len() as u64 <= booking["revision"].as_u64().unwrap_or(0) + 1,
                "one change was texted twice: {told:?}"
            );
            assert!(
                reminders == due,
                "the reminders were {reminders:?}, for a booking that is {truth}"
            );
        }
    }
}
