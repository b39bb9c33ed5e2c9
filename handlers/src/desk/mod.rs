//! The front desk's page: plain forms over the same rules as the command line.

mod access;
mod booking;
mod booking_form;
mod callers;
mod calls;
mod cards;
mod conventions;
mod diary;
mod feeds;
mod messages;
mod page;
mod protection;
mod records;
mod routes;
mod sign_in;
mod time_off;
mod typed;
mod visit;

use orbit_hooks_app::App;

pub use self::access::{Access, LINK_LASTS, TokenKind};
use crate::feature::Feature;

pub(crate) const FEATURE: Feature = Feature {
    records: records::KINDS,
    ..Feature::EMPTY
};

pub(crate) fn desk(app: App) -> App {
    app.with(routes::desk_page)
}
