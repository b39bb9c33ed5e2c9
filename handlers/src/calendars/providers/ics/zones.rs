//! Finds the time zone that a calendar means by a `TZID`.

use std::collections::HashMap;

use calcard::{
    common::timezone::Tz,
    icalendar::{
        ICalendar, ICalendarComponent, ICalendarComponentType as Kind,
        ICalendarProperty as Property, ICalendarValue as Value,
    },
};
use jiff::tz::{Offset, TimeZone};

pub(super) struct Zones {
    defined: HashMap<String, TimeZone>,
    /// For floating times and all-day events.
    pub(super) default: TimeZone,
}

fn known(zone: Tz) -> Option<TimeZone> {
    match zone {
        Tz::Tz(named) => TimeZone::get(named.name()).ok(),
        Tz::Fixed(offset) => Offset::from_seconds(offset.local_minus_utc())
            .ok()
            .map(TimeZone::fixed),
        Tz::Floating => None,
    }
}

fn first<'a>(component: &'a ICalendarComponent, property: &Property) -> Option<&'a Value> {
    component.property(property)?.values.first()
}

/// A zone with a name of its own, as Outlook's "Customized Time Zone" is, from its latest two rules.
fn from_rules(calendar: &ICalendar, zone: &ICalendarComponent) -> Option<TimeZone> {
    let latest = |kind: Kind| {
        let parts = zone
            .component_ids
            .iter()
            .filter_map(|id| calendar.component_by_id(*id));
        parts
            .filter(|part| part.component_type == kind)
            .max_by_key(|part| first(part, &Property::Dtstart)?.as_partial_date_time())
    };
    // POSIX counts hours west.
    let offset = |part| {
        let to = first(part, &Property::Tzoffsetto)?.as_partial_date_time()?;
        Some(format!(
            "{}{}:{:02}",
            if to.tz_minus { "" } else { "-" },
            to.tz_hour?,
            to.tz_minute.unwrap_or(0)
        ))
    };
    let change = |part| {
        let Value::RecurrenceRule(rule) = first(part, &Property::Rrule)? else {
            return None;
        };
        if rule.until.is_some() {
            return None;
        }
        let day = rule.byday.first()?;
        let at = first(part, &Property::Dtstart)?.as_partial_date_time()?;
        let week = day
            .ordwk
            .map(i32::from)
            .or(rule.bysetpos.first().copied())
            .map(|week| if week < 0 { 5 } else { week })?;
        let weekday = chrono::Weekday::from(day.weekday).num_days_from_sunday();
        Some(format!(
            "M{}.{week}.{weekday}/{}:{:02}",
            rule.bymonth.first()?.month(),
            at.hour?,
            at.minute?
        ))
    };
    let standard = latest(Kind::Standard).or(latest(Kind::Daylight))?;
    let summer = latest(Kind::Daylight).and_then(|it| {
        Some(format!(
            "DST{},{},{}",
            offset(it)?,
            change(it)?,
            change(standard)?
        ))
    });
    let winter = format!("STD{}", offset(standard)?);
    let has_summer = latest(Kind::Daylight).and_then(offset) != offset(standard);
    let summer = if has_summer { summer } else { None };
    TimeZone::posix(&(winter + &summer.unwrap_or_default())).ok()
}

impl Zones {
    pub(super) fn of(calendar: &ICalendar, default: &TimeZone) -> Self {
        let zone = |part: &ICalendarComponent| {
            let name = first(part, &Property::Tzid)?.as_text()?;
            let guess = part.timezone().map(|(_, zone)| zone);
            // An offset that was read out of a name, as from "(UTC+01:00) Home", knows nothing of summer time.
            let named = guess
                .filter(|zone| matches!(zone, Tz::Tz(_)) && !name.starts_with('('))
                .and_then(known);
            Some((
                name.to_owned(),
                named
                    .or_else(|| from_rules(calendar, part))
                    .or_else(|| known(guess?))?,
            ))
        };
        Self {
            defined: calendar.timezones().filter_map(zone).collect(),
            default: default.clone(),
        }
    }

    /// The zones that the file's owner may live in.
    pub(super) fn all(&self) -> impl Iterator<Item = &TimeZone> {
        self.defined.values().chain([&self.default])
    }

    pub(super) fn named(&self, name: &str) -> Option<TimeZone> {
        self.defined
            .get(name)
            .cloned()
            .or_else(|| TimeZone::get(name).ok())
            .or_else(|| known(name.parse().ok()?))
    }
}
