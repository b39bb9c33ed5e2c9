//! Does the desk's work through its own pages and forms, and puts what they say as JSON.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use orbit_hooks_tests::{
    desk::Visitor,
    desk_page::{Form, Page},
};
use serde_json::{Value, json};

use crate::{
    requests::{Change, DeskRequest, Details, Wanted},
    settings::Settings,
    state::{Confirmation, TimeOff},
    time::{DAY, Minute, Span, date_text, read_date, read_time, time_text},
    timetable::ROOM,
};

/// What a notice's words mean, in the words of the model.
const MEANINGS: [(&str, &str); 30] = [
    ("too few places", "full"),
    ("session has been cancelled", "session_cancelled"),
    ("is taken or blocked", "taken"),
    ("is not offered", "not_offered"),
    ("in no arrival window", "not_a_slot"),
    ("may not have been saved", "unknown"),
    ("may not be blocked", "unknown"),
    ("That time cannot be booked", "unknown"),
    ("while you had it open", "outdated"),
    ("Booked.", "new"),
    ("Saved.", "done"),
    ("Cancelled.", "done"),
    ("Blocked:", "done"),
    ("blocked already", "done"),
    ("Unblocked:", "done"),
    ("already as the form says", "unchanged"),
    ("had been cancelled already", "already"),
    ("has been cancelled", "not_found"),
    ("already has the booking", "differs"),
    ("would overlap", "overlaps"),
    ("no room", "taken"),
    ("has passed", "too_soon"),
    ("business has time off", "closed"),
    ("business closes", "closed"),
    ("business is closed", "closed"),
    ("has time off", "staff_away"),
    ("stops work", "staff_away"),
    ("does not work", "staff_away"),
    ("does not offer", "staff_away"),
    ("had been removed already", "done"),
];

/// While it is above zero, the table has no faults. A page is read so, and a form is sent into the faults.
pub(crate) type Calm = Arc<AtomicUsize>;

pub(crate) struct Receptionist<'a> {
    pub(crate) visitor: Visitor<'a>,
    pub(crate) settings: &'a Settings,
    pub(crate) calm: &'a Calm,
}

fn with_details(mut form: Form, details: Details) -> Form {
    for (name, value) in [
        ("field.pet", details.pet),
        ("field.date_of_birth", details.born),
    ] {
        form = value
            .into_iter()
            .fold(form, |form, value| form.with(name, value));
    }
    if details.declines_texts {
        form.without("send_text")
    } else {
        form
    }
}

fn with_wanted(mut form: Form, wanted: Wanted, outside_hours: bool) -> Form {
    let party = wanted.party.map(|party| party.to_string());
    let boxes = [
        ("staff", wanted.staff),
        ("service", wanted.service),
        ("party_size", party.as_deref()),
        ("outside_hours", outside_hours.then_some("on")),
    ];
    for (name, value) in boxes {
        form = value
            .into_iter()
            .fold(form, |form, value| form.with(name, value));
    }
    form
}

fn whose_in_a_form(off: TimeOff) -> Option<&'static str> {
    off.whose
        .map(|key| if key == ROOM { "resource:room" } else { key })
}

/// What a booking's page says of it, by label.
fn facts(page: &Page) -> Value {
    let values = page
        .all("main section dd")
        .into_iter()
        .map(|it| it.replace(" (anyone may take it)", ""));
    let mut facts: Value = page
        .all("main section dt")
        .into_iter()
        .zip(values)
        .collect();
    facts["heading"] = page.all("h1").concat().into();
    facts
}

fn answer(page: &Page) -> Value {
    let notice = if page.status == 503 {
        page.text()
    } else {
        page.notice()
    };
    let meaning = MEANINGS.iter().find(|(words, _)| notice.contains(words));
    let (_, outcome) =
        meaning.unwrap_or_else(|| panic!("the desk said {notice:?}, with {}", page.status));
    if *outcome == "unknown" {
        return json!({ "error": { "code": "outcome_unknown" } });
    }
    let has_written = ["Booked.", "Saved.", "Cancelled."]
        .iter()
        .any(|word| notice.starts_with(word));
    assert!(
        has_written || notice.contains("locked") || !page.is_good_news(),
        "{notice:?} is shown as good news"
    );
    let facts = facts(page);
    let named = match *outcome {
        "differs" => json!([notice.split_once("the booking ").unwrap().1[..10]]),
        _ => json!([facts["Confirmation"]]),
    };
    json!({ "outcome": outcome, "bookings": named, "notice": notice, "page": facts })
}

impl Receptionist<'_> {
    async fn calmly<T>(&self, work: impl Future<Output = T>) -> T {
        self.calm.fetch_add(1, Relaxed);
        let done = work.await;
        self.calm.fetch_sub(1, Relaxed);
        done
    }

    async fn open(&self, path: &str) -> Page {
        self.calmly(self.visitor.open(path)).await
    }

    async fn send(&self, form: &Form) -> Value {
        let sent = self.visitor.post(&form.action, &form.pairs()).await;
        assert!(
            [303, 503].contains(&sent.status().as_u16()),
            "a form was answered with {}",
            sent.status()
        );
        answer(&self.calmly(self.visitor.follow(&form.action, sent)).await)
    }

    fn with_start(&self, form: Form, at: Minute) -> Form {
        form.with("date", &date_text(self.settings.page_of(at)))
            .with("other_time", &time_text(at))
    }

    pub(crate) async fn carry_out(&self, request: DeskRequest, now: Minute) -> Value {
        let mut answer = self.attempt(request).await;
        // As a person would, who is shown someone else's change.
        while answer["outcome"] == "outdated" {
            answer = self.attempt(request).await;
        }
        if answer["error"].is_null() {
            let at = match request {
                DeskRequest::Add { new, .. } => new.at,
                DeskRequest::Edit { to, .. } => to.unwrap_or(now),
                DeskRequest::Block(off) | DeskRequest::Unblock(off) => off.span.start,
                DeskRequest::Cancel(_) | DeskRequest::CancelSession(_) => now,
            };
            answer["grid"] = self.grid(self.settings.page_of(at)).await;
        }
        answer
    }

    async fn attempt(&self, request: DeskRequest) -> Value {
        match request {
            DeskRequest::Add {
                new,
                owner,
                outside_hours,
                ..
            } => {
                let form = self.open("/bookings/new").await.form("Book");
                let form = form
                    .with("name", new.name)
                    .with("phone", owner.unwrap_or_default());
                let form = with_wanted(with_details(form, new.details), new.wanted, outside_hours);
                self.send(&self.with_start(form, new.at)).await
            }
            DeskRequest::Edit {
                confirmation,
                to,
                wanted,
                change,
                outside_hours,
            } => {
                self.edit(confirmation, to, wanted, change, outside_hours)
                    .await
            }
            DeskRequest::Cancel(confirmation) => {
                let page = self.open(&format!("/bookings/{confirmation}")).await;
                if page.all("button.danger").is_empty() {
                    return json!({ "outcome": "already", "page": facts(&page) });
                }
                self.send(&page.form("Yes, cancel it")).await
            }
            DeskRequest::Block(off) => self.block(off).await,
            DeskRequest::Unblock(asked) => self.unblock(asked).await,
            DeskRequest::CancelSession(_) => unreachable!("it does not go by a form"),
        }
    }

    async fn edit(
        &self,
        confirmation: Confirmation,
        to: Option<Minute>,
        mut wanted: Wanted,
        change: Change,
        outside_hours: bool,
    ) -> Value {
        let shown = facts(&self.open(&format!("/bookings/{confirmation}")).await);
        let page = self.open(&format!("/bookings/{confirmation}/edit")).await;
        if !page.address.ends_with("/edit") {
            return answer(&page);
        }
        let mut form = page.form("Save changes");
        let is_new = |asked: Option<&str>, shown: &Value| asked.is_some_and(|asked| shown != asked);
        let then = to.map(|at| (date_text(self.settings.page_of(at)), time_text(at)));
        let moves = then.is_some_and(|(date, time)| {
            (form.get("date"), form.get("time")) != (Some(&date), Some(&time))
        }) || is_new(wanted.staff, &shown["With"])
            || is_new(wanted.service, &shown["For"]);
        if is_new(wanted.service, &shown["For"]) {
            form = form.with("minutes", "");
        }
        // The model lets a booking go to anyone where its own member of staff cannot take it.
        let mut services = self.settings.services.iter().map(|it| it.key);
        let service = wanted.service.or(services.find(|key| shown["For"] == *key));
        let mut able = self
            .settings
            .staff
            .iter()
            .filter(|it| self.settings.offers(it.key, service));
        if moves && form.has_box("staff") && !able.any(|it| form.get("staff") == Some(it.key)) {
            form = form.with("staff", "");
        }
        if !moves {
            wanted.staff = None;
        }
        wanted.party = change.party;
        form = with_wanted(with_details(form, change.details), wanted, outside_hours);
        form = change
            .name
            .into_iter()
            .fold(form, |form, name| form.with("name", name));
        form = to
            .into_iter()
            .fold(form, |form, at| self.with_start(form, at));
        self.send(&form).await
    }

    async fn block(&self, off: TimeOff) -> Value {
        let span = off.span;
        let last = self.settings.page_of(span.end);
        let form = self.open("/time-off").await.form("Block");
        let form = form
            .with("date", &date_text(self.settings.page_of(span.start)))
            .with("from", &time_text(span.start))
            .with("until", &date_text(last))
            .with("to", &time_text(span.end));
        let mut answer = self
            .send(
                &whose_in_a_form(off)
                    .into_iter()
                    .fold(form, |form, staff| form.with("staff", staff)),
            )
            .await;
        if let Some(notice) = answer["notice"].as_str() {
            let count = notice
                .split_once("It falls on ")
                .map_or("0", |(_, rest)| rest.split(' ').next().unwrap());
            answer["falls_on"] = count.parse::<u64>().unwrap().into();
        }
        answer
    }

    async fn unblock(&self, asked: TimeOff) -> Value {
        let page = self.open("/time-off").await;
        for id in page.attributes("button[name=id]", "value") {
            let parts: Vec<_> = id.split(' ').collect();
            let minute = |at: usize| self.settings.zone.minute(parts[at].parse().unwrap());
            if Span::new(minute(0), minute(1)).overlaps(asked.span)
                && parts.get(2).copied() == whose_in_a_form(asked)
            {
                let answer = self.send(&page.form("Unblock").with("id", &id)).await;
                if answer["outcome"] != "done" {
                    return answer;
                }
            }
        }
        json!({ "outcome": "done" })
    }

    async fn grid(&self, day: i64) -> Value {
        let page = self.open(&format!("?date={}", date_text(day))).await;
        let last_part = |link: &String| link.rsplit('/').next().unwrap().to_owned();
        let bookings: Vec<_> = page
            .attributes(".diary .card", "href")
            .iter()
            .map(last_part)
            .collect();
        let free = page
            .attributes(".diary .free, .diary .opening", "href")
            .into_iter()
            .map(|link| {
                let query = url::form_urlencoded::parse(link.split_once('?').unwrap().1.as_bytes());
                let mut free: Value = query.into_owned().collect();
                let start = read_date(free["date"].as_str().unwrap()).unwrap() * DAY
                    + read_time(free["time"].as_str().unwrap()).unwrap();
                let is_that_night = self.settings.page_of(start + DAY) == day;
                free["start"] = (start + if is_that_night { DAY } else { 0 }).into();
                free
            });
        json!({ "day": day, "bookings": bookings, "free": free.collect::<Vec<_>>() })
    }
}
