//! What may be booked, and the writes that book it. Each change is one commit.

pub(crate) mod at_desk;
pub(crate) mod by_phone;
pub(crate) mod diary;
pub(crate) mod marks;
pub(crate) mod own_fields;

pub(crate) mod upcoming;
