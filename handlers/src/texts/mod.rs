//! Texts that confirm a booking, a move or a cancellation, and that remind before the appointment.

mod alarms;
mod check;
mod config;
mod confirm;
mod deliver;
mod events;
mod history;
mod orbit;
mod rules;
mod schedule;
mod wording;

pub use self::events::texts;
pub(crate) use self::{
    check::check, config::Texts, history::TextHistory, rules::recipient::why_not_texted,
    rules::status::of_booking,
};
pub use self::{
    config::TextKind,
    confirm::send_confirmation,
    orbit::{API_KEY, OrbitApiUrl, SendTextsWith},
    rules::{
        outgoing::{Delivery, Fault},
        recipient::will_be_texted,
        status::{TextStatus, list},
        waiting_list::due_confirmations,
    },
    schedule::send_due_texts,
    wording::preview,
};
