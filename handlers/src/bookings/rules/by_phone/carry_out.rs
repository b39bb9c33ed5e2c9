//! A caller's booking, reschedule or cancellation: one round of reads, then one commit.

use orbit_hooks_backend::Write;
use orbit_hooks_records::Error;
use serde::Deserialize;
use serde_json::json;

use super::{
    own_bookings::OwnBookings,
    request::{BookingRequest, BookingResult},
    target::{Meant, Plan},
};
use crate::{
    bookings::{
        booking::{Actor, Booking, ChangeKind},
        records::BOOKING,
        rules::{diary::changes::cancel_writes, marks::stands_writes},
    },
    callers::{Caller, Profile, save_profile},
    calls::ActiveCall,
    speech::{Confirmation, names},
};

impl ActiveCall<'_> {
    /// Books, moves or cancels.
    ///
    /// Every outcome commits, even one that changes no booking, so that a write which stalled
    /// earlier cannot land after the caller has heard this answer.
    pub async fn carry_out(&mut self, request: &BookingRequest) -> Result<BookingResult, Error> {
        self.transact(|mut call| async move {
            let write = call.repeat_of(&[&request.fingerprint()]);
            // A repeat means the booking that it changed before. Its answer is decided afresh all the same,
            // since the desk or another call may have changed that booking since.
            let earlier = write
                .result
                .as_ref()
                .and_then(|result| Confirmation::deserialize(&result[0]).ok())
                .or_else(|| write.changed.clone());
            let unplanned = write.changed.is_some().then(|| call.clone());
            let Plan { outcome, writes } = call
                .plan(request, earlier.as_ref(), write.changed.as_ref())
                .await?;
            if let Some(call) = unplanned.filter(|_| !still_holds(&outcome, &writes)) {
                return Ok((call, None, BookingResult::Overtaken));
            }
            let mut result = None;
            if let BookingResult::Done { booking, .. } = &outcome {
                call.remember(&booking.confirmation);
                if earlier.is_some() || changes_a_booking(&writes) {
                    result = Some(json!([booking.confirmation, booking.place]));
                    call.note_change(&write, &booking.confirmation);
                }
            }
            call.advance(&write, result);
            let writes = call.hold_to_answer(&outcome, writes);
            Ok((call, Some(writes), outcome))
        })
        .await
    }

    async fn plan(
        &mut self,
        request: &BookingRequest,
        earlier: Option<&Confirmation>,
        changed: Option<&Confirmation>,
    ) -> Result<Plan, Error> {
        let changed = changed.map(Confirmation::to_string);
        let earlier = earlier.map(Confirmation::to_string);
        let meant = |confirmation, described| Meant {
            confirmation: changed.as_deref().or(confirmation),
            described,
            earlier: earlier.as_deref(),
        };
        let (own, mut plan) = match request {
            BookingRequest::Create(new) => self.plan_creation(new).await?,
            BookingRequest::Reschedule {
                at,
                wanted,
                confirmation,
                described,
            } => {
                self.plan_move(*at, wanted, meant(confirmation.as_deref(), described))
                    .await?
            }
            BookingRequest::Cancel {
                confirmation,
                described,
            } => {
                self.plan_cancellation(meant(confirmation.as_deref(), described))
                    .await?
            }
        };
        let own_name = match (request, &plan.outcome) {
            (BookingRequest::Create(new), BookingResult::Done { .. }) if new.for_caller => {
                Some(new.name.as_str())
            }
            _ => None,
        };
        if let Some(caller) = &own.caller {
            plan.writes.extend(self.profile_writes(caller, own_name));
        }
        Ok(plan)
    }

    /// Where `writes` only check the booking that the caller will hear of, this writes it instead. A change that
    /// stalled in a call from another number, or from none, shares no other record with this call.
    pub(super) fn hold_to_answer(&self, outcome: &BookingResult, writes: Vec<Write>) -> Vec<Write> {
        let BookingResult::Done { booking, .. } = outcome else {
            return writes;
        };
        let booking_key = BOOKING.key_in(&booking.confirmation);
        let hold = |write| match write {
            Write::Check(key, unchanged) if key == booking_key => {
                stands_writes(self.businesses, booking, unchanged)
            }
            other => vec![other],
        };
        writes.into_iter().flat_map(hold).collect()
    }

    /// The profile orders a caller's writes across calls, as the call's record does within one.
    fn profile_writes(&self, caller: &Caller, own_name: Option<&str>) -> Vec<Write> {
        let mut profile = caller.profile.value.clone().unwrap_or_default();
        let mut writes = Vec::new();
        let has_name = profile
            .first_name
            .as_deref()
            .and_then(names::first_name)
            .is_some();
        if let Some(name) = own_name
            && !has_name
            && !self.is_private(Some(caller))
        {
            profile = Profile {
                first_name: names::first_name(name),
                imported: false,
            };
            writes.extend(caller.wishes_unchanged());
        }
        writes.push(save_profile(self.businesses, &caller.profile, &profile));
        writes
    }

    async fn plan_cancellation(&mut self, meant: Meant<'_>) -> Result<(OwnBookings, Plan), Error> {
        let (own, target) = self.target(meant).await?;
        let plan = match target {
            Ok(stored) if stored.booking.cancelled => self.done(
                &own,
                stored.booking,
                meant.earlier.map(|_| ChangeKind::Cancelled),
                Vec::new(),
            ),
            Ok(stored) if self.is_too_late_for(&stored.booking) => {
                BookingResult::TooLate(Box::new(stored.booking)).into()
            }
            Ok(stored) => {
                let writes = cancel_writes(self.businesses, &stored, Actor::Caller);
                self.done(
                    &own,
                    Booking {
                        cancelled: true,
                        ..stored.booking
                    },
                    Some(ChangeKind::Cancelled),
                    writes,
                )
            }
            Err(outcome) => outcome.into(),
        };
        Ok((own, plan))
    }
}

/// Whether a tool call that is sent again finds its booking as it left it.
pub(super) fn still_holds(outcome: &BookingResult, writes: &[Write]) -> bool {
    matches!(outcome, BookingResult::Done { .. }) && !changes_a_booking(writes)
}

fn changes_a_booking(writes: &[Write]) -> bool {
    writes
        .iter()
        .any(|write| matches!(write, Write::Announce(..)))
}
