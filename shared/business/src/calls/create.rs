//! A caller's new booking, which may turn out to be one that they have already.

use std::ops::Range;

use futures_util::future::try_join;
use jiff::{Timestamp, civil::DateTime};
use orbit_hooks_agent_config::Phone;
use orbit_hooks_records::Error;

use crate::{
    calls::call::Call,
    calls::request::BookingResult,
    calls::target::Plan,
    diary::amendment::Amendment,
    diary::booking::{Actor, Attendee, Booking, Details, StoredBooking},
    diary::changes::{create_writes, replace_writes},
    diary::confirmation::Confirmation,
    diary::days::Diary,
    diary::offers::{make_offer, read_lookahead},
    diary::schedule::DayPlan,
    diary::slot::{Slot, SlotQuery},
    people::caller::Caller,
    text::same_name,
};

impl Call<'_> {
    /// Also returns the name that the booking had, where this corrects it.
    pub(crate) async fn plan_creation(
        &mut self,
        at: DateTime,
        wanted: &SlotQuery,
        (name, callback, for_caller): (&str, Option<&Phone>, bool),
        details: &Details,
    ) -> Result<(Option<Caller>, Plan, Option<String>), Error> {
        let (business, agent, number) = (self.business, self.agent, self.number().cloned());
        let ((caller, own), ahead) =
            try_join(self.own_bookings(), read_lookahead(business, agent, at.date())).await?;
        let attendee = Attendee {
            name,
            owner: number.as_ref(),
            callback,
            otherwise: self.id,
            by: Actor::Caller,
            details,
        };
        let start = agent.time_zone.to_timestamp(at).unwrap_or(Timestamp::MIN);
        let interval = start..start + wanted.length(agent);

        // Only within the call, and only for the same person: a child may be named much like a parent.
        let corrects = |booking: &Booking| {
            self.record.made.contains(&(booking.confirmation.clone(), for_caller))
                && same_name::is_near(&booking.name, name)
        };
        let mut theirs = overlapping(
            &own,
            |booking| same_name::is_same(&booking.name, name),
            (&ahead.diary, &attendee.holders()),
            &interval,
        );
        let rename = theirs.is_empty();
        if rename {
            theirs = overlapping(&own, corrects, (&ahead.diary, &[]), &interval);
        }

        let other_party = |confirmation: &Confirmation| {
            let hold = ahead
                .diary
                .holds(&interval)
                .into_iter()
                .find(|hold| hold.confirmation.as_ref() == Some(confirmation));
            hold.zip(wanted.party_size).is_some_and(|(hold, size)| hold.party_size != size)
        };
        let (plan, former_name) = match theirs.iter().find(|(_, place)| place.start == start) {
            Some((confirmation, place)) if !wanted.is_met_by(place) || other_party(confirmation) => {
                (BookingResult::Differs(confirmation.clone(), place.clone()).into(), None)
            }
            Some((confirmation, place)) => {
                let stored = own.iter().find(|stored| stored.booking.confirmation == *confirmation);
                let writes = match stored {
                    Some(stored) => {
                        let amendment = Amendment {
                            name: rename.then(|| name.into()),
                            callback: callback.cloned(),
                            party_size: None,
                            fields: details.fields.clone(),
                            declines_texts: details.declines_texts,
                        };
                        replace_writes(
                            business,
                            &ahead.diary,
                            stored,
                            &amendment.applied_to(&stored.booking, self.id),
                            Actor::Caller,
                        )?
                    }
                    None => ahead.diary.unchanged(&place.interval()),
                };
                let done = if rename { BookingResult::Renamed } else { BookingResult::Done };
                let former_name = stored.filter(|_| rename).map(|stored| stored.booking.name.clone());
                (Plan { outcome: done(confirmation.clone(), place.clone()), writes }, former_name)
            }
            None if !theirs.is_empty() => (BookingResult::AlreadyBooked(theirs).into(), None),
            None => match DayPlan::new(agent, wanted, at.date(), &ahead.diary)
                .slot(at.time(), business.clock().business())
            {
                Ok(place) => {
                    let (booking, writes) =
                        create_writes(business, &agent.id, &ahead.diary, &attendee, place, wanted)?;
                    self.record.made.push((booking.confirmation.clone(), for_caller));
                    (Plan::done(&booking.confirmation, &booking.place, writes), None)
                }
                Err(_) => {
                    let offer =
                        make_offer(business, agent, ahead, (at.date(), Some(at.time())), wanted).await?;
                    (BookingResult::NotFree(offer).into(), None)
                }
            },
        };
        Ok((caller, plan, former_name))
    }
}

/// One person's bookings in `interval`: those of `own` that `is_theirs` picks by name, and those that the
/// diary has under their hashes. The diary also shows one that another call made a moment ago.
pub(crate) fn overlapping(
    own: &[StoredBooking],
    is_theirs: impl Fn(&Booking) -> bool,
    (diary, holders): (&Diary<'_>, &[String]),
    interval: &Range<Timestamp>,
) -> Vec<(Confirmation, Slot)> {
    let named: Vec<_> =
        own.iter().filter(|stored| is_theirs(&stored.booking)).map(|stored| &stored.booking.hold).collect();
    let holds = diary
        .holds(interval)
        .into_iter()
        .filter(|hold| named.contains(&&hold.id) || holders.contains(&hold.holder));
    holds.filter_map(|hold| Some((hold.confirmation.clone()?, hold.place.clone()))).collect()
}
