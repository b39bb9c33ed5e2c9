//! Finds the booking that a caller means, among those that they have proved to be theirs.

use futures_util::future::try_join3;
use orbit_hooks_backend::Write;
use orbit_hooks_records::Error;

use super::{
    own_bookings::OwnBookings,
    request::{BookingResult, Described, Heard, ProofOutcome, as_heard},
};
use crate::{
    bookings::{
        booking::{Booking, ChangeKind, StoredBooking, read_stored_booking},
        rules::diary::schedule::DayPlan,
        texting::Texting,
    },
    calls::{ActiveCall, Proof},
    speech::Confirmation,
};

/// Each costs a read in every later lookup.
const MAX_CONFIRMATIONS_PER_CALL: usize = 10;

/// What one attempt decided.
pub(crate) struct Plan {
    pub(crate) outcome: BookingResult,
    pub(crate) writes: Vec<Write>,
}

impl Plan {
    /// Adds the places that are left in the booking's session. `day` does not count the booking itself.
    pub(crate) fn with_places_left(mut self, day: &DayPlan<'_>) -> Self {
        if let BookingResult::Done {
            booking,
            places_left,
            ..
        } = &mut self.outcome
        {
            *places_left = day
                .free_places(&booking.place)
                .map(|left| left.saturating_sub(booking.party_size));
        }
        self
    }

    /// The hold of the booking that it leaves, if it went through.
    pub(crate) fn hold(&self) -> Option<&String> {
        match &self.outcome {
            BookingResult::Done { booking, .. } => Some(&booking.hold),
            _ => None,
        }
    }
}

impl From<BookingResult> for Plan {
    fn from(outcome: BookingResult) -> Self {
        Self {
            outcome,
            writes: Vec::new(),
        }
    }
}

/// Which booking a request is about.
#[derive(Clone, Copy)]
pub(crate) struct Meant<'a> {
    pub(crate) confirmation: Option<&'a str>,
    pub(crate) described: &'a Described,
    /// The booking that the call's latest write changed, if this request repeats that write.
    pub(crate) earlier: Option<&'a str>,
}

/// The booking that a request means, or the answer to give without one.
pub(crate) type Target = Result<StoredBooking, BookingResult>;

impl ActiveCall<'_> {
    /// `booking` is as `writes` leave it, and `news` is the change that a text would confirm.
    pub(crate) fn done(
        &self,
        own: &OwnBookings,
        booking: Booking,
        news: Option<ChangeKind>,
        writes: Vec<Write>,
    ) -> Plan {
        let texting = self.agent.features.find::<Texting>();
        let text = texting.map(|texting| match (news, &own.caller) {
            (Some(change), Some(caller)) => {
                (texting.will_confirm)(self.businesses, self.agent, &booking, change, caller)
            }
            _ => false,
        });
        Plan {
            outcome: BookingResult::Done {
                booking: Box::new(booking),
                text,
                places_left: None,
            },
            writes,
        }
    }

    /// All that the caller may hear of `bookings`.
    pub(crate) fn heard<'b>(
        &self,
        bookings: impl IntoIterator<Item = &'b Booking>,
        proof: ProofOutcome,
    ) -> Heard {
        let (proved, unproved): (Vec<_>, Vec<_>) =
            bookings.into_iter().partition(|it| self.is_proved(it));
        Heard {
            bookings: proved.into_iter().cloned().collect(),
            unproved: unproved.len(),
            proof,
        }
    }

    pub(crate) fn remember(&mut self, confirmation: &Confirmation) {
        let known = &mut self.record.confirmations;
        known.retain(|other| other != confirmation);
        known.insert(0, confirmation.clone());
        known.truncate(MAX_CONFIRMATIONS_PER_CALL);
    }

    /// Whether only the desk may still cancel or move it.
    pub(crate) fn is_too_late_for(&self, booking: &Booking) -> bool {
        let left = booking
            .place
            .start
            .duration_since(self.businesses.clock().business());
        self.agent
            .booking()
            .cancel_notice_minutes
            .is_some_and(|notice| left.as_secs() < i64::from(notice) * 60)
    }

    /// Counts a wrong confirmation or a wrong proof, in the call's next commit.
    pub(crate) async fn target(
        &mut self,
        meant: Meant<'_>,
    ) -> Result<(OwnBookings, Target), Error> {
        let described = meant.described;
        let (own, target) = match (meant.earlier, meant.confirmation) {
            (Some(earlier), _) => self.target_of_repeat(earlier, meant).await?,
            (None, Some(said)) => self.target_by_confirmation(said, described).await?,
            (None, None) => {
                let mut own = self.own_bookings(!described.proof().is_empty()).await?;
                let target = self.target_by_description(&mut own, described);
                (own, target)
            }
        };
        if let Ok(stored) = &target {
            self.remember(&stored.booking.confirmation);
        }
        Ok((own, target))
    }

    /// A repeat means the booking that it changed, which may no longer fit what was said of it. But the same
    /// words can mean another booking that the caller has proved since, as when a parent goes on to a second child.
    async fn target_of_repeat(
        &mut self,
        earlier: &str,
        meant: Meant<'_>,
    ) -> Result<(OwnBookings, Target), Error> {
        let (own, target) = self
            .target_by_confirmation(earlier, &Described::default())
            .await?;
        let is_earlier = |booking: &Booking| booking.confirmation.to_string() == earlier;
        let could_be_meant = |booking: &Booking| self.is_proved_and_fits(meant.described, booking);
        if meant.confirmation.is_some()
            || !own
                .bookings()
                .any(|it| !is_earlier(it) && could_be_meant(it))
        {
            return Ok((own, target));
        }
        let mut heard = self.heard(own.bookings(), ProofOutcome::Right);
        heard
            .bookings
            .retain(|booking| is_earlier(booking) || could_be_meant(booking));
        Ok((own, Err(BookingResult::Which(heard))))
    }

    fn is_proved_and_fits(&self, described: &Described, booking: &Booking) -> bool {
        self.is_proved(booking)
            && described.fits(self.agent, booking)
            && described.fits_fields(self.agent, booking)
    }

    fn target_by_description(&mut self, own: &mut OwnBookings, described: &Described) -> Target {
        let proof = self.judge(own, &described.proof());
        let mut heard = self.heard(own.bookings(), proof);
        let fitting: Vec<_> = own
            .all
            .iter()
            .filter(|stored| self.is_proved_and_fits(described, &stored.booking))
            .collect();
        // "Cancel my booking" may mean an older one as well as the one that this call has just made.
        let may_mean_another = |booking: &Booking| {
            heard.unproved > 0
                && described.is_empty()
                && self.made(booking)
                && self.record.proofs.is_empty()
        };
        let lacks_proof = heard.bookings.is_empty()
            || proof != ProofOutcome::Right && !described.proof().is_empty();
        match fitting[..] {
            [only] if !may_mean_another(&only.booking) => Ok(only.clone()),
            [] if own.all.is_empty() => Err(BookingResult::NotFound),
            [] if heard.unproved > 0 && lacks_proof => Err(BookingResult::NotVerified(proof)),
            [] => Err(BookingResult::Contradicted(heard)),
            _ => {
                heard.bookings = fitting
                    .iter()
                    .map(|stored| stored.booking.clone())
                    .collect();
                Err(BookingResult::Which(heard))
            }
        }
    }

    async fn target_by_confirmation(
        &mut self,
        said: &str,
        described: &Described,
    ) -> Result<(OwnBookings, Target), Error> {
        let named = async {
            match Confirmation::heard(said) {
                Some(confirmation) => read_stored_booking(self.businesses, &confirmation).await,
                None => Ok(None),
            }
        };
        let (mut own, named, guesses) =
            try_join3(self.own_bookings(false), named, self.guesses()).await?;
        self.judge(&mut own, &Proof::default());
        let now = self.businesses.clock().business();
        let named = named.filter(|stored| {
            stored.booking.agent == self.agent.id && stored.booking.place.end > now
        });
        // Strangers' guesses must not lock out a caller who rings from the booking's own number.
        let is_own = |booking: &Booking| {
            let numbers = booking.owner.as_ref().zip(self.number());
            self.made(booking)
                || self.record.confirmations.contains(&booking.confirmation)
                || numbers.is_some_and(|(owner, number)| owner.is_same_person(number))
        };
        let target = match named {
            Some(stored) if is_own(&stored.booking) || self.may_guess(&guesses) => {
                self.remember(&stored.booking.confirmation);
                if described.fits(self.agent, &stored.booking) {
                    Ok(stored)
                } else if stored.booking.cancelled {
                    Err(BookingResult::NotFound)
                } else {
                    Err(BookingResult::Contradicted(
                        self.heard([&stored.booking], ProofOutcome::Right),
                    ))
                }
            }
            _ if self.may_guess(&guesses) => {
                let count = self.wrong_guess(&[&as_heard(said)], &guesses);
                self.counts.extend(count);
                Err(BookingResult::NotFound)
            }
            _ => Err(BookingResult::TooManyGuesses),
        };
        Ok((own, target))
    }
}
