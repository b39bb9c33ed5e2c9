//! The bookings that time off or a change of hours falls on, and the buttons that settle one or all of them.

use axum::Form;
use futures_util::future::try_join;
use jiff::civil::Date;
use orbit_hooks_records::Error;
use serde_json::json;

use super::{
    cards,
    notice::{Notice, Tone, counted},
    page::Page,
    problem::Problem,
    time_off, to_tell,
    typed::{Typed, sentence},
    visit::Visit,
};
use crate::{
    bookings::{self, Booking, Clashes, KeepOutcome, OpenClash, Reason, Remedy, SettleOutcome},
    speech::Confirmation,
};

/// The buttons for all of them reach only those that are shown.
const MAX_SHOWN: usize = 200;

/// One booking as the person saw it, so that a button never settles what has changed since.
struct Seen {
    confirmation: Confirmation,
    revision: u32,
    clash: String,
}

impl Seen {
    fn written(OpenClash { booking, clash, .. }: &OpenClash) -> String {
        format!(
            "{}.{}.{}",
            booking.confirmation,
            booking.revision,
            clash.fingerprint()
        )
    }

    fn read(text: &str) -> Option<Self> {
        let mut parts = text.split('.');
        Some(Self {
            confirmation: Confirmation::heard(parts.next()?)?,
            revision: parts.next()?.parse().ok()?,
            clash: parts.next()?.into(),
        })
    }
}

pub(super) async fn list(visit: Visit) -> Page {
    let local = visit.conventions();
    let agent = local.agent;
    let (mut open, customers) = try_join(
        bookings::open_clashes(&visit.businesses, agent),
        to_tell::rows(&visit),
    )
    .await?;
    let in_all = open.len();
    let off = visit.query.get("off").and_then(time_off::read_id);
    if let Some(off) = &off {
        open.retain(|it| off.falls_on(agent, &it.booking.place));
    }
    let count = open.len();
    open.truncate(MAX_SHOWN);
    let rows = open.iter().map(|it| {
        let colleague = |key: &String| json!({ "key": key, "name": agent.staff_name(key) });
        json!({
            "booking": cards::booking(&local, &it.booking, &Clashes::default()), "reason": it.clash.reason(),
            "seen": Seen::written(it), "colleagues": it.free_colleagues.iter().map(colleague).collect::<Vec<_>>(),
        })
    });
    visit.page(
        "clashes.html",
        json!({
            "rows": rows.collect::<Vec<_>>(), "count": count, "elsewhere": in_all - count,
            "off": off.map(|place| time_off::in_words(&local, &place)),
            "customers": customers, "sends_texts": agent.sends_texts(),
        }),
    )
}

enum Action {
    Keep,
    Cancel,
    Reassign(Option<String>),
    /// To the same time on that day.
    Move(Date),
}

impl Action {
    fn read(visit: &Visit, typed: &Typed) -> Result<Self, String> {
        match (typed.get("give_to"), typed.get("do")) {
            (Some(staff), _) => Ok(Self::Reassign(Some(staff.into()))),
            (_, Some("reassign")) => Ok(Self::Reassign(None)),
            (_, Some("keep")) => Ok(Self::Keep),
            (_, Some("cancel")) => Ok(Self::Cancel),
            (_, Some("move")) => {
                let date = typed
                    .date("date")?
                    .ok_or("choose the day to move them to")?;
                visit.check_year(date).map(|()| Self::Move(date))
            }
            _ => Err("choose what to do".into()),
        }
    }

    fn verb(&self) -> &'static str {
        match self {
            Self::Keep => "kept",
            Self::Cancel => "cancelled",
            Self::Reassign(_) => "reassigned",
            Self::Move(_) => "moved",
        }
    }
}

/// The booking as the action left it, or why that did nothing.
async fn carry_out(
    visit: &Visit,
    action: &Action,
    seen: &Seen,
    booking: &Booking,
) -> Result<Result<Box<Booking>, &'static str>, Error> {
    const CHANGED: &str = "it changed while you had this page open";
    const NO_CLASH: &str = "it is no longer a clash";
    let businesses = &visit.businesses;
    let agent = visit.agent();
    let remedy = match action {
        Action::Keep => {
            let kept =
                bookings::keep_booking(businesses, agent, &seen.confirmation, Some(&seen.clash));
            return Ok(match kept.await? {
                KeepOutcome::Kept(booking) => Ok(booking),
                KeepOutcome::Outdated => Err(CHANGED),
                KeepOutcome::NoClash(_) | KeepOutcome::NotFound => Err(NO_CLASH),
            });
        }
        Action::Cancel => Remedy::Cancel,
        Action::Reassign(staff) => Remedy::Reassign(staff.clone()),
        Action::Move(date) => {
            let time = agent.time_zone.to_datetime(booking.place.start).time();
            Remedy::Move(visit.conventions().time_on(*date, time))
        }
    };
    let settled = bookings::settle(
        businesses,
        agent,
        (&seen.confirmation, seen.revision),
        &remedy,
    );
    Ok(match (settled.await?, action) {
        (SettleOutcome::Done(booking), _) => Ok(booking),
        (SettleOutcome::NoClash, _) => Err(NO_CLASH),
        (SettleOutcome::Outdated, _) => Err(CHANGED),
        (SettleOutcome::Overlaps(_), _) => Err("they have another booking then"),
        (SettleOutcome::NotFree(_), Action::Reassign(None)) => Err("no colleague is free then"),
        (SettleOutcome::NotFree(_), Action::Reassign(_)) => Err("that colleague is not free then"),
        (SettleOutcome::NotFree(Reason::TooSoon), _) => Err("that time has passed"),
        (SettleOutcome::NotFree(_), _) => Err("the same time on that day is not free"),
    })
}

pub(super) async fn settle(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let local = visit.conventions();
    let action = match Action::read(&visit, &typed) {
        Ok(action) => action,
        Err(cause) => return visit.tell_back(&typed, "/clashes", &Notice::bad(sentence(&cause))),
    };
    let seen = typed
        .get("bookings")
        .unwrap_or_default()
        .split_whitespace()
        .map(Seen::read);
    let seen: Vec<_> = seen.collect::<Option<_>>().ok_or(Problem::FormUnreadable)?;
    if !(1..=MAX_SHOWN).contains(&seen.len()) {
        return Err(Problem::FormUnreadable);
    }
    let confirmations: Vec<_> = seen.iter().map(|it| &it.confirmation).collect();
    let stored = bookings::read_bookings(&visit.businesses, confirmations).await?;

    let verb = action.verb();
    let mut done = Vec::new();
    let mut left = Vec::new();
    let mut failure = None;
    for (at, one) in seen.iter().enumerate() {
        if !visit.has_time() || failure.is_some() {
            left.insert(
                0,
                format!(
                    "{} could not be reached in time. Press the button again.",
                    counted(seen.len() - at, "booking")
                ),
            );
            break;
        }
        let Some(booking) = stored
            .iter()
            .find(|it| it.confirmation == one.confirmation && it.agent == local.agent.id)
        else {
            left.push(format!(
                "The booking {} is no longer stored.",
                one.confirmation
            ));
            continue;
        };
        let whose = format!("{}, {}", booking.name, local.moment_of(&booking.place));
        match carry_out(&visit, &action, one, booking).await {
            Ok(Ok(booking)) => done.push(booking),
            Ok(Err(reason)) => left.push(format!("{whose}, was not {verb}, because {reason}.")),
            Err(error) => {
                left.insert(
                    0,
                    format!("{whose}, may not have been {verb}, because the diary did not answer."),
                );
                failure = Some(error);
            }
        }
    }

    let (tone, text) = match (&done[..], seen.len()) {
        ([], _) if failure.is_none() => (Tone::Bad, format!("Nothing was {verb}.")),
        ([], _) => (
            Tone::Bad,
            format!("No booking is known to have been {verb}."),
        ),
        ([only], 1) => (
            Tone::Good,
            format!(
                "{} {}, {}.",
                sentence(verb),
                only.name,
                cards::place_in_words(&local, &only.place)
            ),
        ),
        (all, count) if all.len() == count => {
            (Tone::Good, format!("All {count} bookings were {verb}."))
        }
        (some, count) => (
            Tone::Warn,
            sentence(&format!("{verb} {} of {count} bookings", some.len())),
        ),
    };
    let mut page = visit.tell_back(
        &typed,
        "/clashes",
        &Notice::new(tone, text).with_lines(&left),
    )?;
    if let Some(error) = failure {
        page.extensions_mut()
            .insert(orbit_hooks_app::Error::from(error));
    }
    Ok(page)
}
