//! All that the model remembers: a list of bookings, a list of time off, and what each call has shown.

use crate::{
    names::Name,
    requests::{Guess, Proof, Request},
    settings::{Key, Settings, VerifyWith},
    time::{Day, Minute, Span},
};

pub(crate) type Confirmation = u64;
pub(crate) type Number = &'static str;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Appointment,
    Window,
    Class,
}

/// What the store must hold of a booking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Facts {
    pub(crate) span: Span,
    pub(crate) kind: Kind,
    pub(crate) name: Name,
    pub(crate) owner: Option<Number>,
    pub(crate) callback: Option<Number>,
    pub(crate) staff: Option<Key>,
    pub(crate) service: Option<Key>,
    pub(crate) party: u32,
    pub(crate) pet: Option<&'static str>,
    pub(crate) born: Option<&'static str>,
    pub(crate) gets_texts: bool,
    pub(crate) cancelled: bool,
    pub(crate) confirmation: Confirmation,
}

impl Facts {
    /// Whether someone who names `minute` means this booking.
    pub(crate) fn is_at(&self, minute: Minute) -> bool {
        minute == self.span.start || self.kind == Kind::Window && self.span.contains(minute)
    }
}

/// A booking, with what the model must remember of how it came about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Booking {
    pub(crate) facts: Facts,
    pub(crate) additional: bool,
    /// The member of staff was asked for, so a move keeps them.
    pub(crate) staff_chosen: bool,
    /// The call that made it.
    pub(crate) made_by: Option<usize>,
    pub(crate) made_on: Day,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TimeOff {
    pub(crate) span: Span,
    /// A member of staff, the room, or the class whose session is cancelled. `None` closes the whole business.
    pub(crate) whose: Option<Key>,
}

/// Who is on the other end of a call, as far as its tools can tell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Line {
    From(Number),
    /// The business placed the call.
    To(Number),
    Withheld,
    /// The prompt is static, or the call's record could not be written.
    Unknown,
}

impl Line {
    pub(crate) fn number(self) -> Option<Number> {
        match self {
            Self::From(number) | Self::To(number) => Some(number),
            Self::Withheld | Self::Unknown => None,
        }
    }

    /// Whether the number alone proves its bookings.
    pub(crate) fn is_trusted(self, settings: &Settings) -> bool {
        settings.verify_with == VerifyWith::Number || matches!(self, Self::To(_))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Call {
    pub(crate) line: Line,
    /// The bookings that it has made, named or changed, in order of confirmation.
    pub(crate) proved: Vec<Confirmation>,
    /// Each proof that was right. It holds for whichever of the number's bookings it fits, then or later.
    pub(crate) proofs: Vec<Proof>,
    /// What it gave to lookups, which a later request may judge again by the bookings that there are then.
    pub(crate) waiting: Vec<Proof>,
    /// Its latest write if that succeeded, and the booking as the write left it.
    pub(crate) last_write: Option<(Request, Facts)>,
}

impl Call {
    pub(crate) fn new(line: Line) -> Self {
        Self {
            line,
            proved: Vec::new(),
            proofs: Vec::new(),
            waiting: Vec::new(),
            last_write: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct WrongGuess {
    pub(crate) call: usize,
    pub(crate) at: Minute,
    pub(crate) guess: Guess,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct State {
    pub(crate) bookings: Vec<Booking>,
    pub(crate) time_off: Vec<TimeOff>,
    pub(crate) calls: Vec<Call>,
    pub(crate) wrong_guesses: Vec<WrongGuess>,
    /// Each row that an import has booked, as whose it was and when.
    pub(crate) imported: Vec<(Option<Number>, Name, Minute)>,
}

impl State {
    pub(crate) fn booking(&self, confirmation: Confirmation) -> Option<&Booking> {
        self.bookings
            .iter()
            .find(|booking| booking.facts.confirmation == confirmation)
    }

    pub(crate) fn standing(&self) -> impl Iterator<Item = &Booking> {
        self.bookings
            .iter()
            .filter(|booking| !booking.facts.cancelled)
    }

    /// This state with `booking` added, or in place of the one with its confirmation.
    pub(crate) fn with(&self, booking: Booking) -> Self {
        let mut state = self.clone();
        match state
            .bookings
            .iter_mut()
            .find(|old| old.facts.confirmation == booking.facts.confirmation)
        {
            Some(old) => *old = booking,
            None => state.bookings.push(booking),
        }
        state
    }

    /// Of a call that is over, only its line and the count of its wrong guesses still matter.
    pub(crate) fn end_call(&mut self, call: usize) {
        self.calls[call] = Call::new(self.calls[call].line);
        for wrong in self
            .wrong_guesses
            .iter_mut()
            .filter(|wrong| wrong.call == call)
        {
            wrong.guess = match wrong.guess {
                Guess::Proof(_) => Guess::Proof(Proof::default()),
                Guess::Confirmation(_) => Guess::Confirmation(0),
            };
        }
    }

    pub(crate) fn with_proof(&self, call: usize, confirmations: &[Confirmation]) -> Self {
        let mut state = self.clone();
        let proved = &mut state.calls[call].proved;
        proved.extend(confirmations);
        proved.sort_unstable();
        proved.dedup();
        state
    }
}
