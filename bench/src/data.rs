//! Configs and stored data of a chosen size, made by the product's own rules.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use jiff::{ToSpan, civil::Time};
use orbit_hooks_backend::Key;
use orbit_hooks_handlers::{
    Businesses, Config, Phone,
    bookings::{self, AddOutcome, DeskBooking, SlotQuery},
};
use orbit_hooks_records::{Clock, item, keys::digest};
use serde_json::json;

use crate::{
    aws::{API_PORT, Aws},
    jobs::{CALLER, SESSION, day},
};

/// What each of the other businesses has besides the shipped settings.
const EVERY_FEATURE: &str = r#"
[agents.clinic.booking.fields.reason]
description = "The reason for the visit, in a few words."
[agents.clinic.staff]
lee = { name = "Dr Lee", hours = { mon-wed = "09:00-16:00" } }
sam = { name = "Sam" }
[agents.clinic.services]
cleaning = { minutes = 60, price = "$90", buffer_minutes = 10 }
[agents.clinic.texts]
booked = "{{ agent.name }}: see you {{ booking.weekday }} at {{ booking.time }}."
reminder = "{{ agent.name }}: a reminder of your booking at {{ booking.time }}."
[calendars.clinic]
kind = "google"
id = "lee@example.com"
agent = "clinic"
write = true
"#;

/// The shipped config with `agents` businesses in all, each with `capacity`. They open every day, since a
/// prompt on a closed day reads no diary, and the figures must not depend on the date. One business alone keeps
/// no calls log, as Node keeps none. With `every_feature`, there is a log, an HTTP tool and a forward too.
pub(crate) fn config(
    work: &Path,
    agents: usize,
    capacity: usize,
    every_feature: bool,
) -> Result<PathBuf> {
    let folder = work.join(if every_feature {
        "config-full".into()
    } else {
        format!("config-{agents}-{capacity}")
    });
    fs::create_dir_all(folder.join("prompts"))?;
    fs::copy("config/prompts/clinic.md", folder.join("prompts/clinic.md"))?;
    let mut text = fs::read_to_string("config/agents.toml")?
        .replace("mon-fri = [", "mon-sun = [")
        .replace("\nclosed = [", "\n# closed = [")
        .replace("log_calls = true", &format!("log_calls = {every_feature}"))
        .replace("# capacity = 1", &format!("capacity = {capacity}"));
    let clinic = &text[text
        .find("\n[agents.clinic]")
        .context("the benchmark needs the shipped config")?..];
    let settings = clinic
        .lines()
        .filter(|line| !line.starts_with('#'))
        .chain(every_feature.then_some(EVERY_FEATURE));
    let clinic = settings.collect::<Vec<_>>().join("\n") + "\n";
    if every_feature {
        text = text.replace("\"opt_out\",", "\"opt_out\", \"ping\",");
        text += &format!(
            "[tools.ping]\ndescription = 'Ping.'\nurl = 'https://127.0.0.1:{API_PORT}/{{{{ args.id }}}}'\n"
        );
        text += "parameters = { type = 'object', properties = { id = { type = 'integer' } } }\n";
        text += "returns = ['ok']\n";
        text +=
            "[agents.clinic.retell]\nagent_id = 'r'\n[agents.clinic.vapi]\nassistant_id = 'v'\n";
        text += "[forward.desk]\nurl = 'https://127.0.0.1:1/'\nevents = ['booking.*']\nagents = ['*']\n";
    }
    for other in 1..agents {
        text += &clinic
            .replace(".clinic", &format!(".other{other}"))
            .replace("\"clinic\"", &format!("\"other{other}\""))
            .replace("+15557654321", &format!("+1555700{other:04}"))
            .replace("agent_123", &format!("other_{other}"));
    }
    fs::write(folder.join("agents.toml"), text)?;
    Ok(folder)
}

/// Stores the front desk's session.
pub(crate) fn sign_in(aws: &Aws) {
    let id = &SESSION[..16];
    let now = jiff::Timestamp::now();
    let session = json!({ "kind": "session", "hash": digest(&[SESSION]), "made_at": now });
    let person =
        json!({ "id": id, "name": "Robin", "agents": [], "invited_at": now, "tokens": [session] });
    let item = item(Key::new("desk-people", id), &person, None);
    aws.state.table.items().insert(item.key.clone(), item);
}

/// Stores `bookings` bookings, each by a caller of its own, evenly over the businesses and over the
/// next `mornings` open mornings. The first is that of the caller in the timed requests.
pub(crate) fn fill(aws: &Aws, config: &Path, bookings: usize, mornings: usize) -> Result<()> {
    let businesses = Businesses::new(
        aws.state.table.clone(),
        Arc::new(Config::read(config)?),
        Clock::default(),
    );
    let agents: Vec<_> = businesses.config().agents.values().collect();
    let days = day()
        .series(1.day())
        .filter(|day| !agents[0].hours.on(*day).is_empty());
    let days: Vec<_> = days.take(mornings).collect();
    tokio::runtime::Builder::new_current_thread()
        .build()?
        .block_on(async {
            for at in 0..bookings {
                let agent = agents[at % agents.len()];
                let nth = at / agents.len();
                let slot = (nth / mornings % 6) as i8;
                let booking = DeskBooking {
                    at: days[nth % mornings].to_datetime(Time::constant(
                        9 + slot / 2,
                        slot % 2 * 30,
                        0,
                        0,
                    )),
                    name: "Ada Example".into(),
                    callback: None,
                    owner: Phone::parse(
                        &if at == 0 {
                            CALLER.into()
                        } else {
                            format!("+1212{:07}", 2_000_000 + at)
                        },
                        None,
                    ),
                    wanted: SlotQuery::default(),
                    outside_hours: false,
                    imported: false,
                };
                ensure!(
                    matches!(
                        bookings::add_booking(&businesses, agent, &booking, &Default::default())
                            .await?,
                        AddOutcome::New(_)
                    ),
                    "booking {at} did not fit"
                );
            }
            // As the desk's first search would, once.
            bookings::index_earlier_bookings(businesses.records(), || true).await?;
            Ok(())
        })
}
