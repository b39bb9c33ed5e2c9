//! A text's words, and how many SMS segments they take.

use minijinja::{Value, context, value::Serde};
use serde_json::json;

use crate::{
    bookings::{Booking, Fact, Facts},
    config::{Agent, Locale},
    requests::TEXT,
};

/// Orbit's limit.
pub(crate) const MAX_CHARS: usize = 1600;
/// GSM 03.38, beyond ASCII. Those in the second list take two places.
const GSM_BEYOND_ASCII: &str = "£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà";
const GSM_ESCAPED: &str = "^{}\\[~]|€";

/// A text that does not give a window's end must not give its start as the time of arrival.
fn for_template(agent: &Agent, mut booking: serde_json::Value, template: &str) -> Value {
    if booking["arrival_window"].is_string() {
        let mut other_end = booking.clone();
        other_end["until"] = "23:59".into();
        other_end["arrival_window"] = "00:00-23:59".into();
        let text = |booking| render(template, &with_business(agent, booking));
        if text(&booking) == text(&other_end) {
            booking["time"] = booking["arrival_window"].clone();
        }
    }
    with_business(agent, &booking)
}

fn with_business(agent: &Agent, booking: &serde_json::Value) -> Value {
    context! {
        agent => context! { name => agent.name.as_str() },
        vars => Serde(&agent.vars),
        booking => Serde(booking),
        _locale => Locale::variable(agent),
    }
}

/// Of the name there is only the first word: a caller with a spoofed number could put anything in the rest.
pub(super) fn variables(agent: &Agent, booking: &Booking, template: &str) -> Value {
    let facts = &[
        Fact::Confirmation,
        Fact::Date,
        Fact::Weekday,
        Fact::Time,
        Fact::Until,
        Fact::ArrivalWindow,
        Fact::NightOf,
        Fact::FirstName,
        Fact::PartySize,
        Fact::Staff,
        Fact::Service,
    ];
    let mut facts = Facts::of_booking(agent, booking).json(facts);
    if let Some(names) = booking.place.staff_names(agent) {
        facts["staff"] = names.into();
    }
    for_template(agent, facts, template)
}

/// For a made-up booking with the longest names that this business has.
pub(crate) fn sample_variables(agent: &Agent, template: &str) -> Value {
    let longest = |names: Vec<&str>| {
        names
            .into_iter()
            .max_by_key(|name| (!name.is_ascii(), name.len()))
            .map(str::to_owned)
    };
    let facts = json!({
        "confirmation": "4829157360", "date": "2027-09-22", "weekday": longest(agent.language.weekdays().to_vec()), "time": "10:30",
        "until": "12:30",
        "arrival_window": agent.booking().windows.as_ref().map(|_| "10:30-12:30"), "night_of": null,
        "first_name": "Alexander", "party_size": 2, "staff": longest(agent.staff().values().map(|it| it.name.as_str()).collect()),
        "service": longest(agent.services().values().map(|it| it.name.as_str()).collect()),
    });
    for_template(agent, facts, template)
}

pub(crate) fn render(template: &str, variables: &Value) -> Result<String, &'static str> {
    let text = TEXT
        .render_str(template, variables.clone())
        .map_err(|_| "its template does not render")?;
    Some(text.trim().to_owned())
        .filter(|text| (1..=MAX_CHARS).contains(&text.chars().count()))
        .ok_or("it must render as 1 to 1,600 characters")
}

/// Each of an agent's texts by its key, for a made-up booking.
pub fn preview(agent: &Agent) -> Vec<(&'static str, String)> {
    let templates = agent
        .texts()
        .into_iter()
        .flat_map(|texts| texts.templates());
    templates
        .filter_map(|(_, key, template)| {
            Some((
                key,
                render(template, &sample_variables(agent, template)).ok()?,
            ))
        })
        .collect()
}

/// With the first character that forces the wider encoding, if one does.
pub(crate) fn segments(text: &str) -> (usize, Option<char>) {
    let is_gsm = |c: char| {
        matches!(c, '\n' | '\r' | ' '..='_' | 'a'..='~' | '€') || GSM_BEYOND_ASCII.contains(c)
    };
    let foreign = text.chars().find(|c| !is_gsm(*c));
    let (length, alone, each) = match foreign {
        Some(_) => (text.encode_utf16().count(), 70, 67),
        None => (
            text.chars()
                .map(|c| 1 + usize::from(GSM_ESCAPED.contains(c)))
                .sum(),
            160,
            153,
        ),
    };
    (
        if length <= alone {
            1
        } else {
            length.div_ceil(each)
        },
        foreign,
    )
}
