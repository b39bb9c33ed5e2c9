//! The release binaries, deployed by the real SAM CLI into an emulator that enforces their roles,
//! and the other ways to build and install. `tests/run` prepares all that these need.

#![allow(clippy::unwrap_used)]

mod browser;
mod caldav;
mod calls;
mod cargo_lambda;
mod chromium;
mod config;
mod connect;
mod deployment;
mod desk;
mod events;
mod install;
mod platforms;
mod rotation;
mod shipped;
mod stack;
mod tutorial;

use orbit_hooks_tests::{assert_contains, assert_holds, cli::*, eventually, path, world::*};
use serde_json::{Value, json};

use self::stack::*;
