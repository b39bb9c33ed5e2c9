//! Which bookings a caller has proved to be theirs, and the caps on wrong proofs.
//!
//! The call's record keeps what the caller said, and not which bookings that proved. So a lookup can store a
//! proof while it reads the bookings, and every instance comes to the same answer from it later.

use jiff::Timestamp;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{Error, keys::digest};
use serde_json::json;

use super::{
    evidence::{as_heard, is_wrong, proves},
    own_bookings::OwnBookings,
    request::ProofOutcome,
};
use crate::{
    bookings::{booking::Booking, records::WRONG_PROOFS},
    calls::{ActiveCall, GivenProof, Proof, WrongProofs},
    personal_data::CallerId,
    speech::comparable,
};

/// One for each person whom a caller rings for. Past this, the oldest must be given again.
const MAX_PROOFS_PER_CALL: usize = 30;

impl ActiveCall<'_> {
    /// Whether this caller must prove a booking theirs. Someone whom the business rang need not.
    pub fn needs_proof(&self) -> bool {
        self.agent.booking().needs_proof() && !self.record.outbound
    }

    /// Where the number's wrong proofs are counted, if there is a proof to judge.
    pub(crate) fn wrong_proofs_key(&self, offers_proof: bool) -> Option<Key> {
        let phone = self.number()?;
        let has_work = offers_proof || self.record.proofs.iter().any(|given| !given.judged);
        // The start of a hash is enough for one hour, and names nobody.
        (self.needs_proof() && has_work)
            .then(|| WRONG_PROOFS.key(&self.agent.id, &CallerId::of(phone).0[..6]))
    }

    pub(crate) fn made(&self, booking: &Booking) -> bool {
        self.record
            .made
            .iter()
            .any(|(made, _)| *made == booking.confirmation)
    }

    /// Whether the caller may hear and change a booking. Caller ID and names reach only the number's own.
    pub(crate) fn is_proved(&self, booking: &Booking) -> bool {
        let is_of_number = self
            .number()
            .zip(booking.owner.as_ref())
            .is_some_and(|(number, owner)| number.is_same_person(owner));
        let fits = |given: &GivenProof| given.judged && proves(self.agent, &given.proof, booking);
        self.made(booking)
            || self.record.confirmations.contains(&booking.confirmation)
            || is_of_number && (!self.needs_proof() || self.record.proofs.iter().any(fits))
    }

    /// Adds a proof to the record, to be judged. Returns whether it is new.
    pub(crate) fn offer(&mut self, proof: &Proof) -> bool {
        let is_known = self.record.proofs.iter().any(|given| given.proof == *proof);
        if is_known || proof.is_empty() || !self.needs_proof() || self.number().is_none() {
            return false;
        }
        if self.record.proofs.len() >= MAX_PROOFS_PER_CALL {
            self.record.proofs.remove(0);
        }
        self.record.proofs.push(GivenProof {
            proof: proof.clone(),
            at: self.businesses.clock().real(),
            judged: false,
        });
        true
    }

    /// Judges `offered`, after any proofs that lookups have stored. It keeps those that prove a booking, and
    /// counts those that are wrong. Past a cap, a right proof is dropped just as a wrong one is.
    pub(crate) fn judge(&mut self, own: &mut OwnBookings, offered: &Proof) -> ProofOutcome {
        self.offer(offered);
        let (judged, waiting): (Vec<_>, Vec<_>) = std::mem::take(&mut self.record.proofs)
            .into_iter()
            .partition(|given| given.judged);
        self.record.proofs = judged;
        let mut was_wrong = false;
        for given in waiting {
            if self.is_past_cap(own, given.at) {
                continue;
            }
            let all: Vec<_> = own.bookings().collect();
            let unproved: Vec<_> = own
                .bookings()
                .filter(|booking| !self.is_proved(booking))
                .collect();
            let proves_one = all
                .iter()
                .any(|booking| proves(self.agent, &given.proof, booking));
            if is_wrong(self.agent, &given.proof, &all, &unproved) {
                was_wrong |= given.proof == *offered;
                self.count_wrong_proof(own, &given.proof);
            }
            if proves_one {
                self.record.proofs.push(GivenProof {
                    judged: true,
                    ..given
                });
            }
        }
        if self
            .record
            .proofs
            .iter()
            .any(|given| given.proof == *offered)
        {
            ProofOutcome::Right
        } else if self.is_past_cap(own, self.businesses.clock().real()) {
            ProofOutcome::TooManyWrong
        } else if was_wrong {
            ProofOutcome::Wrong
        } else {
            ProofOutcome::Missing
        }
    }

    /// Takes a request for a new booking as the proof of the bookings that it ran into.
    pub(crate) fn judge_request(
        &mut self,
        own: &mut OwnBookings,
        request: &Proof,
        met: &[Booking],
    ) -> ProofOutcome {
        if met.iter().all(|booking| self.is_proved(booking)) {
            return ProofOutcome::Right;
        }
        let now = self.businesses.clock().real();
        if self.is_past_cap(own, now) {
            return ProofOutcome::TooManyWrong;
        }
        let proved: Vec<_> = met
            .iter()
            .filter(|booking| proves(self.agent, request, booking))
            .collect();
        for booking in &proved {
            self.remember(&booking.confirmation);
        }
        if met.iter().all(|booking| self.is_proved(booking)) {
            return ProofOutcome::Right;
        }
        self.count_wrong_proof(own, request);
        if self.is_past_cap(own, now) {
            ProofOutcome::TooManyWrong
        } else {
            ProofOutcome::Wrong
        }
    }

    /// Whether a cap had been reached by `at`. What other calls get wrong later takes no proof back.
    fn is_past_cap(&self, own: &OwnBookings, at: Timestamp) -> bool {
        let caps = &self.businesses.config().guesses;
        let of_number = own
            .wrong_proofs
            .as_ref()
            .and_then(|read| read.value.as_ref());
        self.record.wrong_proofs.len() >= caps.per_call as usize
            || of_number
                .is_some_and(|wrong| wrong.count >= caps.per_caller_hour && wrong.latest <= at)
    }

    /// The same wrong proof again teaches nothing, so it counts once in a call.
    fn count_wrong_proof(&mut self, own: &mut OwnBookings, proof: &Proof) {
        let said = json!([
            proof.name.as_deref().map(comparable),
            proof.date,
            proof.field.as_ref().map(as_heard)
        ]);
        let hash = digest(&[self.id, &said.to_string()]);
        if self.record.wrong_proofs.contains(&hash) {
            return;
        }
        self.record.wrong_proofs.push(hash);
        let Some(read) = &mut own.wrong_proofs else {
            return;
        };
        let count = read.value.as_ref().map_or(0, |wrong| wrong.count) + 1;
        let wrong = WrongProofs {
            count,
            latest: self.businesses.clock().real(),
        };
        self.counts.retain(|write| *write.key() != read.key);
        self.counts.push(read.replace(
            &wrong,
            read.expires_at.or(self.businesses.records.in_hours(1)),
        ));
        read.value = Some(wrong);
    }
}

/// For an opt-out: drops each name that the caller gave which is on none of their bookings.
pub(crate) async fn drop_unproven_names(mut call: ActiveCall<'_>) -> Result<ActiveCall<'_>, Error> {
    if call.record.proofs.iter().any(|given| !given.judged) {
        let mut own = call.own_bookings(false).await?;
        call.judge(&mut own, &Proof::default());
    }
    Ok(call)
}
