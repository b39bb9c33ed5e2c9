//! A caller's booking, reschedule or cancellation: one round of reads, then one commit.

use futures_util::future::{try_join, try_join3};
use jiff::civil::{Date, Time};
use orbit_hooks_agent_config::Phone;
use orbit_hooks_backend::Write;

use crate::{
    Actor, Booking, Call, Caller, Confirmation, Error, Offer, Place, Wanted,
    booking::{Party, Stored},
    names,
    records::Attempts,
    schedule::DayPlan,
};

/// Each costs a read in every later lookup.
const MAX_CONFIRMATIONS_PER_CALL: usize = 10;

pub enum BookingRequest {
    Create { date: Date, time: Time, wanted: Wanted, name: String, callback: Option<Phone>, for_caller: bool },
    Reschedule { date: Date, time: Time, wanted: Wanted, confirmation: Option<String> },
    Cancel { confirmation: Option<String> },
}

pub enum BookingOutcome {
    Done(Confirmation, Place),
    NotFree(Offer),
    /// This person has a booking at that time already, with other staff or for another service.
    Differs(Confirmation, Place),
    /// The caller has several bookings and named none.
    Which(Vec<Booking>),
    NotFound,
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
    fn done(confirmation: &Confirmation, place: &Place, writes: Vec<Write>) -> Self {
        Self { outcome: BookingOutcome::Done(confirmation.clone(), place.clone()), writes }
    }
}

/// The booking that a request means, or the answer to give without one.
enum Target {
    Found(Box<Stored>),
    Unclear(BookingOutcome),
    WrongGuess(String, crate::Guesses),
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
        let mut attempts = Attempts::default();
        loop {
            let write = self.repeat_of(&[&request.fingerprint()]);
            let Plan { outcome, writes } = match write.result.clone().map(serde_json::from_value) {
                Some(Ok((confirmation, place))) => BookingOutcome::Done(confirmation, place).into(),
                _ => self.plan(request).await?,
            };
            let result = match &outcome {
                BookingOutcome::Done(confirmation, place) => {
                    self.remember(confirmation);
                    Some(serde_json::json!([confirmation, place]))
                }
                _ => None,
            };
            self.advance(&write, result);
            if self.commit(writes, &mut attempts).await? {
                return Ok(outcome);
            }
        }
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
            plan.writes.push(self.business.save_profile(&caller.profile, &profile));
        }
        Ok(plan)
    }

    async fn plan_creation(
        &self,
        date: Date,
        time: Time,
        wanted: &Wanted,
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
        let ((caller, own), ahead) = try_join(known, business.lookahead(agent, date)).await?;
        let party = Party { name, owner: self.number(), callback, otherwise: self.id, by: Actor::Caller };
        let start = agent.time_zone.to_timestamp(date.to_datetime(time)).ok();
        if let Some(hold) = start.and_then(|start| ahead.diary.held_by(&party.holder(), start))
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
                writes.extend(business.set_callback(stored, phone));
            }
            return Ok((caller, Plan::done(confirmation, &hold.place, writes)));
        }
        let fitted = DayPlan::new(agent, wanted, date, &ahead.diary).slot(time, business.clock.business());
        let plan = match fitted {
            Ok(place) => {
                let (booking, writes) =
                    business.create(&agent.id, &ahead.diary, &party, place, wanted.staff.is_some())?;
                Plan::done(&booking.confirmation, &booking.place, writes)
            }
            Err(_) => {
                BookingOutcome::NotFree(business.offer(agent, ahead, (date, Some(time)), wanted).await?)
                    .into()
            }
        };
        Ok((caller, plan))
    }

    async fn plan_move(
        &mut self,
        date: Date,
        time: Time,
        asked: &Wanted,
        said: Option<&str>,
    ) -> Result<(Option<Caller>, Plan), Error> {
        let (business, agent) = (self.business, self.agent);
        let ((caller, target), mut ahead) =
            try_join(self.target(said), business.lookahead(agent, date)).await?;
        let stored = match self.found(target) {
            Ok(stored) if stored.booking.cancelled => return Ok((caller, BookingOutcome::NotFound.into())),
            Ok(stored) => stored,
            Err(plan) => return Ok((caller, *plan)),
        };
        let Booking { confirmation, place: old, staff_chosen, hold, holder, .. } = &stored.booking;
        let same_service = asked.service.is_none() || asked.service == old.service;
        let mut wanted = Wanted {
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
        let fitted = DayPlan::new(agent, &wanted, date, &ahead.diary).slot(time, business.clock.business());
        let plan = match fitted {
            Ok(place) if ahead.diary.held_by(holder, place.start).is_none() => {
                let writes =
                    business.reschedule(&ahead.diary, &stored, place.clone(), wanted.staff.is_some())?;
                Plan::done(confirmation, &place, writes)
            }
            _ => {
                let mut offer = business.offer(agent, ahead, (date, Some(time)), &wanted).await?;
                // Free for others, but this person already has another booking then.
                offer.slots.retain(|slot| *slot != time);
                offer.refused.get_or_insert(crate::Reason::Taken);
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
                let writes =
                    if *cancelled { Vec::new() } else { self.business.cancel(&stored, Actor::Caller) };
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
                Some(confirmation) => self.business.stored_booking(&confirmation).await,
                None => Ok(None),
            }
        };
        let (caller, named, guesses) = try_join3(self.caller(), named, self.guesses()).await?;
        let now = self.business.clock.business();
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

    fn found(&mut self, target: Target) -> Result<Box<Stored>, Box<Plan>> {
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
