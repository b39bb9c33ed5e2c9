//! Whether two names are one person's, as someone who hears them would judge.

use super::names::{first_name_first, is_title, without_accents, words_and_titles};

/// A title counts only beside a lone surname, where it is all that tells Mr Smith from Mrs Smith.
fn joined<'a>(words: impl Iterator<Item = &'a str>, is_title: impl Fn(&str) -> bool) -> String {
    let words: Vec<_> = words.collect();
    let lone = words.iter().filter(|word| !is_title(word)).nth(1).is_none();
    let short = |word: String| match word.as_str() {
        "doctor" => "dr".into(),
        "professor" => "prof".into(),
        _ => word,
    };
    let kept = words.into_iter().filter(|word| lone || !is_title(word));
    kept.map(str::to_lowercase)
        .map(short)
        .collect::<Vec<_>>()
        .join(" ")
}

/// A name without what cannot be heard: case, accents, apostrophes and hyphens. It goes into stored hashes.
pub(crate) fn comparable(name: &str) -> String {
    let plain = plain_letters(&first_name_first(name).replace(['\'', '’', '‘', 'ʼ', '`', '´'], ""));
    joined(
        words_and_titles(&plain.replace(|c| matches!(c, '-' | '\u{2010}'..='\u{2015}'), " ")),
        is_title,
    )
}

/// What [`comparable`] gave in format 1. Hashes of it are stored, so it must never change.
pub(crate) fn comparable_in_format_1(name: &str) -> String {
    const TITLES: &[&str] = &[
        "dr",
        "doctor",
        "mr",
        "mrs",
        "ms",
        "mx",
        "miss",
        "prof",
        "professor",
    ];
    let separator = |c: char| {
        c.is_whitespace() || c.is_control() || c.is_ascii_punctuation() && !"'-".contains(c)
    };
    let words = name
        .split(separator)
        .filter(|word| word.chars().any(char::is_alphanumeric));
    joined(words, |word| {
        TITLES.iter().any(|title| title.eq_ignore_ascii_case(word))
    })
}

/// Whether they differ only in what cannot be heard, spaces included.
pub(crate) fn is_same(a: &str, b: &str) -> bool {
    comparable(a).replace(' ', "") == comparable(b).replace(' ', "")
}

/// Whether one could be the other, spelt again or given in full. Jon and John are; Jon and Joan, or Mario
/// and Maria, are two people.
pub(crate) fn is_near(a: &str, b: &str) -> bool {
    let plain_a = comparable(a);
    let plain_b = comparable(b);
    let words_a: Vec<_> = plain_a.split(' ').collect();
    let words_b: Vec<_> = plain_b.split(' ').collect();
    let comparable_lengths =
        words_a.len() == words_b.len() || words_a.len().min(words_b.len()) == 1;
    // First names are short, and those in one family are often alike.
    let near = |(at, (a, b)): (usize, (&&str, &&str))| {
        sound(a) == sound(b) || is_slip(a, b, if at == 0 { 6 } else { 4 })
    };
    is_same(a, b) || comparable_lengths && words_a.iter().zip(&words_b).enumerate().all(near)
}

/// One letter that is wrong, missing or out of order, and not at either end, where a letter makes a new name.
pub(super) fn is_slip(a: &str, b: &str, shortest: usize) -> bool {
    let ends = |word: &str| {
        (
            word.chars().next(),
            word.trim_end_matches('s').chars().last(),
        )
    };
    let is_long =
        |word: &str| word.chars().count() >= shortest && word.chars().all(char::is_alphabetic);
    is_long(a) && is_long(b) && ends(a) == ends(b) && strsim::damerau_levenshtein(a, b) == 1
}

/// A word without the choices of spelling that English leaves open. Soundex and Metaphone drop the
/// vowels too, which would make one person of Jon, Jan and Joan.
pub(super) fn sound(word: &str) -> String {
    // The last letter of Anne is silent, but that of Danielle makes another name.
    let word = word
        .strip_suffix('e')
        .filter(|rest| rest.ends_with("nn") || rest.ends_with("rk"))
        .unwrap_or(word);
    let ending = ["ie", "ey", "ee"]
        .iter()
        .find_map(|ending| word.strip_suffix(ending));
    let word = ending.map_or_else(|| word.to_owned(), |rest| format!("{rest}i"));
    let alike = [
        ("ph", "f"),
        ("v", "f"),
        ("chr", "kr"),
        ("ck", "k"),
        ("ce", "se"),
        ("ci", "si"),
        ("c", "k"),
        ("z", "s"),
        ("y", "i"),
    ];
    let mut sound: Vec<char> = Vec::new();
    for letter in alike
        .iter()
        .fold(word, |word, (written, heard)| word.replace(written, heard))
        .chars()
    {
        let silent = letter == 'h' && sound.last().is_some_and(|last| "aeiou".contains(*last));
        let doubled = sound.last() == Some(&letter) && letter.is_ascii_alphabetic();
        sound.extend((!silent && !doubled).then_some(letter));
    }
    sound.into_iter().collect()
}

/// In lower case, as someone without the right keyboard would type it.
pub(super) fn plain_letters(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    // These have no accent to take off.
    let letters = [
        ("ß", "ss"),
        ("ø", "o"),
        ("ł", "l"),
        ("đ", "d"),
        ("æ", "ae"),
        ("œ", "oe"),
        ("ı", "i"),
    ];
    let plain = without_accents(text).to_lowercase();
    letters
        .iter()
        .fold(plain, |text, (letter, heard)| text.replace(letter, heard))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(text: &str) -> impl Iterator<Item = (&str, &str)> {
        text.split(", ").map(|pair| pair.split_once('/').unwrap())
    }

    #[test]
    fn what_cannot_be_heard_makes_no_difference() {
        for (a, b) in pairs(
            "O'Hara/O’Hara, René/Rene, René/Rene\u{301}, Mary-Jo/Mary Jo, MaryJo/mary jo, Weiß/Weiss, Frau Eva Weber/Eva Weber",
        ) {
            assert!(is_same(a, b), "{a} {b}");
        }
    }

    #[test]
    fn another_spelling_is_near_and_another_name_is_not() {
        let near = "Jon Park/John Park, Sara/Sarah, Ann Lee/Anne Lee, Catherine/Katherine, Stephen/Steven, Micheal/Michael, \
            Al Smith/Al Smyth, Jo Meyer/Jo Meier, Jon/John Park, Kristie/Christy, Marc/Mark";
        for (a, b) in pairs(near) {
            assert!(is_near(a, b) && !is_same(a, b), "{a} {b}");
        }
        let others = "Jon Park/Joan Park, Dan Park/Jan Park, Kit Lee/Kim Lee, Mario/Maria, Paul/Paula, Daniel/Danielle, \
            Ann/Anna, Mr Smith/Mrs Smith, Jon Park/Jon Lee, Guest 1/Guest 11, Kim Min/Kim Jin, Al Roe/Al Roe Jr, Tim/Tom";
        for (a, b) in pairs(others) {
            assert!(!is_near(a, b), "{a} {b}");
        }
    }
}
