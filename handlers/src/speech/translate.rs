//! Turns a date in a business's language into English words, which one parser then reads.

use super::names::without_accents;
use crate::config::Language;

/// Stands before the first word, so that a phrase can ask to be first.
const START: &str = "^";

/// The locale data has no words for these. Each list is: the day after tomorrow, tomorrow, today, next, and
/// the words that name no day. Accents are left off, and the longer phrase comes first.
///
/// `morgen` and `mañana` mean tomorrow only as the first word. After another word they mean the morning.
fn phrases(language: Language) -> [&'static str; 5] {
    match language {
        Language::Es => [
            "pasado manana",
            "^ manana|dia de manana|para manana",
            "hoy|esta manana|este manana|esta noche|esta tarde",
            "proximo|que viene",
            "por la manana|en la manana|a la manana|la manana|manana|temprano|el|de|del|este|dia",
        ],
        Language::Fr => [
            "apres demain",
            "demain",
            "aujourd hui|ce matin|cet apres midi|ce soir",
            "prochain",
            "au matin|matin|le|ce|de",
        ],
        Language::De => [
            "ubermorgen|uebermorgen",
            "^ morgen|fur morgen",
            "heute nachmittag|heute abend|heute|diesen morgen|diesem morgen|dieser morgen|diesen vormittag",
            "nachsten|nachster|naechsten|kommenden",
            "morgen|morgens|fruh|frueh|vormittag|vormittags|am|den|der|dem|des|diesen",
        ],
        Language::It => [
            "dopodomani",
            "domani|domattina",
            "oggi|stamattina|stamani|stamane|questa mattina|questo pomeriggio|stasera",
            "prossimo|prossima",
            "mattina|il|l|di|del|questo|questa",
        ],
        Language::Pt => [
            "depois de amanha",
            "amanha",
            "hoje a noite|hoje a tarde|hoje|esta manha|nesta manha|esta tarde|esta noite",
            "proximo|proxima|que vem",
            "pela manha|manha|cedo|o|a|no|na|de|dia|feira|este|esta",
        ],
        _ => [""; 5],
    }
}

fn plain(text: &str) -> String {
    without_accents(&text.replace(['º', '°'], "")).to_lowercase()
}

/// Splits at punctuation too, but a date in digits stays whole: its separators say how to read it.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text
        .split(|c: char| c.is_whitespace() || c == ',')
        .flat_map(|word| {
            let is_numeric = word
                .chars()
                .all(|c| c.is_ascii_digit() || "/.-".contains(c));
            word.split(move |c: char| !is_numeric && !c.is_alphanumeric())
        });
    words.filter(|word| word.chars().any(char::is_alphanumeric))
}

pub(super) fn to_english(language: Language, text: &str) -> String {
    let mut text = format!(
        " {START} {} ",
        words(&plain(text)).collect::<Vec<_>>().join(" ")
    );
    for (phrases, english) in
        phrases(language)
            .into_iter()
            .zip(["day after tomorrow", "tomorrow", "today", "next", ""])
    {
        text = phrases.split('|').fold(text, |text, phrase| {
            text.replace(&format!(" {phrase} "), &format!(" {english} "))
        });
    }
    let text = text.replace(START, "");
    let days = (language.weekdays(), Language::En.weekdays());
    let months = (language.months(), Language::En.months());
    let translate = |(at, word): (usize, &str)| {
        let among = |(names, english): (&[&str], &[&'static str])| {
            let mut fitting = names
                .iter()
                .zip(english)
                .filter(|(name, _)| word.len() >= 3 && plain(name).starts_with(word));
            let (_, english) = fitting.next()?;
            fitting.next().is_none().then_some(*english)
        };
        // `mar` begins both a day and a month, and a day comes first in a date.
        let name = if at == 0 {
            among(days).or(among(months))
        } else {
            among(months).or(among(days))
        };
        name.unwrap_or(if word == "1er" { "1" } else { word })
            .to_owned()
    };
    let mut words: Vec<_> = text.split_whitespace().enumerate().map(translate).collect();
    words.sort_by_key(|word| word != "next");
    words.join(" ")
}
