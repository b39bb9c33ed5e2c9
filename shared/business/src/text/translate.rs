//! Turns a date in a business's language into English words, which one parser then reads.

use orbit_hooks_agent_config::Language;

use super::names::without_accents;

/// The locale data has no words for these. Each list is: the day after tomorrow, tomorrow, today, next, and
/// the small words that say nothing. Accents are left off, and the longer phrase comes first.
fn phrases(language: Language) -> [&'static str; 5] {
    match language {
        Language::Es => [
            "pasado manana",
            "manana",
            "hoy|esta noche|esta tarde",
            "proximo|que viene",
            "el|de|del|este|dia",
        ],
        Language::Fr => ["apres demain", "demain", "aujourd hui|ce soir", "prochain", "le|ce|de"],
        Language::De => [
            "ubermorgen|uebermorgen",
            "morgen",
            "heute abend|heute",
            "nachsten|nachster|naechsten|kommenden",
            "am|den|der|dem|diesen",
        ],
        Language::It => {
            ["dopodomani", "domani", "oggi|stasera", "prossimo|prossima", "il|l|di|del|questo|questa"]
        }
        Language::Pt => [
            "depois de amanha",
            "amanha",
            "hoje a noite|hoje|esta noite",
            "proximo|proxima|que vem",
            "o|a|no|na|de|dia|feira|este|esta",
        ],
        _ => [""; 5],
    }
}

fn plain(text: &str) -> String {
    without_accents(&text.replace(['º', '°'], "")).to_lowercase()
}

pub(super) fn to_english(language: Language, text: &str) -> String {
    let mut text =
        format!(" {} ", plain(text).split(|c: char| !c.is_alphanumeric()).collect::<Vec<_>>().join(" "));
    for (phrases, english) in
        phrases(language).into_iter().zip(["day after tomorrow", "tomorrow", "today", "next", ""])
    {
        text = phrases
            .split('|')
            .fold(text, |text, phrase| text.replace(&format!(" {phrase} "), &format!(" {english} ")));
    }
    let (days, months) =
        ((language.weekdays(), Language::En.weekdays()), (language.months(), Language::En.months()));
    let translate = |(at, word): (usize, &str)| {
        let among = |(names, english): (&[&str], &[&'static str])| {
            let mut fitting = names
                .iter()
                .zip(english)
                .filter(|(name, _)| word.len() >= 3 && plain(name).starts_with(word));
            fitting.next().filter(|_| fitting.next().is_none()).map(|(_, english)| *english)
        };
        // `mar` begins both a day and a month, and a day comes first in a date.
        let name = if at == 0 { among(days).or(among(months)) } else { among(months).or(among(days)) };
        name.unwrap_or(if word == "1er" { "1" } else { word }).to_owned()
    };
    let mut words: Vec<_> = text.split_whitespace().enumerate().map(translate).collect();
    words.sort_by_key(|word| word != "next");
    words.join(" ")
}
