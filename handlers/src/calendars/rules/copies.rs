//! Lets one worker at a time bring a booking's event up to date, so that no older write can land last.
//!
//! A booking has one record for each place that its event went to, so a new `url` never hides the old event.

use std::time::Duration;

use futures_util::future::try_join;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, Lease, Record, keys::digest};

use super::subject::{Subject, read_standing};
use crate::{
    businesses::Businesses,
    calendars::{
        config::Calendar,
        event_copy::{Address, EventCopy},
        records::EVENT_COPY,
    },
    personal_data::{CallerId, link},
    speech::Confirmation,
};

/// Longer than a worker waits for a calendar.
const LEASE: Duration = Duration::from_secs(20);

/// One outside calendar, under one key of config.
pub(crate) struct Destination<'a> {
    pub key: &'a str,
    /// See [`target`].
    pub target: String,
    pub address: Address,
    /// The settings that send bookings there. Without them, events are only taken out.
    pub writer: Option<&'a Calendar>,
}

/// The right to write one event, until [`settle_copy`] ends it.
pub(crate) struct EventWrite {
    /// As it was before the claim.
    pub copy: EventCopy,
    /// `None` where the calendar should have no event for it, or none with anyone's details.
    pub subject: Option<Subject>,
    /// The booking was erased after it took place, so its event stays and loses its details.
    pub anonymous: bool,
    /// This write only finishes a removal. The booking has come back since, and needs another.
    pub needs_another: bool,
    key: Key,
    until: Lease,
}

pub(crate) enum CopyClaim {
    UpToDate,
    Busy,
    Write(Box<EventWrite>),
}

/// What a failed write may have done to the calendar.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    /// It was refused, or was never sent.
    None,
    /// The server broke down over it.
    Unknown,
    /// It was sent and not answered, so it may still take effect.
    Pending,
}

/// Tells a calendar from any other that config has had under the same key. `url` has its secrets filled in.
pub(crate) fn target(id: &str, url: &str) -> String {
    digest(&[id, url])[..12].into()
}

/// What the tag of each of a business's events begins with.
pub(crate) fn business_tag(agent: &str) -> String {
    format!("t{}", &digest(&[agent])[..6])
}

pub(super) fn confirmation_of(key: &Key) -> Option<Confirmation> {
    Confirmation::heard(key.sk.split('#').next()?)
}

/// All that was written under one key of config, wherever it went.
pub(crate) async fn copies(
    businesses: &Businesses,
    calendar: &str,
) -> Result<Vec<(Confirmation, EventCopy)>, Error> {
    let all = businesses
        .records
        .all::<EventCopy>(&EVENT_COPY.partition(calendar), None)
        .await?;
    Ok(all
        .into_iter()
        .filter_map(|read| Some((confirmation_of(&read.key)?, read.value?)))
        .collect())
}

/// The first place that an event went to is stored under its confirmation, and later ones add their target.
async fn read_copy(
    businesses: &Businesses,
    calendar: &str,
    target: &str,
    confirmation: &Confirmation,
) -> Result<Record<EventCopy>, Error> {
    let partition = EVENT_COPY.partition(calendar);
    let first = confirmation.to_string();
    let items = businesses.records.starting_with(&partition, &first).await?;
    let name = if items.is_empty() {
        first
    } else {
        format!("{first}#{target}")
    };
    let mut unused = Record::absent(EVENT_COPY.key(calendar, name));
    for item in items {
        let read = businesses.records.decode::<EventCopy>(item)?;
        match &read.value {
            Some(copy) if copy.target == target => return Ok(read),
            None if read.key == unused.key => unused = read,
            _ => {}
        }
    }
    Ok(unused)
}

pub(crate) async fn claim_copy(
    businesses: &Businesses,
    destination: &Destination<'_>,
    confirmation: &Confirmation,
) -> Result<CopyClaim, Error> {
    let Destination {
        key: calendar,
        target,
        address,
        writer,
    } = destination;
    let decide = || async {
        let (read, standing) = try_join(
            read_copy(businesses, calendar, target, confirmation),
            read_standing(businesses, *writer, confirmation),
        )
        .await?;
        let mut copy = read.value.clone().unwrap_or_default();
        let subject = standing.subject;
        let is_over = copy
            .interval
            .as_ref()
            .is_some_and(|it| it.end <= businesses.clock().business());
        let anonymous = standing.is_erased && is_over && !copy.removing;
        let is_current = copy.revision == subject.as_ref().map(|it| it.revision)
            && (anonymous || copy.interval.is_some() == subject.is_some());
        if is_current && !copy.unfinished {
            return Ok((Vec::new(), CopyClaim::UpToDate));
        }
        if copy.writing_until.is_held(businesses.clock()) {
            return Ok((Vec::new(), CopyClaim::Busy));
        }
        // Otherwise the event could be written again under an id that is already in the provider's bin.
        let needs_another = copy.removing && subject.is_some();
        let subject = subject.filter(|_| !needs_another);
        if !copy.may_exist() {
            copy.tag = business_tag(&address.agent) + &digest(&[calendar, target])[..6];
        }
        let lasts = subject.as_ref().and_then(|it| {
            businesses.records.days_after(
                it.event.interval.end,
                businesses.config().retention.booking_days,
            )
        });
        let expires_at = lasts.max(read.expires_at);
        let until = Lease::take(businesses.clock(), LEASE);
        let claimed = EventCopy {
            target: target.clone(),
            address: Some(address.clone()),
            unfinished: true,
            removing: subject.is_none() && !anonymous,
            writing_until: until,
            ..copy.clone()
        };
        let mut writes = vec![read.replace(&claimed, expires_at)];
        // Before the details leave, so that any erasure from now on finds the event.
        let numbers = subject.iter().flat_map(|it| &it.numbers);
        writes.extend(numbers.map(|phone| link(&CallerId::of(phone), &read.key, expires_at)));
        writes.extend(standing.unchanged);
        let lease = EventWrite {
            copy,
            subject,
            anonymous,
            needs_another,
            key: read.key,
            until,
        };
        Ok((writes, CopyClaim::Write(Box::new(lease))))
    };
    businesses.records.transact(decide).await
}

/// Ends a claim. `outcome` is the generation that the event's id has from now on, or how the write failed.
pub(crate) async fn settle_copy(
    businesses: &Businesses,
    lease: &EventWrite,
    outcome: &Result<u32, (Effect, String)>,
) -> Result<(), Error> {
    let EventWrite {
        copy: before,
        subject,
        anonymous,
        ..
    } = lease;
    let note = || async {
        let read = businesses
            .records
            .read::<EventCopy>(lease.key.clone())
            .await?;
        // A worker that was held up for longer than its lease knows less than the one that came after it.
        let Some(mut copy) = read
            .value
            .clone()
            .filter(|it| it.writing_until == lease.until)
        else {
            return Ok((Vec::new(), ()));
        };
        copy.writing_until = Lease::FREE;
        match outcome {
            Ok(generation) => {
                if !anonymous {
                    copy.interval = subject.as_ref().map(|it| it.event.interval.clone());
                }
                copy.generation = *generation;
                copy.revision = subject.as_ref().map(|it| it.revision);
                copy.unfinished = copy.interval.is_some() && copy.erasures != before.erasures;
                copy.erasures = if copy.unfinished { copy.erasures } else { 0 };
                copy.removing = false;
                copy.failures = 0;
                copy.obstacle = None;
            }
            Err((effect, cause)) => {
                copy.failures = copy.failures.saturating_add(1);
                copy.obstacle = (subject.is_none() || copy.awaits_erasure()).then(|| cause.clone());
                match effect {
                    Effect::None => {
                        copy.unfinished = before.may_exist();
                        copy.removing = before.removing;
                    }
                    Effect::Unknown => {}
                    // The lease is kept, so that no newer write can come before this one.
                    Effect::Pending => copy.writing_until = lease.until,
                }
            }
        }
        Ok((vec![read.replace(&copy, read.expires_at)], ()))
    };
    businesses.records.transact(note).await
}

/// Changes the record of one event, where there is one, without claiming it.
pub(crate) async fn amend_copy(
    businesses: &Businesses,
    calendar: &str,
    target: &str,
    confirmation: &Confirmation,
    change: impl Fn(&mut EventCopy),
) -> Result<(), Error> {
    let amend = || async {
        let read = read_copy(businesses, calendar, target, confirmation).await?;
        let mut copy = read.value.clone();
        copy.iter_mut().for_each(&change);
        let changed = copy.filter(|copy| Some(copy) != read.value.as_ref());
        Ok((
            changed
                .map(|copy| read.replace(&copy, read.expires_at))
                .into_iter()
                .collect(),
            (),
        ))
    };
    businesses.records.transact(amend).await
}
