//! Lets each feature read its own keys of `agents.toml`.

use std::{any::Any, ops::Range};

use serde::de::DeserializeOwned;
use toml::{
    Spanned,
    de::{DeTable, DeValue, Deserializer},
};

use super::problem::Problem;

/// Some keys of one table, taken out of the file and not yet read.
pub(crate) struct Keys<'a> {
    /// The whole file, for the line of a mistake.
    text: &'a str,
    table: Spanned<DeTable<'a>>,
}

impl<'a> Keys<'a> {
    /// Takes `names` out of `table`.
    pub(super) fn take(text: &'a str, table: &mut DeTable<'a>, names: &[&str]) -> Self {
        let entries = names.iter().filter_map(|name| table.remove_entry(*name));
        Self {
            text,
            table: Spanned::new(0..0, entries.collect()),
        }
    }

    /// Reads them into a struct that has a field for each.
    pub(crate) fn parse<T: DeserializeOwned>(self) -> Result<T, Problem> {
        T::deserialize(Deserializer::from(self.table))
            .map_err(|error| Problem::from_toml(self.text, &error, &[]))
    }
}

/// What the features have read. Each finds its own by its type.
#[derive(Debug, Default)]
pub(crate) struct FeatureSettings(Vec<Box<dyn Any + Send + Sync>>);

impl FeatureSettings {
    pub(crate) fn insert(&mut self, settings: impl Any + Send + Sync) {
        self.0.push(Box::new(settings));
    }

    pub(crate) fn find<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|settings| settings.downcast_ref())
    }

    /// For a type that its feature inserts even where the file has none of its keys.
    pub(crate) fn get<T: Any>(&self) -> &T {
        self.find()
            .expect("the feature is in the list, before those that use it")
    }
}

/// The table of each `[agents.<id>]`, with its id.
pub(super) fn agent_tables<'t, 'a>(
    root: &'t mut DeTable<'a>,
) -> impl Iterator<Item = (String, &'t mut DeTable<'a>)> {
    let agents = root.get_mut("agents").and_then(as_table);
    agents
        .into_iter()
        .flatten()
        .filter_map(|(id, agent)| Some((id.get_ref().to_string(), as_table(agent)?)))
}

fn as_table<'t, 'a>(value: &'t mut Spanned<DeValue<'a>>) -> Option<&'t mut DeTable<'a>> {
    match value.get_mut() {
        DeValue::Table(table) => Some(table),
        _ => None,
    }
}

/// Whether one of `table`'s own keys is written at `span`.
pub(super) fn has_key_at(table: &DeTable<'_>, span: Option<Range<usize>>) -> bool {
    table.keys().any(|key| Some(key.span()) == span)
}
