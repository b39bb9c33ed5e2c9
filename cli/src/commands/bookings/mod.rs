//! The front desk's commands for the diary.

mod add;
mod block;
mod clashes;
mod import;
mod keep;
mod list;
mod mark;
mod named;
mod reschedule;
mod sessions;

use anyhow::{Context, Result, anyhow, ensure};
use jiff::civil::{Date, DateTime, Time};
use orbit_hooks_handlers::{
    Agent, Businesses,
    bookings::{self, Booking, ChangeKind, Reason, Slot},
    speech::{Confirmation, when},
};

use crate::{
    csv::cells,
    options::{self, Records},
    output,
};

#[derive(clap::Subcommand)]
pub(crate) enum Bookings {
    /// List bookings and time off
    List(list::List),
    /// Make a booking
    Add(add::Add),
    /// Move a booking
    Move(reschedule::Move),
    /// Cancel a booking
    Cancel {
        confirmation: String,
        /// The business. The confirmation is enough to find it
        #[arg(long)]
        agent: Option<String>,
        #[command(flatten)]
        records: Records,
    },
    /// Keep a booking that time off or a change of hours falls on, so that it is no longer marked as a clash
    Keep(named::Named),
    /// Mark a booking as arrived or as a no-show, or take the mark off
    Mark(mark::Mark),
    /// List the bookings that time off or a change of hours falls on, or settle them
    Clashes(clashes::Clashes),
    /// List the sessions of classes, with the places that are taken
    Sessions(sessions::List),
    /// Cancel one session of a class, with every booking in it
    CancelSession(sessions::Named),
    /// Let a cancelled session be booked again
    ReopenSession(sessions::Named),
    /// Close days or hours to new bookings
    Block(block::Block),
    /// Remove the time off that overlaps these days or hours
    Unblock(block::Period),
    /// Add the bookings in a CSV file, such as another tool's export
    Import(import::Import),
}

impl Bookings {
    pub(crate) async fn run(self) -> Result<()> {
        match self {
            Self::List(command) => command.run().await,
            Self::Add(command) => command.run().await,
            Self::Cancel {
                confirmation,
                agent,
                records,
            } => {
                cancel(
                    &diary_to_change(&records).await?,
                    &confirmation,
                    agent.as_deref(),
                )
                .await
            }
            Self::Move(command) => command.run().await,
            Self::Keep(booking) => keep::keep(booking).await,
            Self::Mark(command) => command.run().await,
            Self::Clashes(command) => command.run().await,
            Self::Sessions(command) => command.run().await,
            Self::CancelSession(session) => session.cancel().await,
            Self::ReopenSession(session) => session.reopen().await,
            Self::Block(command) => command.run().await,
            Self::Unblock(period) => period.unblock().await,
            Self::Import(command) => command.run().await,
        }
    }
}

/// With no server running, a command may be the first thing to open a diary after an upgrade.
async fn diary_to_change(records: &Records) -> Result<Businesses> {
    let businesses = records.businesses_to_change().await?;
    for agent in businesses.config().agents.values() {
        bookings::keep_at_upgrade(&businesses, agent).await?;
    }
    Ok(businesses)
}

async fn cancel(businesses: &Businesses, typed: &str, agent: Option<&str>) -> Result<()> {
    let confirmation = Confirmation::heard(typed).context("a confirmation has ten digits")?;
    if let Some(key) = agent {
        let agent = options::agent(businesses.config(), Some(key))?;
        let booking = bookings::read_booking(businesses, &confirmation).await?;
        ensure!(
            booking.is_some_and(|it| it.agent == agent.id),
            "no booking at {} has the confirmation {confirmation}",
            agent.name
        );
    }
    let booking = bookings::cancel_booking(businesses, &confirmation).await?;
    let booking =
        booking.with_context(|| format!("no booking has the confirmation {confirmation}"))?;
    let verb = if booking.cancelled {
        "Already cancelled"
    } else {
        "Cancelled"
    };
    output::line(format_args!("{verb}: {}", summary(businesses, &booking)));
    if !booking.cancelled {
        warn_if_not_texted(businesses, &booking, ChangeKind::Cancelled).await;
    }
    Ok(())
}

/// At a business that sends texts, people count on one going.
async fn warn_if_not_texted(businesses: &Businesses, booking: &Booking, change: ChangeKind) {
    let agent = businesses.config().agents.get(&booking.agent);
    if let Some(agent) = agent.filter(|it| it.sends_texts())
        && let Ok(Some(reason)) = bookings::why_not_texted(businesses, agent, booking, change).await
    {
        eprintln!("warning: they will get no text, because {reason}");
    }
}

fn summary(businesses: &Businesses, booking: &Booking) -> String {
    let start = booking.place.start;
    let start = businesses
        .config()
        .agents
        .get(&booking.agent)
        .map_or(start.to_string(), |agent| {
            output::booked(agent, &booking.place)
        });
    format!("{} {start} {}", booking.confirmation, booking.name)
}

/// Such as `Tue 2026-05-19 at 10:00`, or `Tue 2026-05-19, arriving 08:00-12:00`.
fn when_booked(agent: &Agent, place: &Slot) -> String {
    let start = agent.time_zone.to_datetime(place.start);
    match place.arrival_window(agent) {
        Some(window) => format!("{}, arriving {window}", start.strftime("%a %F")),
        None => start.strftime("%a %F at %R").to_string(),
    }
}

fn date(businesses: &Businesses, agent: &Agent, typed: &str) -> Result<Date> {
    let today = agent
        .time_zone
        .to_datetime(businesses.clock().business())
        .date();
    when::date_in(agent.language, typed, today).ok_or_else(|| {
        match when::ambiguity(agent.language, typed, today) {
            Some(days) => anyhow!("`{typed}` could be {days}. Write it as YYYY-MM-DD"),
            None => anyhow!("`{typed}` is not a date such as {today}, tomorrow or Tuesday"),
        }
    })
}

fn time(typed: &str) -> Result<Time> {
    cells::time(typed).map_err(anyhow::Error::msg)
}

/// `2:30` is in the afternoon where the business is open only then, unless its hours do not count.
fn moment(
    businesses: &Businesses,
    agent: &Agent,
    (day, clock): (&str, &str),
    outside_hours: bool,
) -> Result<DateTime> {
    let day = date(businesses, agent, day)?;
    let literal = day.to_datetime(time(clock)?);
    if outside_hours {
        return Ok(literal);
    }
    Ok(when::meant(&agent.hours, day, &when::times(clock)).unwrap_or(literal))
}

fn differs(booking: &str) -> String {
    format!(
        "this name already has {booking} then, with another start, staff, service, length, party size, number to call back or field"
    )
}

fn refusal(agent: &Agent, service: Option<&String>, reason: Reason) -> String {
    let usual = match reason {
        Reason::Taken | Reason::Full | Reason::Short(_) | Reason::SessionCancelled => {
            "that time is taken"
        }
        Reason::TooSoon => "that time has passed",
        Reason::StaffAway => "nobody who could take it works then, or they have time off",
        Reason::DayFull => bookings::DAY_IS_FULL,
        Reason::Closed | Reason::NotASlot | Reason::NotOffered | Reason::TooFarAhead => {
            "the business is closed then. --outside-hours overrides opening hours, but not time off"
        }
    };
    reason
        .cause_in_words(agent, service)
        .unwrap_or(usual.into())
}
