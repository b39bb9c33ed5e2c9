//! A request, as the arguments that a voice model would send.

use serde_json::{Map, Value, json};

use crate::{
    requests::{Details, Proof, Request, Wanted, Which},
    time::{Minute, date_text, day_of, time_text},
};

#[derive(Default)]
struct Arguments(Map<String, Value>);

impl Arguments {
    fn set(&mut self, name: &str, value: impl Into<Value>) -> &mut Self {
        let value = value.into();
        if !value.is_null() {
            self.0.insert(name.into(), value);
        }
        self
    }

    fn at(&mut self, at: Option<Minute>) -> &mut Self {
        self.set("date", at.map(day_of).map(date_text))
            .set("time", at.map(time_text))
    }

    fn wanted(&mut self, wanted: Wanted) -> &mut Self {
        self.set("staff", wanted.staff)
            .set("service", wanted.service)
            .set("party_size", wanted.party)
    }

    fn details(&mut self, details: Details) -> &mut Self {
        self.set("phone", details.phone)
            .set("pet", details.pet)
            .set("date_of_birth", details.born);
        self.set("send_text", details.declines_texts.then_some(false))
    }

    fn proof(&mut self, proof: Proof, name_as: &str) -> &mut Self {
        self.set(name_as, proof.name)
            .set("booked_date", proof.day.map(date_text));
        self.set("booked_date_of_birth", proof.born)
    }

    fn which(&mut self, which: Which, name_as: &str) -> &mut Self {
        self.set("confirmation", which.confirmation.map(|it| it.to_string()));
        self.proof(which.proof, name_as).at(which.at)
    }
}

/// A cancellation and a move take their proof as `name` or as `booked_name`, and `name_as` says which.
pub(crate) fn of(request: Request, name_as: &str) -> Value {
    let mut arguments = Arguments::default();
    match request {
        Request::Check {
            day,
            time,
            wanted,
            moving,
        } => {
            arguments
                .set("date", date_text(day))
                .set("time", time.map(time_text))
                .wanted(wanted);
            arguments.set("confirmation", moving.map(|it| it.to_string()))
        }
        Request::Find(search) => {
            arguments
                .set("from", date_text(search.from))
                .set("to", date_text(search.to))
                .wanted(search.wanted);
            arguments
                .set("after", search.after.map(time_text))
                .set("before", search.before.map(time_text))
        }
        Request::Lookup(proof) => arguments.proof(proof, "booked_name"),
        Request::Create(new) => {
            arguments
                .at(Some(new.at))
                .set("name", new.name)
                .wanted(new.wanted)
                .details(new.details);
            arguments.set("additional", new.additional.then_some(true))
        }
        Request::Move { which, to, wanted } => {
            arguments.which(which, name_as).at(Some(to)).wanted(wanted)
        }
        Request::Update { which, change } => {
            arguments
                .which(which, "booked_name")
                .set("name", change.name)
                .set("party_size", change.party);
            arguments.details(change.details)
        }
        Request::Cancel(which) => arguments.which(which, name_as),
    };
    json!(arguments.0)
}
