//! One calendar's secrets, and the requests that are made with them. No error names its address.

use orbit_hooks_agent_config::Calendar;
use orbit_hooks_app::{Context, Deadline, Error, ExposeSecret, records::keys};
use url::Url;

use super::snapshot::MAX_BYTES;
use crate::{
    http_client::{Client, Reply, SendError},
    request_template::{LoadedSecrets, load_secrets, url_with_secrets},
};

pub(super) struct Connection<'a> {
    pub(super) context: &'a Context,
    pub(super) calendar: &'a Calendar,
    pub(super) deadline: Deadline,
    secrets: LoadedSecrets,
}

pub(super) struct Failed {
    pub(super) error: Error,
    /// The request was sent and not answered, so it may still take effect.
    pub(super) may_land: bool,
}

impl From<Error> for Failed {
    fn from(error: Error) -> Self {
        Self { error, may_land: false }
    }
}

impl<'a> Connection<'a> {
    pub(super) async fn open(context: &'a Context, calendar: &'a Calendar) -> Result<Self, Error> {
        Ok(Self {
            context,
            calendar,
            deadline: context.deadline(),
            secrets: load_secrets(context, calendar.secret_names()).await?,
        })
    }

    /// The same connection, for requests that must be over within `time`.
    pub(super) fn within(&self, time: std::time::Duration) -> Self {
        Self { deadline: self.deadline.at_most(time), secrets: self.secrets.clone(), ..*self }
    }

    /// Or Google's key file.
    pub(super) fn password(&self) -> &str {
        self.secrets.get(&self.calendar.secret).map_or("", ExposeSecret::expose_secret)
    }

    pub(super) fn url(&self) -> Result<Url, Error> {
        url_with_secrets(&self.calendar.url, &self.secrets)
    }

    /// Tells this calendar from any other that config has had under the same key.
    pub(super) fn target(&self) -> String {
        keys::digest(&[&self.calendar.id, self.url().as_ref().map_or("", Url::as_str)])[..12].into()
    }

    pub(super) async fn send(&self, request: reqwest::Request) -> Result<Reply, Failed> {
        let writes = matches!(request.method().as_str(), "POST" | "PUT" | "DELETE");
        let reply =
            self.context.state::<Client>()?.send_up_to(MAX_BYTES, request, writes, self.deadline).await;
        reply.map_err(|cause| Failed {
            may_land: matches!(cause, SendError::Unanswered(_)),
            error: Error::new(cause),
        })
    }
}
