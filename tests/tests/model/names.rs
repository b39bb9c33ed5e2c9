//! The names that people give. A table says how alike they are, so the model has no rule that could
//! share a mistake with the product's.

pub(crate) type Name = &'static str;

/// How a name that was said stands to the name on a booking. The closest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likeness {
    /// They differ only in case, accents, punctuation or a title.
    Same,
    /// It is proof, and near enough to be a correction.
    SoundsAlike,
    /// Near enough to be a correction, but no proof.
    Near,
    /// Only the first or the last part.
    Part,
    Different,
}

/// The names that share a phone, a household to a row.
pub(crate) const HOUSEHOLDS: [&[Name]; 4] = [
    &[
        "Kaylee Marsh",
        "Kaycee Marsh",
        "Mia Marsh",
        "Mya Marsh",
        "Tobias Marsh",
    ],
    &["Jon Smith", "John Smyth", "JON SMITH", "Priya Smith"],
    &["René O'Hara", "rene ohara", "Dr Rene O’Hara", "Cher"],
    &["Иван Петров", "иван петров", "Ольга Петрова", "Cher"],
];

/// Said as proof, and never booked.
pub(crate) const STRANGERS: [Name; 3] = ["Walter Quigley", "Ingrid Marsh", "Madonna"];

const SAME: [&[Name]; 3] = [
    &["René O'Hara", "rene ohara", "Dr Rene O’Hara"],
    &["Jon Smith", "JON SMITH"],
    &["Иван Петров", "иван петров"],
];

/// Each pair holds both ways, and for every spelling in [`SAME`].
const PAIRS: [(Name, Name, Likeness); 18] = [
    ("Kaylee Marsh", "Kaycee Marsh", Likeness::Near),
    ("Mia Marsh", "Mya Marsh", Likeness::SoundsAlike),
    ("Jon Smith", "John Smyth", Likeness::SoundsAlike),
    ("Jon Smith", "Jon Edward Smith", Likeness::SoundsAlike),
    ("John Smyth", "Jon Edward Smith", Likeness::SoundsAlike),
    ("Priya Smith", "Mrs Priya Smyth", Likeness::SoundsAlike),
    ("Kaylee Marsh", "Kaylee", Likeness::Part),
    ("Kaycee Marsh", "Kaylee", Likeness::Near),
    ("Tobias Marsh", "Tobias", Likeness::Part),
    ("Kaylee Marsh", "Marsh", Likeness::Part),
    ("Kaycee Marsh", "Marsh", Likeness::Part),
    ("Mia Marsh", "Marsh", Likeness::Part),
    ("Mya Marsh", "Marsh", Likeness::Part),
    ("Tobias Marsh", "Marsh", Likeness::Part),
    ("Jon Smith", "Jon", Likeness::Part),
    ("John Smyth", "Jon", Likeness::Part),
    ("René O'Hara", "René", Likeness::Part),
    ("Иван Петров", "Иван", Likeness::Part),
];

/// One spelling for all that are the same.
pub(crate) fn person(name: Name) -> Name {
    SAME.iter()
        .find(|spellings| spellings.contains(&name))
        .map_or(name, |spellings| spellings[0])
}

pub(crate) fn likeness(said: Name, booked: Name) -> Likeness {
    let said = person(said);
    let booked = person(booked);
    if said == booked {
        return Likeness::Same;
    }
    let pair = PAIRS
        .iter()
        .find(|(a, b, _)| (*a, *b) == (said, booked) || (*b, *a) == (said, booked));
    pair.map_or(Likeness::Different, |(_, _, likeness)| *likeness)
}

pub(crate) fn is_one_word(name: Name) -> bool {
    !name.contains(' ')
}

/// What a caller might say, or be heard to say, for the name on a booking.
pub(crate) fn variants(booked: Name) -> Vec<Name> {
    let spellings = SAME.iter().flat_map(|spellings| spellings.iter().copied());
    let paired = PAIRS.iter().flat_map(|(a, b, _)| [*a, *b]);
    let related = spellings
        .chain(paired)
        .filter(|name| likeness(name, booked) != Likeness::Different);
    related.chain([booked]).collect()
}

/// A name that sounds like this one, or the name itself if there is none.
pub(crate) fn misheard(booked: Name) -> Name {
    let sounds_alike = |name: &Name| likeness(name, booked) == Likeness::SoundsAlike;
    variants(booked)
        .into_iter()
        .find(sounds_alike)
        .unwrap_or(booked)
}
