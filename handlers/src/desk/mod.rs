//! The front desk's page: plain forms over the same rules as the command line.

mod access;
mod attendance;
mod booking;
mod booking_form;
mod calls;
mod cards;
mod clashes;
mod class;
mod conventions;
mod day;
mod erase;
mod export;
mod feeds;
mod grid;
mod messages;
mod notice;
mod page;
mod person;
mod person_records;
mod problem;
mod protection;
mod records;
mod report;
mod report_chart;
mod routes;
mod seal;
mod search;
mod sign_in;
mod texts;
mod thread;
mod time_off;
mod to_tell;
mod typed;
mod visit;
mod week;

use orbit_hooks_app::App;

pub use self::access::{Access, Invitation, LINK_LASTS, TokenKind};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn desk(app: App) -> App {
    app.with(routes::desk_page)
}
