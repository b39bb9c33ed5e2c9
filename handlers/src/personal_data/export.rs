//! Gathers everything that is stored about a person.

use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    links::{read_links, spellings},
    outcomes::Export,
    person::Person,
    record_kind::Treatment,
    registry::Registry,
};
use crate::{businesses::Businesses, config::Phone};

impl Registry {
    /// All that is stored about a number, under any of its spellings.
    pub async fn export(self, businesses: &Businesses, phone: &Phone) -> Result<Value, Error> {
        let spellings = &spellings(phone);
        let mut unclaimed = read_links(businesses, spellings, None).await?;
        let mut export = Export::default();
        export.set("phone", json!(phone));
        for kind in self.kinds() {
            let Some(personal) = kind.personal else {
                continue;
            };
            let links: &Vec<_> = &unclaimed
                .extract_if(.., |link| kind.has(&link.target))
                .collect();
            if let Treatment::By(_, add) = personal.export {
                add(
                    Person {
                        businesses,
                        spellings,
                        links,
                    },
                    &mut export,
                )
                .await?;
            }
        }
        // A later release, or a feature that has been removed, stored these. They are still this person's.
        for link in unclaimed {
            if let Some(record) = businesses.records.read::<Value>(link.target).await?.value {
                export.extend("other_records", [record]);
            }
        }
        Ok(export.0.into())
    }
}
