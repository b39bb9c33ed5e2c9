//! Refuses classes, windows and a service's hours that could never be booked as they are written.
//!
//! It goes by the clock on the wall, in a week with no holidays. A holiday or a day off is no mistake.

use std::ops::Range;

use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date, tz::TimeZone};

use super::services::Service;
use crate::config::{Agent, Findings, Hours, Language};

/// Each has a number in the ids of its calendar events.
pub(crate) const MAX_CLASSES: usize = 60;
const WALL: &TimeZone = &TimeZone::UTC;

fn some_week() -> impl Iterator<Item = Date> {
    Date::constant(2001, 1, 1).series(1.day()).take(7)
}

fn date_of(instant: Timestamp) -> Date {
    WALL.to_datetime(instant).date()
}

fn covers(hours: &Hours, interval: &Range<Timestamp>) -> bool {
    hours
        .usual()
        .around(WALL, date_of(interval.start))
        .cover(interval)
}

fn length(service: &Service) -> SignedDuration {
    SignedDuration::from_mins(service.minutes.unwrap_or(0).into())
}

pub(super) fn check_timetable(agent: &Agent, findings: &mut Findings<'_>) {
    // A business with no hours has its own error, if it has a tool that needs them.
    if !agent.hours.usual().never_open() {
        check_windows(agent, findings);
        for (key, service) in agent.services() {
            findings.below(&["services", key], |findings| {
                check_class_hours(agent, service, findings);
                check_service_hours(agent, service, findings);
            });
        }
    }
    if agent.classes().count() > MAX_CLASSES {
        findings.add(
            &["services"],
            format!("a business may have at most {MAX_CLASSES} classes"),
        );
    } else if agent.has_classes() {
        check_overlaps(agent, findings);
    }
}

/// Whether the business is open for all of `interval`, and one of `staff` works. With no `staff`, anyone will do.
fn can_be_booked(agent: &Agent, staff: &[String], interval: &Range<Timestamp>) -> bool {
    let mut suitable = agent
        .staff()
        .iter()
        .filter(|(key, _)| staff.is_empty() || staff.contains(key));
    covers(&agent.hours, interval)
        && (agent.staff().is_empty() || suitable.any(|(_, it)| covers(&it.hours, interval)))
}

fn week_of(hours: &Hours) -> Vec<Range<Timestamp>> {
    let usual = hours.usual();
    some_week()
        .flat_map(|date| usual.stretches(WALL, date))
        .collect()
}

fn check_windows(agent: &Agent, findings: &mut Findings<'_>) {
    let Some(windows) = &agent.booking().windows else {
        return;
    };
    let text = |window: &Range<Timestamp>| {
        format!(
            "{}-{}",
            window.start.strftime("%H:%M"),
            window.end.strftime("%H:%M")
        )
    };
    let week = week_of(windows);
    let fitting: Vec<_> = week
        .iter()
        .filter(|window| can_be_booked(agent, &[], window))
        .map(text)
        .collect();
    if let Some(window) = week
        .iter()
        .map(text)
        .find(|window| !fitting.contains(window))
    {
        findings.add(&["booking", "windows"], format!("{window} could never be booked: on no day is the business open, with someone at work, for all of it"));
    }
}

fn check_class_hours(agent: &Agent, class: &Service, findings: &mut Findings<'_>) {
    let Some(times) = &class.times else { return };
    for start in week_of(times).into_iter().map(|it| it.start) {
        let session = start..start + length(class);
        let mut teachers = class.staff.iter().filter_map(|key| agent.staff().get(key));
        let whose = match teachers.find(|it| !covers(&it.hours, &session)) {
            _ if !covers(&agent.hours, &session) => "the business's".into(),
            Some(teacher) => format!("{}'s", teacher.name),
            None => continue,
        };
        let day = Language::En.weekday(date_of(start));
        let (from, to) = (start.strftime("%H:%M"), session.end.strftime("%H:%M"));
        findings.add(
            &["times"],
            format!("the class on {day} from {from} to {to} is outside {whose} hours"),
        );
    }
}

fn check_service_hours(agent: &Agent, service: &Service, findings: &mut Findings<'_>) {
    let Some(hours) = service.hours.as_ref().filter(|_| !service.is_class()) else {
        return;
    };
    let fits = |interval: &Range<Timestamp>| {
        covers(hours, interval) && can_be_booked(agent, &service.staff, interval)
    };
    let (fits_once, what) = match &agent.booking().windows {
        Some(windows) => (week_of(windows).iter().any(fits), "a whole window".into()),
        None => {
            // If it fits at all, it fits at the moment that the last of these opens.
            let all = [hours, &agent.hours]
                .into_iter()
                .chain(agent.staff().values().map(|it| &it.hours));
            let mut starts = all.flat_map(week_of).map(|it| it.start);
            (
                starts.any(|start| fits(&(start..start + length(service)))),
                format!("its {} minutes", length(service).as_mins()),
            )
        }
    };
    if !fits_once && hours.special_dates().next().is_none() {
        findings.add(&["hours"], format!("these never leave {what} in which the business is open and someone who offers it works"));
    }
}

/// One session, with its buffer.
struct Held<'a> {
    key: &'a String,
    class: &'a Service,
    interval: Range<Timestamp>,
}

fn check_overlaps(agent: &Agent, findings: &mut Findings<'_>) {
    let special = agent
        .classes()
        .flat_map(|(_, class)| class.times.iter().flat_map(Hours::special_dates));
    let weekly = some_week().map(|date| (date, true));
    for (date, is_weekly) in weekly.chain(special.map(|date| (date, false))) {
        let held = held_around(agent, date, is_weekly);
        for (at, session) in held
            .iter()
            .enumerate()
            .filter(|(_, it)| date_of(it.interval.start) == date)
        {
            let earlier: Vec<_> = held[..at]
                .iter()
                .filter(|it| session.interval.start < it.interval.end)
                .collect();
            let Some((other, shared)) = conflict(agent, session.class, &earlier) else {
                continue;
            };
            let day = if is_weekly {
                Language::En.weekday(date).into()
            } else {
                date.to_string()
            };
            let buffer = if agent.buffer(Some(other.key)).is_zero() {
                ""
            } else {
                ", counting its buffer"
            };
            let message = format!(
                "the class on {day} at {} needs {shared}, but {} has {shared} until {}{buffer}",
                session.interval.start.strftime("%H:%M"),
                other.class.name,
                other.interval.end.strftime("%H:%M")
            );
            return findings.add(&["services", session.key, "times"], message);
        }
    }
}

/// The sessions on `date` and the two days before it, in order.
fn held_around(agent: &Agent, date: Date, is_weekly: bool) -> Vec<Held<'_>> {
    let mut held = Vec::new();
    for (key, class) in agent.classes() {
        let Some(times) = &class.times else { continue };
        let times = if is_weekly { &times.usual() } else { times };
        for day in date.saturating_sub(2.days()).series(1.day()).take(3) {
            for start in times.stretches(WALL, day).into_iter().map(|it| it.start) {
                let interval = start..start + length(class) + agent.buffer(Some(key));
                held.push(Held {
                    key,
                    class,
                    interval,
                });
            }
        }
    }
    held.sort_by_key(|it| it.interval.start);
    held
}

/// One of `running` that leaves `class` without a teacher or a resource, and the name of that.
fn conflict<'a>(
    agent: &'a Agent,
    class: &'a Service,
    running: &[&'a Held<'a>],
) -> Option<(&'a Held<'a>, &'a str)> {
    let teacher = class.staff.iter().find_map(|key| {
        let other = running.iter().find(|it| it.class.staff.contains(key))?;
        Some((*other, agent.staff_name(key)))
    });
    let resource = class.needs.iter().find_map(|key| {
        let resource = agent.resources().get(key)?;
        let mut users = running.iter().filter(|it| it.class.needs.contains(key));
        Some((
            *users.nth((resource.count as usize).saturating_sub(1))?,
            resource.name.as_str(),
        ))
    });
    resource.or(teacher)
}
