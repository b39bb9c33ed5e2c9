//! Decides whether a message raises an alert.

use std::collections::BTreeMap;

use futures_util::future::try_join;
use orbit_hooks_records::{Decision, overwrite};

use crate::{
    alerts::{
        alert::{Alert, End, LASTS, Open},
        config::{Alerts, When},
        records::ALERTS_TODAY,
    },
    bookings::is_closed_at,
    businesses::Businesses,
    config::Agent,
    messages::{Channel, read_message},
    personal_data::CallerId,
};

pub(crate) enum Begun {
    /// Now or before.
    Yes,
    No,
    /// By the key of the cap that stops it.
    Capped(&'static str),
}

pub(crate) async fn begin(
    businesses: &Businesses,
    agent: &Agent,
    alerts: &Alerts,
    id: &str,
) -> Decision<Begun> {
    let records = &businesses.records;
    let clock = businesses.clock();
    let (stored, read) = try_join(
        read_message(businesses, agent, id),
        records.read::<Alert>(Alert::key(&agent.id, id)),
    )
    .await?;
    if read.value.is_some() {
        return Ok((Vec::new(), Begun::Yes));
    }
    let Some(message) = stored
        .value
        .filter(|it| it.done_at.is_none() && clock.real() < it.at + LASTS)
    else {
        return Ok((Vec::new(), Begun::No));
    };
    let is_on_call = |from: &_| alerts.numbers.iter().any(|it| it.is_same_person(from));
    let is_wanted = match alerts.when {
        // Or a late "ok" would be texted back to the one who sent it.
        _ if message.channel == Channel::Text
            && message.caller.as_ref().is_some_and(is_on_call) =>
        {
            false
        }
        When::Always => true,
        When::Urgent => message.urgent,
        When::Closed => {
            message.urgent && is_closed_at(businesses, agent, clock.business_at(message.at)).await?
        }
    };
    if !is_wanted {
        return Ok((Vec::new(), Begun::No));
    }

    let mut alert = Alert {
        began: clock.real(),
        turns: Vec::new(),
        wait: None,
        end: None,
    };
    // Other messages have a count of their own, so that they cannot use up the urgent ones'.
    let today = agent.time_zone.to_datetime(clock.business()).date();
    let place = format!(
        "{today}#{}",
        if message.urgent { "urgent" } else { "other" }
    );
    let counted = records
        .read::<BTreeMap<String, u32>>(ALERTS_TODAY.key(&agent.id, place))
        .await?;
    let mut counts = counted.value.clone().unwrap_or_default();
    let total: u32 = counts.values().sum();
    // The start of a hash is enough for one day, and names nobody.
    let caller = message
        .caller
        .as_ref()
        .map_or("withheld".into(), |it| CallerId::of(it).0[..6].to_owned());
    let of_caller = counts.entry(caller).or_default();
    let cap = match () {
        () if total >= alerts.max_per_day => Some("max_per_day"),
        () if *of_caller >= alerts.max_per_caller => Some("max_per_caller"),
        () => None,
    };
    if let Some(cap) = cap {
        alert.finish(End::Capped(cap.into()));
        return Ok((
            vec![read.replace(&alert, stored.expires_at)],
            Begun::Capped(cap),
        ));
    }
    *of_caller += 1;
    let open = Open {
        agent: agent.id.clone(),
        message: id.into(),
        has_run_out: false,
    };
    let writes = vec![
        read.replace(&alert, stored.expires_at),
        counted.replace(&counts, records.in_days(2)),
        overwrite(Open::key(&agent.id, id), &open, records.in_days(7)),
    ];
    Ok((writes, Begun::Yes))
}
