//! Moves a caller's booking, or says where it could move to.

use futures_util::future::try_join;
use jiff::{
    Timestamp,
    civil::{Date, DateTime, Time},
};
use orbit_hooks_records::Error;

use super::{
    own_bookings::OwnBookings,
    request::{BookingResult, Described, ProofOutcome},
    target::{Meant, Plan},
};
use crate::{
    bookings::{
        booking::{Actor, Booking, ChangeKind},
        rules::diary::{
            amendment::after_move,
            changes::replace_writes,
            day_offer::Availability,
            offers::{make_offer, read_lookahead},
            schedule::DayPlan,
            slot::SlotQuery,
        },
    },
    calls::ActiveCall,
};

impl ActiveCall<'_> {
    /// Whether a time is free for the booking `confirmation` to move to. That booking does not count as
    /// taken. A wrong confirmation counts as a guess, as it would in the move itself, and gives the inner error.
    pub async fn availability_for_move(
        &mut self,
        (date, time): (Date, Option<Time>),
        asked: &SlotQuery,
        confirmation: &str,
    ) -> Result<Result<Availability, BookingResult>, Error> {
        self.transact(|mut call| async move {
            let businesses = call.businesses;
            let agent = call.agent;
            let described = Described::default();
            let meant = Meant {
                confirmation: Some(confirmation),
                described: &described,
                earlier: None,
            };
            let ((_, target), mut ahead) =
                try_join(call.target(meant), read_lookahead(businesses, agent, date)).await?;
            let booking = match target {
                Ok(stored) if stored.booking.cancelled => {
                    return Ok((call, None, Err(BookingResult::NotFound)));
                }
                Ok(stored) => stored.booking,
                Err(outcome) => return Ok((call, None, Err(outcome))),
            };
            ahead.forget(&booking.hold);
            let offer = make_offer(
                businesses,
                agent,
                ahead,
                (date, time),
                &after_move(agent, &booking, asked),
            )
            .await?;
            Ok((call, None, Ok(offer)))
        })
        .await
    }

    pub(crate) async fn plan_move(
        &mut self,
        at: DateTime,
        asked: &SlotQuery,
        meant: Meant<'_>,
    ) -> Result<(OwnBookings, Plan), Error> {
        let businesses = self.businesses;
        let agent = self.agent;
        let ((own, target), mut ahead) = try_join(
            self.target(meant),
            read_lookahead(businesses, agent, at.date()),
        )
        .await?;
        let stored = match target {
            Ok(stored) if stored.booking.cancelled => {
                return Ok((own, BookingResult::NotFound.into()));
            }
            Ok(stored) => stored,
            Err(outcome) => return Ok((own, outcome.into())),
        };
        let old = &stored.booking;
        ahead.forget(&old.hold);
        let wanted = after_move(agent, old, asked);
        let day = DayPlan::new(agent, &wanted, at.date(), &ahead.diary);
        // A repeat moves nothing, even if the windows have changed since.
        let stays =
            old.place.stays_at(agent, at) || meant.earlier.is_some() && old.place.is_at(agent, at);
        if asked.is_met_by(&old.place) && stays {
            let moved_before = meant.earlier.is_some()
                && old
                    .previous_start
                    .is_some_and(|start| start != old.place.start || old.was_reassigned());
            let text = moved_before.then_some(ChangeKind::Rescheduled);
            let plan = self.done(&own, old.clone(), text, vec![stored.check()]);
            return Ok((own, plan.with_places_left(&day)));
        }
        if self.is_too_late_for(old) {
            return Ok((own, BookingResult::TooLate(Box::new(stored.booking)).into()));
        }
        let most = agent
            .max_party_size(wanted.service(agent))
            .filter(|most| old.party_size > *most);
        // The desk may have booked a party above the limit, which can still move.
        if let Some(most) =
            most.filter(|most| Some(*most) != agent.max_party_size(old.place.service.as_ref()))
        {
            return Ok((own, BookingResult::PartyTooLarge(most).into()));
        }
        let start = agent.time_zone.to_timestamp(at).unwrap_or(Timestamp::MIN);
        let interval = wanted.interval_at(agent, start);
        let mut in_the_way = self
            .same_person_during(&own, &ahead.diary, old, &interval)
            .await?;
        // One that was booked as additional is for someone else, such as a second pet.
        in_the_way.retain(|other| !other.additional && !old.additional);
        let plan = match day.slot(at.time(), businesses.clock().business()) {
            _ if !in_the_way.is_empty() => {
                BookingResult::Overlaps(self.heard(&in_the_way, ProofOutcome::Right)).into()
            }
            Ok(place) => {
                let text = place
                    .is_news_after(&old.place)
                    .then_some(ChangeKind::Rescheduled);
                let moved = Booking {
                    place,
                    staff_chosen: wanted.staff.is_some(),
                    ..old.clone()
                };
                let writes =
                    replace_writes(businesses, &ahead.diary, &stored, &moved, Actor::Caller)?;
                self.done(&own, moved, text, writes).with_places_left(&day)
            }
            Err(_) => BookingResult::NotFree(Box::new(
                make_offer(
                    businesses,
                    agent,
                    ahead,
                    (at.date(), Some(at.time())),
                    &wanted,
                )
                .await?,
            ))
            .into(),
        };
        Ok((own, plan))
    }
}
