//! Events from Orbit, Edesy and the app's own features, as handlers see them.

mod disclosure;
mod event;
mod handler;
mod outbox;
mod outgoing;
mod rules;

pub use disclosure::{Disclosure, LINK_WAIT, Redaction};
pub use event::Event;
pub(crate) use handler::Destination;
pub(crate) use outbox::Outboxes;
pub use outbox::RecordEvent;
pub(crate) use outgoing::Outgoing;
pub(crate) use rules::NoRules;
pub use rules::{EventOrder, EventRules};
