//! A CalDAV collection, and a plain ICS address.

use std::ops::Range;

use http::{Method, StatusCode, header};
use jiff::Timestamp;
use orbit_hooks_agent_config::{CalendarKind, secure_url};
use orbit_hooks_app::Error;
use orbit_hooks_business::Confirmation;
use roxmltree::{Document, Node};
use url::Url;

use super::{
    connection::{Connection, Failed},
    ics::IcsReader,
    snapshot::{BookingEvent, MAX_BYTES, Snapshot, event_id},
};
use crate::{
    http_client::{Reply, retry_after},
    request_template::{set_basic_auth, set_body, set_header},
};

const MAX_REDIRECTS: usize = 5;
const NAMESPACES: &str = r#"xmlns:d="DAV:" xmlns:c="urn:ietf:params:xml:ns:caldav""#;

pub(super) struct Caldav<'a>(pub(super) &'a Connection<'a>);

fn refusal(reply: &Reply) -> Failed {
    let hint = match reply.status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => ". Check its user name and its password",
        StatusCode::NOT_FOUND => ". Check its URL",
        _ => "",
    };
    Error::new(format_args!("the server answered {}{hint}", reply.status))
        .retry_after(retry_after(&reply.headers).unwrap_or_default())
        .into()
}

fn whole_text(reply: &Reply, expected: StatusCode) -> Result<String, Failed> {
    let too_large = || {
        Error::new(format_args!("its answer was cut short, or is larger than {} MB", MAX_BYTES / 1_000_000))
    };
    if reply.status == expected {
        Ok(reply.text().ok_or_else(too_large)?.into())
    } else {
        Err(refusal(reply))
    }
}

fn below<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |it| it.tag_name().name() == name)
}

fn text_of(node: Node<'_, '_>) -> String {
    node.descendants().filter(Node::is_text).filter_map(|it| it.text()).collect()
}

fn multistatus(xml: &str) -> Result<Document<'_>, String> {
    let document = Document::parse(xml.trim_start())
        .ok()
        .filter(|it| it.root_element().tag_name().name() == "multistatus");
    document.ok_or_else(|| "its answer is not a CalDAV list".into())
}

fn read_report(xml: &str, mut reader: IcsReader) -> Result<Snapshot, String> {
    for response in below(multistatus(xml)?.root(), "response") {
        let data = below(response, "calendar-data").map(text_of).find(|text| !text.trim().is_empty());
        let is_harmless =
            |status: Node<'_, '_>| [" 200", " 404"].iter().any(|code| text_of(status).contains(code));
        match data {
            Some(text) => reader.read(&text).unwrap_or_else(|cause| reader.skip(&cause)),
            // The collection itself, or an event that was deleted just now.
            None if below(response, "status").all(is_harmless) => {}
            None => return Err("the server left some events out of its answer".into()),
        }
    }
    reader.finish()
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
        let (calendar, origin) = (self.0.calendar, url.origin());
        for _ in 0..=MAX_REDIRECTS {
            let mut request = reqwest::Request::new(
                Method::from_bytes(method.as_bytes()).map_err(Error::from)?,
                url.clone(),
            );
            if calendar.signs_in() && url.origin() == origin {
                set_basic_auth(&mut request, &calendar.username, self.0.password())?;
            }
            set_header(&mut request, "accept-encoding", "gzip")?;
            if !depth.is_empty() {
                set_header(&mut request, "depth", depth)?;
            }
            body.into_iter().for_each(|(media_type, text)| set_body(&mut request, media_type, text.into()));
            let reply = self.0.send(request).await?;
            if !matches!(reply.status.as_u16(), 301..=303 | 307 | 308) {
                return Ok((reply, url));
            }
            url = linked(&url, reply.header(header::LOCATION))?;
        }
        Err(Error::new("it redirects too often").into())
    }

    pub(super) async fn read(
        &self,
        window: &Range<Timestamp>,
        mut reader: IcsReader,
    ) -> Result<Snapshot, Failed> {
        let is_file = self.0.calendar.kind == CalendarKind::Ics;
        let text = if is_file {
            whole_text(&self.call("GET", self.0.url()?, "", None).await?.0, StatusCode::OK)?
        } else {
            // A day more on each side, since the server places all-day events in a zone of its own choice.
            let day = jiff::SignedDuration::from_hours(24);
            let [start, end] =
                [window.start - day, window.end + day].map(|it| it.strftime("%Y%m%dT%H%M%SZ").to_string());
            let query = format!(
                r#"<?xml version="1.0" encoding="utf-8"?><c:calendar-query {NAMESPACES}><d:prop><c:calendar-data/></d:prop><c:filter>
<c:comp-filter name="VCALENDAR"><c:comp-filter name="VEVENT"><c:time-range start="{start}" end="{end}"/></c:comp-filter></c:comp-filter>
</c:filter></c:calendar-query>"#
            );
            let xml = whole_text(
                &self
                    .call("REPORT", self.collection()?, "1", Some(("application/xml; charset=utf-8", &query)))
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
        let turn = if text.len() > MAX_BYTES / 20 { PARSING.acquire().await.ok() } else { None };
        let parse = move || {
            let _turn = turn;
            if is_file {
                reader.read(&text).and_then(|()| reader.finish())
            } else {
                read_report(&text, reader)
            }
        };
        Ok(tokio::task::spawn_blocking(parse).await.map_err(Error::from)?.map_err(Error::new)?)
    }

    /// An account's own address also answers with an empty list, and must not pass for a free diary.
    async fn expect_calendar(&self) -> Result<(), Failed> {
        let Ok((xml, _)) = self.properties(self.collection()?, "0", "<d:resourcetype/>").await else {
            return Ok(());
        };
        let is_other = multistatus(&xml).is_ok_and(|it| {
            below(it.root(), "collection").next().is_some() && below(it.root(), "calendar").next().is_none()
        });
        if is_other {
            Err(Error::new("its URL is not one calendar's. `orbit-hooks calendars find` lists those").into())
        } else {
            Ok(())
        }
    }

    fn collection(&self) -> Result<Url, Error> {
        let mut url = self.0.url()?;
        url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
        Ok(url)
    }

    /// Without an event, it deletes the booking's.
    pub(super) async fn write(
        &self,
        confirmation: &Confirmation,
        event: Option<&BookingEvent>,
    ) -> Result<(), Failed> {
        let id = event_id(confirmation, 0);
        let url = linked(&self.collection()?, &format!("{id}.ics"))?;
        let text = event.map(|event| icalendar::Calendar::from([event.to_ical(&id)]).to_string());
        let body = text.as_deref().map(|text| ("text/calendar; charset=utf-8", text));
        let (reply, _) = self.call(if body.is_some() { "PUT" } else { "DELETE" }, url, "", body).await?;
        let is_gone = body.is_none() && matches!(reply.status.as_u16(), 404 | 410);
        if reply.status.is_success() || is_gone { Ok(()) } else { Err(refusal(&reply)) }
    }

    async fn properties(&self, url: Url, depth: &str, wanted: &str) -> Result<(String, Url), Failed> {
        let query = format!(
            r#"<?xml version="1.0" encoding="utf-8"?><d:propfind {NAMESPACES}><d:prop>{wanted}</d:prop></d:propfind>"#
        );
        let (reply, url) =
            self.call("PROPFIND", url, depth, Some(("application/xml; charset=utf-8", &query))).await?;
        Ok((whole_text(&reply, StatusCode::MULTI_STATUS)?, url))
    }

    /// The name and the URL of each calendar in the account.
    pub(super) async fn find(&self) -> Result<Vec<(String, Url)>, Failed> {
        let mut url = linked(&self.0.url()?, "/.well-known/caldav")?;
        for (prefix, property) in [("d", "current-user-principal"), ("c", "calendar-home-set")] {
            let (xml, from) = self.properties(url, "0", &format!("<{prefix}:{property}/>")).await?;
            let href = below(multistatus(&xml).map_err(Error::new)?.root(), property)
                .flat_map(|it| below(it, "href"))
                .map(text_of)
                .next();
            url = linked(
                &from,
                &href.ok_or_else(|| Error::new(format_args!("the server names no {property}")))?,
            )?;
        }
        let (xml, home) = self.properties(url, "1", "<d:displayname/><d:resourcetype/>").await?;
        let document = multistatus(&xml).map_err(Error::new)?;
        let calendars =
            below(document.root(), "response").filter(|it| below(*it, "calendar").next().is_some());
        let text = |node, name| below(node, name).next().map(text_of).unwrap_or_default();
        calendars.map(|it| Ok((text(it, "displayname"), linked(&home, &text(it, "href"))?))).collect()
    }
}

fn linked(from: &Url, link: &str) -> Result<Url, Error> {
    let url = from.join(link.trim()).ok().filter(|url| url.scheme() == "https" || from.scheme() == "http");
    url.and_then(|url| secure_url(url.as_str()).ok())
        .ok_or_else(|| Error::new("the server points to an address that is not HTTPS"))
}
