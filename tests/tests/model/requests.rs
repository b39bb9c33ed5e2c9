//! What callers and the front desk ask for.

use crate::{
    names::{self, Name},
    settings::{Key, Settings},
    state::{Confirmation, Number, TimeOff},
    time::{DAY, Day, Minute, day_of},
};

/// With whom, for what, and for how many.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Wanted {
    pub(crate) staff: Option<Key>,
    pub(crate) service: Option<Key>,
    pub(crate) party: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Details {
    pub(crate) phone: Option<Number>,
    pub(crate) pet: Option<&'static str>,
    pub(crate) born: Option<&'static str>,
    pub(crate) declines_texts: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct NewBooking {
    pub(crate) at: Minute,
    pub(crate) name: Name,
    pub(crate) wanted: Wanted,
    pub(crate) details: Details,
    pub(crate) additional: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Change {
    pub(crate) name: Option<Name>,
    pub(crate) party: Option<u32>,
    pub(crate) details: Details,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Proof {
    pub(crate) name: Option<Name>,
    pub(crate) day: Option<Day>,
    pub(crate) born: Option<&'static str>,
}

/// How a caller points at a booking.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Which {
    pub(crate) confirmation: Option<Confirmation>,
    pub(crate) proof: Proof,
    /// Its date and time, which only a cancellation takes.
    pub(crate) at: Option<Minute>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Guess {
    Confirmation(Confirmation),
    Proof(Proof),
}

/// The arguments of `find_times`. Its times count from the midnight before an opening.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Search {
    pub(crate) from: Day,
    pub(crate) to: Day,
    pub(crate) after: Option<Minute>,
    pub(crate) before: Option<Minute>,
    pub(crate) wanted: Wanted,
}

/// A tool call. Each time is the one that was said, which in the small hours may mean the next date.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Request {
    Check {
        day: Day,
        time: Option<Minute>,
        wanted: Wanted,
        moving: Option<Confirmation>,
    },
    Find(Search),
    Lookup(Proof),
    Create(NewBooking),
    Move {
        which: Which,
        to: Minute,
        wanted: Wanted,
    },
    Update {
        which: Which,
        change: Change,
    },
    Cancel(Which),
}

impl Request {
    pub(crate) fn tool(&self) -> &'static str {
        match self {
            Self::Check { .. } => "check_availability",
            Self::Find(_) => "find_times",
            Self::Lookup(_) => "lookup_customer",
            Self::Create(_) => "create_booking",
            Self::Move { .. } => "reschedule_appointment",
            Self::Update { .. } => "update_booking",
            Self::Cancel(_) => "cancel_appointment",
        }
    }

    /// The key of its answer that says yes or no.
    pub(crate) fn verdict(&self) -> &'static str {
        match self {
            Self::Check { .. } | Self::Find(_) | Self::Lookup(_) => "available",
            Self::Create(_) | Self::Move { .. } => "booked",
            Self::Update { .. } => "updated",
            Self::Cancel(_) => "cancelled",
        }
    }

    pub(crate) fn writes(&self) -> bool {
        self.verdict() != "available"
    }

    /// The same for two requests that differ only in how the name that picks a booking is spelt.
    pub(crate) fn meaning(mut self) -> Self {
        if let Self::Move { which, .. } | Self::Update { which, .. } | Self::Cancel(which) =
            &mut self
        {
            which.proof.name = which.proof.name.map(names::person);
        }
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DeskRequest {
    Add {
        new: NewBooking,
        owner: Option<Number>,
        outside_hours: bool,
        imported: bool,
    },
    Edit {
        confirmation: Confirmation,
        to: Option<Minute>,
        wanted: Wanted,
        change: Change,
        outside_hours: bool,
    },
    Cancel(Confirmation),
    Block(TimeOff),
    Unblock(TimeOff),
    /// The session that starts then.
    CancelSession(Minute),
}

impl DeskRequest {
    /// Whether the page's forms can ask for it. The rest goes to the functions behind the command line.
    pub(crate) fn fits_a_form(&self, settings: &Settings, now: Minute) -> bool {
        // A small hour on a form means the night of that date.
        let can_type =
            |at: Minute| at.rem_euclid(DAY) >= 5 * 60 || settings.page_of(at) != day_of(at);
        match *self {
            Self::Add { new, imported, .. } => {
                !imported && new.details.phone.is_none() && can_type(new.at)
            }
            Self::Edit { to, change, .. } => {
                change.details.phone.is_none()
                    && to.is_none_or(can_type)
                    && (settings.sends_texts || !change.details.declines_texts)
            }
            Self::Cancel(_) => true,
            Self::CancelSession(_) => false,
            Self::Block(off) => {
                off.span.start > now && can_type(off.span.start) && can_type(off.span.end)
            }
            Self::Unblock(off) => off.span.start > now,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Work {
    Tool { call: usize, request: Request },
    Desk(DeskRequest),
}

/// A piece of work, and the instance that gets it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Action {
    pub(crate) instance: usize,
    pub(crate) work: Work,
    /// This instance has just offered the time that is asked for.
    pub(crate) was_offered: bool,
}
