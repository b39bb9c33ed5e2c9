//! Texts that confirm a booking, a move or a cancellation, and that remind before the appointment.

mod alarms;
mod check;
mod config;
mod confirm;
mod deliver;
mod desk;
mod events;
mod history;
mod orbit;
mod personal_data;
mod records;
mod rules;
mod schedule;
mod wording;

use orbit_hooks_app::App;

use self::rules::recipient::{obstacle, will_confirm};
pub(crate) use self::{
    alarms::report_delivery,
    config::{CONSENT_WORDS, LEAVING_WORDS, as_a_word, read_sender},
    confirm::{QUICK_RETRIES, retry_soon},
    history::{AWAITED_FOR, Wait},
    orbit::send,
    rules::{
        caps::count_toward_caps,
        last_text::{TextHad, texts_had_by},
        outgoing::Addressee,
        rate_limit::{KeepsRoom, Urgency},
        recipient::may_text,
        sending::{Sending, states_of},
    },
    schedule::TIME_FOR_ONE,
    wording::MAX_CHARS,
};
pub use self::{
    config::TextKind,
    confirm::send_confirmation,
    orbit::{API_KEY, OrbitApiUrl, SendTextsWith},
    rules::{
        outgoing::{Delivery, Fault},
        sending::TextState,
        status::{TextStatus, list},
        waiting_list::due_confirmations,
    },
    schedule::send_due_texts,
    wording::preview,
};
use crate::{
    bookings::Texting,
    config::{Agent, ConfigTable, Findings, Keys, Problem},
    feature::Feature,
};

pub(crate) const FEATURE: Feature = Feature {
    config: ConfigTable::OfAgent(&["texts"], read_config),
    check: check::check,
    records: records::KINDS,
    ..Feature::EMPTY
};

fn read_config(
    agent: &mut Agent,
    keys: Keys<'_>,
    findings: &mut Findings<'_>,
) -> Result<(), Problem> {
    if config::read(agent, keys, findings)? {
        agent.features.insert(Texting {
            will_confirm,
            obstacle,
        });
    }
    Ok(())
}

pub(crate) fn worker(app: App) -> App {
    app.with(events::texts)
}

pub(crate) fn desk(app: App) -> App {
    app.with(desk::show_texts)
}
