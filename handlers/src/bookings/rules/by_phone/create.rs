//! A caller's new booking, which may turn out to be one that they have already. It never changes that one.

use std::ops::Range;

use futures_util::future::{try_join_all, try_join3};
use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::{
    own_bookings::OwnBookings,
    request::{BookingResult, NewBooking, ProofOutcome},
    target::Plan,
};
use crate::{
    bookings::{
        booking::{Actor, Attendee, Booking, ChangeKind, StoredBooking, read_stored_booking},
        rules::diary::{
            changes::create_writes,
            days::Diary,
            offers::{make_offer, read_lookahead},
            schedule::DayPlan,
        },
    },
    calls::{ActiveCall, Proof},
    config::Agent,
    speech::{Likeness, name_sound, same_name},
};

/// Whether `booking` already is all that `new` asks for. What `new` leaves out makes no difference.
fn is_repeat_of(agent: &Agent, new: &NewBooking, booking: &Booking) -> bool {
    booking.place.is_at(agent, new.at)
        && same_name::is_same(&booking.name, &new.name)
        && new.wanted.is_met_by(&booking.place)
        && new
            .wanted
            .party_size
            .is_none_or(|size| size == booking.party_size)
        && booking.has_details(new.callback.as_ref(), &new.details)
        && (booking.additional || !new.details.additional)
}

pub(crate) fn overlaps(booking: &Booking, interval: &Range<Timestamp>) -> bool {
    booking.place.start < interval.end && interval.start < booking.place.end
}

impl ActiveCall<'_> {
    pub(crate) async fn plan_creation(
        &mut self,
        new: &NewBooking,
    ) -> Result<(OwnBookings, Plan), Error> {
        let businesses = self.businesses;
        let agent = self.agent;
        let (mut own, ahead, mut withheld) = try_join3(
            self.own_bookings(true),
            read_lookahead(businesses, agent, new.at.date()),
            self.withheld_today(),
        )
        .await?;
        let number = self.number().cloned();
        let attendee = Attendee {
            name: &new.name,
            owner: number.as_ref(),
            callback: new.callback.as_ref(),
            otherwise: self.id,
            by: Actor::Caller,
            details: &new.details,
        };
        let start = agent
            .time_zone
            .to_timestamp(new.at)
            .unwrap_or(Timestamp::MIN);
        let interval = new.wanted.interval_at(agent, start);
        let unseen = self
            .unseen(&own, &ahead.diary, &attendee.holders(), &interval)
            .await?;
        own.all.extend(unseen);
        self.judge(&mut own, &Proof::default());
        if let Some(plan) = self.plan_if_already_booked(&mut own, new, &interval) {
            let day =
                DayPlan::without(agent, &new.wanted, new.at.date(), &ahead.diary, plan.hold());
            return Ok((own, plan.with_places_left(&day)));
        }
        if let Some(cap) = self.cap_reached(&own, &mut withheld).await? {
            return Ok((own, BookingResult::TooManyBookings(cap).into()));
        }
        let day = DayPlan::new(agent, &new.wanted, new.at.date(), &ahead.diary);
        let plan = match day.slot(new.at.time(), businesses.clock().business()) {
            Ok(place) => {
                let (booking, mut writes) = create_writes(
                    businesses,
                    &agent.id,
                    &ahead.diary,
                    &attendee,
                    place,
                    &new.wanted,
                )?;
                writes.extend(self.count_booking(&booking.confirmation, new.for_caller, withheld));
                self.done(&own, booking, Some(ChangeKind::Created), writes)
                    .with_places_left(&day)
            }
            Err(_) => {
                let asked = (new.at.date(), Some(new.at.time()));
                BookingResult::NotFree(Box::new(
                    make_offer(businesses, agent, ahead, asked, &new.wanted).await?,
                ))
                .into()
            }
        };
        Ok((own, plan))
    }

    /// The answer to a repeat, or to a request that could mean either a correction or one more booking.
    fn plan_if_already_booked(
        &mut self,
        own: &mut OwnBookings,
        new: &NewBooking,
        interval: &Range<Timestamp>,
    ) -> Option<Plan> {
        let repeats = own
            .all
            .iter()
            .filter(|stored| is_repeat_of(self.agent, new, &stored.booking));
        let repeated = repeats
            .min_by_key(|stored| stored.booking.additional)
            .cloned();
        let met: Vec<Booking> = match &repeated {
            Some(stored) => vec![stored.booking.clone()],
            None if new.details.additional => return None,
            None => {
                // A name that would prove a booking could also be that booking's name, heard again.
                let is_near = |booking: &&Booking| {
                    same_name::is_near(&booking.name, &new.name)
                        || name_sound::likeness(&new.name, &booking.name) == Likeness::Whole
                };
                own.bookings()
                    .filter(|booking| overlaps(booking, interval))
                    .filter(is_near)
                    .cloned()
                    .collect()
            }
        };
        if met.is_empty() {
            return None;
        }
        let field = self
            .agent
            .booking()
            .proof_field()
            .and_then(|key| new.details.fields.get(key))
            .cloned();
        let request = Proof {
            name: Some(new.name.clone()),
            date: Some(new.at.date()),
            field,
        };
        let proof = self.judge_request(own, &request, &met);
        Some(match repeated {
            Some(stored) if proof == ProofOutcome::Right => {
                // A booking from an earlier call has had its text, and gets no other.
                let text = self.made(&stored.booking).then_some(ChangeKind::Created);
                let writes = vec![stored.check()];
                self.done(own, stored.booking, text, writes)
            }
            _ => BookingResult::AlreadyBooked(self.heard(&met, proof)).into(),
        })
    }

    /// The bookings that the diary has under one person's hashes and `own` lacks, as it does one that another
    /// call made between the two reads. There is rarely any, and so no further read.
    pub(crate) async fn unseen(
        &self,
        own: &OwnBookings,
        diary: &Diary<'_>,
        holders: &[String],
        interval: &Range<Timestamp>,
    ) -> Result<Vec<StoredBooking>, Error> {
        let mut holds = diary.held_by(holders, interval);
        holds.retain(|hold| own.bookings().all(|booking| booking.hold != hold.id));
        let confirmations = holds
            .into_iter()
            .filter_map(|hold| hold.confirmation.as_ref());
        let reads: Vec<_> = confirmations
            .map(|code| read_stored_booking(self.businesses, code))
            .collect();
        let found = try_join_all(reads).await?.into_iter().flatten();
        Ok(found
            .filter(|stored| self.is_upcoming(&stored.booking))
            .collect())
    }

    /// The other bookings of `booking`'s person that it would overlap in `interval`.
    pub(crate) async fn same_person_during(
        &self,
        own: &OwnBookings,
        diary: &Diary<'_>,
        booking: &Booking,
        interval: &Range<Timestamp>,
    ) -> Result<Vec<Booking>, Error> {
        let unseen = self
            .unseen(own, diary, std::slice::from_ref(&booking.holder), interval)
            .await?;
        let is_theirs = |other: &&Booking| {
            other.confirmation != booking.confirmation
                && overlaps(other, interval)
                && same_name::is_same(&other.name, &booking.name)
        };
        let all = own
            .bookings()
            .chain(unseen.iter().map(|stored| &stored.booking));
        Ok(all.filter(is_theirs).cloned().collect())
    }
}
