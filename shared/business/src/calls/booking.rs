//! A caller's booking, reschedule or cancellation: one round of reads, then one commit.

use orbit_hooks_records::Error;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    calls::call::Call,
    calls::request::{BookingRequest, BookingResult, Described},
    calls::target::Plan,
    diary::booking::{Actor, Booking, Details},
    diary::changes::cancel_writes,
    diary::confirmation::Confirmation,
    diary::slot::Slot,
    people::caller::{Caller, Profile, save_profile},
    text::names,
};

/// The answer to give a repeat of the call's latest write. A third element says that it corrected a name.
fn repeated(result: &Value) -> Option<BookingResult> {
    let (confirmation, place) =
        (Confirmation::deserialize(&result[0]).ok()?, Slot::deserialize(&result[1]).ok()?);
    Some(if result[2] == true {
        BookingResult::Renamed(confirmation, place)
    } else {
        BookingResult::Done(confirmation, place)
    })
}

impl Call<'_> {
    /// Books, moves or cancels. A move or a cancellation changes only a booking that fits `described`.
    ///
    /// Every outcome commits, even one that changes no booking, so that a write which stalled
    /// earlier cannot land after the caller has heard this answer.
    pub async fn carry_out(
        &mut self,
        request: &BookingRequest,
        described: &Described,
        details: &Details,
    ) -> Result<BookingResult, Error> {
        self.transact(|mut call| async move {
            // Without details, a request keeps the fingerprint that format 1 gave it.
            let given = (!details.fields.is_empty() || details.declines_texts)
                .then(|| json!([details.fields, details.declines_texts]));
            let write = call.repeat_of(&[
                &(request.fingerprint(described) + &given.map(|it| it.to_string()).unwrap_or_default())
            ]);
            let Plan { outcome, writes } = match write.result.as_ref().and_then(repeated) {
                Some(outcome) => outcome.into(),
                None => call.plan(request, described, details).await?,
            };
            let (confirmation, result) = match &outcome {
                BookingResult::Done(confirmation, place) => {
                    Some((confirmation, json!([confirmation, place])))
                }
                BookingResult::Renamed(confirmation, place) => {
                    Some((confirmation, json!([confirmation, place, true])))
                }
                _ => None,
            }
            .unzip();
            confirmation.into_iter().for_each(|confirmation| call.remember(confirmation));
            call.advance(&write, result);
            Ok((call, Some(writes), outcome))
        })
        .await
    }

    async fn plan(
        &mut self,
        request: &BookingRequest,
        described: &Described,
        details: &Details,
    ) -> Result<Plan, Error> {
        let (mut own_name, mut former_name) = (None, None);
        let (caller, mut plan) = match request {
            BookingRequest::Create { date, time, wanted, name, callback, for_caller } => {
                let (caller, plan, former) = self
                    .plan_creation(
                        date.to_datetime(*time),
                        wanted,
                        (name, callback.as_ref(), *for_caller),
                        details,
                    )
                    .await?;
                let booked = matches!(plan.outcome, BookingResult::Done(..) | BookingResult::Renamed(..));
                (own_name, former_name) = ((booked && *for_caller).then_some(name), former);
                (caller, plan)
            }
            BookingRequest::Reschedule { date, time, wanted, confirmation } => {
                self.plan_move(date.to_datetime(*time), wanted, (confirmation.as_deref(), described)).await?
            }
            BookingRequest::Cancel { confirmation } => {
                self.plan_cancellation(confirmation.as_deref(), described).await?
            }
        };
        // The profile orders a caller's writes across calls, as the call's record does within one.
        if let Some(caller) = &caller {
            let mut profile = caller.profile.value.clone().unwrap_or_default();
            let known = profile.first_name.as_deref().and_then(names::first_name);
            let misspelt = !profile.imported && known == former_name.as_deref().and_then(names::first_name);
            if let Some(name) =
                own_name.filter(|_| (known.is_none() || misspelt) && !self.is_private(Some(caller)))
            {
                profile = Profile { first_name: names::first_name(name), imported: false };
                plan.writes.extend(caller.wishes_unchanged());
            }
            plan.writes.push(save_profile(self.business, &caller.profile, &profile));
        }
        Ok(plan)
    }

    async fn plan_cancellation(
        &mut self,
        said: Option<&str>,
        described: &Described,
    ) -> Result<(Option<Caller>, Plan), Error> {
        let (caller, target) = self.target(said, described).await?;
        let plan = match self.found(target) {
            Ok(stored) if !stored.booking.cancelled && self.is_too_late_for(&stored.booking) => {
                BookingResult::TooLate(Box::new(stored.booking)).into()
            }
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
}
