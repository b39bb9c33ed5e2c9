//! The command line for an [`App`]: it runs the app on this machine, and operates its deployed stack.
//!
//! ```no_run
//! # fn app() -> orbit_hooks_app::App { orbit_hooks_app::App::new() }
//! fn main() -> std::process::ExitCode {
//!     orbit_hooks::run(app())
//! }
//! ```

mod commands;
mod csv;
mod options;
mod output;
mod project;
mod request;
mod samples;
mod stack;
mod vendors;
mod wire;

use std::process::ExitCode;

use clap::Parser;
use orbit_hooks_app::App;

use crate::commands::*;

/// The backend for a voice agent. Start with `orbit-hooks serve`.
#[derive(Parser)]
#[command(name = "orbit-hooks", version)]
enum Command {
    /// Start a project: a config, sample events, and all that deploys them
    Init(init::Init),
    /// Validate the config and show each rendered prompt
    Check(check::Check),
    /// Check a config and build it into a function. A new project's build script runs this
    Embed(embed::Embed),
    /// Run the whole product on this machine, with no AWS account
    Serve(serve::Serve),
    /// Copy the local data and secrets to a new folder, even while `serve` runs
    Backup(backup::Backup),
    /// Sign an event, post it and print the answer
    Send(send::Send),
    /// Run scripted calls, and fail on an unexpected answer
    Play(play::Play),
    /// Print the signature header for a file
    Sign(sign::Sign),
    /// Check a signature, and explain why it fails
    Verify(verify::Verify),
    /// See and change the diary
    #[command(subcommand)]
    Bookings(bookings::Bookings),
    /// Import, show, export and erase callers
    #[command(subcommand)]
    Callers(callers::Callers),
    /// The messages that callers have left or texted
    #[command(subcommand)]
    Messages(messages::Messages),
    /// A month's calls, bookings, messages and texts, beside the month before
    Report(report::Report),
    /// Who may use the front desk's page
    #[command(subcommand)]
    Desk(desk::Desk),
    /// The log of what the agent did on each call
    #[command(subcommand)]
    Calls(calls_log::Calls),
    /// The texts about bookings
    #[command(subcommand)]
    Texts(texts::Texts),
    /// Outside calendars
    #[command(subcommand)]
    Calendars(calendars::Calendars),
    /// Show the state of a message or a call
    Status(status::Status),
    /// The tools that each agent has
    #[command(subcommand)]
    Tools(tools::Tools),
    /// The catalogue of events
    #[command(subcommand)]
    Events(events::Events),
    /// Events that failed on every attempt
    #[command(subcommand)]
    DeadLetters(dead_letters::DeadLetters),
    /// Change a deployed stack's config, with no build
    #[command(subcommand)]
    Config(config::ConfigCommand),
    /// Point a voice platform or Orbit at a deployed stack or a server
    Connect(connect::Connect),
    /// Check a deployed stack or a server from outside
    Doctor(doctor::Doctor),
    /// Store or show a secret
    #[command(subcommand)]
    Secret(secret::Secret),
    /// Change a signing secret in the stack and at the vendor
    Rotate(rotate::Rotate),
    /// Manage Orbit's webhook endpoints
    Webhooks(webhooks::Webhooks),
}

impl Command {
    async fn run(self, app: App) -> anyhow::Result<()> {
        match self {
            Self::Init(command) => command.run(),
            Self::Check(command) => command.run(app),
            Self::Embed(command) => command.run(),
            Self::Serve(command) => command.run(app).await,
            Self::Backup(command) => command.run().await,
            Self::Send(command) => command.run().await,
            Self::Play(command) => command.run(app).await,
            Self::Sign(command) => command.run().await,
            Self::Verify(command) => command.run().await,
            Self::Bookings(command) => command.run().await,
            Self::Callers(command) => command.run().await,
            Self::Messages(command) => command.run().await,
            Self::Report(command) => command.run().await,
            Self::Desk(command) => command.run().await,
            Self::Calls(command) => command.run().await,
            Self::Texts(command) => command.run().await,
            Self::Calendars(command) => command.run().await,
            Self::Status(command) => command.run().await,
            Self::Tools(command) => command.run(app),
            Self::Events(command) => command.run(),
            Self::DeadLetters(command) => command.run().await,
            Self::Config(command) => command.run(app).await,
            Self::Connect(command) => command.run(app).await,
            Self::Doctor(command) => command.run(app).await,
            Self::Secret(command) => command.run(app).await,
            Self::Rotate(command) => command.run().await,
            Self::Webhooks(command) => command.run().await,
        }
    }
}

/// Runs the command that the process was started with. Where there is a config folder, `app` gets it.
///
/// It starts a Tokio runtime of its own, so call it from a plain `fn main`.
pub fn run(app: App) -> ExitCode {
    let command = Command::parse();
    let runtime = tokio::runtime::Runtime::new().map_err(anyhow::Error::from);
    match runtime.and_then(|runtime| runtime.block_on(Box::pin(command.run(app)))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", output::for_this_program(&format!("{error:#}")));
            ExitCode::FAILURE
        }
    }
}
