//! Plain HTTP mocks of Orbit and of a CalDAV server.

use std::{
    net::TcpListener,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, sleep},
    time::{Duration, Instant},
};

use anyhow::Result;
use orbit_hooks_backend::random_id;
use serde_json::{Value, json};

use crate::http::{Connection, Message};

const MINUTE: Duration = Duration::from_secs(60);
const TEXTS_A_MINUTE: usize = 100;
const ORBIT_TIME: Duration = Duration::from_millis(100);
const EMPTY_CALENDAR: &str = r#"<d:multistatus xmlns:d="DAV:" xmlns:c="urn:ietf:params:xml:ns:caldav"><d:response>
<d:href>/diary/</d:href><d:propstat><d:prop><d:resourcetype><d:collection/><c:calendar/></d:resourcetype></d:prop>
<d:status>HTTP/1.1 200 OK</d:status></d:propstat></d:response></d:multistatus>"#;

/// Returns the server's URL. `answer` gives a status and a body.
fn listen(answer: impl Fn(&Message) -> (u16, String) + Send + Sync + 'static) -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let url = format!("http://{}", listener.local_addr()?);
    let answer = Arc::new(answer);
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let answer = answer.clone();
            thread::spawn(move || -> Result<()> {
                let mut connection = Connection::new(stream);
                loop {
                    let (status, body) = answer(&connection.receive()?);
                    connection.send(&format!("HTTP/1.1 {status} Mock\r\n"), &body)?;
                }
            });
        }
    });
    Ok(url)
}

#[derive(Clone)]
pub(super) struct Text {
    pub(super) at: Instant,
    pub(super) to: String,
    pub(super) body: String,
}

/// It takes 100 texts in any minute, and answers 429 to more.
pub(super) struct Orbit {
    pub(super) url: String,
    pub(super) throttled: Arc<AtomicUsize>,
    texts: Arc<Mutex<Vec<Text>>>,
}

impl Orbit {
    pub(super) fn start() -> Result<Self> {
        let texts = Arc::<Mutex<Vec<Text>>>::default();
        let throttled = Arc::<AtomicUsize>::default();
        let taken = texts.clone();
        let refused = throttled.clone();
        let url = listen(move |request| {
            let text: Value = serde_json::from_slice(&request.body).unwrap_or_default();
            let field = |name: &str| text[name].as_str().unwrap_or_default().to_owned();
            let mut taken = taken.lock().unwrap_or_else(PoisonError::into_inner);
            if taken
                .iter()
                .filter(|text| text.at.elapsed() < MINUTE)
                .count()
                >= TEXTS_A_MINUTE
            {
                refused.fetch_add(1, Relaxed);
                return (
                    429,
                    json!({ "error": { "code": "RATE_LIMITED" } }).to_string(),
                );
            }
            taken.push(Text {
                at: Instant::now(),
                to: field("to"),
                body: field("body"),
            });
            drop(taken);
            sleep(ORBIT_TIME);
            (202, json!({ "data": { "id": random_id() } }).to_string())
        })?;
        Ok(Self {
            url,
            throttled,
            texts,
        })
    }

    pub(super) fn texts(&self) -> Vec<Text> {
        self.texts
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }
}

pub(super) struct Calendar {
    pub(super) url: String,
    /// The writes that have reached it, answered or not.
    pub(super) writes: Arc<AtomicUsize>,
}

impl Calendar {
    /// One that takes `time` over each write.
    pub(super) fn start(time: Duration) -> Result<Self> {
        let writes = Arc::<AtomicUsize>::default();
        let count = writes.clone();
        let url = listen(move |request| match request.first_line.split(' ').next() {
            Some("PUT") => {
                count.fetch_add(1, Relaxed);
                sleep(time);
                (201, String::new())
            }
            Some("REPORT" | "PROPFIND") => (207, EMPTY_CALENDAR.into()),
            _ => (404, String::new()),
        })?;
        Ok(Self {
            url: format!("{url}/diary/"),
            writes,
        })
    }
}
