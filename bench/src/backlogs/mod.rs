//! How long a caller's confirmation and an alert take, behind a calendar's backlog and behind 1,000 reminders.

mod business;
mod vendors;

use std::{
    sync::atomic::Ordering::Relaxed,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use jiff::{Timestamp, ToSpan, civil::DateTime, tz::TimeZone};

use self::{
    business::{Business, Server, wait_for},
    vendors::{Calendar, Orbit, Text},
};
use crate::heading;

const IMPORTED: usize = 500;
const REMINDERS: usize = 1000;
const CONFIRMATION: &str = "booked = 'Booked for {{ booking.time }}'\n";
const ALERTS: &str = "[agents.clinic.alerts]\nto = ['+14155550199']\n";
const MINUTE: Duration = Duration::from_secs(60);

fn number(index: usize) -> String {
    format!("+1212{}", 2_000_000 + index)
}

/// The `index`th place in the diary, from `days` days on. A day has 100.
fn place(days: i64, index: usize) -> DateTime {
    let day =
        TimeZone::UTC.to_datetime(Timestamp::now()).date() + (days + index as i64 / 100).days();
    day.at(8, 0, 0, 0) + (index as i64 % 100 / 5 * 30).minutes()
}

/// Books as the `index`th new caller, and returns the time until Orbit has their text.
fn confirmation_time(server: &Server, orbit: &Orbit, index: usize) -> Result<Duration> {
    let from = number(500_000 + index);
    let asked = server.book(&from, place(60, index))?;
    let text = wait_for("a confirmation", 5 * MINUTE, || {
        orbit.texts().into_iter().find(|text| text.to == from)
    })?;
    Ok(text.at - asked)
}

/// Leaves an urgent message as the `index`th new caller, and returns the time until Orbit has its alert.
fn alert_time(server: &Server, orbit: &Orbit, index: usize) -> Result<Duration> {
    let from = number(600_000 + index);
    let asked = server.leave_urgent_message(&from)?;
    let text = wait_for("an alert", 5 * MINUTE, || {
        orbit.texts().into_iter().find(|it| it.body.contains(&from))
    })?;
    Ok(text.at - asked)
}

pub(crate) fn alert() -> Result<()> {
    let orbit = Orbit::start()?;
    let business = Business::new("alert", &orbit.url)?;
    let texts = format!("[agents.clinic.texts]\nmax_per_day = 5000\n{CONFIRMATION}");
    business.configure(&zone_at_noon(), &format!("{texts}{ALERTS}"))?;
    let server = business.serve(&[])?;
    heading("An alert", &["", "Slowest of 5"]);
    for (name, waiting) in [
        ("With nothing else to send", 0),
        ("Behind 300 confirmations, which use up Orbit's rate", 300),
    ] {
        for index in 0..waiting {
            server.book(&number(index), place(2, index))?;
        }
        wait_for("the first confirmations", MINUTE, || {
            (orbit.texts().len() >= waiting.min(90)).then_some(())
        })?;
        let mut slowest = Duration::ZERO;
        for index in 0..5 {
            slowest = slowest.max(alert_time(&server, &orbit, waiting + index)?);
        }
        println!("| {name} | {:.2} s |", slowest.as_secs_f64());
    }
    Ok(())
}

/// A zone in which it is now about noon, far from the quiet hours.
fn zone_at_noon() -> String {
    let hour = TimeZone::UTC.to_datetime(Timestamp::now()).hour();
    format!("Etc/GMT{:+}", hour - 12)
}

pub(crate) fn behind_a_calendar() -> Result<()> {
    heading(
        "A confirmation behind 500 imported bookings",
        &["The calendar", "Slowest of 5", "Bookings still to write"],
    );
    for (name, time) in [
        ("takes 1 s for a write", Duration::from_secs(1)),
        ("hangs", 60 * MINUTE),
    ] {
        let orbit = Orbit::start()?;
        let calendar = Calendar::start(time)?;
        let business = Business::new("calendar", &orbit.url)?;
        let diary = format!(
            "[calendars.diary]\nkind = 'caldav'\nurl = '{}'\nusername = 'u'\nwrite = true",
            calendar.url
        );
        business.configure(
            "UTC",
            &format!("[agents.clinic.texts]\n{CONFIRMATION}{diary}"),
        )?;
        let row = |index| {
            format!(
                "{},Ida Example,{}\n",
                place(2, index).strftime("%F,%R"),
                number(index)
            )
        };
        // Before `serve` starts, so that the first caller meets the whole backlog.
        business.import(&format!(
            "date,time,name,phone\n{}",
            (0..IMPORTED).map(row).collect::<String>()
        ))?;
        let server = business.serve(&[])?;
        let mut slowest = Duration::ZERO;
        for index in 0..5 {
            slowest = slowest.max(confirmation_time(&server, &orbit, index)?);
            sleep(Duration::from_secs(2));
        }
        let written = calendar.writes.load(Relaxed);
        ensure!(
            (1..IMPORTED).contains(&written),
            "there was no backlog: the calendar got {written} writes"
        );
        println!(
            "| {name} | {:.1} s | {} |",
            slowest.as_secs_f64(),
            IMPORTED - written
        );
    }
    Ok(())
}

/// How many reminders went over a minute before that of a nearer appointment. Their words sort by time.
fn out_of_order(reminders: &[Text]) -> usize {
    let overtook = |text: &&Text| {
        reminders
            .iter()
            .any(|other| other.body < text.body && other.at > text.at + MINUTE)
    };
    reminders.iter().filter(overtook).count()
}

pub(crate) fn behind_reminders() -> Result<()> {
    let orbit = Orbit::start()?;
    let business = Business::new("reminders", &orbit.url)?;
    let zone = zone_at_noon();
    let texts = "[agents.clinic.texts]\nreminder = 'Remember {{ booking.date }} {{ booking.time }}'\n\
        remind_hours_before = 336\nmax_per_day = 5000\n";
    business.configure(&zone, texts)?;
    // They are booked 20 days ago, in no order, so that all of their reminders are due when the clock is set right.
    let server = business.serve(&["--now", &(Timestamp::now() - (20 * 24).hours()).to_string()])?;
    for index in (0..REMINDERS).map(|index| index * 7 % REMINDERS) {
        server.book(&number(index), place(2, index))?;
    }
    wait_for("the bookings' events", 5 * MINUTE, || {
        (server
            .log()
            .lines()
            .filter(|line| line.contains("published"))
            .count()
            >= REMINDERS)
            .then_some(())
    })?;
    drop(server);

    business.configure(&zone, &format!("{texts}{CONFIRMATION}"))?;
    let server = business.serve(&[])?;
    let started = Instant::now();
    let reminders = || -> Vec<_> {
        orbit
            .texts()
            .into_iter()
            .filter(|it| it.body.starts_with("Remember"))
            .collect()
    };
    let mut waits = Vec::new();
    while reminders().len() < REMINDERS {
        ensure!(
            started.elapsed() < 30 * MINUTE,
            "only {} reminders went",
            reminders().len()
        );
        // Not a whole minute, so that callers meet every part of the schedule's minute.
        sleep(Duration::from_secs(37));
        waits.push(confirmation_time(&server, &orbit, waits.len())?);
    }
    let reminders = reminders();
    let mut numbers: Vec<_> = reminders.iter().map(|text| &text.to).collect();
    numbers.sort();
    numbers.dedup();
    ensure!(
        numbers.len() == reminders.len(),
        "someone was reminded twice"
    );
    let last = reminders
        .iter()
        .map(|text| text.at - started)
        .max()
        .unwrap_or_default();
    heading("1,000 reminders due at once", &["", "Result"]);
    println!(
        "| The last one went after | {:.1} minutes |",
        last.as_secs_f64() / 60.0
    );
    println!(
        "| Answers of 429 from Orbit | {} |",
        orbit.throttled.load(Relaxed)
    );
    println!(
        "| Reminders that went over a minute before a nearer one | {} |",
        out_of_order(&reminders)
    );
    let slowest = waits.iter().max().copied().unwrap_or_default();
    println!(
        "| The slowest of {} new confirmations | {:.1} s |",
        waits.len(),
        slowest.as_secs_f64()
    );
    Ok(())
}
