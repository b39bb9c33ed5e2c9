//! A CalDAV collection, and a plain ICS address.

use std::ops::Range;

use http::{Method, StatusCode, header};
use icalendar::{Component, EventStatus};
use jiff::Timestamp;
use orbit_hooks_app::Error;
use url::Url;

use super::{
    connection::{Connection, Failed},
    ics::IcsReader,
    report::{below, multistatus, read_report, text_of},
    snapshot::{BookingEvent, MAX_BYTES, Snapshot, copy_id},
};
use crate::{
    calendars::{config::CalendarKind, event_copy::EventCopy},
    config::secure_url,
    requests::{Reply, retry_after, set_basic_auth, set_body, set_header},
    speech::Confirmation,
};

const MAX_REDIRECTS: usize = 5;
/// Microsoft 365 serves an ICS address only to what looks like a recent browser.
const ICS_USER_AGENT: &str = concat!(
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/139.0.0.0 Safari/537.36 ",
    "orbit-hooks/",
    env!("CARGO_PKG_VERSION"),
);
const NAMESPACES: &str = r#"xmlns:d="DAV:" xmlns:c="urn:ietf:params:xml:ns:caldav""#;

pub(crate) struct Caldav<'a>(pub(crate) &'a Connection<'a>);

fn refusal(reply: &Reply) -> Failed {
    let hint = match reply.status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
            ". Check its user name and its password"
        }
        StatusCode::NOT_FOUND => ". Check its URL",
        _ => "",
    };
    let error = Error::new(format_args!("the server answered {}{hint}", reply.status));
    Failed::answered(
        reply,
        error.retry_after(retry_after(&reply.headers).unwrap_or_default()),
    )
}

fn is_gone(reply: &Reply) -> bool {
    matches!(reply.status, StatusCode::NOT_FOUND | StatusCode::GONE)
}

/// Whether a password that config gives for `configured` may go to `url`. iCloud keeps each account on a
/// numbered host of its own.
fn shares_password(configured: &Url, url: &Url) -> bool {
    let is_icloud = |url: &Url| {
        url.scheme() == "https" && url.domain().is_some_and(|it| it.ends_with(".icloud.com"))
    };
    url.origin() == configured.origin() || is_icloud(configured) && is_icloud(url)
}

fn whole_text(reply: &Reply, expected: StatusCode) -> Result<String, Failed> {
    let too_large = || {
        Error::new(format_args!(
            "its answer was cut short, or is larger than {} MB",
            MAX_BYTES / 1_000_000
        ))
    };
    if reply.status == expected {
        Ok(reply.text().ok_or_else(too_large)?.into())
    } else {
        Err(refusal(reply))
    }
}

impl Caldav<'_> {
    /// Follows redirects, but never away from HTTPS. The password goes only to the host that it was given for.
    async fn call(
        &self,
        method: &str,
        mut url: Url,
        depth: &str,
        body: Option<(&'static str, &str)>,
    ) -> Result<(Reply, Url), Failed> {
        let calendar = self.0.calendar;
        let configured = self.0.url()?;
        for _ in 0..=MAX_REDIRECTS {
            let mut request = reqwest::Request::new(
                Method::from_bytes(method.as_bytes()).map_err(Error::from)?,
                url.clone(),
            );
            if calendar.signs_in() && shares_password(&configured, &url) {
                set_basic_auth(&mut request, &calendar.username, self.0.password())?;
            }

            if calendar.kind == CalendarKind::Ics {
                set_header(&mut request, "user-agent", ICS_USER_AGENT)?;
            }
            if !depth.is_empty() {
                set_header(&mut request, "depth", depth)?;
            }
            body.into_iter()
                .for_each(|(media_type, text)| set_body(&mut request, media_type, text.into()));
            let reply = self.0.send(request).await?;
            if !matches!(reply.status.as_u16(), 301..=303 | 307 | 308) {
                return Ok((reply, url));
            }
            url = linked(&url, reply.header(header::LOCATION))?;
        }
        Err(Error::new("it redirects too often").into())
    }

    pub(crate) async fn read(
        &self,
        window: &Range<Timestamp>,
        mut reader: IcsReader,
    ) -> Result<Snapshot, Failed> {
        let is_file = self.0.calendar.kind == CalendarKind::Ics;
        let text = if is_file {
            whole_text(
                &self.call("GET", self.0.url()?, "", None).await?.0,
                StatusCode::OK,
            )?
        } else {
            // A day more on each side, since the server places all-day events in a zone of its own choice.
            let day = jiff::SignedDuration::from_hours(24);
            let [start, end] = [window.start - day, window.end + day]
                .map(|it| it.strftime("%Y%m%dT%H%M%SZ").to_string());
            let query = format!(
                r#"<?xml version="1.0" encoding="utf-8"?><c:calendar-query {NAMESPACES}><d:prop><c:calendar-data/></d:prop><c:filter>
<c:comp-filter name="VCALENDAR"><c:comp-filter name="VEVENT"><c:time-range start="{start}" end="{end}"/></c:comp-filter></c:comp-filter>
</c:filter></c:calendar-query>"#
            );
            let xml = whole_text(
                &self
                    .call(
                        "REPORT",
                        self.collection()?,
                        "1",
                        Some(("application/xml; charset=utf-8", &query)),
                    )
                    .await?
                    .0,
                StatusCode::MULTI_STATUS,
            )?;
            if !xml.contains("VCALENDAR") {
                self.expect_calendar().await?;
            }
            xml
        };
        // Off this thread, so that a large calendar holds up no other, and one at a time, to bound the memory.
        static PARSING: tokio::sync::Semaphore = tokio::sync::Semaphore::const_new(1);
        let turn = if text.len() > MAX_BYTES / 20 {
            PARSING.acquire().await.ok()
        } else {
            None
        };
        let collection = self.collection()?;
        let parse = move || {
            let _turn = turn;
            if is_file {
                reader.read(&text).and_then(|()| reader.finish())
            } else {
                read_report(&text, collection.path(), reader)
            }
        };
        Ok(tokio::task::spawn_blocking(parse)
            .await
            .map_err(Error::from)?
            .map_err(Error::new)?)
    }

    /// An account's own address also answers with an empty list, and must not pass for a free diary.
    async fn expect_calendar(&self) -> Result<(), Failed> {
        let Ok((xml, _)) = self
            .properties(self.collection()?, "0", "<d:resourcetype/>")
            .await
        else {
            return Ok(());
        };
        let is_other = multistatus(&xml).is_ok_and(|it| {
            below(it.root(), "collection").next().is_some()
                && below(it.root(), "calendar").next().is_none()
        });
        if is_other {
            Err(Error::new(
                "its URL is not one calendar's. `orbit-hooks calendars find` lists those",
            )
            .into())
        } else {
            Ok(())
        }
    }

    fn collection(&self) -> Result<Url, Error> {
        let mut url = self.0.url()?;
        url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
        Ok(url)
    }

    fn event_url(&self, id: &str) -> Result<Url, Error> {
        linked(&self.collection()?, &format!("{id}.ics"))
    }

    /// `If-Match: *` would save this request, but Radicale refuses that for every event.
    async fn exists(&self, id: &str) -> Result<bool, Failed> {
        let (reply, _) = self.call("GET", self.event_url(id)?, "", None).await?;
        match reply.status.as_u16() {
            404 | 410 => Ok(false),
            // The last two say only that this server does not answer the question.
            200..=299 | 405 | 501 => Ok(true),
            _ => Err(refusal(&reply).error.into()),
        }
    }

    async fn put(&self, id: &str, event: icalendar::Event) -> Result<(), Failed> {
        let text = icalendar::Calendar::from([event]).to_string();
        let body = Some(("text/calendar; charset=utf-8", text.as_str()));
        let (reply, _) = self.call("PUT", self.event_url(id)?, "", body).await?;
        if reply.status.is_success() {
            Ok(())
        } else {
            Err(refusal(&reply))
        }
    }

    /// Returns the generation of the id that the event now has.
    pub(crate) async fn write(
        &self,
        confirmation: &Confirmation,
        copy: &EventCopy,
        event: &BookingEvent,
    ) -> Result<u32, Failed> {
        let mut generation = copy.generation;
        // The owner deleted it. Nextcloud now has that name in its bin, and would not delete it a second time.
        if copy.interval.is_some()
            && !self
                .exists(&copy_id(confirmation, copy, generation))
                .await?
        {
            generation += 1;
        }
        let id = copy_id(confirmation, copy, generation);
        self.put(&id, event.to_ical(&id)).await?;
        Ok(generation)
    }

    /// Overwrites the event with `blank`, and deletes it. Returns the first generation that is still unused.
    pub(crate) async fn remove(
        &self,
        confirmation: &Confirmation,
        copy: &EventCopy,
        blank: &BookingEvent,
    ) -> Result<u32, Failed> {
        // Some servers answer 404 for whatever another account owns, which must not pass for a deleted event.
        if copy
            .address
            .as_ref()
            .is_some_and(|it| it.username != self.0.calendar.username)
        {
            self.properties(self.collection()?, "0", "<d:resourcetype/>")
                .await?;
        }
        // A write that was cut short may have gone on to the next id.
        let unused = copy.generation + 1 + u32::from(copy.unfinished);
        for generation in copy.generation..unused {
            let removed = self
                .remove_one(&copy_id(confirmation, copy, generation), blank)
                .await;
            removed.map_err(|it| {
                if generation == copy.generation {
                    it
                } else {
                    it.after_a_change()
                }
            })?;
        }
        Ok(unused)
    }

    async fn remove_one(&self, id: &str, blank: &BookingEvent) -> Result<(), Failed> {
        let exists = self.exists(id).await?;
        if exists {
            let mut event = blank.to_ical(id);
            event
                .status(EventStatus::Cancelled)
                .add_property("TRANSP", "TRANSPARENT");
            self.put(id, event).await?;
        }
        let (reply, _) = self.call("DELETE", self.event_url(id)?, "", None).await?;
        match reply.status {
            status if status.is_success() || is_gone(&reply) => Ok(()),
            StatusCode::FORBIDDEN if !exists => Ok(()),
            // The password has just been good enough for a write.
            StatusCode::FORBIDDEN => Err(Error::new(
                "the event was blanked, but the server refuses to delete it. Empty the calendar's bin",
            )
            .into()),
            _ => Err(refusal(&reply)),
        }
    }

    async fn properties(
        &self,
        url: Url,
        depth: &str,
        wanted: &str,
    ) -> Result<(String, Url), Failed> {
        let query = format!(
            r#"<?xml version="1.0" encoding="utf-8"?><d:propfind {NAMESPACES}><d:prop>{wanted}</d:prop></d:propfind>"#
        );
        let (reply, url) = self
            .call(
                "PROPFIND",
                url,
                depth,
                Some(("application/xml; charset=utf-8", &query)),
            )
            .await?;
        Ok((whole_text(&reply, StatusCode::MULTI_STATUS)?, url))
    }

    /// The name and the URL of each calendar in the account.
    pub(crate) async fn find(&self) -> Result<Vec<(String, Url)>, Failed> {
        let mut url = linked(&self.0.url()?, "/.well-known/caldav")?;
        for (prefix, property) in [("d", "current-user-principal"), ("c", "calendar-home-set")] {
            let (xml, from) = self
                .properties(url, "0", &format!("<{prefix}:{property}/>"))
                .await?;
            let href = below(multistatus(&xml).map_err(Error::new)?.root(), property)
                .flat_map(|it| below(it, "href"))
                .map(text_of)
                .next();
            url = linked(
                &from,
                &href.ok_or_else(|| Error::new(format_args!("the server names no {property}")))?,
            )?;
            if !shares_password(&self.0.url()?, &url) {
                let host = url.origin().ascii_serialization();
                let advice = "If you trust it with the password, put that in `url` and try again";
                return Err(Error::new(format_args!("the account is on {host}. {advice}")).into());
            }
        }
        let (xml, home) = self
            .properties(url, "1", "<d:displayname/><d:resourcetype/>")
            .await?;
        let document = multistatus(&xml).map_err(Error::new)?;
        let calendars =
            below(document.root(), "response").filter(|it| below(*it, "calendar").next().is_some());
        let text = |node, name| below(node, name).next().map(text_of).unwrap_or_default();
        calendars
            .map(|it| Ok((text(it, "displayname"), linked(&home, &text(it, "href"))?)))
            .collect()
    }
}

fn linked(from: &Url, link: &str) -> Result<Url, Error> {
    let url = from
        .join(link.trim())
        .ok()
        .filter(|url| url.scheme() == "https" || from.scheme() == "http");
    url.and_then(|url| secure_url(url.as_str()).ok())
        .ok_or_else(|| Error::new("the server points to an address that is not HTTPS"))
}
