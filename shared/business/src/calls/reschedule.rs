//! Moves a caller's booking, or says where it could move to.

use futures_util::future::try_join;
use jiff::{
    Timestamp,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_records::Error;

use crate::{
    calls::call::Call,
    calls::create::overlapping,
    calls::request::{BookingResult, Described},
    calls::target::Plan,
    diary::amendment::after_move,
    diary::booking::{Actor, Booking},
    diary::changes::replace_writes,
    diary::offers::{make_offer, read_lookahead},
    diary::schedule::{Availability, DayPlan},
    diary::slot::SlotQuery,
    people::caller::Caller,
    text::same_name,
};

impl Call<'_> {
    /// Whether a time is free for the booking `confirmation` to move to. That booking does not count as
    /// taken. A wrong confirmation counts as a guess, as it would in the move itself, and gives the inner error.
    pub async fn availability_for_move(
        &mut self,
        (date, time): (Date, Option<Time>),
        asked: &SlotQuery,
        confirmation: &str,
    ) -> Result<Result<Availability, BookingResult>, Error> {
        self.transact(|mut call| async move {
            let (business, agent, described) = (call.business, call.agent, Described::default());
            let ((_, target), mut ahead) =
                try_join(call.target(Some(confirmation), &described), read_lookahead(business, agent, date))
                    .await?;
            let booking = match call.found(target) {
                Ok(stored) => stored.booking,
                Err(plan) => {
                    return Ok((
                        call,
                        Some(plan.writes).filter(|writes| !writes.is_empty()),
                        Err(plan.outcome),
                    ));
                }
            };
            ahead.diary.forget(&booking.hold);
            let offer =
                make_offer(business, agent, ahead, (date, time), &after_move(agent, &booking, asked)).await?;
            Ok((call, None, Ok(offer)))
        })
        .await
    }

    pub(crate) async fn plan_move(
        &mut self,
        at: DateTime,
        asked: &SlotQuery,
        (said, described): (Option<&str>, &Described),
    ) -> Result<(Option<Caller>, Plan), Error> {
        let (business, agent) = (self.business, self.agent);
        let ((caller, target), mut ahead) =
            try_join(self.target(said, described), read_lookahead(business, agent, at.date())).await?;
        let stored = match self.found(target) {
            Ok(stored) if stored.booking.cancelled => return Ok((caller, BookingResult::NotFound.into())),
            Ok(stored) => stored,
            Err(plan) => return Ok((caller, *plan)),
        };
        let Booking { confirmation, place: old, name, hold, holder, .. } = &stored.booking;
        if asked.is_met_by(old) && agent.time_zone.to_datetime(old.start) == at {
            return Ok((caller, Plan::done(confirmation, old, vec![stored.check()])));
        }
        if self.is_too_late_for(&stored.booking) {
            return Ok((caller, BookingResult::TooLate(Box::new(stored.booking)).into()));
        }
        ahead.diary.forget(hold);
        let wanted = after_move(agent, &stored.booking, asked);
        let start = agent.time_zone.to_timestamp(at).unwrap_or(Timestamp::MIN);
        let own = caller.as_ref().map_or(&[][..], |caller| &caller.bookings);
        let (holders, interval) = (std::slice::from_ref(holder), start..start + wanted.length(agent));
        let clashes = overlapping(
            own,
            |other| same_name::is_same(&other.name, name),
            (&ahead.diary, holders),
            &interval,
        );
        let plan = match DayPlan::new(agent, &wanted, at.date(), &ahead.diary)
            .slot(at.time(), business.clock().business())
        {
            _ if !clashes.is_empty() => BookingResult::AlreadyBooked(clashes).into(),
            Ok(place) => {
                let moved = Booking {
                    place: place.clone(),
                    staff_chosen: wanted.staff.is_some(),
                    ..stored.booking.clone()
                };
                let writes = replace_writes(business, &ahead.diary, &stored, &moved, Actor::Caller)?;
                Plan::done(confirmation, &place, writes)
            }
            Err(_) => BookingResult::NotFree(
                make_offer(business, agent, ahead, (at.date(), Some(at.time())), &wanted).await?,
            )
            .into(),
        };
        Ok((caller, plan))
    }
}
