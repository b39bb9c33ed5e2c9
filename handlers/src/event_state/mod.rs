//! What events do to contacts, consent and statuses, and what is taken out of them for someone who opted out.

mod changes;
mod redact;

use std::sync::Arc;

use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_agent_config::Config;
use orbit_hooks_app::{App, EventOrder, EventRules, records::Records};
use orbit_hooks_backend::Write;
use orbit_hooks_business::{Business, Error, events::change_writes, people::must_redact};
use orbit_hooks_protocol::{Event, Origin};
use serde_json::Value;

use crate::agents::with_config;

/// Applies each event to stored state, and redacts it for someone who opted out, before any handler sees it.
pub fn event_state(app: App) -> App {
    with_config(app, |app, config| app.event_rules(Rules(config)))
}

struct Rules(Arc<Config>);

#[async_trait]
impl EventRules for Rules {
    fn days_remembered(&self) -> u32 {
        self.0.retention.event_days
    }

    /// One call's events take turns, those with a number first, so that the others can be linked to
    /// someone who opted out.
    fn order(&self, event: &Event) -> EventOrder {
        let (links, mut order) = (changes::links(&self.0, event), EventOrder::default());
        (order.rank, order.subject) = (links.numbers.is_empty().into(), links.call_id);
        // So do one booking's, or their texts and calendar writes would wait for each other's leases.
        if event.origin == Origin::Bookings {
            (order.rank, order.subject) = (0, event.data()["confirmation"].as_str().map(Into::into));
        }
        order
    }

    async fn writes(
        &self,
        table: &Records,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Option<Vec<Write>>, Error> {
        let at = changes::happened_at(event, received_at);
        let change = changes::of(&self.0, event, at);
        change_writes(&Business::over(table.clone(), self.0.clone()), &change, at).await
    }

    async fn redacted(
        &self,
        table: &Records,
        event: &Event,
        received_at: Timestamp,
    ) -> Result<Option<Value>, Error> {
        let Some(data) = redact::without_call_content(event) else { return Ok(None) };
        let (business, at) =
            (Business::over(table.clone(), self.0.clone()), changes::happened_at(event, received_at));
        Ok(must_redact(&business, &changes::links(&self.0, event), at).await?.then_some(data))
    }
}
