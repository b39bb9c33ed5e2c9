//! What is known of each caller, their opt-out, and what the vendors' events say about them.

mod caller;
mod contact;
mod events;
mod links;
mod register;
mod rules;
mod tools;

pub(crate) use self::{
    caller::{Caller, Profile, read_profile, save_profile},
    contact::{Contact, save_contact},
    events::mentions::mentions,
    links::{
        event_links::businesses_of_event,
        link_record::{IdLink, called_business_write, erase_link},
    },
    register::specs,
};
pub use self::{
    caller::{import_caller, read_caller},
    events::event_state,
    register::caller_tools,
};
