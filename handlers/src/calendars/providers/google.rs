//! Google Calendar, as a service account that the calendar is shared with.

use std::{ops::Range, time::Duration};

use http::{Method, StatusCode};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use orbit_hooks_app::{Error, ExposeSecret, SecretString, log};
use orbit_hooks_records::keys::digest;
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::{
    connection::{Connection, Failed},
    snapshot::{BookingEvent, EventId, Snapshot, WrittenEvent, copy_id},
};
use crate::{
    calendars::event_copy::EventCopy,
    config::secure_url,
    requests::{Reply, access_token, retry_after, set_body, set_form, set_header},
    speech::Confirmation,
};

const MAX_PAGES: usize = 200;
/// Titles and guests' addresses are not even asked for.
const FIELDS: &str = "kind,nextPageToken,timeZone,items(id,status,start,end,transparency,eventType,attendees(self,responseStatus))";
/// How many ids are tried for one write, where Google keeps refusing to reuse those of deleted events.
const IDS_PER_WRITE: u32 = 3;

/// In the state of an app that reaches Google at this URL, whatever `ORBIT_HOOKS_GOOGLE_API_URL` says.
pub struct GoogleApiUrl(pub String);

#[derive(Deserialize)]
struct KeyFile {
    client_email: String,
    private_key: String,
    private_key_id: Option<String>,
    token_uri: String,
}

pub(crate) struct Google<'a>(pub(crate) &'a Connection<'a>);

fn is_rate_limit(reply: &Reply) -> bool {
    let limits = [
        "rateLimitExceeded",
        "userRateLimitExceeded",
        "quotaExceeded",
        "dailyLimitExceeded",
    ];
    reply.status == StatusCode::TOO_MANY_REQUESTS
        || reply.status == StatusCode::FORBIDDEN && limits.contains(&reason(reply).as_str())
}

fn reason(reply: &Reply) -> String {
    log::safe(
        reply.json()["error"]["errors"][0]["reason"]
            .as_str()
            .unwrap_or_default(),
    )
    .into()
}

fn refusal(reply: &Reply) -> Failed {
    let hint = match reply.status {
        _ if is_rate_limit(reply) => "",
        StatusCode::NOT_FOUND => ". Check its id, and share it with the key's client_email",
        StatusCode::FORBIDDEN => {
            ". Turn the Calendar API on, and let the key's client_email make changes to events"
        }
        _ => "",
    };
    let error = Error::new(format_args!(
        "Google answered {} {}{hint}",
        reply.status.as_u16(),
        reason(reply)
    ));
    Failed::answered(
        reply,
        error.retry_after(retry_after(&reply.headers).unwrap_or_default()),
    )
}

impl Google<'_> {
    async fn token(&self, refused: Option<&SecretString>) -> Result<SecretString, Error> {
        let context = self.0.context;
        let file = self.0.password();
        let unusable = |_| Error::new("its secret is not a service account's JSON key file");
        let request = || {
            let key: KeyFile = serde_json::from_str(file).map_err(drop).map_err(unusable)?;
            let now = context.clock().real().as_second();
            let claims = json!({
                "iss": key.client_email, "scope": "https://www.googleapis.com/auth/calendar.events",
                "aud": "https://oauth2.googleapis.com/token", "iat": now, "exp": now + 3600,
            });
            let header = Header {
                kid: key.private_key_id,
                ..Header::new(Algorithm::RS256)
            };
            let signed = EncodingKey::from_rsa_pem(key.private_key.as_bytes())
                .and_then(|key| jsonwebtoken::encode(&header, &claims, &key));
            let mut request = reqwest::Request::new(
                Method::POST,
                secure_url(&key.token_uri).map_err(drop).map_err(unusable)?,
            );
            let assertion = signed.map_err(drop).map_err(unusable)?;
            set_form(
                &mut request,
                &[
                    ("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer"),
                    ("assertion", &assertion),
                ],
            );
            Ok(request)
        };
        access_token(context, &digest(&[file]), refused, self.0.deadline, request).await
    }

    fn url(&self, event: Option<&str>) -> Result<Url, Error> {
        let set = self
            .0
            .context
            .state::<GoogleApiUrl>()
            .map(|url| url.0.clone())
            .or_else(|_| std::env::var("ORBIT_HOOKS_GOOGLE_API_URL"));
        let base = set
            .ok()
            .filter(|url| !url.is_empty())
            .unwrap_or_else(|| "https://www.googleapis.com".into());
        let mut url = secure_url(&base)
            .map_err(|cause| Error::new(format_args!("ORBIT_HOOKS_GOOGLE_API_URL {cause}")))?;
        let path = ["calendar", "v3", "calendars", self.0.id().trim(), "events"]
            .into_iter()
            .chain(event);
        url.path_segments_mut()
            .map_err(|()| Error::new("Google's URL has no path"))?
            .pop_if_empty()
            .extend(path);
        Ok(url)
    }

    /// Gets a new token once after a 401, and waits out a short rate limit.
    async fn call(&self, method: Method, url: Url, body: Option<&Value>) -> Result<Reply, Failed> {
        let mut refused = None;
        let mut pauses = [1, 2].into_iter().map(Duration::from_secs);
        loop {
            let mut request = reqwest::Request::new(method.clone(), url.clone());
            let token = self.token(refused.as_ref()).await?;
            set_header(
                &mut request,
                "authorization",
                &format!("Bearer {}", token.expose_secret()),
            )?;
            body.into_iter()
                .for_each(|body| set_body(&mut request, "application/json", body.to_string()));
            let reply = self.0.send(request).await?;
            if reply.status == StatusCode::UNAUTHORIZED && refused.replace(token).is_none() {
                continue;
            }
            if !is_rate_limit(&reply) {
                return Ok(reply);
            }
            let pause = pauses
                .next()
                .map(|pause| pause.max(retry_after(&reply.headers).unwrap_or_default()));
            tokio::time::sleep(
                pause
                    .filter(|pause| *pause < self.0.deadline.remaining() / 2)
                    .ok_or_else(|| refusal(&reply))?,
            )
            .await;
        }
    }

    async fn page(&self, window: &Range<Timestamp>, token: Option<&str>) -> Result<Value, Failed> {
        let mut url = self.url(None)?;
        let bounds = [
            ("timeMin", window.start.to_string()),
            ("timeMax", window.end.to_string()),
        ];
        url.query_pairs_mut()
            .extend_pairs(bounds)
            .extend_pairs([
                ("singleEvents", "true"),
                ("maxResults", "2500"),
                ("fields", FIELDS),
            ])
            .extend_pairs(token.map(|token| ("pageToken", token)));
        let reply = self.call(Method::GET, url, None).await?;
        if reply.status != StatusCode::OK {
            return Err(refusal(&reply).error.into());
        }
        let page = reply.json();
        let has_next = page["nextPageToken"].is_string();
        // Google leaves `items` out of an empty page.
        let is_empty = page["items"].is_null() && (page["kind"] == "calendar#events" || has_next);
        if (page["items"].is_array() || is_empty) && (has_next || page["nextPageToken"].is_null()) {
            Ok(page)
        } else {
            Err(Error::new("Google's answer is not a list of events").into())
        }
    }

    pub(crate) async fn read(
        &self,
        window: &Range<Timestamp>,
        zone: &TimeZone,
    ) -> Result<Snapshot, Failed> {
        let mut snapshot = Snapshot::default();
        let mut page = self.page(window, None).await?;
        for number in 2.. {
            let named = page["timeZone"]
                .as_str()
                .and_then(|name| TimeZone::get(name).ok());
            for event in page["items"].as_array().into_iter().flatten() {
                add(&mut snapshot, event, named.as_ref().unwrap_or(zone));
            }
            let Some(token) = page["nextPageToken"].as_str() else {
                break;
            };
            if number > MAX_PAGES {
                snapshot.note_gap(format!("it has more than {MAX_PAGES} pages of events"));
                break;
            }
            match self.page(window, Some(token)).await {
                Ok(next) => page = next,
                Err(failed) => {
                    snapshot.note_gap(format!(
                        "page {number} of its events is missing: {}",
                        failed.error
                    ));
                    break;
                }
            }
        }
        Ok(snapshot.checked().map_err(Error::new)?)
    }

    async fn update(&self, id: &str, event: &BookingEvent) -> Result<Reply, Failed> {
        let body = body(id, event);
        let reply = self
            .call(Method::PUT, self.url(Some(id))?, Some(&body))
            .await?;
        if reply.status != StatusCode::BAD_REQUEST {
            return Ok(reply);
        }
        // The owner's edits raise the event's `sequence`, which a whole update may not lower and a patch keeps.
        self.call(Method::PATCH, self.url(Some(id))?, Some(&body))
            .await
    }

    /// Returns the generation of the id that the event now has.
    pub(crate) async fn write(
        &self,
        confirmation: &Confirmation,
        copy: &EventCopy,
        event: &BookingEvent,
    ) -> Result<u32, Failed> {
        for generation in copy.generation..copy.generation + IDS_PER_WRITE {
            let id = copy_id(confirmation, copy, generation);
            // Google may miss that an id is taken, so one that may exist is updated first.
            let mut reply = if copy.may_exist() {
                Some(self.update(&id, event).await?)
            } else {
                None
            };
            if reply
                .as_ref()
                .is_none_or(|reply| reply.status == StatusCode::NOT_FOUND)
            {
                let inserted = self
                    .call(Method::POST, self.url(None)?, Some(&body(&id, event)))
                    .await?;
                reply = Some(match inserted.status {
                    StatusCode::CONFLICT => self.update(&id, event).await?,
                    status if status.is_success() => inserted,
                    _ => return Err(refusal(&inserted)),
                });
            }
            match reply {
                Some(reply) if reply.status.is_success() => return Ok(generation),
                Some(reply) if !matches!(reply.status.as_u16(), 403 | 404 | 410) => {
                    return Err(refusal(&reply));
                }
                _ => {}
            }
        }
        Err(Error::new(
            "Google refuses to change the event. Let the key's client_email make changes to events",
        )
        .into())
    }

    /// Overwrites the event with `blank`, and deletes it. Returns the first generation that is still unused.
    pub(crate) async fn remove(
        &self,
        confirmation: &Confirmation,
        copy: &EventCopy,
        blank: &BookingEvent,
    ) -> Result<u32, Failed> {
        // A write that was cut short may have gone on to a later id.
        let unused = copy.generation + if copy.unfinished { IDS_PER_WRITE } else { 1 };
        let mut was_found = false;
        for generation in copy.generation..unused {
            let id = copy_id(confirmation, copy, generation);
            let blanked = self.update(&id, blank).await?;
            // An event that is already deleted may refuse an update with any of these.
            if !matches!(blanked.status.as_u16(), 200..=299 | 403 | 404 | 410) {
                return Err(refusal(&blanked));
            }
            let deleted = self
                .call(Method::DELETE, self.url(Some(&id))?, None)
                .await?;
            match deleted.status.as_u16() {
                200..=299 | 410 => was_found = true,
                404 => {}
                _ => return Err(refusal(&deleted)),
            }
        }
        // Google also answers 404 for every event of a calendar that is no longer shared with the key.
        if !was_found {
            self.page(&blank.interval, None).await?;
        }
        Ok(unused)
    }
}

fn body(id: &str, event: &BookingEvent) -> Value {
    json!({
        "id": id, "status": "confirmed", "summary": event.title, "description": event.description,
        "start": { "dateTime": event.interval.start }, "end": { "dateTime": event.interval.end },
    })
}

fn add(snapshot: &mut Snapshot, event: &Value, zone: &TimeZone) {
    let instant = |end: &Value| match end["dateTime"].as_str() {
        Some(time) => time.parse().ok().or_else(|| {
            TimeZone::get(end["timeZone"].as_str()?)
                .ok()?
                .to_timestamp(time.parse().ok()?)
                .ok()
        }),
        None => zone
            .to_timestamp(end["date"].as_str()?.parse::<Date>().ok()?.into())
            .ok(),
    };
    let declined = event["attendees"]
        .as_array()
        .into_iter()
        .flatten()
        .any(|it| it["self"] == true && it["responseStatus"] == "declined");
    let is_free = declined
        || event["transparency"] == "transparent"
        || matches!(
            event["eventType"].as_str(),
            Some("birthday" | "workingLocation")
        );
    if event["status"] == "cancelled" {
        return;
    }
    let Some((start, end)) = instant(&event["start"]).zip(instant(&event["end"])) else {
        if !is_free {
            snapshot.note_gap("an event was skipped: its start or its end is not a date".into());
        }
        return;
    };
    let interval = start.min(end)..end.max(start);
    let busy = if is_free {
        Vec::new()
    } else {
        vec![interval.clone()]
    };
    let id = event["id"].as_str().unwrap_or_default();
    let repeats = id.contains('_');
    match EventId::read(id) {
        Some(id) => snapshot.bookings.push(WrittenEvent {
            id,
            interval,
            busy,
            repeats,
        }),
        None => snapshot.busy.extend(busy),
    }
}
