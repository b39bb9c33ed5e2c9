//! Changes the details of a caller's booking, all or nothing.

use futures_util::future::try_join;
use jiff::ToSpan;
use orbit_hooks_records::Error;
use serde_json::json;

use super::{
    carry_out::still_holds,
    request::{BookingResult, Described, ProofOutcome},
    target::{Meant, Plan},
};
use crate::{
    bookings::{
        booking::Actor,
        rules::diary::{
            amendment::{Amendment, after_move},
            changes::replace_writes,
            day_offer::Availability,
            days::read_diary,
            schedule::{DayPlan, span},
            search::days_per_read,
            slot::SlotQuery,
        },
    },
    callers::save_profile,
    calls::ActiveCall,
    speech::{Confirmation, names, same_name},
};

fn fingerprint(confirmation: Option<&str>, described: &Described, amendment: &Amendment) -> String {
    let Amendment {
        name,
        callback,
        party_size,
        fields,
        declines_texts,
        ..
    } = amendment;
    json!([
        confirmation,
        described.fingerprint(),
        name,
        callback,
        party_size,
        fields,
        declines_texts
    ])
    .to_string()
}

impl ActiveCall<'_> {
    /// Amends the booking `confirmation`, or the caller's only one that fits `described`.
    pub async fn update(
        &mut self,
        confirmation: Option<&str>,
        described: &Described,
        amendment: &Amendment,
    ) -> Result<BookingResult, Error> {
        self.transact(|mut call| async move {
            let write =
                call.repeat_of(&["update", &fingerprint(confirmation, described, amendment)]);
            let changed = write.changed.as_ref().map(Confirmation::to_string);
            let earlier = write
                .result
                .as_ref()
                .and_then(|result| result[0].as_str())
                .or(changed.as_deref());
            let unplanned = changed.is_some().then(|| call.clone());
            let Plan { outcome, writes } = call
                .plan_update(
                    Meant {
                        confirmation: changed.as_deref().or(confirmation),
                        described,
                        earlier,
                    },
                    amendment,
                )
                .await?;
            if let Some(call) = unplanned.filter(|_| !still_holds(&outcome, &writes)) {
                return Ok((call, None, BookingResult::Overtaken));
            }
            let result = match &outcome {
                BookingResult::Done { booking, .. } => {
                    call.note_change(&write, &booking.confirmation);
                    Some(json!([booking.confirmation, booking.place]))
                }
                _ => None,
            };
            call.advance(&write, result);
            let writes = call.hold_to_answer(&outcome, writes);
            Ok((call, Some(writes), outcome))
        })
        .await
    }

    async fn plan_update(
        &mut self,
        meant: Meant<'_>,
        amendment: &Amendment,
    ) -> Result<Plan, Error> {
        let businesses = self.businesses;
        let agent = self.agent;
        let now = self.businesses.clock().business();
        // The booking's date is not known yet. Most are near, so those days are read beside it.
        let today = agent.time_zone.to_datetime(now).date();
        let near = today.saturating_add(days_per_read(agent).days());
        let needs_diary =
            amendment.name.is_some() || amendment.party_size.is_some() || agent.has_classes();
        let days = if needs_diary {
            span(agent, today, near)
        } else {
            now..now
        };
        let ((own, target), mut diary) =
            try_join(self.target(meant), read_diary(businesses, &agent.id, &days)).await?;
        let stored = match target {
            Ok(stored) if stored.booking.cancelled => return Ok(BookingResult::NotFound.into()),
            Ok(stored) => stored,
            Err(outcome) => return Ok(outcome.into()),
        };
        let old = &stored.booking;
        let new = amendment.applied_to(&stored.booking, self.id);
        let start = agent.time_zone.to_datetime(old.place.start);
        let interval = old.place.interval();
        if needs_diary && !(today..=near).contains(&start.date()) {
            diary = read_diary(
                businesses,
                &agent.id,
                &span(agent, start.date(), start.date()),
            )
            .await?;
        }
        diary.forget(&old.hold);
        if !same_name::is_same(&new.name, &old.name) {
            let in_the_way = self
                .same_person_during(&own, &diary, &new, &interval)
                .await?;
            if !in_the_way.is_empty() {
                return Ok(
                    BookingResult::Overlaps(self.heard(&in_the_way, ProofOutcome::Right)).into(),
                );
            }
        }
        let wanted = after_move(agent, &new, &SlotQuery::default());
        let day = DayPlan::new(agent, &wanted, start.date(), &diary);
        // The desk may have booked a party above the limit, which can then shrink but not grow.
        if new.party_size > old.party_size {
            if let Some(most) = agent
                .max_party_size(old.place.service.as_ref())
                .filter(|most| new.party_size > *most)
            {
                return Ok(BookingResult::PartyTooLarge(most).into());
            }
            if let Err(reason) = day.check_party(&old.place) {
                let mut offer = day.offer(Some(start.time()), now);
                offer.slots.retain(|slot| slot.time != start.time());
                // Their own places were left out, and are not free to anyone else.
                if let Some(asked) = &mut offer.asked {
                    asked.places_left = asked
                        .places_left
                        .map(|left| left.saturating_sub(old.party_size));
                }
                return Ok(BookingResult::NotFree(Box::new(Availability {
                    refused: Some(reason),
                    ..offer
                }))
                .into());
            }
        }
        let mut writes = replace_writes(businesses, &diary, &stored, &new, Actor::Caller)?;
        // The profile orders a caller's writes across calls. A corrected spelling corrects their greeting too.
        if let Some(caller) = &own.caller {
            let mut profile = caller.profile.value.clone().unwrap_or_default();
            let learnt_from_it = !profile.imported
                && profile.first_name.is_some()
                && profile.first_name == names::first_name(&old.name);
            if learnt_from_it && same_name::is_near(&old.name, &new.name) {
                profile.first_name = names::first_name(&new.name);
            }
            writes.push(save_profile(businesses, &caller.profile, &profile));
        }
        Ok(self.done(&own, new, None, writes).with_places_left(&day))
    }
}
