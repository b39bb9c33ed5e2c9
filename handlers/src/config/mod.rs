//! Reads a config folder: `agents.toml`, prompt templates and opening hours.

mod agent;
mod dates;
mod files;
mod hours;
mod hours_reader;
mod language;
mod locale;
mod names_and_urls;
mod parse;
mod phone;
mod problem;
mod report;
mod settings;
mod tables;
mod templates;

pub use self::{
    agent::Agent,
    files::{Files, decode_text},
    language::Language,
    names_and_urls::{is_plain_name, secure_url},
    phone::{Country, Phone},
    problem::{CONFIG_FILE, Problem, Problems, did_you_mean},
    report::Report,
    settings::Config,
};
pub(crate) use self::{
    dates::Dates,
    hours::{Hours, Openings},
    hours_reader::{read_starts, read_windows},
    language::WEEKDAYS,
    locale::Locale,
    names_and_urls::{check_secret_calls, check_url_or_secret, secret_names, strings_in},
    parse::{ConfigTable, empty, parse},
    problem::Findings,
    settings::UnlinkedContent,
    tables::Keys,
    templates::{environment, print_value},
};
