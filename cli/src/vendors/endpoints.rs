//! A stack's endpoints at Orbit. Each one's description says how far it has got, so that any run
//! can finish or undo what an earlier one began.
//!
//! An endpoint gets real events only once the stack is known to take its key. Until then it holds
//! nothing to lose, and whoever finds it deletes it.

use anyhow::{Context, Result};
use jiff::{SignedDuration, Timestamp};
use orbit_hooks_verify::{Key, Source, sign};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use serde_json::json;

use super::{EventNames, Orbit};
use crate::{output::cell, stack::Stack};

const UNCONFIRMED: &str = "orbit-hooks: being set up";
const SIGNS_WITH: &str = "orbit-hooks: key ";
const RETIRED_UNTIL: &str = "orbit-hooks: finishing its retries until ";
/// Orbit retries for 35 hours.
const DRAIN: SignedDuration = SignedDuration::from_hours(36);
/// Orbit wants at least one event, and does not say whether a paused endpoint keeps its retries.
/// So an endpoint that should get nothing new subscribes to one that hardly ever happens.
const QUIET: [&str; 1] = ["porting.request.cancelled"];

#[derive(Deserialize)]
pub(crate) struct Endpoint {
    pub(crate) id: String,
    pub(crate) events: Vec<String>,
    pub(crate) active: bool,
    description: Option<String>,
}

/// Tells keys apart and gives none away.
fn label(secret: &SecretString) -> Result<String> {
    let digest = sign(
        Source::Orbit,
        &Key::new(secret.expose_secret())?,
        b"label",
        None,
    );
    Ok(format!("{SIGNS_WITH}{}", &digest[..12]))
}

impl Endpoint {
    pub(crate) fn signs_with(&self, secret: &SecretString) -> bool {
        label(secret).is_ok_and(|label| self.description == Some(label))
    }

    pub(crate) fn names_its_key(&self) -> bool {
        self.description
            .as_ref()
            .is_some_and(|text| text.starts_with(SIGNS_WITH))
    }

    fn unconfirmed(&self) -> bool {
        self.description.as_deref() == Some(UNCONFIRMED)
    }

    fn retired_until(&self) -> Option<Timestamp> {
        self.description
            .as_ref()?
            .strip_prefix(RETIRED_UNTIL)?
            .parse()
            .ok()
    }
}

/// As they were when they were listed.
pub(crate) struct Endpoints<'a> {
    api: &'a Orbit,
    stack: &'a Stack,
    all: Vec<Endpoint>,
}

impl<'a> Endpoints<'a> {
    pub(crate) async fn of(api: &'a Orbit, stack: &'a Stack) -> Result<Self> {
        let mut listed = api.list().await?;
        listed.retain(|endpoint| {
            stack.receives(Source::Orbit, endpoint["url"].as_str().unwrap_or_default())
        });
        let mut all: Vec<Endpoint> =
            serde_json::from_value(listed.into()).context("Orbit's list of endpoints")?;
        all.iter_mut().for_each(|endpoint| endpoint.events.sort());
        Ok(Self { api, stack, all })
    }

    /// Those that get events, whether they were made here or by hand.
    pub(crate) fn live(&self) -> impl Iterator<Item = &Endpoint> {
        self.all
            .iter()
            .filter(|endpoint| !endpoint.unconfirmed() && endpoint.retired_until().is_none())
    }

    /// Those that a rotation replaced, with when their last retry is over.
    pub(crate) fn draining(&self) -> impl Iterator<Item = (&Endpoint, Timestamp)> {
        let retired = self
            .all
            .iter()
            .filter_map(|endpoint| Some((endpoint, endpoint.retired_until()?)));
        retired.filter(|(_, until)| *until > Timestamp::now())
    }

    pub(crate) fn leftovers(&self) -> impl Iterator<Item = &Endpoint> {
        let drained = |endpoint: &Endpoint| {
            endpoint
                .retired_until()
                .is_some_and(|until| until <= Timestamp::now())
        };
        self.all
            .iter()
            .filter(move |endpoint| endpoint.unconfirmed() || drained(endpoint))
    }

    /// Every event that a live endpoint gets.
    pub(crate) fn subscription(&self) -> Vec<String> {
        let mut events: Vec<_> = self
            .live()
            .flat_map(|endpoint| endpoint.events.clone())
            .collect();
        events.sort();
        events.dedup();
        if events.iter().any(|name| name == "*") {
            EventNames::all()
        } else {
            events
        }
    }

    pub(crate) async fn delete_leftovers(&self) -> Result<()> {
        for endpoint in self.leftovers() {
            self.api.delete_if_there(&endpoint.id).await?;
            eprintln!(
                "Deleted the endpoint {}, which was no longer needed.",
                endpoint.id
            );
        }
        Ok(())
    }

    pub(crate) async fn retire(&self, endpoint: &Endpoint) -> Result<()> {
        let description = format!("{RETIRED_UNTIL}{:.0}", Timestamp::now() + DRAIN);
        self.api
            .update(
                &endpoint.id,
                &json!({ "events": QUIET, "description": description }),
            )
            .await
            .map(drop)
    }

    /// Makes a live endpoint that signs with `offered`, which the stack already takes. Where Orbit
    /// insists on a secret of its own, that one is staged. Returns the one in use.
    pub(crate) async fn establish(
        &self,
        events: &[String],
        offered: &SecretString,
    ) -> Result<SecretString> {
        let established = self.create_and_confirm(events, offered).await;
        if established.is_err() {
            // Listed again, because an endpoint can exist although the answer about it was lost.
            let undone = async {
                Endpoints::of(self.api, self.stack)
                    .await?
                    .delete_leftovers()
                    .await
            };
            if let Err(cause) = undone.await {
                eprintln!(
                    "warning: an idle endpoint may be left, which the next run deletes ({cause})"
                );
            }
        }
        established
    }

    async fn create_and_confirm(
        &self,
        events: &[String],
        offered: &SecretString,
    ) -> Result<SecretString> {
        let url = self.stack.url(Source::Orbit)?;
        let fields = json!({ "url": url.as_str(), "events": QUIET, "description": UNCONFIRMED, "secret": offered.expose_secret() });
        let (endpoint, issued) = self.api.create(&fields).await?;
        let id = cell(&endpoint["id"]);
        let secret = issued.unwrap_or_else(|| offered.clone());
        if secret.expose_secret() != offered.expose_secret() {
            self.stack
                .signing_secret(Source::Orbit)?
                .stage(&secret)
                .await?;
            self.stack.wait_until_taken(Source::Orbit, &secret).await?;
        }
        self.api.expect_test_to_pass(&id).await?;
        // What replaces a paused endpoint is paused too.
        let active = self
            .live()
            .map(|replaced| replaced.active)
            .max()
            .unwrap_or(true);
        self.api
            .update(
                &id,
                &json!({ "events": events, "description": label(&secret)?, "active": active }),
            )
            .await?;
        Ok(secret)
    }
}
