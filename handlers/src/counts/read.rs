//! Reads months of counts, whether or not they have been added up yet.

use jiff::civil::Date;
use orbit_hooks_records::Error;

use super::{
    count::Count,
    month::Month,
    records::{MONTH, NEW_COUNT},
};
use crate::{businesses::Businesses, config::Agent};

const ATTEMPTS: usize = 20;

/// The months that begin on these days, in the same order.
pub(crate) async fn read_months(
    businesses: &Businesses,
    agent: &Agent,
    firsts: &[Date],
) -> Result<Vec<Month>, Error> {
    let records = &businesses.records;
    let keys: Vec<_> = firsts.iter().map(|it| MONTH.key(&agent.id, it)).collect();
    let partition = NEW_COUNT.partition(&agent.id);
    let mut before = records.read_many::<Month>(keys.clone()).await?;
    for _ in 0..ATTEMPTS {
        let new = records.values::<Count>(&partition, None).await?;
        // The reads are no snapshot. If a count moved into its month meanwhile, it was seen twice or not at all.
        let after = records.read_many::<Month>(keys.clone()).await?;
        if before
            .iter()
            .zip(&after)
            .any(|(a, b)| a.unchanged != b.unchanged)
        {
            before = after;
            continue;
        }
        let mut months = Vec::new();
        for (read, first) in after.into_iter().zip(firsts) {
            let mut month = read.value.unwrap_or_default();
            for count in new.iter().filter(|it| it.date.first_of_month() == *first) {
                month.add(count);
            }
            months.push(month);
        }
        return Ok(months);
    }
    Err(Error::Contended)
}
