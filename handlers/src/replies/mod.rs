//! Texts that customers send, and the front desk's answers to them.

mod answer;
mod events;
mod personal_data;
mod records;
mod rules;

use orbit_hooks_app::App;

pub(crate) use self::rules::thread::answers_to;
pub use self::rules::{
    answering::{AnswerOutcome, answer, why_not_answerable},
    thread::{ShownAnswer, answers_at},
};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn worker(app: App) -> App {
    app.with(events::replies)
}
