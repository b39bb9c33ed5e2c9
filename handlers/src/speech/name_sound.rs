//! Whether a name that was heard on the phone is the one that a booking is in.

use rphonetic::DoubleMetaphone;

use super::{
    names::is_title,
    same_name::{comparable, is_same, is_slip, sound},
};

const SUFFIXES: [&str; 7] = ["jr", "sr", "ii", "iii", "iv", "md", "phd"];
/// A first name of up to this many letters has too few consonants to be told from others by them alone.
const SHORT_NAME: usize = 4;

/// How a name that was said stands to a booking's. The closest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    /// Its first and last parts both sound like the booking's.
    Whole,
    /// It fits, but the booking has only one word, or an initial and a surname, which is easy to guess.
    Brief,
    /// It is some of the booking's name.
    Part,
    /// It is another name.
    Other,
}

/// The words of a name that count: no title, and no suffix such as Jr.
fn parts(name: &str) -> Vec<String> {
    let plain = comparable(name);
    let mut words: Vec<_> = plain.split_whitespace().map(str::to_owned).collect();
    // Some names are also titles, as Imam is.
    if !words.iter().all(|word| is_title(word)) {
        words.retain(|word| !is_title(word));
    }
    while words.len() > 2
        && words
            .last()
            .is_some_and(|last| SUFFIXES.contains(&last.as_str()))
    {
        words.pop();
    }
    words
}

fn is_initial(word: &str) -> bool {
    word.len() == 1 && word.starts_with(|letter: char| letter.is_ascii_alphabetic())
}

/// Whether it is too little to be a full name, whatever it is compared with.
pub(crate) fn is_brief(name: &str) -> bool {
    match &parts(name)[..] {
        [first, _, ..] => is_initial(first),
        _ => true,
    }
}

/// Double Metaphone knows only English spelling, so a word in another script must be spelt nearly the same.
fn sounds_alike(a: &str, b: &str) -> bool {
    let is_latin = |word: &str| word.bytes().all(|byte| byte.is_ascii_alphabetic());
    if sound(a) == sound(b) {
        return true;
    }
    if !is_latin(a) || !is_latin(b) {
        return is_slip(a, b, 6);
    }
    let codes = |word: &str| {
        let result = DoubleMetaphone::new(Some(32)).double_metaphone(word);
        [result.primary(), result.alternate()]
    };
    let of_b = codes(b);
    codes(a)
        .iter()
        .any(|code| !code.is_empty() && of_b.contains(code))
}

/// Double Metaphone drops vowels, which are all that tell Jon from Joan, Tim from Tom and Paul from Paula.
fn first_names_alike(a: &str, b: &str) -> bool {
    let last_vowel = |word: &str| {
        sound(word)
            .chars()
            .last()
            .filter(|letter| "aiou".contains(*letter))
    };
    let first_vowel = |word: &str| {
        sound(word)
            .replace("oa", "ō")
            .chars()
            .find(|letter| "aeiouō".contains(*letter))
    };
    let both_short = a.len().max(b.len()) <= SHORT_NAME;
    // Leigh ends as Lee does, and Hugh as Hu.
    let silent_end = a.ends_with("gh") || b.ends_with("gh");
    sounds_alike(a, b)
        && (silent_end || last_vowel(a) == last_vowel(b))
        && (!both_short || first_vowel(a) == first_vowel(b))
}

/// The names within a booking's: each of a couple, as in "Bob and Sue Ray", and without a note in brackets.
fn names_within(booked: &str) -> Vec<String> {
    let outside_brackets: Vec<_> = booked.split(['(', ')', '[', ']']).step_by(2).collect();
    let plain = outside_brackets.join(" ").replace('&', " and ");
    let words: Vec<_> = plain.split_whitespace().collect();
    let surname = words.last().copied().unwrap_or_default();
    let people = words.split(|word| word.eq_ignore_ascii_case("and"));
    let in_full = people.map(|person| match person {
        [first] if words.len() > 3 => format!("{first} {surname}"),
        _ => person.join(" "),
    });
    in_full.collect()
}

/// Titles and middle names are ignored.
pub(crate) fn likeness(said: &str, booked: &str) -> Likeness {
    let as_written = likeness_to_one(said, booked);
    names_within(booked)
        .iter()
        .map(|name| likeness_to_one(said, name))
        .fold(as_written, Likeness::min)
}

fn likeness_to_one(said: &str, booked: &str) -> Likeness {
    let said_parts = parts(said);
    let booked_parts = parts(booked);
    let (Some((said_first, said_rest)), Some((booked_first, booked_rest))) =
        (said_parts.split_first(), booked_parts.split_first())
    else {
        return Likeness::Other;
    };
    let said_last = said_rest.last().unwrap_or(said_first);
    let fits = match booked_rest.last() {
        _ if is_same(said, booked) => true,
        // The one word may be a first name or a surname.
        None => {
            first_names_alike(said_first, booked_first)
                || !said_rest.is_empty() && sounds_alike(said_last, booked_first)
        }
        Some(_) if said_rest.is_empty() => false,
        Some(booked_last) => {
            let first_fits = if is_initial(booked_first) {
                said_first.starts_with(booked_first.as_str())
            } else {
                !is_initial(said_first) && first_names_alike(said_first, booked_first)
            };
            // Speech may split a surname, as in Mac Donald, and some languages put it first.
            let last_fits = sounds_alike(said_last, booked_last)
                || sounds_alike(&said_rest.concat(), &booked_rest.concat());
            first_fits && last_fits || said_first == booked_last && said_last == booked_first
        }
    };
    let is_among = |word: &String| {
        let fits = |(at, other): (usize, &String)| match at {
            _ if is_initial(word) => other.starts_with(word.as_str()),
            0 => first_names_alike(word, other),
            _ => sounds_alike(word, other),
        };
        booked_parts.iter().enumerate().any(fits)
    };
    if fits && is_brief(booked) {
        Likeness::Brief
    } else if fits {
        Likeness::Whole
    } else if said_parts.iter().all(is_among) {
        Likeness::Part
    } else {
        Likeness::Other
    }
}

/// Whether `said` can mean the person who is booked as `booked`, as their first name alone can.
pub(crate) fn refers_to(said: &str, booked: &str) -> bool {
    // Beside a lone surname, the title is all that tells Mr Smith from Mrs Smith.
    let title = |name: &str| {
        comparable(name)
            .split(' ')
            .find(|word| is_title(word))
            .map(str::to_owned)
    };
    let other_title = title(said).zip(title(booked)).is_some_and(|(a, b)| a != b);
    !other_title && likeness(said, booked) != Likeness::Other
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn part_of_a_name_refers_to_it() {
        for said in ["Jon", "Mr Park", "john park", "J Park"] {
            assert!(refers_to(said, "John Park"), "{said}");
        }
        for said in ["Kit", "Kit Park", "Joan Park", "Mr"] {
            assert!(!refers_to(said, "John Park"), "{said}");
        }
        assert!(!refers_to("Mrs Park", "Mr Park") && !refers_to("Kaycee Marsh", "Kaylee Marsh"));
    }
}
