//! A CalDAV account with the habits that other clients report of providers: one UID may be in only one
//! calendar, as at iCloud, and a deleted file goes to a bin that takes each name once, as at Nextcloud.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
};

use crate::mock::{Mock, Reply};

/// How a list of events is spoiled. Most spoil only its first event.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Damage {
    EventCutShort,
    EmptyData,
    SignInPage,
    NoEventInFile,
    DataNotFound,
    StartUnreadable,
    Unescaped,
    AnswerCutShort,
    TooManyResults,
}

impl Damage {
    pub const ALL: [Self; 9] = [
        Self::EventCutShort,
        Self::EmptyData,
        Self::SignInPage,
        Self::NoEventInFile,
        Self::DataNotFound,
        Self::StartUnreadable,
        Self::Unescaped,
        Self::AnswerCutShort,
        Self::TooManyResults,
    ];
}

#[derive(Default)]
pub struct Account {
    /// By path, such as `/lee/dentist.ics`.
    pub files: BTreeMap<String, String>,
    pub bin: BTreeMap<String, String>,
    pub damage: Option<Damage>,
    /// Every request whose path has this text gets 403.
    pub forbidden: Option<String>,
}

/// One hour, from a time in UTC such as `20260519T140000Z`.
pub fn event_file(uid: &str, start: &str) -> String {
    format!(
        "BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:{uid}\r\nSUMMARY:Private\r\nDTSTART:{start}\r\nDURATION:PT1H\r\n\
         END:VEVENT\r\nEND:VCALENDAR\r\n"
    )
}

/// The value of a file's first line with this name.
pub fn property<'a>(file: &'a str, name: &str) -> &'a str {
    file.lines()
        .find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))
        .unwrap_or_default()
}

fn response(path: &str, file: &str, damage: Option<Damage>) -> String {
    let file = file.replace('&', "&amp;").replace('<', "&lt;");
    let data = match damage {
        Some(Damage::EventCutShort) => file[..file.len() / 2].into(),
        Some(Damage::EmptyData | Damage::DataNotFound) => String::new(),
        Some(Damage::SignInPage) => "Please sign in".into(),
        Some(Damage::NoEventInFile) => "BEGIN:VCALENDAR\r\nEND:VCALENDAR\r\n".into(),
        Some(Damage::StartUnreadable) => file.replace("DTSTART:2", "DTSTART:soon"),
        Some(Damage::Unescaped) => "Fish & chips".into(),
        Some(Damage::TooManyResults) => {
            let collection = &path[..=path.rfind('/').unwrap()];
            let status = "<d:status>HTTP/1.1 507 Insufficient Storage</d:status>";
            return format!("<d:response><d:href>{collection}</d:href>{status}</d:response>");
        }
        Some(Damage::AnswerCutShort) | None => file,
    };
    let status = if damage == Some(Damage::DataNotFound) {
        "404 Not Found"
    } else {
        "200 OK"
    };
    format!(
        "<d:response><d:href>{path}</d:href><d:propstat><d:prop><c:calendar-data>{data}</c:calendar-data></d:prop>\
         <d:status>HTTP/1.1 {status}</d:status></d:propstat></d:response>"
    )
}

impl Account {
    /// The events that orbit-hooks wrote in one calendar.
    pub fn bookings(&self, collection: &str) -> Vec<&str> {
        let own = format!("{collection}orbithooks");
        self.files
            .iter()
            .filter(|(path, _)| path.starts_with(&own))
            .map(|(_, file)| file.as_str())
            .collect()
    }

    /// As when the owner deletes an event.
    pub fn move_to_bin(&mut self, path: &str) {
        self.bin.extend(self.files.remove_entry(path));
    }

    fn list(&self, collection: &str) -> String {
        let files = self
            .files
            .iter()
            .filter(|(path, _)| path.starts_with(collection));
        let mut responses: Vec<_> = files
            .enumerate()
            .map(|(at, (path, file))| {
                response(path, file, if at == 0 { self.damage } else { None })
            })
            .collect();
        // The spoiled one goes last, where an answer that is cut short loses it.
        responses.reverse();
        let mut xml = format!(
            r#"<d:multistatus xmlns:d="DAV:" xmlns:c="urn:ietf:params:xml:ns:caldav">{}</d:multistatus>"#,
            responses.concat()
        );
        if self.damage == Some(Damage::AnswerCutShort) {
            xml.truncate(xml.rfind("DTSTART").unwrap_or(xml.len() - 1));
        }
        xml
    }

    /// The status and the body of the answer.
    pub fn handle(&mut self, method: &str, path: &str, body: &str) -> (u16, String) {
        let has_uid = |file: &String| property(file, "UID") == property(body, "UID");
        let status = match method {
            _ if self
                .forbidden
                .as_ref()
                .is_some_and(|text| path.contains(text)) =>
            {
                403
            }
            "REPORT" => return (207, self.list(path)),
            "PROPFIND" => {
                return (
                    207,
                    "<multistatus><collection/><calendar/></multistatus>".into(),
                );
            }
            "PUT"
                if self
                    .files
                    .iter()
                    .any(|(other, file)| (other == path) != has_uid(file)) =>
            {
                409
            }
            "PUT" => self
                .files
                .insert(path.into(), body.into())
                .map_or(201, |_| 204),
            _ if !self.files.contains_key(path) => 404,
            "GET" => return (200, self.files[path].clone()),
            "DELETE" if self.bin.contains_key(path) => 403,
            "DELETE" => {
                self.move_to_bin(path);
                204
            }
            _ => 405,
        };
        (status, String::new())
    }
}

pub struct CaldavMock {
    pub http: Mock,
    account: Arc<Mutex<Account>>,
}

impl CaldavMock {
    pub async fn start() -> Self {
        let account = Arc::new(Mutex::new(Account::default()));
        let shared = account.clone();
        let http = Mock::start(move |seen| {
            let (status, body) =
                shared
                    .lock()
                    .unwrap()
                    .handle(&seen.method, seen.uri.path(), &seen.text);
            Reply::new(status, body)
        });
        Self {
            http: http.await,
            account,
        }
    }

    pub fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap()
    }

    /// A table of config for the calendar at `/{collection}/`, whose secret is named `dav`.
    pub fn config(&self, key: &str, collection: &str, more: &str) -> String {
        let url = format!("{}/{collection}/", self.http.url);
        format!(
            "[calendars.{key}]\nkind = 'caldav'\nurl = '{url}'\nusername = 'desk'\nsecret = 'dav'\n{more}\n"
        )
    }
}
