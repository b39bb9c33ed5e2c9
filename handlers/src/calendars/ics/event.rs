//! The times in one `VEVENT`, and whether it makes anyone busy. Its words are never read.

use calcard::{
    common::PartialDateTime,
    icalendar::{
        ICalendarComponent, ICalendarDuration, ICalendarEntry, ICalendarParameterName as Parameter,
        ICalendarPeriod, ICalendarProperty as Property, ICalendarRecurrenceRule, ICalendarStatus,
        ICalendarTransparency, ICalendarValue as Value,
    },
};
use jiff::{
    SignedDuration, Span, Timestamp,
    civil::DateTime,
    tz::{Offset, TimeZone},
};

use super::zones::Zones;

/// A date or a time, as it was written.
#[derive(Clone)]
pub(super) struct Moment {
    pub(super) wall: DateTime,
    pub(super) zone: TimeZone,
    pub(super) is_date: bool,
}

impl Moment {
    /// `zone` applies unless the value is in UTC.
    pub(super) fn of(value: &PartialDateTime, zone: &TimeZone) -> Option<Self> {
        let part = |part: Option<u8>| i8::try_from(part.unwrap_or(0)).ok();
        let (year, second) = (value.year?.try_into().ok()?, part(value.second)?.min(59));
        let wall = DateTime::new(
            year,
            part(value.month)?,
            part(value.day)?,
            part(value.hour)?,
            part(value.minute)?,
            second,
            0,
        )
        .ok()?;
        let east = |hour: u8| {
            (i32::from(hour) * 3600 + i32::from(value.tz_minute.unwrap_or(0)) * 60)
                * if value.tz_minus { -1 } else { 1 }
        };
        let offset = value
            .tz_hour
            .filter(|_| value.hour.is_some())
            .and_then(|hour| Offset::from_seconds(east(hour)).ok());
        Some(Self {
            wall,
            zone: offset.map_or_else(|| zone.clone(), TimeZone::fixed),
            is_date: value.hour.is_none(),
        })
    }

    /// A time that the clocks skip moves forward, and one that they repeat is the first, as RFC 5545 says.
    pub(super) fn instant(&self) -> Timestamp {
        self.zone.to_timestamp(self.wall).unwrap_or(Timestamp::MAX)
    }
}

/// Days on the calendar, which a clock change stretches, and then exact time.
#[derive(Clone, Copy)]
pub(super) struct Length(i64, SignedDuration);

impl Length {
    fn of(duration: &ICalendarDuration) -> Option<Self> {
        let seconds =
            i64::from(duration.hours) * 3600 + i64::from(duration.minutes) * 60 + i64::from(duration.seconds);
        (!duration.neg).then(|| {
            Self(i64::from(duration.weeks) * 7 + i64::from(duration.days), SignedDuration::from_secs(seconds))
        })
    }

    fn between(start: &Moment, end: &Moment) -> Option<Self> {
        if start.is_date && end.is_date {
            return Some(Self(
                (end.wall.date() - start.wall.date()).get_days().max(1).into(),
                SignedDuration::ZERO,
            ));
        }
        Some(Self(0, end.instant().duration_since(start.instant()))).filter(|length| !length.1.is_negative())
    }

    pub(super) fn end(self, start: &Moment) -> Timestamp {
        let wall = Span::new().try_days(self.0).map_or(DateTime::MAX, |days| start.wall.saturating_add(days));
        Moment { wall, ..start.clone() }.instant().checked_add(self.1).unwrap_or(Timestamp::MAX)
    }
}

pub(super) struct Event<'a> {
    pub(super) start: Moment,
    pub(super) length: Length,
    pub(super) is_busy: bool,
    pub(super) sequence: i64,
    pub(super) rules: Vec<&'a ICalendarRecurrenceRule>,
    pub(super) extra: Vec<(Moment, Option<Length>)>,
    pub(super) excluded: Vec<Moment>,
    /// The occurrence that it replaces, and whether it changes those after it too.
    pub(super) replaces: Option<(Moment, bool)>,
    /// It names a zone that nothing defines, and was read in the default one.
    pub(super) unknown_zone: bool,
    /// Its start and its end were swapped.
    pub(super) backwards: bool,
}

fn parameter<'a>(entry: &'a ICalendarEntry, name: &Parameter) -> &'a str {
    entry.parameter(name).and_then(|value| value.as_text()).unwrap_or_default()
}

pub(super) fn custom<'a>(component: &'a ICalendarComponent, name: &str) -> Option<&'a str> {
    let is_named = |entry: &&ICalendarEntry| matches!(&entry.name, Property::Other(other) if other.eq_ignore_ascii_case(name));
    component.entries.iter().find(is_named)?.values.first()?.as_text().map(str::trim)
}

fn is_busy(event: &ICalendarComponent, owner: Option<&str>) -> bool {
    let is_owner = |entry: &ICalendarEntry| {
        let addresses = entry.calendar_address().into_iter().chain([parameter(entry, &Parameter::Email)]);
        owner.is_some_and(|owner| addresses.into_iter().any(|address| address.eq_ignore_ascii_case(owner)))
    };
    let declined = event
        .properties(&Property::Attendee)
        .any(|it| is_owner(it) && parameter(it, &Parameter::Partstat) == "DECLINED");
    let free =
        custom(event, "X-MICROSOFT-CDO-BUSYSTATUS").is_some_and(|status| status.eq_ignore_ascii_case("FREE"));
    !(declined
        || free
        || event.status() == Some(&ICalendarStatus::Cancelled)
        || event.transparency() == Some(&ICalendarTransparency::Transparent))
}

impl<'a> Event<'a> {
    pub(super) fn read(
        event: &'a ICalendarComponent,
        zones: &Zones,
        owner: Option<&str>,
    ) -> Result<Self, &'static str> {
        let moment = |entry: &ICalendarEntry, value: &PartialDateTime, floating: &TimeZone| {
            let named = entry.tz_id().filter(|_| value.hour.is_some()).and_then(|name| zones.named(name));
            Moment::of(value, named.as_ref().unwrap_or(floating))
        };
        let single = |entry: &ICalendarEntry, floating: &TimeZone| {
            moment(entry, entry.values.first()?.as_partial_date_time()?, floating)
        };
        let begins = event.property(&Property::Dtstart).ok_or("it has no start")?;
        let mut start = single(begins, &zones.default).ok_or("its start is not a date")?;
        let end = event
            .property(&Property::Dtend)
            .map(|end| single(end, &start.zone).ok_or("its end is not a date"));
        let mut end = end.transpose()?;
        let earlier_end =
            end.as_mut().filter(|end| !end.is_date && !start.is_date && end.instant() < start.instant());
        let backwards = earlier_end.map(|end| std::mem::swap(end, &mut start)).is_some();
        let zone = &start.zone;
        let length = match (end, event.property(&Property::Duration).and_then(|it| it.values.first())) {
            (Some(end), _) => Length::between(&start, &end),
            (None, Some(Value::Duration(duration))) => Length::of(duration),
            (None, Some(_)) => return Err("its duration cannot be read"),
            (None, None) => Some(Length(start.is_date.into(), SignedDuration::ZERO)),
        };
        let values = |property| {
            event
                .entries
                .iter()
                .filter(move |it| it.name == property)
                .flat_map(|it| it.values.iter().map(move |value| (it, value)))
        };
        let is_given = |(_, value): &(_, &Value)| value.as_text().is_none_or(|text| !text.trim().is_empty());
        let rule = |(_, value): (_, &'a Value)| {
            if let Value::RecurrenceRule(rule) = value { Some(&**rule) } else { None }
        };
        let date = |(entry, value): (&ICalendarEntry, &Value)| match value {
            Value::Period(ICalendarPeriod::Duration { start, duration }) => {
                Some((moment(entry, start, zone)?, Length::of(duration)))
            }
            Value::Period(ICalendarPeriod::Range { start, end }) => {
                let start = moment(entry, start, zone)?;
                Some((start.clone(), Length::between(&start, &moment(entry, end, zone)?)))
            }
            value => Some((moment(entry, value.as_partial_date_time()?, zone)?, None)),
        };
        let replaces = event
            .property(&Property::RecurrenceId)
            .map(|it| Some((single(it, zone)?, it.has_parameter(&Parameter::Range))));
        Ok(Self {
            length: length.ok_or("it ends before it starts")?,
            is_busy: is_busy(event, owner),
            sequence: values(Property::Sequence).find_map(|(_, value)| value.as_integer()).unwrap_or(0),
            rules: values(Property::Rrule)
                .filter(is_given)
                .map(rule)
                .collect::<Option<_>>()
                .ok_or("its rule for repeating cannot be read")?,
            extra: values(Property::Rdate)
                .filter(is_given)
                .map(date)
                .collect::<Option<_>>()
                .ok_or("one of its extra dates cannot be read")?,
            // An exception that cannot be read leaves that time busy, which is the safer mistake.
            excluded: values(Property::Exdate).filter_map(date).map(|(moment, _)| moment).collect(),
            replaces: replaces
                .map(|read| read.ok_or("the occurrence that it replaces cannot be read"))
                .transpose()?,
            unknown_zone: begins.tz_id().is_some_and(|name| !start.is_date && zones.named(name).is_none()),
            backwards,
            start,
        })
    }
}
