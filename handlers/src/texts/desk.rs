//! What a booking's page at the front desk shows of its texts.

use orbit_hooks_app::App;
use orbit_hooks_records::Error;
use serde_json::json;

use super::rules::{recipient::why_not_texted, status::of_booking};
use crate::{
    bookings::{Booking, BookingTexts, ReadTexts},
    businesses::Businesses,
    config::Agent,
};

pub(super) fn show_texts(app: App) -> App {
    app.state(ReadTexts(|businesses, agent, booking| {
        Box::pin(read(businesses, agent, booking))
    }))
}

async fn read(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
) -> Result<BookingTexts, Error> {
    let texts = of_booking(businesses, &booking.agent, &booking.confirmation).await?;
    Ok(BookingTexts {
        texts: texts.iter().map(|text| (text.at, json!(text))).collect(),
        obstacle: why_not_texted(businesses, agent, booking).await?,
    })
}
