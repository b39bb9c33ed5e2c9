//! A request from someone who is signed in, about a business that they were invited for.

use axum::{
    RequestPartsExt,
    extract::{FromRequestParts, Query, RawPathParams},
    response::{IntoResponse, Redirect},
};
use http::request::Parts;
use jiff::{Timestamp, civil::Date};
use minijinja::{Value, context, value::Serde};
use orbit_hooks_app::{Context, Error};
use serde_json::json;

use super::{
    access::{Access, Person, TokenKind},
    cards,
    conventions::Conventions,
    page::{Page, Problem, render},
    protection,
    typed::Typed,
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

/// A page gets at a business only through this, so none can forget to check the invitation.
pub(super) struct Visit {
    pub(super) businesses: Businesses,
    pub(super) context: Context,
    pub(super) person: Person,
    /// With the parameters in the path.
    pub(super) query: Typed,
    agent: String,
}

impl<S: Sync> FromRequestParts<S> for Visit {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Problem> {
        let Anyone(businesses) = Anyone::from_request_parts(parts, state).await?;
        let session = protection::session(&parts.headers);
        let (person, _) = Access(businesses.records())
            .holder(TokenKind::Session, &session.unwrap_or_default())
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
            agent: agent.ok_or(Problem::NotFound)?.clone(),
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
        Conventions::of(self.agent())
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

    /// After a write, so that a reload does not repeat it.
    pub(super) fn redirect(&self, path: impl std::fmt::Display) -> Page {
        Ok(Redirect::to(&format!("/desk/at/{}{path}", self.agent)).into_response())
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
            "done": self.query.get("done"),
        });
        // A business's key holds only letters, digits, `_` and `-`.
        let here = Value::from_safe_string(format!("/desk/at/{}", self.agent));
        render(
            template,
            context! { here, desk => Serde(layout), ..Value::from(Serde(variables)) },
        )
    }
}
