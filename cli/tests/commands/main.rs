//! The real `orbit-hooks` binary, on local data and against mocks.

#![allow(clippy::unwrap_used)]

mod backlogs;
mod embed;
mod events;
mod front_desk;
mod imports;
mod manual;
mod messages_and_report;
mod other_businesses;
mod platforms;
mod play;
mod public_server;
mod quota;
mod released;
mod serve;
mod setup;
mod signing;
mod webhooks;

use orbit_hooks_tests::{assert_contains, assert_holds, cli::*, eventually, mock::*, world::*};
use serde_json::{Value, json};
