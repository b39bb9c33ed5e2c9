//! Shows texts as they really stand, and sends one again.

use axum::Form;
use orbit_hooks_records::Error;
use serde_json::{Value, json};

use super::{
    cards, conventions::Conventions, notice::Notice, page::Page, problem::Problem, typed::Typed,
    visit::Visit,
};
use crate::bookings::{self, Booking, ChangeKind, DeskTexts, SendAgain, ShownText};

impl Visit {
    /// `None` in an app that has no texts.
    pub(super) fn texts(&self) -> Option<&dyn DeskTexts> {
        Some(&**self.context.state::<Box<dyn DeskTexts>>().ok()?)
    }

    /// Oldest first.
    pub(super) async fn texts_about(&self, bookings: &[Booking]) -> Result<Vec<ShownText>, Error> {
        match self.texts() {
            Some(texts) => texts.about(&self.businesses, bookings).await,
            None => Ok(Vec::new()),
        }
    }

    /// For a notice, where a business that sends texts will send none about `change`.
    pub(super) async fn no_text_warning(&self, booking: &Booking, change: ChangeKind) -> String {
        let agent = self.agent();
        if !agent.sends_texts() {
            return String::new();
        }
        match bookings::why_not_texted(&self.businesses, agent, booking, change).await {
            Ok(Some(reason)) => format!(" They will not be texted, because {reason}."),
            // The write has landed, and the booking's page shows its texts in any case.
            Ok(None) | Err(_) => String::new(),
        }
    }
}

/// `booking` is the one that the text is about.
pub(super) fn row(
    visit: &Visit,
    local: &Conventions<'_>,
    text: &ShownText,
    booking: &Booking,
) -> Value {
    let has_gone = ["sent", "delivered", "unknown"].contains(&text.state);
    let is_to_come = booking.place.start > visit.now();
    json!({
        "agent": booking.agent, "confirmation": booking.confirmation, "about": local.moment_booked(text.start, Some(&booking.place)),
        "number": text.number, "title": text.title, "state": text.state, "reason": text.reason, "at": local.moment(text.at),
        "to": cards::phone(local, text.to.as_ref()),
        "is_to_unknown": has_gone && text.to.is_none(),
        "is_to_another": text.to.is_some() && text.to != booking.owner,
        "can_send_again": text.is_current && text.state != "waiting" && is_to_come && local.agent.sends_texts(),
    })
}

pub(super) async fn send_again(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let confirmation = visit.booking().await?.confirmation;
    let number = typed.number("number", 1..=u32::MAX).ok().flatten();
    let (texts, number) = visit.texts().zip(number).ok_or(Problem::NotFound)?;
    let agent = visit.agent();
    let notice = match texts
        .send_again(&visit.businesses, agent, &confirmation, number)
        .await?
    {
        SendAgain::Queued(to, None) => Notice::good(format!(
            "The text is in line for {}. It usually goes within a minute.",
            to.written_in(agent.country)
        )),
        SendAgain::Queued(to, Some(reason)) => Notice::warn(format!(
            "The text is in line for {}, but it must wait: {reason}.",
            to.written_in(agent.country)
        )),
        SendAgain::Refused(reason) => {
            Notice::bad(format!("No new text will go, because {reason}."))
        }
    };
    visit.tell_back(&typed, format_args!("/bookings/{confirmation}"), &notice)
}
