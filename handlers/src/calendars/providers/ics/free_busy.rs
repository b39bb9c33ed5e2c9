//! `VFREEBUSY`, which is all that a calendar shared as availability holds.

use std::ops::Range;

use calcard::icalendar::{
    ICalendarComponent, ICalendarFreeBusyType, ICalendarParameterName, ICalendarParameterValue,
    ICalendarProperty, ICalendarValue,
};
use jiff::Timestamp;

use super::{event::period, zones::Zones};

/// Each period that is not marked as free, or `None` for one that cannot be read.
pub(super) fn busy_periods(
    component: &ICalendarComponent,
    zones: &Zones,
) -> Vec<Option<Range<Timestamp>>> {
    let free = ICalendarParameterValue::Fbtype(ICalendarFreeBusyType::Free);
    let mut periods = Vec::new();
    // RFC 5545 has a type that is not known count as busy.
    for entry in component.properties(&ICalendarProperty::Freebusy) {
        if entry.parameter(&ICalendarParameterName::Fbtype) == Some(&free) {
            continue;
        }
        let zone = entry
            .tz_id()
            .and_then(|name| zones.named(name))
            .unwrap_or_else(|| zones.default.clone());
        if entry.values.is_empty() {
            periods.push(None);
        }
        periods.extend(entry.values.iter().map(|value| {
            let ICalendarValue::Period(value) = value else {
                return None;
            };
            let (start, length) = period(value, &zone)?;
            Some(start.instant()..length?.end(&start))
        }));
    }
    periods
}
