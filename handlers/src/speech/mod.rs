//! Names, dates, times and confirmation numbers, as people say and type them.

mod confirmation;
pub(crate) mod name_sound;
pub mod names;
mod now;
pub(crate) mod same_name;
mod search_words;
mod translate;
pub mod when;

pub use self::confirmation::Confirmation;
pub(crate) use self::{
    name_sound::{Likeness, is_brief, likeness},
    names::one_line,
    now::Now,
    same_name::comparable,
    search_words::SearchWords,
};
