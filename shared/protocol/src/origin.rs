/// Where an event comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// Messages, contacts and calls.
    Orbit,
    /// Calls and their transcripts.
    Edesy,
    /// Calls on that voice platform.
    Retell,
    /// Calls on that voice platform.
    Vapi,
    /// This system's own `booking.*` events.
    Bookings,
    /// This system's own `desk.*` and `calendar.conflict`.
    Desk,
}

impl Origin {
    /// Every origin.
    pub const ALL: &[Self] = &[
        Self::Orbit,
        Self::Edesy,
        Self::Retell,
        Self::Vapi,
        Self::Bookings,
        Self::Desk,
    ];

    /// In lower case, such as `orbit`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Orbit => "orbit",
            Self::Edesy => "edesy",
            Self::Retell => "retell",
            Self::Vapi => "vapi",
            Self::Bookings => "bookings",
            Self::Desk => "desk",
        }
    }

    /// Whether its events come from this system, and not from a vendor.
    pub fn is_own(self) -> bool {
        matches!(self, Self::Bookings | Self::Desk)
    }

    /// The origin that has this [name](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|origin| origin.name() == name)
    }
}
