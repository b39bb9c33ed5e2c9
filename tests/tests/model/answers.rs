//! Whether an answer says what the model expects, tells the truth, and gives nothing away.

use serde_json::{Value, json};

use crate::{
    requests::{Request, Search, Work},
    rules::{Free, Need, Outcome, Question, Reply, Rules, WHICH},
    settings::{Key, VerifyWith},
    state::{Confirmation, Facts, Kind, State},
    time::{DAY, Day, Minute, date_text, day_of, read_date, read_time, time_text},
    timetable::CLASS,
};

/// The error says what is wrong.
pub(crate) type Finding = Result<(), String>;

/// The most bookings in one answer.
const MAX_LISTED: usize = 10;

const STOPPED_PART_WAY: &str = "only an error can follow work that stopped part-way";

/// Like `assert!`, but returns the complaint, so that the failing seed can print its steps.
macro_rules! require {
    ($condition:expr, $($complaint:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(format!($($complaint)+));
        }
    };
}
pub(crate) use require;

pub(crate) fn confirmation_in(value: &Value) -> Option<Confirmation> {
    value.as_str()?.parse().ok()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn reason(answer: &Value) -> &str {
    answer["reason"]
        .as_str()
        .or(answer["error"]["code"].as_str())
        .unwrap_or(WHICH)
}

/// The starts in a day's `slots` and `latest_slot`.
fn slots(day: &Value) -> Vec<Minute> {
    let Some(date) = day["date"].as_str().and_then(read_date) else {
        return Vec::new();
    };
    let times = list(&day["slots"]).iter().chain([&day["latest_slot"]]);
    times
        .filter_map(|time| Some(date * DAY + read_time(time.as_str()?)?))
        .collect()
}

fn start_of(place: &Value) -> Option<Minute> {
    Some(read_date(place["date"].as_str()?)? * DAY + read_time(place["time"].as_str()?)?)
}

/// Every time that an answer offers.
pub(crate) fn offered(answer: &Value) -> Vec<Minute> {
    let found = list(&answer["times"]).iter().filter_map(start_of).collect();
    let sessions = list(&answer["next_sessions"])
        .iter()
        .filter_map(start_of)
        .collect();
    [
        slots(answer),
        slots(&answer["next_available"]),
        found,
        sessions,
    ]
    .concat()
}

/// One answer, and the state that the model says its request left.
struct Heard<'a> {
    rules: &'a Rules<'a>,
    state: &'a State,
    call: usize,
    request: Request,
    answer: &'a Value,
}

pub(crate) fn judge(rules: &Rules<'_>, work: &Work, outcome: &Outcome, answer: &Value) -> Finding {
    match (*work, &outcome.reply) {
        (Work::Tool { call, request }, reply) => {
            let heard = Heard {
                rules,
                state: &outcome.state,
                call,
                request,
                answer,
            };
            heard.says(reply)?;
            heard.gives_nothing_away()?;
            heard.lists_the_truth()
        }
        (Work::Desk(_), Reply::Desk(words, bookings)) => {
            require!(
                words.iter().any(|word| answer["outcome"] == *word),
                "expected one of {words:?}"
            );
            let named: Vec<_> = list(&answer["bookings"])
                .iter()
                .filter_map(confirmation_in)
                .collect();
            let is_right =
                |all: &Vec<_>| all.len() == named.len() && all.iter().all(|it| named.contains(it));
            let is_only_counted = answer["falls_on"].is_number();
            require!(
                is_only_counted || bookings.as_ref().is_none_or(is_right),
                "expected it to name {bookings:?}"
            );
            Ok(())
        }
        (Work::Desk(_), _) => Err(STOPPED_PART_WAY.into()),
    }
}

impl Heard<'_> {
    fn says(&self, reply: &Reply) -> Finding {
        let answer = self.answer;
        let says_yes = answer[self.request.verdict()] == true;
        let refuses = |reasons: &[&str]| {
            let says_no = answer[self.request.verdict()] == false || answer["error"].is_object();
            require!(
                says_no && reasons.contains(&reason(answer)),
                "expected a refusal as one of {reasons:?}"
            );
            require!(
                answer["message"].is_string() || answer["error"].is_object(),
                "a refusal has no message"
            );
            Ok(())
        };
        match reply {
            Reply::Done(confirmation) => {
                require!(says_yes, "expected a yes");
                let booking = self.state.booking(*confirmation).unwrap().facts;
                self.describes(answer, &booking)?;
                self.promises_only_true_texts(&booking)
            }
            Reply::Refused(reasons) => refuses(reasons),
            Reply::AlreadyBooked(proved) => {
                refuses(&["already_booked"])?;
                let listed = self.listed();
                require!(
                    proved.iter().all(|it| listed.contains(it)),
                    "expected the details of {proved:?}"
                );
                Ok(())
            }
            Reply::NoDetail { may_say_yes } => {
                if !(says_yes && *may_say_yes) {
                    refuses(&["already_booked"])?;
                }
                let details = [
                    "confirmation",
                    "say_confirmation_as",
                    "staff",
                    "service",
                    "party_size",
                    "first_name",
                ];
                let has_details =
                    details.iter().any(|key| !answer[key].is_null()) || !self.listed().is_empty();
                require!(
                    !has_details,
                    "it gives details of a booking that was not proved"
                );
                Ok(())
            }
            Reply::Available(question) => {
                require!(says_yes, "a time that is free was refused");
                let first = slots(answer).first().copied();
                require!(
                    first.is_some() && question.start.is_none_or(|it| Some(it) == first),
                    "slots begin wrongly"
                );
                self.offers_truly(question)
            }
            Reply::NotFree(reasons, question) => {
                refuses(reasons)?;
                require!(
                    question.start.is_some() || slots(answer).is_empty(),
                    "a day without room has slots"
                );
                self.offers_truly(question)
            }
            Reply::Times(search, need) => self.finds_truly(search, *need),
            Reply::Bookings => self.counts_truly(),
            Reply::Interrupted => Err(STOPPED_PART_WAY.into()),
            Reply::Desk(..) => unreachable!("only the desk ends so"),
        }
    }

    fn listed(&self) -> Vec<Confirmation> {
        list(&self.answer["bookings"])
            .iter()
            .filter_map(|it| confirmation_in(&it["confirmation"]))
            .collect()
    }

    fn describes(&self, said: &Value, booking: &Facts) -> Finding {
        let settings = self.rules.settings;
        let start = booking.span.start;
        let staff: Option<Key> = if settings.employs(booking.staff) {
            booking.staff
        } else {
            None
        };
        let night = settings.open_day(start).filter(|day| *day != day_of(start));
        let mut expected = vec![
            ("confirmation", json!(booking.confirmation.to_string())),
            ("date", json!(date_text(day_of(start)))),
            ("time", json!(time_text(start))),
            ("until", json!(time_text(booking.span.end))),
            (
                "arrival_window",
                json!((booking.kind == Kind::Window).then(|| format!(
                    "{}-{}",
                    time_text(start),
                    time_text(booking.span.end)
                ))),
            ),
            ("night_of", json!(night.map(date_text))),
            ("staff", json!(staff)),
            ("service", json!(booking.service)),
        ];
        expected.extend(
            said.get("party_size")
                .map(|_| ("party_size", json!(booking.party))),
        );
        if said.get("places_left").is_some() && !self.rules.in_race {
            expected.push((
                "places_left",
                json!(self.rules.places_left(self.state, start, None)),
            ));
        }
        for (key, value) in expected {
            require!(
                said[key] == value,
                "{key} is said to be {}, and should be {value}",
                said[key]
            );
        }
        let first_name = said["first_name"]
            .as_str()
            .unwrap_or_default()
            .to_lowercase();
        require!(
            booking.name.to_lowercase().contains(&first_name),
            "{first_name} is not {}",
            booking.name
        );
        Ok(())
    }

    fn promises_only_true_texts(&self, booking: &Facts) -> Finding {
        let text = &self.answer["text"];
        let gets_one = booking.gets_texts && booking.owner.is_some();
        require!(
            self.rules.settings.sends_texts || text.is_null(),
            "this business sends no texts"
        );
        require!(
            *text != true || gets_one,
            "it promises a text that will not be sent"
        );
        let must_say =
            self.rules.settings.sends_texts && matches!(self.request, Request::Create(_));
        require!(
            !must_say || text.is_boolean(),
            "it does not say whether a text will be sent"
        );
        Ok(())
    }

    fn lists_the_truth(&self) -> Finding {
        for said in list(&self.answer["bookings"]) {
            let booking =
                confirmation_in(&said["confirmation"]).and_then(|it| self.state.booking(it));
            let booking = booking.ok_or("it lists a booking that does not exist")?;
            require!(
                !booking.facts.cancelled,
                "it lists a booking that is cancelled"
            );
            self.describes(said, &booking.facts)?;
        }
        Ok(())
    }

    fn gives_nothing_away(&self) -> Finding {
        let mut answer = self.answer.clone();
        // Where caller ID is trusted, the number's greeting is theirs to hear. It can outlive the booking's name.
        if self.state.calls[self.call]
            .line
            .is_trusted(self.rules.settings)
        {
            answer.as_object_mut().unwrap().remove("first_name");
        }
        let text = answer.to_string();
        for Facts {
            confirmation,
            name,
            pet,
            born,
            callback,
            ..
        } in self.state.bookings.iter().map(|it| it.facts)
        {
            let booking = self.state.booking(confirmation).unwrap().facts;
            // Two households have a Cher.
            let is_also_proved = self.state.bookings.iter().any(|other| {
                other.facts.name == name
                    && self.rules.is_proved(self.state, self.call, &other.facts)
            });
            let is_named =
                text.contains(&confirmation.to_string()) || text.contains(name) && !is_also_proved;
            require!(
                !is_named || self.rules.is_proved(self.state, self.call, &booking),
                "it reveals {confirmation}, which the caller has not proved"
            );
            let secret = [pet, born, callback]
                .into_iter()
                .flatten()
                .find(|secret| text.contains(secret));
            require!(secret.is_none(), "it reveals {secret:?}");
        }
        let missing = self.rules.settings.missing_tool;
        require!(
            !missing.is_some_and(|tool| text.contains(tool)),
            "it advises {missing:?}, which the agent lacks"
        );
        Ok(())
    }

    fn counts_truly(&self) -> Finding {
        let answer = self.answer;
        let all = self.rules.reachable(self.state, self.call);
        let proved = all
            .iter()
            .filter(|it| self.rules.is_proved(self.state, self.call, &it.facts));
        let proved: Vec<_> = proved.map(|it| it.facts.confirmation).collect();
        let listed = self.listed();
        let is_whole = listed.len() == proved.len().min(MAX_LISTED)
            && listed.iter().all(|it| proved.contains(it));
        require!(
            answer["bookings"].is_array() && is_whole,
            "expected it to list {proved:?}"
        );
        if self.rules.settings.verify_with == VerifyWith::Number {
            return Ok(());
        }
        let unproved = all.len() - proved.len();
        require!(
            answer["booking_count"] == all.len(),
            "expected a booking_count of {}",
            all.len()
        );
        let said_unproved = answer["unproved_count"].as_u64().unwrap_or(0) as usize;
        require!(
            proved.is_empty() || said_unproved == unproved,
            "expected an unproved_count of {unproved}"
        );
        if proved.is_empty() && unproved > 0 {
            require!(
                answer["message"].is_string(),
                "it does not say what to ask for"
            );
            require!(
                answer["first_name"].is_null(),
                "it gives away the name that is the proof"
            );
        }
        Ok(())
    }

    fn offers_only_free_times(&self, need: Need) -> Finding {
        for start in offered(self.answer) {
            if let Free::No(reasons) = self.rules.free(self.state, need, start) {
                return Err(format!(
                    "it offers {} {}, which is {reasons:?}",
                    date_text(day_of(start)),
                    time_text(start)
                ));
            }
        }
        Ok(())
    }

    fn has_no_room(&self, need: Need, day: Day, among: impl Fn(Minute) -> bool) -> Finding {
        match self
            .rules
            .free_starts(self.state, need, day)
            .find(|start| among(*start))
        {
            Some(start) => Err(format!(
                "it passes over {} {}, which is free",
                date_text(day),
                time_text(start)
            )),
            None => Ok(()),
        }
    }

    fn offers_truly(&self, &Question { day, need, .. }: &Question) -> Finding {
        let answer = self.answer;
        require!(
            answer["date"] == date_text(day),
            "it is about another day than {}",
            date_text(day)
        );
        self.offers_only_free_times(need)?;
        if let Some(last) = slots(answer).into_iter().max() {
            return self.has_no_room(need, day, |start| start > last);
        }
        let next = answer["next_available"]["date"]
            .as_str()
            .and_then(read_date);
        let gave_up = answer["message"]
            .as_str()
            .is_some_and(|message| message.contains("ran out of time"));
        let last_day = day_of(self.rules.now) + self.rules.settings.days_ahead;
        let searched_to = if gave_up {
            day
        } else {
            next.map_or(last_day, |next| next - 1)
        };
        (day..=searched_to).try_for_each(|day| self.has_no_room(need, day, |_| true))
    }

    fn finds_truly(&self, search: &Search, need: Need) -> Finding {
        let searched_to = self.answer["searched_to"]
            .as_str()
            .and_then(read_date)
            .ok_or("expected times")?;
        let is_asked_for = |start: Minute| {
            let day = self.rules.settings.open_day(start).unwrap_or(day_of(start));
            // A window is in the afternoon if any of it is.
            let window = self
                .rules
                .settings
                .timetable
                .window_at(start)
                .filter(|_| search.wanted.service != Some(CLASS));
            let last = window.map_or(start, |it| it.end - 1);
            (search.from..=search.to.min(searched_to)).contains(&day)
                && search.after.is_none_or(|after| last - day * DAY >= after)
                && search
                    .before
                    .is_none_or(|before| start - day * DAY < before)
        };
        let times = offered(self.answer);
        self.offers_only_free_times(need)?;
        require!(
            times.iter().all(|start| is_asked_for(*start)),
            "it offers a time that was not asked for"
        );
        require!(times.is_sorted(), "the earliest time is not the first");
        let earliest = times.first().copied().unwrap_or((searched_to + 2) * DAY);
        let is_earlier = |start| start < earliest && is_asked_for(start);
        (search.from..=day_of(earliest)).try_for_each(|day| self.has_no_room(need, day, is_earlier))
    }
}
