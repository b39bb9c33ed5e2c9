//! Changes the details of a caller's booking, all or nothing.

use futures_util::future::try_join;
use jiff::ToSpan;
use orbit_hooks_records::Error;

use crate::{
    calls::call::Call,
    calls::create::overlapping,
    calls::request::{BookingResult, Described},
    calls::target::Plan,
    diary::amendment::{Amendment, after_move},
    diary::booking::Actor,
    diary::changes::replace_writes,
    diary::days::read_diary,
    diary::schedule::{Availability, DayPlan, Reason, span},
    diary::search::days_per_read,
    diary::slot::SlotQuery,
    people::caller::save_profile,
    text::{names, same_name},
};

impl Call<'_> {
    /// Amends the booking `confirmation`, or the caller's only one.
    pub async fn update(
        &mut self,
        confirmation: Option<&str>,
        amendment: &Amendment,
    ) -> Result<BookingResult, Error> {
        self.transact(|mut call| async move {
            let Plan { outcome, writes } = call.plan_update(confirmation, amendment).await?;
            // A repeat finds nothing to change. This only ends the repeating of an earlier write.
            call.advance(&call.repeat_of(&["update"]), None);
            Ok((call, Some(writes), outcome))
        })
        .await
    }

    async fn plan_update(&mut self, said: Option<&str>, amendment: &Amendment) -> Result<Plan, Error> {
        let (business, agent, now) = (self.business, self.agent, self.business.clock().business());
        // The booking's date is not known yet. Most are near, so those days are read beside it.
        let today = agent.time_zone.to_datetime(now).date();
        let (near, needs_diary) = (
            today.saturating_add(days_per_read(agent).days()),
            amendment.name.is_some() || amendment.party_size.is_some(),
        );
        let days = if needs_diary { span(agent, today, near) } else { now..now };
        let ((caller, target), mut diary) =
            try_join(self.target(said, &Described::default()), read_diary(business, &agent.id, &days))
                .await?;
        let stored = match self.found(target) {
            Ok(stored) if stored.booking.cancelled => return Ok(BookingResult::NotFound.into()),
            Ok(stored) => stored,
            Err(plan) => return Ok(*plan),
        };
        let (old, new) = (&stored.booking, amendment.applied_to(&stored.booking, self.id));
        let (start, interval) = (agent.time_zone.to_datetime(old.place.start), old.place.interval());
        if needs_diary && !(today..=near).contains(&start.date()) {
            diary = read_diary(business, &agent.id, &span(agent, start.date(), start.date())).await?;
        }
        diary.forget(&old.hold);
        if new.name != old.name {
            let own = caller.as_ref().map_or(&[][..], |caller| &caller.bookings);
            let holders = std::slice::from_ref(&new.holder);
            let clashes = overlapping(
                own,
                |other| same_name::is_same(&other.name, &new.name),
                (&diary, holders),
                &interval,
            );
            if !clashes.is_empty() {
                return Ok(BookingResult::AlreadyBooked(clashes).into());
            }
        }
        let wanted = after_move(agent, &new, &SlotQuery::default());
        let day = DayPlan::new(agent, &wanted, start.date(), &diary);
        // The desk may have booked a party above the limit, which can then shrink but not grow.
        let is_allowed = agent.booking.max_party_size().is_none_or(|most| new.party_size <= most);
        if new.party_size > old.party_size && !(is_allowed && day.has_seats(&interval)) {
            let mut offer = day.offer(Some(start.time()), now);
            offer.slots.retain(|time| *time != start.time());
            return Ok(BookingResult::NotFree(Availability { refused: Some(Reason::Taken), ..offer }).into());
        }
        let mut writes = replace_writes(business, &diary, &stored, &new, Actor::Caller)?;
        // The profile orders a caller's writes across calls. A corrected spelling corrects their greeting too.
        if let Some(caller) = &caller {
            let mut profile = caller.profile.value.clone().unwrap_or_default();
            let learnt_from_it = !profile.imported
                && profile.first_name.is_some()
                && profile.first_name == names::first_name(&old.name);
            if learnt_from_it && same_name::is_near(&old.name, &new.name) {
                profile.first_name = names::first_name(&new.name);
            }
            writes.push(save_profile(business, &caller.profile, &profile));
        }
        Ok(Plan::done(&old.confirmation, &old.place, writes))
    }
}
