//! Texts that confirm a booking, a move or a cancellation, and that remind before the appointment.

use orbit_hooks_app::{App, Error, Event, hooks::AppHooks, payload};

use super::{confirm::send_confirmation, orbit::API_KEY, schedule::send_due_texts};
use crate::bookings::CHANGES;
use crate::{calls::with_config, requests::Client};

/// Sends the texts under `[agents.<key>.texts]` through Orbit.
pub(crate) fn texts(app: App) -> App {
    with_config(app.state(Client::default()), |app, config| {
        if config.agents.values().all(|agent| !agent.sends_texts()) {
            return app;
        }
        app.worker_secret(API_KEY)
            .destination("texts", CHANGES, on_booking)
            .urgent("texts")
            .each_minute("due-texts", async |context| {
                send_due_texts(&context).await.map(drop)
            })
    })
}

async fn on_booking(event: Event<payload::Booking>) -> Result<(), Error> {
    match event
        .data
        .agent
        .as_ref()
        .zip(event.data.confirmation.as_ref())
    {
        Some((agent, confirmation)) => send_confirmation(&event, agent, confirmation).await,
        None => Ok(()),
    }
}
