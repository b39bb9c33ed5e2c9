//! Ties a vendor's ids to people and businesses, for the events that have nothing but an id.

pub(crate) mod event_links;
pub(crate) mod link_record;
pub(crate) mod link_search;
pub(crate) mod shared_ids;
