//! `orbit-hooks`: runs the handlers locally, and operates a deployed stack.

mod commands;
mod csv;
mod options;
mod output;
mod request;
mod samples;
mod stack;
mod vendors;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::*;

/// The backend for a voice agent. Start with `orbit-hooks serve`.
#[derive(Parser)]
#[command(name = "orbit-hooks", version)]
enum Command {
    /// Write a starter config and sample events
    Init(init::Init),
    /// Validate the config and show each rendered prompt
    Check(check::Check),
    /// Run the whole product on this machine, with no AWS account
    Serve(serve::Serve),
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
    /// Show the state of a message or a call
    Status(status::Status),
    /// The tools that config gives each agent
    #[command(subcommand)]
    Tools(tools::Tools),
    /// The catalogue of events
    #[command(subcommand)]
    Events(events::Events),
    /// Events that failed on every attempt
    #[command(subcommand)]
    DeadLetters(dead_letters::DeadLetters),
    /// Point Orbitali or Orbit at a deployed stack
    Connect(connect::Connect),
    /// Check a deployed stack from outside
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
    async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Init(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Serve(command) => command.run().await,
            Self::Send(command) => command.run().await,
            Self::Play(command) => command.run().await,
            Self::Sign(command) => command.run().await,
            Self::Verify(command) => command.run().await,
            Self::Bookings(command) => command.run().await,
            Self::Callers(command) => command.run().await,
            Self::Status(command) => command.run().await,
            Self::Tools(command) => command.run(),
            Self::Events(command) => command.run(),
            Self::DeadLetters(command) => command.run().await,
            Self::Connect(command) => command.run().await,
            Self::Doctor(command) => command.run().await,
            Self::Secret(command) => command.run().await,
            Self::Rotate(command) => command.run().await,
            Self::Webhooks(command) => command.run().await,
        }
    }
}

#[tokio::main]
async fn main() -> ExitCode {
    match Box::pin(Command::parse().run()).await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
