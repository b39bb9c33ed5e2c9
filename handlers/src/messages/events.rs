//! Publishes `desk.message` for each new message.

use orbit_hooks_app::{
    App,
    hooks::{AppHooks, RecordEvent},
};
use orbit_hooks_protocol::Origin;
use serde_json::json;

use super::{message::Message, records::MESSAGE};

pub(super) fn message_events(app: App) -> App {
    app.outbox(Origin::Desk, MESSAGE.partition, |_, message| {
        event(&message)
    })
}

/// `None` for a message that has been announced before.
fn event(message: &Message) -> Option<RecordEvent> {
    (!message.announced).then(|| RecordEvent {
        id: format!("desk_{}_{}", message.agent, message.id),
        name: "desk.message",
        at: message.at,
        data: json!({
            "agent": message.agent,
            "id": message.id,
            "message": message.message,
            "name": message.name,
            "phone": message.phone(),
            "urgent": message.urgent,
            "channel": message.channel,
            "confirmation": message.confirmation,
        }),
    })
}
