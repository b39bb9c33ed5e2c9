//! A caller's booking, reschedule or cancellation: one round of reads, then one commit.

use futures_util::future::{try_join, try_join3};
use jiff::civil::{Date, Time};
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::Write;
use orbit_hooks_records::Error;

use crate::{
    calls::call::Call,
    calls::guesses::Guesses,
    diary::booking::{Actor, Attendee, Booking, StoredBooking, read_stored_booking},
    diary::changes::{callback_writes, cancel_writes, create_writes, reschedule_writes},
    diary::confirmation::Confirmation,
    diary::offers::{make_offer, read_lookahead},
    diary::schedule::{DayPlan, Offer, Reason},
    diary::slot::{Slot, SlotQuery},
    people::caller::{Caller, save_profile},
    text::names,
};

/// Each costs a read in every later lookup.
const MAX_CONFIRMATIONS_PER_CALL: usize = 10;

/// What a caller asks to have done.
pub enum BookingRequest {
    /// Make a booking.
    Create {
        /// In the business's zone.
        date: Date,
        /// In the business's zone.
        time: Time,
        /// With whom, and for what.
        wanted: SlotQuery,
        /// Who will attend.
        name: String,
        /// A number to call back.
        callback: Option<Phone>,
        /// Whether the caller is the one who will attend.
        for_caller: bool,
    },
    /// Move a booking.
    Reschedule {
        /// The new date.
        date: Date,
        /// The new time.
        time: Time,
        /// Other staff or another service, if they are to change.
        wanted: SlotQuery,
        /// As the caller said it. Without it, their only booking is meant.
        confirmation: Option<String>,
    },
    /// Cancel a booking.
    Cancel {
        /// As the caller said it. Without it, their only booking is meant.
        confirmation: Option<String>,
    },
}

/// How a request ended.
pub enum BookingOutcome {
    /// It was done, now or before.
    Done(Confirmation, Slot),
    /// That time cannot be booked.
    NotFree(Offer),
    /// This person has a booking at that time already, with other staff or for another service.
    Differs(Confirmation, Slot),
    /// The caller has several bookings and named none.
    Which(Vec<Booking>),
    /// The caller has no such booking.
    NotFound,
    /// The call has passed a cap on wrong confirmations.
    TooManyGuesses,
}

struct Plan {
    outcome: BookingOutcome,
    writes: Vec<Write>,
}

impl From<BookingOutcome> for Plan {
    fn from(outcome: BookingOutcome) -> Self {
        Self { outcome, writes: Vec::new() }
    }
}

impl Plan {
    fn done(confirmation: &Confirmation, place: &Slot, writes: Vec<Write>) -> Self {
        Self { outcome: BookingOutcome::Done(confirmation.clone(), place.clone()), writes }
    }
}

/// The booking that a request means, or the answer to give without one.
enum Target {
    Found(Box<StoredBooking>),
    Unclear(BookingOutcome),
    WrongGuess(String, Guesses),
}

fn as_heard(confirmation: &str) -> String {
    Confirmation::heard(confirmation).map_or_else(|| confirmation.into(), |code| code.to_string())
}

impl BookingRequest {
    /// What was meant, whatever the spelling.
    fn fingerprint(&self) -> String {
        let code = |said: &Option<String>| said.as_deref().map(as_heard);
        match self {
            Self::Create { date, time, wanted, name, callback, .. } => {
                let who = (names::comparable(name), callback.as_ref().map(Phone::as_str));
                format!("create {date} {time} {:?} {:?} {who:?}", wanted.staff, wanted.service)
            }
            Self::Reschedule { date, time, wanted, confirmation } => {
                format!(
                    "reschedule {date} {time} {:?} {:?} {:?}",
                    wanted.staff,
                    wanted.service,
                    code(confirmation)
                )
            }
            Self::Cancel { confirmation } => format!("cancel {:?}", code(confirmation)),
        }
    }
}

impl Call<'_> {
    /// Every outcome commits, even one that changes no booking, so that a write which stalled
    /// earlier cannot land after the caller has heard this answer.
    pub async fn book(&mut self, request: &BookingRequest) -> Result<BookingOutcome, Error> {
        self.transact(|mut call| async move {
            let write = call.repeat_of(&[&request.fingerprint()]);
            let Plan { outcome, writes } = match write.result.clone().map(serde_json::from_value) {
                Some(Ok((confirmation, place))) => BookingOutcome::Done(confirmation, place).into(),
                _ => call.plan(request).await?,
            };
            let result = match &outcome {
                BookingOutcome::Done(confirmation, place) => {
                    call.remember(confirmation);
                    Some(serde_json::json!([confirmation, place]))
                }
                _ => None,
            };
            call.advance(&write, result);
            Ok((call, Some(writes), outcome))
        })
        .await
    }

    fn remember(&mut self, confirmation: &Confirmation) {
        let known = &mut self.record.confirmations;
        known.retain(|other| other != confirmation);
        known.insert(0, confirmation.clone());
        known.truncate(MAX_CONFIRMATIONS_PER_CALL);
    }

    async fn plan(&mut self, request: &BookingRequest) -> Result<Plan, Error> {
        let mut name_to_learn = None;
        let (caller, mut plan) = match request {
            BookingRequest::Create { date, time, wanted, name, callback, for_caller } => {
                name_to_learn = for_caller.then_some(name);
                self.plan_creation(*date, *time, wanted, name, callback.as_ref()).await?
            }
            BookingRequest::Reschedule { date, time, wanted, confirmation } => {
                self.plan_move(*date, *time, wanted, confirmation.as_deref()).await?
            }
            BookingRequest::Cancel { confirmation } => {
                self.plan_cancellation(confirmation.as_deref()).await?
            }
        };
        // The profile orders a caller's writes across calls, as the call's record does within one.
        if let Some(caller) = &caller {
            let mut profile = caller.profile.value.clone().unwrap_or_default();
            let booked = matches!(plan.outcome, BookingOutcome::Done(..));
            if booked && profile.first_name.is_none() && !self.is_private(Some(caller)) {
                profile.first_name = name_to_learn.and_then(|name| names::first_name(name));
                plan.writes.push(caller.privacy.check());
            }
            plan.writes.push(save_profile(self.business, &caller.profile, &profile));
        }
        Ok(plan)
    }

    async fn plan_creation(
        &self,
        date: Date,
        time: Time,
        wanted: &SlotQuery,
        name: &str,
        callback: Option<&Phone>,
    ) -> Result<(Option<Caller>, Plan), Error> {
        let (business, agent) = (self.business, self.agent);
        // A number to call back may be meant for a booking that they already have.
        let known = async {
            match callback {
                Some(_) => self.own_bookings().await,
                None => Ok((self.caller().await?, Vec::new())),
            }
        };
        let ((caller, own), ahead) = try_join(known, read_lookahead(business, agent, date)).await?;
        let attendee =
            Attendee { name, owner: self.number(), callback, otherwise: self.id, by: Actor::Caller };
        let start = agent.time_zone.to_timestamp(date.to_datetime(time)).ok();
        if let Some(hold) = start.and_then(|start| ahead.diary.held_by(&attendee.holder(), start))
            && let Some(confirmation) = &hold.confirmation
        {
            if !wanted.is_met_by(&hold.place) {
                return Ok((
                    caller,
                    BookingOutcome::Differs(confirmation.clone(), hold.place.clone()).into(),
                ));
            }
            let mut writes = ahead.diary.unchanged(&hold.place.interval());
            if let Some((stored, phone)) = own.iter().find(|it| it.booking.hold == hold.id).zip(callback) {
                writes.extend(callback_writes(business, stored, phone));
            }
            return Ok((caller, Plan::done(confirmation, &hold.place, writes)));
        }
        let fitted = DayPlan::new(agent, wanted, date, &ahead.diary).slot(time, business.clock().business());
        let plan = match fitted {
            Ok(place) => {
                let (booking, writes) = create_writes(
                    business,
                    &agent.id,
                    &ahead.diary,
                    &attendee,
                    place,
                    wanted.staff.is_some(),
                )?;
                Plan::done(&booking.confirmation, &booking.place, writes)
            }
            Err(_) => {
                BookingOutcome::NotFree(make_offer(business, agent, ahead, (date, Some(time)), wanted).await?)
                    .into()
            }
        };
        Ok((caller, plan))
    }

    async fn plan_move(
        &mut self,
        date: Date,
        time: Time,
        asked: &SlotQuery,
        said: Option<&str>,
    ) -> Result<(Option<Caller>, Plan), Error> {
        let (business, agent) = (self.business, self.agent);
        let ((caller, target), mut ahead) =
            try_join(self.target(said), read_lookahead(business, agent, date)).await?;
        let stored = match self.found(target) {
            Ok(stored) if stored.booking.cancelled => return Ok((caller, BookingOutcome::NotFound.into())),
            Ok(stored) => stored,
            Err(plan) => return Ok((caller, *plan)),
        };
        let Booking { confirmation, place: old, staff_chosen, hold, holder, .. } = &stored.booking;
        let same_service = asked.service.is_none() || asked.service == old.service;
        let mut wanted = SlotQuery {
            service: asked.service.clone().or(old.service.clone()),
            length: same_service.then(|| old.end.duration_since(old.start)),
            preferred_staff: old.staff.clone(),
            ..asked.clone()
        };
        let can_stay = |id: &String| agent.staff.contains_key(id) && wanted.suits(agent, id);
        let kept_staff = old.staff.clone().filter(|id| *staff_chosen && !asked.anyone && can_stay(id));
        wanted.staff = wanted.staff.or(kept_staff);
        let same_staff = asked.staff.is_none() || asked.staff == old.staff;
        if same_service && same_staff && agent.time_zone.to_datetime(old.start) == date.to_datetime(time) {
            return Ok((caller, Plan::done(confirmation, old, vec![stored.check()])));
        }
        ahead.diary.forget(hold);
        let fitted = DayPlan::new(agent, &wanted, date, &ahead.diary).slot(time, business.clock().business());
        let plan = match fitted {
            Ok(place) if ahead.diary.held_by(holder, place.start).is_none() => {
                let writes = reschedule_writes(
                    business,
                    &ahead.diary,
                    &stored,
                    place.clone(),
                    wanted.staff.is_some(),
                )?;
                Plan::done(confirmation, &place, writes)
            }
            _ => {
                let mut offer = make_offer(business, agent, ahead, (date, Some(time)), &wanted).await?;
                // Free for others, but this person already has another booking then.
                offer.slots.retain(|slot| *slot != time);
                offer.refused.get_or_insert(Reason::Taken);
                BookingOutcome::NotFree(offer).into()
            }
        };
        Ok((caller, plan))
    }

    async fn plan_cancellation(&mut self, said: Option<&str>) -> Result<(Option<Caller>, Plan), Error> {
        let (caller, target) = self.target(said).await?;
        let plan = match self.found(target) {
            Ok(stored) => {
                let Booking { confirmation, place, cancelled, .. } = &stored.booking;
                let writes = if *cancelled {
                    Vec::new()
                } else {
                    cancel_writes(self.business, &stored, Actor::Caller)
                };
                Plan::done(confirmation, place, writes)
            }
            Err(plan) => *plan,
        };
        Ok((caller, plan))
    }

    async fn target(&self, said: Option<&str>) -> Result<(Option<Caller>, Target), Error> {
        let Some(said) = said else {
            let (caller, mut own) = self.own_bookings().await?;
            let target = match own.len() {
                0 => Target::Unclear(BookingOutcome::NotFound),
                1 => Target::Found(Box::new(own.remove(0))),
                _ => Target::Unclear(BookingOutcome::Which(
                    own.into_iter().map(|stored| stored.booking).collect(),
                )),
            };
            return Ok((caller, target));
        };
        let named = async {
            match Confirmation::heard(said) {
                Some(confirmation) => read_stored_booking(self.business, &confirmation).await,
                None => Ok(None),
            }
        };
        let (caller, named, guesses) = try_join3(self.caller(), named, self.guesses()).await?;
        let now = self.business.clock().business();
        let named =
            named.filter(|stored| stored.booking.agent == self.agent.id && stored.booking.place.end > now);
        let own = |booking: &Booking| {
            self.record.confirmations.contains(&booking.confirmation)
                || booking.owner.is_some() && booking.owner.as_ref() == self.number()
        };
        let target = match named {
            Some(stored) if own(&stored.booking) || self.may_guess(&guesses) => {
                Target::Found(Box::new(stored))
            }
            _ if self.may_guess(&guesses) => Target::WrongGuess(as_heard(said), guesses),
            _ => Target::Unclear(BookingOutcome::TooManyGuesses),
        };
        Ok((caller, target))
    }

    fn found(&mut self, target: Target) -> Result<Box<StoredBooking>, Box<Plan>> {
        match target {
            Target::Found(stored) => {
                self.remember(&stored.booking.confirmation);
                Ok(stored)
            }
            Target::Unclear(outcome) => Err(Box::new(outcome.into())),
            Target::WrongGuess(guess, guesses) => Err(Box::new(Plan {
                outcome: BookingOutcome::NotFound,
                writes: self.wrong_guess(&[&guess], &guesses).into_iter().collect(),
            })),
        }
    }
}
