//! Parses `agents.toml`: first the keys that all features share, and then each feature's own.

use std::collections::{BTreeMap, HashMap};

use serde::Deserialize;
use toml::de::{DeTable, Deserializer};

use super::{
    agent::Agent,
    files::Files,
    problem::{CONFIG_FILE, Findings, Problem, Problems, did_you_mean},
    settings::Config,
    tables::{Keys, agent_tables, has_key_at},
};

type Read<T> = fn(&mut T, Keys<'_>, &mut Findings<'_>) -> Result<(), Problem>;

/// The keys that one feature owns, and the function that reads and checks them. That function runs
/// even where the file has none of them.
#[derive(Clone, Copy)]
pub(crate) enum ConfigTable {
    None,
    /// Keys at the top of the file. They are read after every business's.
    Top(&'static [&'static str], Read<Config>),
    /// Keys under each `[agents.<id>]`.
    OfAgent(&'static [&'static str], Read<Agent>),
}

pub(crate) fn parse(files: Files, tables: &[ConfigTable]) -> Result<Config, Problems> {
    let (config, problems) = parse_with_problems(&files, tables)?;
    if problems.is_empty() {
        Ok(config.with_files(files))
    } else {
        Err(Problems(problems))
    }
}

/// The config of an empty file, whose one problem is that it has no business.
pub(crate) fn empty(tables: &[ConfigTable]) -> Config {
    let parsed = parse_with_problems(&Files::default(), tables);
    parsed.expect("every key has a default").0
}

/// A key of the wrong name or type stops the parse. Every other mistake is collected.
fn parse_with_problems(
    files: &Files,
    tables: &[ConfigTable],
) -> Result<(Config, Vec<Problem>), Problem> {
    let text = files.get(CONFIG_FILE).unwrap_or_default();
    let mut root = DeTable::parse(text).map_err(|error| Problem::from_toml(text, &error, &[]))?;
    let mut top = Vec::new();
    let mut of_agents: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for table in tables {
        match *table {
            ConfigTable::None => {}
            ConfigTable::Top(names, read) => {
                top.push((read, Keys::take(text, root.get_mut(), names)))
            }
            ConfigTable::OfAgent(names, read) => {
                for (id, agent) in agent_tables(root.get_mut()) {
                    let keys = Keys::take(text, agent, names);
                    of_agents.entry(id).or_default().push((read, keys));
                }
            }
        }
    }
    let mut config = Config::deserialize(Deserializer::from(root)).map_err(|error| {
        Problem::from_toml(text, &error, &feature_keys_beside(&error, text, tables))
    })?;

    let mut findings = Findings::new(text);
    config.check_settings(&mut findings);
    for (id, agent) in &mut config.agents {
        findings.below(&["agents", id], |findings| {
            agent.finish(id, findings);
            check_prompt_path(agent, files, findings);
            let mut keys = of_agents.remove(id).into_iter().flatten();
            keys.try_for_each(|(read, keys)| read(agent, keys, findings))
        })?;
    }
    check_numbers_are_distinct(&config, &mut findings);
    for (read, keys) in top {
        read(&mut config, keys, &mut findings)?;
    }
    Ok((config, findings.problems))
}

/// The features' keys that could have stood where `error` found an unknown one.
fn feature_keys_beside(
    error: &toml::de::Error,
    text: &str,
    tables: &[ConfigTable],
) -> Vec<&'static str> {
    let Ok(mut root) = DeTable::parse(text) else {
        return Vec::new();
    };
    let is_top = has_key_at(root.get_ref(), error.span());
    let is_of_agent =
        agent_tables(root.get_mut()).any(|(_, agent)| has_key_at(agent, error.span()));
    let names = tables.iter().flat_map(|table| match *table {
        ConfigTable::Top(names, _) if is_top => names,
        ConfigTable::OfAgent(names, _) if is_of_agent => names,
        _ => &[],
    });
    names.copied().collect()
}

fn check_prompt_path(agent: &Agent, files: &Files, findings: &mut Findings<'_>) {
    if files.get(&agent.prompt).is_none() {
        let hint = did_you_mean(&agent.prompt, files.iter().map(|(name, _)| name));
        findings.add(
            &["prompt"],
            format!("must be a file's path inside the config folder{hint}"),
        );
    }
}

fn check_numbers_are_distinct(config: &Config, findings: &mut Findings<'_>) {
    let mut owners = HashMap::new();
    for (id, agent) in &config.agents {
        for number in &agent.numbers {
            if let Some(other) = owners.insert(number, id).filter(|other| *other != id) {
                let message = format!("{} also belongs to `{other}`", number.as_str());
                findings.add(&["agents", id, "numbers"], message);
            }
        }
    }
}
