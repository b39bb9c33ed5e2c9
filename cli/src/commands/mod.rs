//! A module for each command.

pub(crate) mod backup;
pub(crate) mod bookings;
pub(crate) mod calendars;
pub(crate) mod callers;
pub(crate) mod calls_log;
pub(crate) mod check;
pub(crate) mod config;
pub(crate) mod connect;
pub(crate) mod dead_letters;
pub(crate) mod desk;
pub(crate) mod doctor;
pub(crate) mod embed;
pub(crate) mod events;
pub(crate) mod init;
pub(crate) mod messages;
pub(crate) mod play;
pub(crate) mod rotate;
pub(crate) mod secret;
pub(crate) mod send;
pub(crate) mod serve;
pub(crate) mod sign;
pub(crate) mod status;
pub(crate) mod texts;
pub(crate) mod tools;
pub(crate) mod verify;
pub(crate) mod webhooks;
