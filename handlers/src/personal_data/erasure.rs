//! Removes a person. Each step is safe to run again, so an erasure that failed can be repeated.

use jiff::Timestamp;
use orbit_hooks_records::{Error, remove};

use super::{
    caller_id::CallerId,
    links::{read_links, spellings},
    outcomes::Erasure,
    person::{Person, Spelling},
    record_kind::Treatment,
    registry::Registry,
    stored_wishes::save_privacy,
    wishes::Privacy,
};
use crate::{businesses::Businesses, config::Phone};

/// How many records go between two looks at the time.
const LINKS_AT_A_TIME: usize = 5;

impl Registry {
    /// Leaves only the number's hash, the time and the opt-outs.
    pub async fn erase(self, businesses: &Businesses, phone: &Phone) -> Result<Erasure, Error> {
        self.erase_as_of(businesses, phone, businesses.clock().real())
            .await
    }

    /// Bookings that were made after `at` stand: a request that arrives late did not mean them.
    pub(crate) async fn erase_as_of(
        self,
        businesses: &Businesses,
        phone: &Phone,
        at: Timestamp,
    ) -> Result<Erasure, Error> {
        let mut erasure = Erasure::default();
        self.erase_while(businesses, phone, at, &mut erasure, || true)
            .await?;
        Ok(erasure)
    }

    /// Stops early once `has_time` says no, and returns whether it finished. `erasure` counts what has gone,
    /// even after an error. Calling it again goes on from there.
    pub(crate) async fn erase_while(
        self,
        businesses: &Businesses,
        phone: &Phone,
        at: Timestamp,
        erasure: &mut Erasure,
        has_time: impl Fn() -> bool,
    ) -> Result<bool, Error> {
        let mut spellings = spellings(phone);
        for spelling in &mut spellings {
            spelling.wishes = mark_erased(businesses, &spelling.id, at).await?;
        }
        // The second pass catches what a call in progress wrote before its record was removed.
        for _ in 0..2 {
            if !self
                .erase_each_kind(businesses, &spellings, erasure, &has_time)
                .await?
            {
                return Ok(false);
            }
        }
        // Also when nothing was found, so that a repeat finishes a purge that failed.
        businesses.records.store().purge_deleted().await?;
        Ok(true)
    }

    async fn erase_each_kind(
        self,
        businesses: &Businesses,
        spellings: &[Spelling],
        erasure: &mut Erasure,
        has_time: &impl Fn() -> bool,
    ) -> Result<bool, Error> {
        let mut unclaimed = read_links(businesses, spellings, None).await?;
        for kind in self.kinds() {
            let Some(Treatment::By(_, erase)) = kind.personal.map(|it| it.erasure) else {
                continue;
            };
            let links: Vec<_> = unclaimed
                .extract_if(.., |link| kind.has(&link.target))
                .collect();
            // Some kinds are found by the number alone, and have no links.
            if links.is_empty() {
                erase(
                    Person {
                        businesses,
                        spellings,
                        links: &[],
                    },
                    erasure,
                )
                .await?;
            }
            for links in links.chunks(LINKS_AT_A_TIME) {
                if !has_time() {
                    return Ok(false);
                }
                erase(
                    Person {
                        businesses,
                        spellings,
                        links,
                    },
                    erasure,
                )
                .await?;
            }
        }
        // A feature that has been removed stored these. They are still this person's.
        for link in unclaimed {
            if !has_time() {
                return Ok(false);
            }
            businesses
                .records
                .write(vec![link.remove(), remove(link.target)])
                .await?;
        }
        Ok(true)
    }
}

/// Comes first, so that no event can store the person again while the rest is removed.
async fn mark_erased(
    businesses: &Businesses,
    id: &CallerId,
    at: Timestamp,
) -> Result<Privacy, Error> {
    let mark = || async {
        let read = businesses.records.read::<Privacy>(id.privacy()).await?;
        let mut privacy = read.value.clone().unwrap_or_default();
        privacy.erased_at = privacy.erased_at.max(Some(at));
        privacy.forget_erased_grants();
        Ok((vec![save_privacy(businesses, &read, &privacy)], privacy))
    };
    businesses.records.transact(mark).await
}
