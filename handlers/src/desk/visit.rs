//! A request from someone who is signed in, about a business that they were invited for.

use std::{fmt::Display, ops::Range, time::Duration};

use axum::{
    RequestPartsExt,
    extract::{FromRequestParts, OriginalUri, Query, RawPathParams},
    response::{IntoResponse, Redirect, Response},
};
use http::{request::Parts, uri::PathAndQuery};
use jiff::{SignedDuration, Timestamp, ToSpan, civil::Date};
use minijinja::{Value, context, value::Serde};
use orbit_hooks_app::{Context, Error};
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::time::Instant;

use super::{
    access::{Access, Person, TokenKind},
    cards,
    conventions::Conventions,
    notice::Notice,
    page::{Page, render},
    problem::Problem,
    protection,
    seal::Seal,
    typed::{Draft, Typed},
};
use crate::{
    bookings::{self, Booking},
    businesses::Businesses,
    calls::businesses,
    config::Agent,
    speech::Confirmation,
};

/// For the few pages that need no session.
pub(super) struct Anyone(pub(super) Businesses);

impl<S: Sync> FromRequestParts<S> for Anyone {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        Ok(Self(businesses(context_of(parts)?)?))
    }
}

fn context_of(parts: &Parts) -> Result<&Context, Error> {
    let context = parts.extensions.get();
    context.ok_or_else(|| Error::new("the request has no context"))
}

/// Lambda takes about 8 KB of address and headers together.
const MAX_ADDRESS_BYTES: usize = 5000;
/// An address in the history should not announce an old write as news.
const NOTICE_LASTS: SignedDuration = SignedDuration::from_mins(10);
/// After this, work on many records stops and says what is left.
const TIME_FOR_LONG_WORK: Duration = Duration::from_secs(12);

fn address_of(parts: &Parts) -> String {
    let uri = parts
        .extensions
        .get()
        .map_or(&parts.uri, |OriginalUri(uri)| uri);
    let pairs = uri.query().unwrap_or_default().split('&');
    let lasting: Vec<_> = pairs
        .filter(|it| !it.is_empty() && !it.starts_with("said=") && !it.starts_with("empty="))
        .collect();
    format!("{}?{}", uri.path(), lasting.join("&"))
        .trim_end_matches('?')
        .into()
}

/// A page gets at a business only through this, so none can forget to check the invitation.
pub(super) struct Visit {
    pub(super) businesses: Businesses,
    pub(super) context: Context,
    pub(super) person: Person,
    /// With the parameters in the path.
    pub(super) query: Typed,
    pub(super) seal: Seal,
    /// This page's own, without a notice.
    address: String,
    viewer: String,
    began: Instant,
    agent: String,
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let Anyone(businesses) = Anyone::from_request_parts(parts, state).await?;
        let began = Instant::now();
        let session = protection::session(&parts.headers).unwrap_or_default();
        let (person, _) = Access(businesses.records())
            .holder(TokenKind::Session, &session)
            .await?
            .ok_or(Problem::SignedOut)?;
        let Query(mut query) = Query::<Typed>::try_from_uri(&parts.uri).unwrap_or_default();
        for (name, value) in &parts
            .extract::<RawPathParams>()
            .await
            .map_err(|_| Problem::NotFound)?
        {
            query.set(name, Some(value));
        }
        let config = businesses.config();
        let mut keys = config
            .default_agent()
            .into_iter()
            .chain(config.agents.values())
            .map(|agent| &agent.id);
        let agent = keys.find(|key| {
            person.may_use(key) && query.get("agent").is_none_or(|asked| asked == *key)
        });
        Ok(Self {
            agent: agent.ok_or(Problem::NoSuchBusiness)?.clone(),
            seal: Seal::of(&session),
            address: address_of(parts),
            viewer: protection::viewer(&parts.headers),
            began,
            context: context_of(parts)?.clone(),
            businesses,
            person,
            query,
        })
    }
}

impl Visit {
    pub(super) fn agent(&self) -> &Agent {
        &self.businesses.config().agents[&self.agent]
    }

    pub(super) fn conventions(&self) -> Conventions<'_> {
        Conventions::of(self.agent(), self.now())
    }

    pub(super) fn now(&self) -> Timestamp {
        self.businesses.clock().business()
    }

    pub(super) fn today(&self) -> Date {
        self.conventions().day_of(self.now())
    }

    /// The date in the query, or else today.
    pub(super) fn date(&self) -> Date {
        self.query
            .date("date")
            .ok()
            .flatten()
            .unwrap_or_else(|| self.today())
    }

    /// The booking in the path, if it is this business's.
    pub(super) async fn booking(&self) -> Result<Booking, Problem> {
        let confirmation = self
            .query
            .get("confirmation")
            .and_then(Confirmation::heard)
            .ok_or(Problem::NotFound)?;
        let booking = bookings::read_booking(&self.businesses, &confirmation).await?;
        booking
            .filter(|booking| booking.agent == self.agent)
            .ok_or(Problem::NotFound)
    }

    /// Which of the bookings that a page shows are to be marked.
    pub(super) async fn clashes(
        &self,
        shown: &[Booking],
    ) -> Result<bookings::Clashes, orbit_hooks_records::Error> {
        bookings::clashes(&self.businesses, self.agent(), shown).await
    }

    /// The card of a booking that a page shows by itself.
    pub(super) async fn card(
        &self,
        booking: Option<&Booking>,
    ) -> Result<serde_json::Value, Problem> {
        let Some(booking) = booking else {
            return Ok(serde_json::Value::Null);
        };
        let clashes = self.clashes(std::slice::from_ref(booking)).await?;
        Ok(cards::booking(&self.conventions(), booking, &clashes))
    }

    /// Refuses a date beyond what config can let a caller book. No list looks further, and it is usually a slip.
    pub(super) fn check_year(&self, date: Date) -> Result<(), String> {
        if date <= self.today() + 3.years() {
            return Ok(());
        }
        let date = self.conventions().long_date(date);
        Err(format!(
            "{date} is more than three years ahead. Check the year"
        ))
    }

    pub(super) fn has_time(&self) -> bool {
        self.began.elapsed() < TIME_FOR_LONG_WORK
    }

    /// The value of a sealed parameter, if the address has one.
    pub(super) fn sealed<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Problem> {
        let open = |sealed| self.seal.open(name, sealed).ok_or(Problem::OtherSession);
        self.query.get(name).map(open).transpose()
    }

    /// Which page of a long list is wanted, as the places in it.
    pub(super) fn shown(&self, per_page: usize) -> Range<usize> {
        let page = self
            .query
            .number("page", 1..=100_000)
            .ok()
            .flatten()
            .unwrap_or(1) as usize;
        (page - 1) * per_page..page * per_page
    }

    fn below(&self, path: impl Display) -> String {
        format!("/desk/at/{}{path}", self.agent)
    }

    /// `path` is below the business's address.
    pub(super) fn redirect(&self, path: impl Display) -> Page {
        Ok(Redirect::to(&self.below(path)).into_response())
    }

    /// After a write, so that a reload does not repeat it.
    pub(super) fn tell(&self, path: impl Display, notice: &Notice) -> Page {
        self.tell_at(&self.below(path), notice)
    }

    /// As `tell`, but to the page that the form was on, where the form says which that was.
    pub(super) fn tell_back(
        &self,
        typed: &Typed,
        otherwise: impl Display,
        notice: &Notice,
    ) -> Page {
        let is_own = |address: &&str| {
            address.starts_with("/desk") && address.parse::<PathAndQuery>().is_ok()
        };
        match typed.get("back").filter(is_own) {
            Some(address) => self.tell_at(address, notice),
            None => self.tell(otherwise, notice),
        }
    }

    fn tell_at(&self, address: &str, notice: &Notice) -> Page {
        let said = self
            .seal
            .close("said", &(self.businesses.clock().real(), notice));
        let joint = if address.contains('?') { '&' } else { '?' };
        Ok(Redirect::to(&format!("{address}{joint}said={said}")).into_response())
    }

    fn notice(&self) -> Option<Notice> {
        let (at, notice): (Timestamp, Notice) = self.sealed("said").ok()??;
        (self.businesses.clock().real() < at + NOTICE_LASTS).then_some(notice)
    }

    /// Sends what was typed back to its form at `path`. `None` if it is too long for an address.
    pub(super) fn return_draft(&self, path: &str, draft: &Draft) -> Option<Response> {
        let address = self.below(format_args!(
            "{path}?draft={}",
            self.seal.close("draft", draft)
        ));
        (address.len() <= MAX_ADDRESS_BYTES).then(|| Redirect::to(&address).into_response())
    }

    /// Renders `template` with what the layout needs.
    pub(super) fn page(&self, template: &str, variables: serde_json::Value) -> Page {
        let agent = self.agent();
        let config = self.businesses.config();
        let own = config
            .agents
            .values()
            .filter(|it| self.person.may_use(&it.id));
        let staff = agent
            .staff()
            .iter()
            .map(|(key, it)| json!({ "key": key, "name": it.name }));
        let layout = json!({
                   "business": agent.name,
                   "businesses": own.map(|it| json!({ "key": it.id, "name": it.name, "current": it.id == agent.id })).collect::<Vec<_>>(),
                   "staff": staff.collect::<Vec<_>>(),
                   "person": self.person.name,
                   "logs_calls": agent.logs_calls(),
                   "time_zone": agent.time_zone.iana_name(),
                   "today": self.today(),
                   "notice": self.notice(),
        "address": self.address,
        "viewer": self.viewer,
               });
        // A business's key holds only letters, digits, `_` and `-`.
        let here = Value::from_safe_string(format!("/desk/at/{}", self.agent));
        let seal = self.seal.clone();
        let who = Value::from_function(move |number: &str| seal.close("who", &number));
        render(
            template,
            context! { here, who, desk => Serde(layout), ..Value::from(Serde(variables)) },
        )
    }
}
