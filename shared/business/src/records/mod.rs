//! Where the businesses keep their data.

pub(crate) mod business;
pub(crate) mod keys;
