//! What the front desk shows of texts, and its button that sends one again.

use async_trait::async_trait;
use orbit_hooks_app::App;
use orbit_hooks_records::Error;

use super::{
    config::TextKind,
    history::{TextHistory, history_key},
    rules::{recipient::why_not_texted, send_again::send_again, status::statuses},
};
use crate::{
    bookings::{Booking, DeskTexts, SendAgain, ShownText},
    businesses::Businesses,
    config::Agent,
    speech::Confirmation,
};

struct StoredTexts;

pub(super) fn show_texts(app: App) -> App {
    app.state::<Box<dyn DeskTexts>>(Box::new(StoredTexts))
}

fn title(kind: TextKind) -> &'static str {
    match kind {
        TextKind::Booked => "Confirmation",
        TextKind::Rescheduled => "Change",
        TextKind::Cancelled => "Cancellation",
        TextKind::Reminder => "Reminder",
    }
}

#[async_trait]
impl DeskTexts for StoredTexts {
    async fn about(
        &self,
        businesses: &Businesses,
        bookings: &[Booking],
    ) -> Result<Vec<ShownText>, Error> {
        let keys = bookings
            .iter()
            .map(|it| history_key(&it.agent, &it.confirmation));
        let histories = businesses
            .records
            .read_many::<TextHistory>(keys.collect())
            .await?;
        let mut texts = Vec::new();
        let mut about = Vec::new();
        for (booking, read) in bookings.iter().zip(&histories) {
            let Some(history) = &read.value else { continue };
            for text in &history.texts {
                texts.push((&read.key, text.clone()));
                about.push((booking, text, history.is_current(text, booking)));
            }
        }
        let mut shown = Vec::new();
        for (status, (booking, text, is_current)) in
            statuses(businesses, texts).await?.into_iter().zip(about)
        {
            shown.push(ShownText {
                confirmation: booking.confirmation.clone(),
                number: text.number,
                start: text.start,
                title: title(status.kind),
                is_reminder: status.kind == TextKind::Reminder,
                state: status.state,
                reason: status.reason,
                at: status.at,
                to: status.to,
                is_current,
            });
        }
        shown.sort_by_key(|text| (text.at, text.number));
        Ok(shown)
    }

    async fn obstacle(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        booking: &Booking,
    ) -> Result<Option<&'static str>, Error> {
        why_not_texted(businesses, agent, booking).await
    }

    async fn send_again(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        booking: &Confirmation,
        number: u32,
    ) -> Result<SendAgain, Error> {
        businesses
            .records
            .transact(|| send_again(businesses, agent, booking, number))
            .await
    }
}
