//! A booking that the desk makes or imports.

use futures_util::future::{try_join_all, try_join5};
use jiff::{Timestamp, civil::DateTime, tz::AmbiguousOffset};
use orbit_hooks_records::{Error, Record, keys::digest};

use crate::{
    bookings::{
        booking::{Actor, Attendee, Booking, Details, read_stored_booking},
        records::{IMPORTED_ROW, SENT_FORM},
        rules::diary::{
            changes::create_writes,
            days::{Hold, read_diary},
            reason::Reason,
            schedule::{DayPlan, span},
            slot::SlotQuery,
        },
    },
    businesses::Businesses,
    callers::{read_profile, save_profile},
    config::{Agent, Phone},
    personal_data::{CallerId, Privacy, link, read_wishes},
    speech::{Confirmation, names, same_name},
};

/// A booking that the desk wants to add.
pub struct DeskBooking {
    /// Its start, in the business's zone.
    pub at: DateTime,
    /// Who will attend.
    pub name: String,
    /// A call from it can see and change the booking.
    pub owner: Option<Phone>,
    /// A number to call back.
    pub callback: Option<Phone>,
    /// With whom, for what and how long.
    pub wanted: SlotQuery,
    /// Whether to ignore opening and working hours.
    pub outside_hours: bool,
    /// Whether it is a row of a file, which may be imported again.
    pub imported: bool,
}

impl DeskBooking {
    /// Whether this is `booking`, as it stands or as it was before a move.
    pub fn describes(&self, agent: &Agent, booking: &Booking) -> bool {
        let starts_then = |start| agent.time_zone.to_datetime(start) == self.at;
        let stands = booking.place.is_at(agent, self.at) && self.wanted.is_met_by(&booking.place);
        booking.agent == agent.id
            && (booking.name.is_empty() || same_name::is_same(&booking.name, &self.name))
            && (stands || booking.vacated.iter().any(|left| starts_then(left.start)))
    }
}

/// How adding a booking ended.
pub enum AddOutcome {
    /// It was booked.
    New(Box<Booking>),
    /// It is in the diary, or was imported before and has been moved or cancelled since.
    Already(Option<Confirmation>),
    /// The same person has a booking that overlaps it, or one then that differs in some detail.
    Differs(Confirmation),
    /// That time cannot be booked.
    NotFree(Reason),
    /// An import never brings back someone who was erased.
    Erased,
}

/// Checks the number of guests for a new booking. Counting an unknown party as one would overbook the room.
pub fn party_size(
    agent: &Agent,
    wanted: &SlotQuery,
    given: Option<u32>,
) -> Result<Option<u32>, String> {
    match given {
        None if wanted.needs_party_size(agent) => {
            Err("the party size is missing, and this business counts its seats".into())
        }
        _ => Ok(given),
    }
}

/// Stands in for the number of someone who gave none.
pub(crate) const DESK: &str = "desk";

/// `None` for a time that the clocks skip.
pub(crate) fn instant(agent: &Agent, at: DateTime) -> Option<Timestamp> {
    let candidates = agent.time_zone.to_ambiguous_timestamp(at);
    let skipped = matches!(candidates.offset(), AmbiguousOffset::Gap { .. });
    if skipped {
        None
    } else {
        candidates.earlier().ok()
    }
}

/// Adds a booking. Adding it again changes nothing.
pub async fn add_booking(
    businesses: &Businesses,
    agent: &Agent,
    new: &DeskBooking,
    details: &Details,
) -> Result<AddOutcome, Error> {
    add(businesses, agent, new, details, None).await
}

/// Imports one of the bookings that an export shows [side by side](super::restore::side_by_side). The confirmation that
/// it was `exported_as` tells it from the others, so importing it again changes nothing.
pub async fn add_side_by_side(
    businesses: &Businesses,
    agent: &Agent,
    new: &DeskBooking,
    details: &Details,
    exported_as: &Confirmation,
) -> Result<AddOutcome, Error> {
    add(
        businesses,
        agent,
        new,
        details,
        Some(&exported_as.to_string()),
    )
    .await
}

/// The booking among `holds` that already is all that `new` asks for.
async fn repeated_booking(
    businesses: &Businesses,
    agent: &Agent,
    new: &DeskBooking,
    details: &Details,
    holds: &[&Hold],
) -> Result<Option<Confirmation>, Error> {
    for hold in holds {
        let is_same_slot = hold.place.is_at(agent, new.at)
            && new.wanted.is_met_by(&hold.place)
            && new
                .wanted
                .party_size
                .is_none_or(|size| size == hold.party_size);
        if is_same_slot
            && let Some(confirmation) = &hold.confirmation
            && let Some(stored) = read_stored_booking(businesses, confirmation).await?
            && stored.booking.has_details(new.callback.as_ref(), details)
            && (stored.booking.additional || !details.additional)
        {
            return Ok(Some(confirmation.clone()));
        }
    }
    Ok(None)
}

async fn add(
    businesses: &Businesses,
    agent: &Agent,
    new: &DeskBooking,
    details: &Details,
    exported_as: Option<&str>,
) -> Result<AddOutcome, Error> {
    let Some(start) = instant(agent, new.at) else {
        return Ok(AddOutcome::NotFree(Reason::Closed));
    };
    let interval = new.wanted.interval_at(agent, start);
    let start = interval.start;
    let by = if new.imported {
        Actor::Import
    } else {
        Actor::Desk
    };
    let attendee = Attendee {
        name: &new.name,
        owner: new.owner.as_ref(),
        callback: new.callback.as_ref(),
        otherwise: DESK,
        by,
        details,
    };
    let holders = attendee.holders();
    let row_holders = if new.imported { &holders[..] } else { &[] };
    let row_keys = row_holders.iter().map(|holder| {
        IMPORTED_ROW.key_in(digest(
            &[
                &[agent.id.as_str(), holder, &start.to_string()],
                exported_as.as_slice(),
            ]
            .concat(),
        ))
    });
    let row_keys: Vec<_> = row_keys.collect();
    let decide = || async {
        let caller = async {
            match &new.owner {
                Some(phone) => read_profile(businesses, agent, phone).await.map(Some),
                None => Ok(None),
            }
        };
        let day = span(agent, new.at.date(), new.at.date());
        // The owner's wishes come with the caller.
        let callback = new
            .callback
            .iter()
            .filter(|callback| new.imported && Some(*callback) != new.owner.as_ref());
        let wishes = read_wishes(
            businesses,
            callback.flat_map(CallerId::all).collect::<Vec<_>>(),
        );
        let rows = try_join_all(
            row_keys
                .iter()
                .map(|key| businesses.records.read::<()>(key.clone())),
        );
        let form = async {
            match &details.form {
                Some(hash) => businesses
                    .records
                    .read::<Confirmation>(SENT_FORM.key_in(hash))
                    .await
                    .map(Some),
                None => Ok(None),
            }
        };
        let diary = read_diary(businesses, &agent.id, &day);
        let (caller, diary, rows, wishes, form) =
            try_join5(caller, diary, rows, wishes, form).await?;
        if let Some(made) = form.as_ref().and_then(|read| read.value.clone()) {
            return Ok((Vec::new(), AddOutcome::Already(Some(made))));
        }
        let erased = new.imported
            && Privacy::of_all(
                caller
                    .iter()
                    .flat_map(|caller| &caller.wishes)
                    .chain(&wishes),
            )
            .erased();
        let theirs = match exported_as {
            Some(_) => Vec::new(),
            // Two walk-ins can have one name.
            None if form.is_some() && new.owner.is_none() => Vec::new(),
            None => diary.held_by(&holders, &interval),
        };
        // Without a number, one name at two times may be two people.
        let same_start = theirs.iter().find(|hold| hold.place.start == start);
        let repeated = match form {
            Some(_) => None,
            None => repeated_booking(businesses, agent, new, details, &theirs).await?,
        };
        let refusal = match same_start.or(new.owner.as_ref().and(theirs.first())) {
            _ if repeated.is_some() => Some(AddOutcome::Already(repeated)),
            _ if same_start.is_none() && rows.iter().any(|row| row.value.is_some()) => {
                Some(AddOutcome::Already(None))
            }
            Some(hold) if !details.additional => hold.confirmation.clone().map(AddOutcome::Differs),
            _ => erased.then_some(AddOutcome::Erased),
        };
        // The reads are no snapshot: the diary may already show a booking whose form was not seen to be sent.
        let unsent: Vec<_> = form.iter().map(Record::check).collect();
        if let Some(outcome) = refusal {
            return Ok((unsent, outcome));
        }
        let place = match DayPlan::new(agent, &new.wanted, new.at.date(), &diary)
            .fit(start, !new.outside_hours)
        {
            Ok(place) if place.end > businesses.clock().business() => place,
            Ok(_) => return Ok((Vec::new(), AddOutcome::NotFree(Reason::TooSoon))),
            Err(reason) => return Ok((unsent, AddOutcome::NotFree(reason))),
        };
        // Only a booking that was exported beside another gets this far with one there.
        let is_one_more =
            exported_as.is_some() && !diary.held_by(&holders, &place.interval()).is_empty();
        let details = &Details {
            additional: details.additional || is_one_more,
            ..details.clone()
        };
        let attendee = Attendee {
            details,
            ..attendee
        };
        let (booking, mut writes) =
            create_writes(businesses, &agent.id, &diary, &attendee, place, &new.wanted)?;
        writes.extend(
            form.map(|read| read.replace(&booking.confirmation, businesses.records.in_days(1))),
        );
        if let Some(row) = rows.first() {
            let expires_at = businesses.records.days_after(booking.place.end, 1);
            writes.push(row.replace(&(), expires_at));
            writes.extend(
                attendee
                    .owner
                    .map(|phone| link(&CallerId::of(phone), &row.key, expires_at)),
            );
        }
        if let Some(caller) = caller.filter(|caller| !caller.opted_out()) {
            let mut profile = caller.profile.value.clone().unwrap_or_default();
            profile.first_name = profile.first_name.or(names::first_name(&new.name));
            writes.extend(caller.wishes_unchanged().chain([save_profile(
                businesses,
                &caller.profile,
                &profile,
            )]));
        }
        Ok((writes, AddOutcome::New(Box::new(booking))))
    };
    businesses.records.transact(decide).await
}
