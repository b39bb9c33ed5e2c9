//! What events do to contacts, consent, statuses and links, and when their content is taken out.

pub(crate) mod changes;
pub(crate) mod mentions;
pub(crate) mod redact;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_app::{
    App, Redaction,
    hooks::{AppHooks, Disclosure, EventOrder, EventRules},
    records::Records,
};
use orbit_hooks_backend::Write;
use orbit_hooks_protocol::{Event, Origin};
use orbit_hooks_records::Error;

use super::{
    links::{
        event_links::{Whose, businesses_of_event, whose_content},
        shared_ids::{IdKind, Mentions, SharedId},
    },
    rules::learn_links::event_writes,
};
use crate::{
    businesses::Businesses,
    calls::with_config,
    config::{Config, UnlinkedContent},
    personal_data::Registry,
};

/// Applies each event to stored state before any handler sees it. Its content is removed if it concerns
/// someone who opted out, or cannot be tied to a person.
pub(crate) fn event_state(app: App) -> App {
    with_config(app, |app, config| {
        let registry = *app.get_state().expect("the worker's role brings it");
        app.event_rules(Rules { config, registry })
    })
}

struct Rules {
    config: Arc<Config>,
    registry: Registry,
}

impl Rules {
    fn mentions(&self, event: &Event) -> Mentions {
        self::mentions::mentions(&self.config, event.origin, event.name(), event.data())
    }

    /// Whether a destination depends on the event's business, and a link may yet show whose it is.
    async fn awaits_business(
        &self,
        businesses: &Businesses,
        event: &Event,
        mentions: &Mentions,
    ) -> Result<bool, Error> {
        let wants = |pattern: &String| event.is_named_by(pattern);
        Ok(mentions.ids.iter().any(|id| id.kind() != IdKind::Contact)
            && self.config.events_by_business.iter().any(wants)
            && businesses_of_event(businesses, mentions).await?.is_empty())
    }
}

#[async_trait]
impl EventRules for Rules {
    fn days_remembered(&self) -> u32 {
        self.config.retention.event_days
    }

    /// One call's or conversation's events take turns, those with a number first, so that the others need
    /// not wait for their link.
    fn order(&self, event: &Event) -> EventOrder {
        let mut order = EventOrder::default();
        if event.origin == Origin::Bookings {
            // So do one booking's, or their texts and calendar writes would wait for each other's leases.
            order.subject = event.data()["confirmation"].as_str().map(Into::into);
        } else if !event.origin.is_own() {
            let mentions = self.mentions(event);
            let ids = mentions
                .ids
                .iter()
                .filter(|id| !matches!(id.kind(), IdKind::Contact | IdKind::Message));
            let named_call = self::mentions::call_id(event.origin, event.data())
                .map(|id| SharedId::new(IdKind::Call, &id));
            order.subject = named_call.as_ref().or(ids.min()).map(SharedId::label);
            order.rank = mentions.numbers.is_empty().into();
        }
        order
    }

    async fn writes(
        &self,
        table: &Records,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Option<Vec<Write>>, Error> {
        if event.origin.is_own() {
            return Ok(None);
        }
        let at = self::changes::happened_at(event, received_at);
        let mentions = self.mentions(event);
        let change = self::changes::of(&self.config, event, &mentions, at);
        event_writes(
            &Businesses::over(table.clone(), self.config.clone()),
            self.registry,
            &change,
            &mentions,
            at,
        )
        .await
    }

    async fn disclosure(
        &self,
        table: &Records,
        event: &Event,
        received_at: Timestamp,
        may_wait: bool,
    ) -> Result<Disclosure, Error> {
        if event.origin.is_own() {
            return Ok(Disclosure::Whole);
        }
        let businesses = Businesses::over(table.clone(), self.config.clone());
        let mentions = self.mentions(event);
        if may_wait && self.awaits_business(&businesses, event, &mentions).await? {
            return Ok(Disclosure::Wait);
        }
        let Some(data) = self::redact::without_call_content(event) else {
            return Ok(Disclosure::Whole);
        };
        let withholds = self.config.privacy.unlinked_content == UnlinkedContent::Withhold;
        Ok(
            match whose_content(
                &businesses,
                &mentions,
                self::changes::happened_at(event, received_at),
            )
            .await?
            {
                Whose::Private => Disclosure::Redacted {
                    data,
                    reason: Redaction::OptedOut,
                },
                // With no id, nothing that arrives later could link it.
                Whose::Unknown | Whose::KnownSoFar if may_wait && !mentions.ids.is_empty() => {
                    Disclosure::Wait
                }
                Whose::Unknown if withholds => Disclosure::Redacted {
                    data,
                    reason: Redaction::Unlinked,
                },
                Whose::Known | Whose::KnownSoFar | Whose::Unknown => Disclosure::Whole,
            },
        )
    }
}
