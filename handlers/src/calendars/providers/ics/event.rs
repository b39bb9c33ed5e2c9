//! The times in one `VEVENT`, and whether it makes anyone busy. Its words are never read.

use std::ops::Range;

use calcard::{
    common::{IanaParse, PartialDateTime},
    icalendar::{
        ICalendarComponent, ICalendarDuration, ICalendarEntry, ICalendarParameterName as Parameter,
        ICalendarPeriod, ICalendarProperty as Property, ICalendarRecurrenceRule, ICalendarStatus,
        ICalendarTransparency, ICalendarValue as Value,
    },
};
use jiff::{
    SignedDuration, Span, Timestamp,
    civil::{Date, DateTime, Time},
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
        let year = value.year?.try_into().ok()?;
        let second = part(value.second)?.min(59);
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
            .hour
            .and(value.tz_hour)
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

    /// The date that begins at this moment in `zone`, if one does.
    pub(super) fn as_midnight_in(&self, zone: &TimeZone) -> Option<Date> {
        let date = zone.to_datetime(self.instant()).date();
        (zone.to_timestamp(date.to_datetime(Time::MIN)).ok()? == self.instant()).then_some(date)
    }
}

/// The start of a period, and its length unless that is negative. `zone` applies unless it is in UTC.
pub(super) fn period(
    period: &ICalendarPeriod,
    zone: &TimeZone,
) -> Option<(Moment, Option<Length>)> {
    match period {
        ICalendarPeriod::Duration { start, duration } => {
            Some((Moment::of(start, zone)?, Length::of(duration)))
        }
        ICalendarPeriod::Range { start, end } => {
            let start = Moment::of(start, zone)?;
            let length = Length::between(&start, &Moment::of(end, zone)?);
            Some((start, length))
        }
    }
}

/// Days on the calendar, which a clock change stretches, and then exact time.
#[derive(Clone, Copy)]
pub(super) struct Length(i64, SignedDuration);

impl Length {
    fn of(duration: &ICalendarDuration) -> Option<Self> {
        let seconds = i64::from(duration.hours) * 3600
            + i64::from(duration.minutes) * 60
            + i64::from(duration.seconds);
        (!duration.neg).then(|| {
            Self(
                i64::from(duration.weeks) * 7 + i64::from(duration.days),
                SignedDuration::from_secs(seconds),
            )
        })
    }

    fn between(start: &Moment, end: &Moment) -> Option<Self> {
        if start.is_date {
            // An end with a time, which RFC 5545 forbids here, is the owner's midnight wherever it can be.
            let last = end.as_midnight_in(&start.zone).unwrap_or(end.wall.date());
            return Some(Self(
                (last - start.wall.date()).get_days().max(1).into(),
                SignedDuration::ZERO,
            ));
        }
        Some(Self(0, end.instant().duration_since(start.instant())))
            .filter(|length| !length.1.is_negative())
    }

    pub(super) fn end(self, start: &Moment) -> Timestamp {
        let wall = Span::new()
            .try_days(self.0)
            .map_or(DateTime::MAX, |days| start.wall.saturating_add(days));
        Moment {
            wall,
            ..start.clone()
        }
        .instant()
        .checked_add(self.1)
        .unwrap_or(Timestamp::MAX)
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
    /// What had to be guessed to read it, so that its times may be wrong.
    pub(super) guess: Option<&'static str>,
    /// How long the owner needs to get there.
    pub(super) travel: SignedDuration,
    /// Where it starts on a date and ends at a time: the zone of that end, and the length as read in that zone.
    as_timed: Option<(TimeZone, Length)>,
    /// Its start and its end were swapped.
    pub(super) backwards: bool,
}

fn parameter<'a>(entry: &'a ICalendarEntry, name: &Parameter) -> &'a str {
    entry
        .parameter(name)
        .and_then(|value| value.as_text())
        .unwrap_or_default()
}

fn custom_value<'a>(component: &'a ICalendarComponent, name: &str) -> Option<&'a Value> {
    let is_named = |entry: &&ICalendarEntry| matches!(&entry.name, Property::Other(other) if other.eq_ignore_ascii_case(name));
    component.entries.iter().find(is_named)?.values.first()
}

pub(super) fn custom<'a>(component: &'a ICalendarComponent, name: &str) -> Option<&'a str> {
    custom_value(component, name)?.as_text().map(str::trim)
}

/// Apple's travel time, or `None` where it cannot be read.
fn travel_time(event: &ICalendarComponent) -> Option<SignedDuration> {
    let Length(days, exact) = match custom_value(event, "X-APPLE-TRAVEL-DURATION") {
        None => return Some(SignedDuration::ZERO),
        Some(Value::Duration(duration)) => Length::of(duration)?,
        Some(other) => Length::of(&ICalendarDuration::parse(
            other.as_text()?.trim().as_bytes(),
        )?)?,
    };
    Some(SignedDuration::from_hours(days * 24) + exact)
}

pub(super) fn is_busy(event: &ICalendarComponent, owner: Option<&str>) -> bool {
    let is_owner = |entry: &ICalendarEntry| {
        let addresses = entry
            .calendar_address()
            .into_iter()
            .chain([parameter(entry, &Parameter::Email)]);
        owner.is_some_and(|owner| {
            addresses
                .into_iter()
                .any(|address| address.eq_ignore_ascii_case(owner))
        })
    };
    let declined = event
        .properties(&Property::Attendee)
        .any(|it| is_owner(it) && parameter(it, &Parameter::Partstat) == "DECLINED");
    let free = custom(event, "X-MICROSOFT-CDO-BUSYSTATUS")
        .is_some_and(|status| status.eq_ignore_ascii_case("FREE"));
    !(declined
        || free
        || event.status() == Some(&ICalendarStatus::Cancelled)
        || event.transparency() == Some(&ICalendarTransparency::Transparent))
}

impl<'a> Event<'a> {
    /// The time that an occurrence at `start` makes busy. `length` is for one that has its own.
    pub(super) fn busy_time(&self, start: &Moment, length: Option<Length>) -> Range<Timestamp> {
        let mut busy = start.instant()..length.unwrap_or(self.length).end(start);
        // Programs disagree on what such an event means, so both readings are busy.
        if let (Some((zone, timed)), None) = (&self.as_timed, length) {
            let start = Moment {
                zone: zone.clone(),
                ..start.clone()
            };
            busy = busy.start.min(start.instant())..busy.end.max(timed.end(&start));
        }
        busy.start
            .checked_sub(self.travel)
            .unwrap_or(Timestamp::MIN)..busy.end
    }

    pub(super) fn read(
        event: &'a ICalendarComponent,
        zones: &Zones,
        owner: Option<&str>,
    ) -> Result<Self, &'static str> {
        let moment = |entry: &ICalendarEntry, value: &PartialDateTime, floating: &TimeZone| {
            let named = value
                .hour
                .and(entry.tz_id())
                .and_then(|name| zones.named(name));
            Moment::of(value, named.as_ref().unwrap_or(floating))
        };
        let single = |entry: &ICalendarEntry, floating: &TimeZone| {
            moment(
                entry,
                entry.values.first()?.as_partial_date_time()?,
                floating,
            )
        };
        let begins = event
            .property(&Property::Dtstart)
            .ok_or("it has no start")?;
        let mut start = single(begins, &zones.default).ok_or("its start is not a date")?;
        let end = event
            .property(&Property::Dtend)
            .map(|end| single(end, &start.zone).ok_or("its end is not a date"));
        let mut end = end.transpose()?;
        let earlier_end = end
            .as_mut()
            .filter(|end| !end.is_date && !start.is_date && end.instant() < start.instant());
        let backwards = earlier_end
            .map(|end| std::mem::swap(end, &mut start))
            .is_some();
        let zone = &start.zone;
        let timed_end = end
            .as_ref()
            .filter(|end| start.is_date && end.as_midnight_in(zone).is_none());
        let as_timed = timed_end.and_then(|end| {
            let start = Moment {
                wall: start.wall,
                zone: end.zone.clone(),
                is_date: false,
            };
            Some((end.zone.clone(), Length::between(&start, end)?))
        });
        let length = match (
            end,
            event
                .property(&Property::Duration)
                .and_then(|it| it.values.first()),
        ) {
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
        let is_given =
            |(_, value): &(_, &Value)| value.as_text().is_none_or(|text| !text.trim().is_empty());
        let rule = |(_, value): (_, &'a Value)| {
            if let Value::RecurrenceRule(rule) = value {
                Some(&**rule)
            } else {
                None
            }
        };
        let date = |(entry, value): (&ICalendarEntry, &Value)| match value {
            Value::Period(value) => period(
                value,
                entry
                    .tz_id()
                    .and_then(|name| zones.named(name))
                    .as_ref()
                    .unwrap_or(zone),
            ),
            value => Some((moment(entry, value.as_partial_date_time()?, zone)?, None)),
        };
        let replaces = event
            .property(&Property::RecurrenceId)
            .map(|it| Some((single(it, zone)?, it.has_parameter(&Parameter::Range))));
        let travel = travel_time(event);
        let guess = if begins
            .tz_id()
            .is_some_and(|name| !start.is_date && zones.named(name).is_none())
        {
            Some("names an unknown time zone, and was read in the local one")
        } else {
            travel
                .is_none()
                .then_some("has a travel time that cannot be read")
        };
        Ok(Self {
            length: length.ok_or("it ends before it starts")?,
            is_busy: is_busy(event, owner),
            sequence: values(Property::Sequence)
                .find_map(|(_, value)| value.as_integer())
                .unwrap_or(0),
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
            excluded: values(Property::Exdate)
                .filter_map(date)
                .map(|(moment, _)| moment)
                .collect(),
            replaces: replaces
                .map(|read| read.ok_or("the occurrence that it replaces cannot be read"))
                .transpose()?,
            guess,
            travel: travel.unwrap_or_default(),
            as_timed,
            backwards,
            start,
        })
    }
}
