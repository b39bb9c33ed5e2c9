//! Who may be texted, and how often.

use std::collections::BTreeMap;

use orbit_hooks_agent_config::{Agent, Phone, Texts};
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::{Error, Record};

use crate::{
    diary::booking::Booking,
    people::privacy::{Circumstances, is_private},
    people::wishes::{Privacy, read_wishes},
    records::{business::Business, keys::CallerId},
};

/// The number to text, with the writes that a send depends on. The inner error says why there is none.
///
/// It is only ever the number that made the booking, so that nobody can have the agent text a stranger.
pub(super) async fn recipient(
    business: &Business,
    (agent, texts): (&Agent, &Texts),
    booking: &Booking,
    counted: bool,
) -> Result<Result<(Phone, Vec<Write>), &'static str>, Error> {
    let Some(phone) = &booking.owner else { return Ok(Err("the booking was not made from a known number")) };
    let records = read_wishes(business, CallerId::all(phone)).await?;
    let wishes = &Privacy::of_all(&records);
    let refusal = match () {
        () if booking.wants_texts == Some(false) => Some("they declined texts"),
        () if booking.made_at().is_some_and(|at| wishes.erases_second_of(at)) => Some("they were erased"),
        () if wishes.agreed().get("sms") == Some(&false) => Some("they sent STOP"),
        () if is_private(Circumstances {
            business: Some(agent),
            private_call: false,
            wishes,
            dated: None,
        }) =>
        {
            Some("they opted out")
        }
        () if phone.country().is_none_or(|country| !texts.countries.contains(&country)) => {
            Some("their country is not listed")
        }
        () => None,
    };
    if let Some(reason) = refusal {
        return Ok(Err(reason));
    }
    let mut writes: Vec<_> = records.iter().map(Record::check).collect();
    if !counted {
        let today = agent.time_zone.to_datetime(business.clock().business()).date();
        let key = Key::new(format!("text-counts#{}", agent.id), today.to_string());
        let read = business.records.read::<BTreeMap<String, u32>>(key).await?;
        let mut counts = read.value.clone().unwrap_or_default();
        if counts.values().sum::<u32>() >= texts.max_per_day {
            return Ok(Err("the business has reached max_per_day"));
        }
        // The start of a hash is enough for one day, and names nobody.
        let count = counts.entry(CallerId::of(phone).0[..6].into()).or_default();
        if *count >= texts.max_per_number {
            return Ok(Err("the number has reached max_per_number"));
        }
        *count += 1;
        writes.push(read.replace(&counts, business.records.in_days(2)));
    }
    Ok(Ok((phone.clone(), writes)))
}
