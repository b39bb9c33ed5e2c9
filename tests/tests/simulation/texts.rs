//! An Orbit that is slow, refuses for a while or loses its answer, and what each phone may have received.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use orbit_hooks_business::texts::Delivery;
use orbit_hooks_handlers::texts::SendTextsWith;
use orbit_hooks_tests::world::World;
use serde_json::{Value, json};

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

struct Text {
    key: String,
    to: String,
    body: String,
}

#[derive(Clone)]
pub(crate) struct Orbit(Arc<Mutex<(Option<Rng>, Vec<Text>)>>);

pub(crate) async fn say_no(world: &World) {
    world.apply("contact.opted_out", -90, json!({ "phone": UNWILLING[1], "channel": "sms" })).await;
    world.call(UNWILLING[2]).await.tool("opt_out", Value::Null).await;
}

impl Orbit {
    pub(crate) fn new(rng: Rng) -> Self {
        Self(Arc::new(Mutex::new((Some(rng), Vec::new()))))
    }

    pub(crate) fn heal(&self) {
        self.0.lock().unwrap().0 = None;
    }

    /// As Orbit does, it sends one text for each idempotency key.
    pub(crate) fn sender(&self) -> SendTextsWith {
        let shared = self.0.clone();
        SendTextsWith(Box::new(move |text, body| {
            let (rng, sent) = &mut *shared.lock().unwrap();
            let (fate, wait) =
                rng.as_mut().map(|rng| (rng.u32(..6), millis(rng, 0..3000))).unwrap_or_default();
            if fate != 1 && sent.iter().all(|it| it.key != text.idempotency_key) {
                sent.push(Text {
                    key: text.idempotency_key.clone(),
                    to: text.to.as_str().into(),
                    body: body.into(),
                });
            }
            Box::pin(async move {
                tokio::time::sleep(wait).await;
                match fate {
                    1 => Delivery::Deferred("429".into()),
                    2 => Delivery::Unknown("timed out".into()),
                    _ => Delivery::Accepted(None),
                }
            })
        }))
    }

    pub(crate) fn assert_each_phone_knows_the_truth(&self, world: &World) {
        let (sent, state) = (&self.0.lock().unwrap().1, world.memory.state());
        for item in state.items.values().filter(|item| item.key.pk.starts_with("booking#")) {
            let booking: Value = serde_json::from_str(&item.data).unwrap();
            let (code, start) =
                (booking["confirmation"].as_str().unwrap(), crate::calls::local_start(&booking));
            let theirs: Vec<_> = sent.iter().filter(|text| text.body.starts_with(code)).collect();
            assert!(
                theirs.iter().all(|text| booking["owner"] == text.to && !UNWILLING.contains(&&*text.to)),
                "the wrong person got a text"
            );
            if booking["owner"].as_str().is_none_or(|owner| UNWILLING.contains(&owner)) {
                continue;
            }
            let (reminders, told): (Vec<_>, Vec<_>) =
                theirs.iter().map(|text| &text.body[11..]).partition(|words| words.starts_with("remember"));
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
            assert!(reminders == due, "the reminders were {reminders:?}, for a booking that is {truth}");
        }
    }
}
