/// Where an event comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// Messages, contacts and calls.
    Orbit,
    /// Calls and their transcripts.
    Edesy,
    /// This system's own `booking.*` events.
    Bookings,
}

impl Origin {
    /// Every origin.
    pub const ALL: &[Self] = &[Self::Orbit, Self::Edesy, Self::Bookings];

    /// In lower case, such as `orbit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Orbit => "orbit",
            Self::Edesy => "edesy",
            Self::Bookings => "bookings",
        }
    }

    /// The origin that has this [name](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|origin| origin.name() == name)
    }
}
