//! Every kind of record that the features store.

use orbit_hooks_backend::Write;

use super::{
    person::Link,
    record_kind::{OptOutWrites, PersonalData, RecordKind, Treatment},
};

/// The kinds of each feature in the list. Export and erasure go by it.
#[derive(Clone, Copy)]
pub struct Registry(pub(crate) &'static [&'static [RecordKind]]);

impl Registry {
    /// In the order of their keys. That puts a booking before its texts and its calendar events,
    /// which are exported and erased from what became of the booking.
    pub fn kinds(self) -> Vec<&'static RecordKind> {
        let mut kinds: Vec<_> = self.0.iter().copied().flatten().collect();
        kinds.sort_by_key(|kind| (kind.partition, kind.item));
        kinds
    }

    /// As many as there can be [rules for an opt-out](OptOutRules).
    const MAX_OPT_OUT_RULES: usize = 8;

    /// The part of it that a call needs. Use it in a `const`, so that a call links no other feature's code.
    pub(crate) const fn opt_out_rules(self) -> OptOutRules {
        let mut rules = [None; Self::MAX_OPT_OUT_RULES];
        let mut count = 0;
        let mut features = self.0;
        while let [kinds, other_features @ ..] = features {
            let mut kinds = *kinds;
            while let [kind, other_kinds @ ..] = kinds {
                if let Some(PersonalData {
                    opt_out: Treatment::By(_, writes),
                    ..
                }) = kind.personal
                {
                    rules[count] = Some((
                        RecordKind {
                            personal: None,
                            ..*kind
                        },
                        writes,
                    ));
                    count += 1;
                }
                kinds = other_kinds;
            }
            features = other_features;
        }
        OptOutRules(rules)
    }
}

/// The kinds that an opt-out changes, each with its function.
#[derive(Clone, Copy)]
pub(crate) struct OptOutRules([Option<(RecordKind, OptOutWrites)>; Registry::MAX_OPT_OUT_RULES]);

impl OptOutRules {
    /// `links` are all of the person's, newest first.
    pub(crate) fn writes(&self, links: &[Link<'_>]) -> Vec<Write> {
        let rules = self.0.iter().flatten();
        rules
            .flat_map(|(kind, writes)| writes(&links_to(kind, links)))
            .collect()
    }
}

fn links_to<'a>(kind: &RecordKind, links: &[Link<'a>]) -> Vec<Link<'a>> {
    links
        .iter()
        .filter(|link| kind.has(&link.target))
        .cloned()
        .collect()
}
