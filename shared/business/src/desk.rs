//! What the front desk does to the diary. Notice, horizon and the slot grid bind callers only.

use std::ops::Range;

use futures_util::{
    StreamExt, TryStreamExt,
    future::{try_join_all, try_join4},
    stream,
};
use jiff::{SignedDuration, Timestamp, civil::DateTime, tz::AmbiguousOffset};
use orbit_hooks_agent_config::{Agent, Phone};

use crate::{
    Actor, Booking, Business, Confirmation, Error, Place, Reason, Wanted,
    booking::Party,
    diary::Hold,
    keys::{self, CallerId},
    names,
    privacy::Privacy,
    records::{Attempts, link},
    schedule::{DayPlan, span},
};

const DAY: SignedDuration = SignedDuration::from_hours(24);

pub struct DeskBooking {
    pub at: DateTime,
    pub name: String,
    /// A call from it can see and change the booking.
    pub owner: Option<Phone>,
    pub callback: Option<Phone>,
    pub wanted: Wanted,
    pub outside_hours: bool,
    pub imported: bool,
}

impl DeskBooking {
    /// Whether this is `booking`, as it stands or as it was before a move.
    pub fn describes(&self, agent: &Agent, booking: &Booking) -> bool {
        let starts_then = |start| agent.time_zone.to_datetime(start) == self.at;
        let stands = starts_then(booking.place.start) && self.wanted.is_met_by(&booking.place);
        booking.agent == agent.id
            && (booking.name.is_empty() || names::comparable(&booking.name) == names::comparable(&self.name))
            && (stands || booking.vacated.iter().any(|left| starts_then(left.start)))
    }
}

pub enum Added {
    New(Confirmation),
    /// It is in the diary, or was imported before and has been moved or cancelled since.
    Already(Option<Confirmation>),
    /// The same person has a booking then, with other staff, service or length.
    Differs(Confirmation),
    NotFree(Reason),
    /// An import never brings back someone who was erased.
    Erased,
}

pub struct TimeOff {
    pub interval: Range<Timestamp>,
    /// The whole business where there is none.
    pub wanted: Wanted,
}

pub enum Entry {
    Booking(Box<Booking>),
    TimeOff(Place),
}

impl Business {
    pub async fn add_booking(&self, agent: &Agent, new: &DeskBooking) -> Result<Added, Error> {
        let candidates = agent.time_zone.to_ambiguous_timestamp(new.at);
        let skipped = matches!(candidates.offset(), AmbiguousOffset::Gap { .. });
        let (false, Ok(start)) = (skipped, candidates.earlier()) else {
            return Ok(Added::NotFree(Reason::Closed));
        };
        let by = if new.imported { Actor::Import } else { Actor::Desk };
        let party = Party {
            name: &new.name,
            owner: new.owner.as_ref(),
            callback: new.callback.as_ref(),
            otherwise: "desk",
            by,
        };
        let row = keys::imported(&[&agent.id, &party.holder(), &start.to_string()]);
        let mut attempts = Attempts::default();
        loop {
            let caller = async {
                match &new.owner {
                    Some(phone) => self.caller(agent, phone).await.map(Some),
                    None => Ok(None),
                }
            };
            let day = span(agent, new.at.date(), new.at.date());
            // The owner's wishes come with the caller.
            let callback = new.callback.iter().filter(|_| new.imported && new.callback != new.owner);
            let wishes =
                try_join_all(callback.map(|phone| self.read::<Privacy>(CallerId::of(phone).privacy())));
            let (caller, diary, row, wishes) =
                try_join4(caller, self.diary(&agent.id, &day), self.read(row.clone()), wishes).await?;
            let wishes = caller.iter().map(|caller| &caller.privacy).chain(&wishes);
            let erased = new.imported && wishes.filter_map(|read| read.value.as_ref()).any(Privacy::erased);
            match diary.held_by(&party.holder(), start) {
                Some(Hold { place, confirmation: Some(other), .. }) if !new.wanted.is_met_by(place) => {
                    return Ok(Added::Differs(other.clone()));
                }
                Some(hold) => return Ok(Added::Already(hold.confirmation.clone())),
                None if erased => return Ok(Added::Erased),
                None if new.imported && row.value.is_some() => return Ok(Added::Already(None)),
                None => {}
            }
            let place = match DayPlan::new(agent, &new.wanted, new.at.date(), &diary)
                .fit(start, !new.outside_hours)
            {
                Ok(place) if place.end > self.clock.business() => place,
                Ok(_) => return Ok(Added::NotFree(Reason::TooSoon)),
                Err(reason) => return Ok(Added::NotFree(reason)),
            };
            let (booking, mut writes) =
                self.create(&agent.id, &diary, &party, place, new.wanted.staff.is_some())?;
            if new.imported {
                let expires_at = self.days_after(booking.place.end, 1);
                writes.push(row.replace(&(), expires_at));
                writes.extend(party.owner.map(|phone| link(&CallerId::of(phone), &row.key, expires_at)));
            }
            if let Some(caller) = caller.filter(|caller| !caller.opted_out() && !agent.opt_out_by_default) {
                let mut profile = caller.profile.value.clone().unwrap_or_default();
                profile.first_name = profile.first_name.or(names::first_name(&new.name));
                writes.extend([caller.privacy.check(), self.save_profile(&caller.profile, &profile)]);
            }
            if self.commit(writes, &mut attempts).await? {
                return Ok(Added::New(booking.confirmation));
            }
        }
    }

    pub async fn booking(&self, confirmation: &Confirmation) -> Result<Option<Booking>, Error> {
        Ok(self.stored_booking(confirmation).await?.map(|stored| stored.booking))
    }

    /// Returns the booking as it was before, so `cancelled` says whether it already had been.
    pub async fn cancel_booking(&self, confirmation: &Confirmation) -> Result<Option<Booking>, Error> {
        let mut attempts = Attempts::default();
        loop {
            let Some(stored) = self.stored_booking(confirmation).await? else { return Ok(None) };
            if stored.booking.cancelled
                || self.commit(self.cancel(&stored, Actor::Desk), &mut attempts).await?
            {
                return Ok(Some(stored.booking));
            }
        }
    }

    /// Bookings and time off that overlap `interval`, earliest first.
    pub async fn entries(&self, agent: &Agent, interval: &Range<Timestamp>) -> Result<Vec<Entry>, Error> {
        let diary = self.diary(&agent.id, interval).await?;
        let entry = async |hold: &Hold| match &hold.confirmation {
            None => Ok::<_, Error>(Some(Entry::TimeOff(hold.place.clone()))),
            Some(confirmation) => {
                let booking = self.booking(confirmation).await?;
                Ok(booking
                    .filter(|booking| booking.hold == hold.id)
                    .map(|booking| Entry::Booking(Box::new(booking))))
            }
        };
        let entries: Vec<_> =
            stream::iter(diary.holds(interval)).map(entry).buffered(16).try_collect().await?;
        Ok(entries.into_iter().flatten().collect())
    }

    /// Closes an interval to new bookings, and returns those that are already in it.
    pub async fn block(&self, agent: &Agent, off: &TimeOff) -> Result<Vec<Booking>, Error> {
        let staff = &off.wanted.staff;
        let (start, end) = (off.interval.start, off.interval.end);
        let id = keys::digest(&[&start.to_string(), &end.to_string(), staff.as_deref().unwrap_or_default()]);
        let place = Place { start, end, staff: staff.clone(), service: None };
        let hold = Hold { id, place, confirmation: None, holder: String::new() };
        self.edit_days(agent, &off.interval, |holds| {
            holds.retain(|other| other.id != hold.id);
            holds.push(hold.clone());
        })
        .await?;
        let clashes = self.entries(agent, &off.interval).await?.into_iter().filter_map(|entry| match entry {
            Entry::Booking(booking) if staff.is_none() || *staff == booking.place.staff => Some(*booking),
            _ => None,
        });
        Ok(clashes.collect())
    }

    /// Removes, whole, each stretch of the same person's time off that overlaps. Returns them.
    pub async fn unblock(&self, agent: &Agent, off: &TimeOff) -> Result<Vec<Place>, Error> {
        let diary = self.diary(&agent.id, &off.interval).await?;
        let mut removed = Vec::new();
        for hold in diary.holds(&off.interval) {
            if hold.confirmation.is_none() && hold.place.staff == off.wanted.staff {
                self.edit_days(agent, &hold.place.interval(), |holds| {
                    holds.retain(|other| other.id != hold.id)
                })
                .await?;
                removed.push(hold.place.clone());
            }
        }
        Ok(removed)
    }

    /// Edits a day at a time, since a long holiday has more days than one commit takes.
    pub(crate) async fn edit_days(
        &self,
        agent: &Agent,
        interval: &Range<Timestamp>,
        change: impl Fn(&mut Vec<Hold>),
    ) -> Result<(), Error> {
        let mut start = interval.start;
        while start < interval.end {
            let piece = start..interval.end.min(start + DAY);
            self.edit_diary(&agent.id, &piece, &change).await?;
            start = piece.end;
        }
        Ok(())
    }

    pub(crate) async fn edit_diary(
        &self,
        agent: &str,
        interval: &Range<Timestamp>,
        change: impl Fn(&mut Vec<Hold>),
    ) -> Result<(), Error> {
        let mut attempts = Attempts::default();
        loop {
            let writes = self.diary(agent, interval).await?.rewrite(interval, &change)?;
            if self.commit(writes, &mut attempts).await? {
                return Ok(());
            }
        }
    }
}
