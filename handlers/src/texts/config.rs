//! The texts that a business sends about its bookings.

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::{
    CodePointMapData,
    props::{GeneralCategory, GeneralCategoryGroup},
};
use jiff::{
    ToSpan,
    civil::{DateTime, Time},
};
use serde::{Deserialize, Serialize};

use crate::config::{Agent, Country, Findings, Keys, Language, Phone, Problem};

/// What a text is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum TextKind {
    Booked,
    Rescheduled,
    Cancelled,
    Reminder,
}

/// `[agents.<id>.texts]`.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Texts {
    /// The sender. Orbit chooses one where there is none.
    pub from: Option<String>,
    booked: Option<String>,
    rescheduled: Option<String>,
    cancelled: Option<String>,
    reminder: Option<String>,
    /// How long before a booking its reminder is due.
    pub remind_hours_before: u32,
    quiet_hours: QuietHours,
    /// The only countries that are texted.
    pub countries: Vec<Country>,
    /// The most texts to one number in a day.
    pub max_per_number: u32,
    /// The most texts from this business in a day.
    pub max_per_day: u32,
    confirm_words: Option<Vec<String>>,
}

impl Default for Texts {
    fn default() -> Self {
        let quiet_hours = QuietHours(Time::constant(21, 0, 0, 0), Time::constant(8, 0, 0, 0));
        Self {
            from: Default::default(),
            booked: Default::default(),
            rescheduled: Default::default(),
            cancelled: Default::default(),
            reminder: Default::default(),
            remind_hours_before: 24,
            quiet_hours,
            countries: Default::default(),
            max_per_number: 10,
            max_per_day: 500,
            confirm_words: None,
        }
    }
}

/// Orbit acts on these itself, and says so in an event of its own.
pub(crate) const CONSENT_WORDS: [&str; 5] = ["stop", "stopall", "unsubscribe", "start", "unstop"];

/// Providers take these for a STOP too, so whoever sends one has not taken an alert.
pub(crate) const LEAVING_WORDS: [&str; 3] = ["cancel", "end", "quit"];

/// From the first time until the second. Two equal times mean none.
#[derive(Debug, Deserialize)]
#[serde(try_from = "String")]
struct QuietHours(Time, Time);

impl TryFrom<String> for QuietHours {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let time = |text: &str| Time::strptime("%H:%M", text.trim().replace("24:00", "00:00")).ok();
        let range = if text.trim().is_empty() {
            Some(("00:00", "00:00"))
        } else {
            text.split_once(['-', '–'])
        };
        let hours = range.and_then(|(start, end)| Some(Self(time(start)?, time(end)?)));
        hours.ok_or_else(|| {
            format!("`{text}` is not a range of 24-hour times, such as \"21:00-08:00\", or \"\" for none")
        })
    }
}

impl Texts {
    /// Each template that is set, with its kind and its key.
    pub fn templates(&self) -> impl Iterator<Item = (TextKind, &'static str, &str)> {
        let all = [
            (TextKind::Booked, "booked", &self.booked),
            (TextKind::Rescheduled, "rescheduled", &self.rescheduled),
            (TextKind::Cancelled, "cancelled", &self.cancelled),
            (TextKind::Reminder, "reminder", &self.reminder),
        ];
        all.into_iter().filter_map(|(kind, key, text)| {
            Some((
                kind,
                key,
                text.as_deref().filter(|it| !it.trim().is_empty())?,
            ))
        })
    }

    /// `None` for a kind that is not sent.
    pub fn template(&self, kind: TextKind) -> Option<&str> {
        self.templates()
            .find(|(other, ..)| *other == kind)
            .map(|(.., text)| text)
    }

    /// Whether a whole reply says only that they are coming.
    pub(crate) fn is_confirm_word(&self, language: Language, reply: &str) -> bool {
        let usual: &[&str] = match language {
            Language::En => &["yes", "y", "c", "confirm"],
            Language::Es => &["sí", "si", "s", "c", "confirmo", "confirmar"],
            Language::Fr => &["oui", "o", "c", "confirme", "confirmer"],
            Language::De => &["ja", "j", "bestätigen", "bestätigt"],
            Language::It => &["sì", "si", "s", "c", "confermo"],
            Language::Pt => &["sim", "s", "c", "confirmo", "confirmar"],
        };
        let reply = as_a_word(reply);
        match &self.confirm_words {
            Some(words) => words.iter().any(|word| as_a_word(word) == reply),
            None => usual.contains(&reply.as_str()),
        }
    }

    /// When the quiet hours end, if `wall` is inside them.
    pub fn quiet_until(&self, wall: DateTime) -> Option<DateTime> {
        let QuietHours(start, end) = &self.quiet_hours;
        let time = wall.time();
        let quiet = if start <= end {
            (*start..*end).contains(&time)
        } else {
            time >= *start || time < *end
        };
        quiet.then(|| {
            wall.date()
                .saturating_add(i64::from(time >= *end).days())
                .to_datetime(*end)
        })
    }

    fn finish(&mut self, country: Option<Country>, findings: &mut Findings<'_>) {
        if self.countries.is_empty() {
            self.countries
                .extend(country.or_else(|| Phone::parse(self.from.as_deref()?, None)?.country()));
        }
        if self.countries.is_empty() {
            findings.add(
                &["texts"],
                "set the agent's country, or list the countries that may be texted",
            );
        }
        read_sender(&mut self.from, country, "texts", findings);
        if self
            .confirm_words
            .iter()
            .flatten()
            .any(|it| as_a_word(it).is_empty())
        {
            findings.add(
                &["texts", "confirm_words"],
                "holds one that is empty, or only punctuation",
            );
        }
        if self.confirm_words.iter().flatten().any(|it| {
            let word = as_a_word(it);
            CONSENT_WORDS.contains(&word.as_str()) || LEAVING_WORDS.contains(&word.as_str())
        }) {
            findings.add(
                &["texts", "confirm_words"],
                "holds a word that stops or starts texts, such as CANCEL or STOP",
            );
        }
        findings.within(
            &["texts", "remind_hours_before"],
            self.remind_hours_before,
            1..=336,
        );
        findings.within(&["texts", "max_per_number"], self.max_per_number, 1..=1000);
        findings.within(&["texts", "max_per_day"], self.max_per_day, 1..=10_000);
    }
}

/// `text` in lower case, without its spaces and punctuation.
pub(crate) fn as_a_word(text: &str) -> String {
    let categories = CodePointMapData::<GeneralCategory>::new();
    let is_kept = |it: &char| {
        !it.is_whitespace() && !GeneralCategoryGroup::Punctuation.contains(categories.get(*it))
    };
    let text = ComposingNormalizerBorrowed::new_nfc()
        .normalize(text)
        .to_lowercase();
    text.chars().filter(is_kept).collect()
}

/// Checks the `from` in `table`, and writes a number out in full. Any other sender is a name or a short code.
pub(crate) fn read_sender(
    from: &mut Option<String>,
    country: Option<Country>,
    table: &str,
    findings: &mut Findings<'_>,
) {
    let Some(from) = from else { return };
    let is_short_code = (3..=8).contains(&from.len()) && from.bytes().all(|it| it.is_ascii_digit());
    let is_name = from.len() <= 11 && from.contains(char::is_alphabetic);
    if let Some(number) = Phone::parse(from, country) {
        *from = number.as_str().into();
    } else if !is_short_code && !is_name {
        findings.add(
            &[table, "from"],
            "must be a whole number such as +15557654321, a short code, or a name of up to 11 characters",
        );
    }
}

#[derive(Deserialize)]
struct Settings {
    texts: Option<Texts>,
}

/// Reads `[agents.<id>.texts]`, and returns whether it is there.
pub(super) fn read(
    agent: &mut Agent,
    keys: Keys<'_>,
    findings: &mut Findings<'_>,
) -> Result<bool, Problem> {
    let Some(mut texts) = keys.parse::<Settings>()?.texts else {
        return Ok(false);
    };
    texts.finish(agent.country, findings);
    agent.senders.extend(texts.from.clone());
    agent.features.insert(texts);
    Ok(true)
}

impl Agent {
    /// What it texts about bookings.
    pub fn texts(&self) -> Option<&Texts> {
        self.features.find()
    }
}
