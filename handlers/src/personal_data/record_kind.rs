//! A kind of stored record, and what becomes of it when a person asks to see it, erase it or opt out.
//!
//! A kind is the only way to make a key in this crate, and it cannot be written without those answers.

use std::fmt::Display;

use futures_util::future::BoxFuture;
use orbit_hooks_backend::{Key, Write};
use orbit_hooks_records::Error;

use super::{
    outcomes::{Erasure, Export},
    person::{Link, Person},
};

/// The `item` of a kind whose records each have a partition to themselves.
pub(crate) const ONLY_ITEM: &str = "-";

/// One kind of record. Its two prefixes are part of the stored format, and must never change.
#[derive(Clone, Copy)]
pub struct RecordKind {
    /// Its row in docs/privacy.md.
    pub name: &'static str,
    /// What the `pk` of its keys begins with.
    pub partition: &'static str,
    /// What their `sk` begins with.
    pub item: &'static str,
    /// `None` for a kind that says nothing about any caller.
    pub personal: Option<PersonalData>,
}

#[derive(Clone, Copy)]
pub struct PersonalData {
    pub export: Treatment<Exporter>,
    pub erasure: Treatment<Eraser>,
    pub opt_out: Treatment<OptOutWrites>,
}

/// What is done to a kind, in the words of docs/privacy.md.
#[derive(Clone, Copy)]
pub enum Treatment<F> {
    /// The function does it.
    By(&'static str, F),
    /// It is left alone, or goes with another record whose code deals with both.
    NoCode(&'static str),
}

pub(crate) type Work<'a> = BoxFuture<'a, Result<(), Error>>;
/// Runs even where the person has no such record, so that an export always has the same keys.
pub(crate) type Exporter = for<'a> fn(Person<'a>, &'a mut Export) -> Work<'a>;
/// Must be safe to run again. It removes a link only together with what the link points to.
pub(crate) type Eraser = for<'a> fn(Person<'a>, &'a mut Erasure) -> Work<'a>;
/// Gets the person's links to this kind, newest first. All kinds share one commit, of 100 writes at most.
pub(crate) type OptOutWrites = fn(&[Link<'_>]) -> Vec<Write>;

impl<F> Treatment<F> {
    pub fn words(&self) -> &'static str {
        match self {
            Self::By(words, _) | Self::NoCode(words) => words,
        }
    }
}

impl RecordKind {
    /// The partition that ends in `name`.
    pub(crate) fn partition(&self, name: impl Display) -> String {
        format!("{}{name}", self.partition)
    }

    /// Takes what follows each of the two prefixes.
    #[allow(clippy::disallowed_methods)]
    pub(crate) fn key(&self, partition: impl Display, item: impl Display) -> Key {
        Key::new(self.partition(partition), format!("{}{item}", self.item))
    }

    /// For a kind that has one record in a partition.
    pub(crate) fn key_in(&self, partition: impl Display) -> Key {
        self.key(partition, "")
    }

    /// The rest of `key`'s partition, after this kind's prefix.
    pub(crate) fn partition_name<'a>(&self, key: &'a Key) -> &'a str {
        key.pk.strip_prefix(self.partition).unwrap_or(&key.pk)
    }

    /// Whether `key` is one of this kind.
    pub fn has(&self, key: &Key) -> bool {
        key.pk.starts_with(self.partition) && key.sk.starts_with(self.item)
    }
}
