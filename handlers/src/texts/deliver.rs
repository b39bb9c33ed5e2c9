//! One attempt at a text that has been claimed: its words, the request, and the note of how it went.

use orbit_hooks_app::{Context, Error};

use super::{
    alarms::report_delivery,
    orbit,
    rules::{
        due::NextLook,
        outgoing::{Delivery, Outgoing},
        settle::settle,
    },
    wording,
};
use crate::{businesses::Businesses, config::Agent};

/// Also returns when to look at the text again, unless it is finished with.
pub(super) async fn deliver(
    context: &Context,
    businesses: &Businesses,
    agent: &Agent,
    text: &Outgoing,
) -> Result<(Delivery, Option<NextLook>), Error> {
    let settings = agent.texts();
    let template = settings
        .and_then(|texts| texts.template(text.kind))
        .unwrap_or_default();
    let from = settings.and_then(|texts| texts.from.as_deref());
    let body = wording::render(
        template,
        &wording::variables(agent, &text.booking, template),
    );
    let (delivery, retry_after) = match body {
        Ok(body) => orbit::send(context, &text.addressee, from, &body).await,
        Err(cause) => (Delivery::Refused(cause.into()), None),
    };
    report_delivery(&agent.id, text.failures, &delivery);
    let next = settle(businesses, text, &delivery, retry_after).await?;
    Ok((delivery, next))
}
