//! What bookings need to know of texts, so that they work with that feature or without it.

use async_trait::async_trait;
use jiff::Timestamp;
use orbit_hooks_records::Error;

use super::booking::{Booking, ChangeKind};
use crate::{
    businesses::Businesses,
    callers::Caller,
    config::{Agent, Phone},
    personal_data::{CallerId, Privacy, read_wishes},
    speech::Confirmation,
};

/// Among the settings of a business that texts people about their bookings.
pub(crate) struct Texting {
    /// Whether `change` will be texted for a booking as a write leaves it. It reads nothing.
    pub(crate) will_confirm: fn(&Businesses, &Agent, &Booking, ChangeKind, &Caller) -> bool,
    /// Why it will not be, given the wishes of the booking's owner.
    pub(crate) obstacle:
        fn(&Businesses, &Agent, &Booking, ChangeKind, &Privacy) -> Option<&'static str>,
}

impl Agent {
    /// Whether it texts people about their bookings.
    pub fn sends_texts(&self) -> bool {
        self.features.find::<Texting>().is_some()
    }
}

/// Why no text will tell of `change`, if none will.
pub async fn why_not_texted(
    businesses: &Businesses,
    agent: &Agent,
    booking: &Booking,
    change: ChangeKind,
) -> Result<Option<&'static str>, Error> {
    let Some(texting) = agent.features.find::<Texting>() else {
        return Ok(Some("the business sends no texts"));
    };
    let ids = booking
        .owner
        .as_ref()
        .map(CallerId::all)
        .unwrap_or_default();
    let wishes = Privacy::of_all(&read_wishes(businesses, ids).await?);
    Ok((texting.obstacle)(
        businesses, agent, booking, change, &wishes,
    ))
}

/// In the state of a desk that shows texts, as a `Box<dyn DeskTexts>`.
#[async_trait]
pub(crate) trait DeskTexts: Send + Sync {
    /// The texts about these bookings, oldest first.
    async fn about(
        &self,
        businesses: &Businesses,
        bookings: &[Booking],
    ) -> Result<Vec<ShownText>, Error>;

    /// Why no text about a booking would go now, if none would.
    async fn obstacle(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        booking: &Booking,
    ) -> Result<Option<&'static str>, Error>;

    /// Has the worker send one of a booking's texts again, by its `number`.
    async fn send_again(
        &self,
        businesses: &Businesses,
        agent: &Agent,
        booking: &Confirmation,
        number: u32,
    ) -> Result<SendAgain, Error>;
}

/// One text, as the desk shows it.
pub(crate) struct ShownText {
    pub(crate) confirmation: Confirmation,
    /// Counts that booking's texts.
    pub(crate) number: u32,
    /// Such as `Reminder`.
    pub(crate) title: &'static str,
    pub(crate) is_reminder: bool,
    /// The start that it tells of.
    pub(crate) start: Timestamp,
    /// As `texts list` shows it.
    pub(crate) state: &'static str,
    pub(crate) reason: Option<String>,
    pub(crate) at: Timestamp,
    /// `None` before the first attempt, after an erasure, and for a text of an earlier release.
    pub(crate) to: Option<Phone>,
    /// It is the latest of its sort, and still says how the booking stands.
    pub(crate) is_current: bool,
}

/// How asking for a text again ended.
pub(crate) enum SendAgain {
    /// It is in line for this number. It waits, if there is a reason.
    Queued(Phone, Option<&'static str>),
    /// Nothing was queued, for this reason.
    Refused(&'static str),
}
