//! What a new config changes: in its text, and for bookings, secrets and Orbitali.

use orbit_hooks_protocol::VoicePlatform;
use std::{collections::BTreeSet, sync::Arc};

use anyhow::Result;
use jiff::Timestamp;
use orbit_hooks_app::{App, hooks::AppHooks, records::Clock};
use orbit_hooks_handlers::{
    Agent, Businesses, Config, Files,
    bookings::{self, Entry, Slot, agent_tool_definitions},
    config,
};
use serde_json::json;
use similar::TextDiff;

use crate::{output::count, stack::Stack};

pub(super) fn diff(old: &Files, new: &Files, old_name: &str) -> String {
    let names: BTreeSet<_> = old.iter().chain(new.iter()).map(|(name, _)| name).collect();
    let of_file = |name: &str| {
        let diff = TextDiff::from_lines(
            old.get(name).unwrap_or_default(),
            new.get(name).unwrap_or_default(),
        );
        diff.unified_diff()
            .header(&format!("{name} ({old_name})"), name)
            .to_string()
    };
    names.into_iter().map(of_file).collect()
}

pub(super) async fn warnings(
    stack: &Stack,
    app: &App,
    old: &Arc<Config>,
    new: &Arc<Config>,
) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    let businesses = Businesses::new(Arc::new(stack.table()?), old.clone(), Clock::default());
    for agent in old.agents.values() {
        warnings.extend(orphans(&businesses, agent, new.agents.get(&agent.id)).await?);
    }
    let before = app.clone().with(config(old.clone())).finish()?;
    let after = app.clone().with(config(new.clone())).finish()?;
    for (reader, name) in after
        .secrets()
        .filter(|secret| before.secrets().all(|known| known != *secret))
    {
        if !stack
            .named_secret(reader, name)
            .exists()
            .await
            .unwrap_or(true)
        {
            warnings.push(format!(
                "a secret is missing. Run: orbit-hooks secret set {name} --stack {}",
                stack.name
            ));
        }
    }
    let in_orbitali = |app: &App, agent: &Agent| {
        json!([
            agent_tool_definitions(app, &[agent]),
            agent.agent_ids,
            VoicePlatform::ALL.map(|it| agent.id_on(it)),
            agent.greeting.is_some()
        ])
    };
    let differs = |agent: &&Agent| {
        old.agents.get(&agent.id).map(|it| in_orbitali(&before, it))
            != Some(in_orbitali(&after, agent))
    };
    let changed: Vec<_> = new
        .agents
        .values()
        .filter(differs)
        .map(|agent| agent.id.as_str())
        .collect();
    if !changed.is_empty() {
        warnings.push(format!(
            "the tool definitions or the agents of {} change. After the push, run: orbit-hooks connect --stack {}",
            changed.join(", "),
            stack.name
        ));
    }
    Ok(warnings)
}

/// The upcoming bookings that would name a business, a person or a service that config no longer has.
async fn orphans(businesses: &Businesses, old: &Agent, new: Option<&Agent>) -> Result<Vec<String>> {
    type Concerns<'a> = Box<dyn Fn(&Slot) -> bool + 'a>;
    let mut removed: Vec<(String, Concerns<'_>)> = Vec::new();
    match new {
        None => removed.push((format!("agents.{}", old.id), Box::new(|_| true))),
        Some(new) => {
            for id in old
                .staff()
                .keys()
                .filter(|id| !new.staff().contains_key(*id))
            {
                let concerns = move |slot: &Slot| slot.staff.as_ref() == Some(id);
                removed.push((format!("agents.{}.staff.{id}", old.id), Box::new(concerns)));
            }
            for id in old
                .services()
                .keys()
                .filter(|id| !new.services().contains_key(*id))
            {
                let concerns = move |slot: &Slot| slot.service.as_ref() == Some(id);
                removed.push((
                    format!("agents.{}.services.{id}", old.id),
                    Box::new(concerns),
                ));
            }
        }
    }
    if removed.is_empty() {
        return Ok(Vec::new());
    }
    let upcoming = bookings::entries(
        businesses,
        old,
        &(Timestamp::now()..Timestamp::now() + bookings::HORIZON),
    )
    .await?;
    let warning = |(table, concerns): (String, Concerns<'_>)| {
        let orphans = upcoming
            .iter()
            .filter(|it| matches!(it, Entry::Booking(booking) if concerns(&booking.place)));
        let orphans = Some(orphans.count()).filter(|orphans| *orphans > 0)?;
        Some(format!(
            "removing [{table}] would orphan {}. Move or cancel them",
            count(orphans, "upcoming booking")
        ))
    };
    Ok(removed.into_iter().filter_map(warning).collect())
}
