//! One calendar's secrets, and the requests that are made with them. No error names its address.

use futures_util::future::BoxFuture;
use orbit_hooks_app::{Context, Error, ExposeSecret, hooks::Deadline};
use url::Url;

use super::snapshot::MAX_BYTES;
use crate::{
    calendars::{
        config::{Calendar, CalendarKind},
        event_copy::Address,
        rules::copies::{Destination, Effect, target},
    },
    requests::{Client, LoadedSecrets, Reply, SendError, load_secrets, url_with_secrets},
};

type Answer = BoxFuture<'static, http::Response<Vec<u8>>>;

/// In the state of an app whose calendar servers are this function, so that a test can run on virtual time.
#[doc(hidden)]
pub struct ReachCalendarsWith(pub Box<dyn Fn(reqwest::Request) -> Answer + Send + Sync>);

#[derive(Clone)]
pub(crate) struct Connection<'a> {
    pub(crate) context: &'a Context,
    /// Whose secrets it signs in with.
    pub(crate) calendar: &'a Calendar,
    pub(crate) deadline: Deadline,
    /// Where it leads in place of that calendar, on the same host.
    pub(crate) former: Option<&'a Address>,
    secrets: LoadedSecrets,
}

pub(crate) struct Failed {
    pub(crate) error: Error,
    pub(crate) effect: Effect,
}

impl From<Error> for Failed {
    fn from(error: Error) -> Self {
        Self {
            error,
            effect: Effect::None,
        }
    }
}

impl Failed {
    pub(crate) fn answered(reply: &Reply, error: Error) -> Self {
        Self {
            error,
            effect: if reply.status.is_client_error() {
                Effect::None
            } else {
                Effect::Unknown
            },
        }
    }

    /// For a failure that came after an earlier request of the same write had changed the calendar.
    pub(crate) fn after_a_change(self) -> Self {
        Self {
            effect: if self.effect == Effect::None {
                Effect::Unknown
            } else {
                self.effect
            },
            ..self
        }
    }
}

impl<'a> Connection<'a> {
    pub(crate) async fn open(context: &'a Context, calendar: &'a Calendar) -> Result<Self, Error> {
        let secrets = load_secrets(context, calendar.secret_names()).await?;
        Ok(Self {
            context,
            calendar,
            deadline: context.deadline(),
            former: None,
            secrets,
        })
    }

    /// The same connection, for requests that must be over within `time`.
    pub(crate) fn within(&self, time: std::time::Duration) -> Self {
        Self {
            deadline: self.deadline.at_most(time),
            ..self.clone()
        }
    }

    /// A connection to where events once went, but only on the host that config pairs these secrets with.
    pub(crate) fn reaching(&self, target: &str, address: Option<&'a Address>) -> Option<Self> {
        if self.calendar.kind == CalendarKind::Ics
            || address.is_some_and(|it| it.kind != self.calendar.kind)
        {
            return None;
        }
        if self.target() == target {
            return Some(self.clone());
        }
        let former = Self {
            former: Some(address?),
            ..self.clone()
        };
        (former.target() == target && former.origin() == self.origin()).then_some(former)
    }

    /// Or Google's key file.
    pub(crate) fn password(&self) -> &str {
        self.secrets
            .get(&self.calendar.secret)
            .map_or("", ExposeSecret::expose_secret)
    }

    /// Google's id for the calendar.
    pub(crate) fn id(&self) -> &str {
        self.former.map_or(&self.calendar.id, |address| &address.id)
    }

    pub(crate) fn url(&self) -> Result<Url, Error> {
        url_with_secrets(
            self.former
                .map_or(&self.calendar.url, |address| &address.url),
            &self.secrets,
        )
    }

    fn origin(&self) -> String {
        self.url()
            .map(|url| url.origin().ascii_serialization())
            .unwrap_or_default()
    }

    pub(crate) fn target(&self) -> String {
        target(self.id(), self.url().as_ref().map_or("", Url::as_str))
    }

    /// Where it leads, as the calendar that config has for it.
    pub(crate) fn destination(&self) -> Destination<'a> {
        let calendar = self.calendar;
        let address = self.former.cloned().unwrap_or_else(|| Address {
            agent: calendar.agent.clone(),
            kind: calendar.kind,
            id: calendar.id.clone(),
            url: calendar.url.clone(),
            origin: self.origin(),
            username: calendar.username.clone(),
        });
        let writer = (calendar.write && self.former.is_none()).then_some(calendar);
        Destination {
            key: &calendar.key,
            target: self.target(),
            address,
            writer,
        }
    }

    pub(crate) async fn send(&self, request: reqwest::Request) -> Result<Reply, Failed> {
        let writes = !matches!(request.method().as_str(), "GET" | "REPORT" | "PROPFIND");
        let reply = if self.deadline.remaining().is_zero() {
            Err(SendError::NotSent("timed out"))
        } else if let Ok(ReachCalendarsWith(server)) = self.context.state() {
            let answer = self.deadline.run(server(request)).await;
            answer
                .map_err(|_| SendError::Unanswered("timed out"))
                .map(|response| {
                    let (head, body) = response.into_parts();
                    Reply {
                        status: head.status,
                        headers: head.headers,
                        body: Some(body),
                    }
                })
        } else {
            self.context
                .state::<Client>()?
                .send_up_to(MAX_BYTES, request, writes, self.deadline)
                .await
        };
        reply.map_err(|cause| Failed {
            effect: if writes && matches!(cause, SendError::Unanswered(_)) {
                Effect::Pending
            } else {
                Effect::None
            },
            error: Error::new(cause),
        })
    }
}
