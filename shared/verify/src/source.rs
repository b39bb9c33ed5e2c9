use std::{fmt, str::FromStr};

/// The vendor that sent a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Source {
    /// Prompt requests and tool calls.
    Orbitali,
    /// Events about messages, contacts and calls.
    Orbit,
    /// Events about calls.
    Edesy,
    /// Prompt requests, tool calls and events about calls.
    Retell,
    /// Prompt requests, tool calls and events about calls.
    Vapi,
}

impl Source {
    /// Every source.
    pub const ALL: &[Self] = &[
        Self::Orbitali,
        Self::Orbit,
        Self::Edesy,
        Self::Retell,
        Self::Vapi,
    ];

    /// In lower case, such as `orbit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Orbitali => "orbitali",
            Self::Orbit => "orbit",
            Self::Edesy => "edesy",
            Self::Retell => "retell",
            Self::Vapi => "vapi",
        }
    }

    /// The header that carries this vendor's signature, in lower case. Vapi's carries the secret itself.
    pub fn header(self) -> &'static str {
        match self {
            Self::Orbitali => "x-orbitali-signature",
            Self::Orbit => "x-devotel-signature",
            Self::Edesy => "x-webhook-signature",
            Self::Retell => "x-retell-signature",
            Self::Vapi => "x-vapi-secret",
        }
    }

    /// Whether the vendor has a choice of two schemes, of which one signs a time.
    pub fn has_timestamps(self) -> bool {
        !matches!(self, Self::Orbitali | Self::Retell)
    }

    pub(crate) fn plain_prefix(self) -> &'static str {
        match self {
            Self::Orbit | Self::Retell | Self::Vapi => "",
            Self::Orbitali | Self::Edesy => "sha256=",
        }
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Source {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        let named = Self::ALL.iter().find(|source| source.name() == name);
        named
            .copied()
            .ok_or(UnknownName("orbitali, orbit, edesy, retell or vapi"))
    }
}

/// The signature schemes that a receiver takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Accept {
    /// Either scheme.
    #[default]
    Any,
    /// Only signatures that cover a time, which limits replay to five minutes.
    Timestamped,
    /// Only signatures over the body alone, or for Vapi its shared secret.
    Plain,
}

impl FromStr for Accept {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        match name {
            "any" => Ok(Self::Any),
            "timestamped" => Ok(Self::Timestamped),
            "plain" => Ok(Self::Plain),
            _ => Err(UnknownName("any, timestamped or plain")),
        }
    }
}

/// Text that names no [`Source`] or [`Accept`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected {0}")]
pub struct UnknownName(&'static str);
