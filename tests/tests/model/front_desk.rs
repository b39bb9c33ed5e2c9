//! Calls the desk's functions, and puts what they return as JSON.

use std::time::Duration;

use orbit_hooks_app::records::Error;
use orbit_hooks_handlers::{
    Agent,
    bookings::{
        self, AddOutcome, DeskBooking, Details, Edit, EditOutcome, Fields, SlotQuery, TimeOff,
    },
    speech::Confirmation,
};
use orbit_hooks_tests::world::World;
use serde_json::{Value, json};

use crate::{
    requests::{self, DeskRequest, Wanted},
    state,
    time::wall,
    timetable::{CLASS, ROOM},
};

/// The desk's functions have no deadline of their own. Their host stops them.
const PATIENCE: Duration = Duration::from_secs(10);

pub(crate) async fn carry_out(world: &World, request: DeskRequest) -> Value {
    match tokio::time::timeout(PATIENCE, attempt(world, request)).await {
        Ok(Ok(answer)) => answer,
        Ok(Err(_)) | Err(_) => json!({ "error": { "code": "outcome_unknown" } }),
    }
}

fn answer<'a>(
    outcome: impl Into<Value>,
    bookings: impl IntoIterator<Item = &'a Confirmation>,
) -> Value {
    let bookings: Vec<_> = bookings.into_iter().map(Confirmation::to_string).collect();
    json!({ "outcome": outcome.into(), "bookings": bookings })
}

fn code(confirmation: state::Confirmation) -> Confirmation {
    Confirmation::heard(&confirmation.to_string()).unwrap()
}

fn query(agent: &Agent, wanted: Wanted) -> SlotQuery {
    SlotQuery::named(agent, wanted.staff, wanted.service)
        .unwrap()
        .for_party(wanted.party)
}

fn fields(details: requests::Details) -> Fields {
    let given = [("pet", details.pet), ("date_of_birth", details.born)].into_iter();
    given
        .filter_map(|(key, value)| Some((key.to_owned(), json!(value?))))
        .collect()
}

fn time_off(agent: &Agent, off: state::TimeOff) -> TimeOff {
    let moment = |minute| (wall(minute).date(), Some(wall(minute).time()));
    let room = off.whose.filter(|key| *key == ROOM);
    let staff = off.whose.filter(|key| *key != ROOM);
    let mut time_off = TimeOff::between(agent, moment(0), moment(60), staff)
        .and_then(|it| it.of_resource(agent, room))
        .unwrap();
    let instant = |minute| agent.time_zone.to_timestamp(wall(minute)).unwrap();
    time_off.interval = instant(off.span.start)..instant(off.span.end);
    time_off
}

async fn attempt(world: &World, request: DeskRequest) -> Result<Value, Error> {
    let businesses = &world.businesses;
    let agent = &businesses.config().agents["clinic"];
    let phone = |number: Option<&str>| number.map(|number| world.phone(number));
    Ok(match request {
        DeskRequest::Add {
            new,
            owner,
            outside_hours,
            imported,
        } => {
            let booking = DeskBooking {
                at: wall(new.at),
                name: new.name.into(),
                owner: phone(owner),
                callback: phone(new.details.phone),
                wanted: query(agent, new.wanted),
                outside_hours,
                imported,
            };
            let mut details = Details::default();
            details.fields = fields(new.details);
            details.declines_texts = new.details.declines_texts;
            details.additional = new.additional;
            match bookings::add_booking(businesses, agent, &booking, &details).await? {
                AddOutcome::New(booking) => answer("new", [&booking.confirmation]),
                AddOutcome::Already(confirmation) => answer("already", &confirmation),
                AddOutcome::Differs(confirmation) => answer("differs", [&confirmation]),
                AddOutcome::NotFree(reason) => answer(reason.code(), []),
                AddOutcome::Erased => answer("erased", []),
            }
        }
        DeskRequest::Edit {
            confirmation,
            to,
            wanted,
            change,
            outside_hours,
        } => {
            let mut edit = Edit::default();
            edit.at = to.map(wall);
            edit.wanted = query(agent, wanted);
            edit.outside_hours = outside_hours;
            edit.amendment.name = change.name.map(String::from);
            edit.amendment.party_size = change.party;
            edit.amendment.callback = phone(change.details.phone);
            edit.amendment.fields = fields(change.details);
            edit.amendment.declines_texts = change.details.declines_texts;
            match bookings::edit_booking(businesses, agent, &code(confirmation), &edit).await? {
                EditOutcome::Done(booking) | EditOutcome::Unchanged(booking) => {
                    answer("done", [&booking.confirmation])
                }
                EditOutcome::NotFound => answer("not_found", []),
                EditOutcome::NotFree(reason) => answer(reason.code(), []),
                EditOutcome::Overlaps(other) => answer("overlaps", [&other]),
                _ => answer("outdated", []),
            }
        }
        DeskRequest::Cancel(confirmation) => {
            match bookings::cancel_booking(businesses, &code(confirmation)).await? {
                Some(before) if before.cancelled => answer("already", []),
                Some(_) => answer("done", []),
                None => answer("not_found", []),
            }
        }
        DeskRequest::Block(off) => {
            let inside = bookings::block(businesses, agent, &time_off(agent, off)).await?;
            answer(
                "done",
                inside.bookings.iter().map(|booking| &booking.confirmation),
            )
        }
        DeskRequest::CancelSession(start) => {
            let start = agent.time_zone.to_timestamp(wall(start)).unwrap();
            match bookings::register(businesses, agent, CLASS, start).await? {
                Some(register) => {
                    let cancelled =
                        bookings::cancel_session(businesses, agent, &register.place).await?;
                    json!({ "outcome": "done", "cancelled": cancelled.len() })
                }
                None => answer("not_found", []),
            }
        }
        DeskRequest::Unblock(off) => {
            bookings::unblock(businesses, agent, &time_off(agent, off)).await?;
            answer("done", [])
        }
    })
}
