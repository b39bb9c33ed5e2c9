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
mod routes;
mod sign_in;
mod time_off;
mod typed;
mod visit;

pub use self::access::{Access, LINK_LASTS, TokenKind};
pub use self::routes::desk_page;
