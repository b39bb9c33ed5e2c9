//! Finds our events that were moved or copied by hand, and so stayed when we removed them.

use orbit_hooks_app::Error;

use super::{
    config::{Calendar, CalendarKind},
    event_copy::EventCopy,
    providers::snapshot::{WrittenEvent, copy_id},
    rules::{
        copies::{business_tag, copies},
        status::Stray,
    },
};
use crate::{businesses::Businesses, speech::Confirmation};

/// Keeps the status record small. The rest are listed once these have been deleted.
const MAX_STRAYS: usize = 100;

fn is_current(event: &WrittenEvent, (confirmation, copy): &(Confirmation, EventCopy)) -> bool {
    copy.may_exist() && copy_id(confirmation, copy, copy.generation) == event.id.text
}

fn was_removed(event: &WrittenEvent, (confirmation, copy): &(Confirmation, EventCopy)) -> bool {
    *confirmation == event.id.confirmation
        && (0..copy.generation)
            .any(|generation| copy_id(confirmation, copy, generation) == event.id.text)
}

/// `before` gives this calendar's record of a booking's event, as it was before `events` were read.
pub(super) async fn find<'a>(
    businesses: &Businesses,
    calendar: &Calendar,
    events: &[WrittenEvent],
    before: impl Fn(&Confirmation) -> Option<&'a (Confirmation, EventCopy)>,
) -> Result<Vec<Stray>, Error> {
    let own_tag = business_tag(&calendar.agent);
    let unexplained: Vec<_> = events
        .iter()
        .filter(|event| event.id.may_be_tagged(&own_tag))
        .filter(|event| {
            !before(&event.id.confirmation).is_some_and(|record| is_current(event, record))
        })
        .collect();
    // An ICS address can show a removed event for hours.
    if unexplained.is_empty() || calendar.kind == CalendarKind::Ics {
        return Ok(Vec::new());
    }
    let mut records = Vec::new();
    for other in businesses
        .config()
        .calendars()
        .values()
        .filter(|it| it.agent == calendar.agent)
    {
        records.extend(copies(businesses, &other.key).await?);
    }
    let mut strays = Vec::new();
    for event in unexplained {
        let is_stray = records.iter().any(|record| was_removed(event, record))
            && !records
                .iter()
                .any(|record| event.id.confirmation == record.0 && is_current(event, record));
        if is_stray && strays.len() < MAX_STRAYS {
            strays.push(Stray {
                confirmation: event.id.confirmation.clone(),
                start: event.interval.start,
            });
        }
    }
    Ok(strays)
}
