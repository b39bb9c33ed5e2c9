use crate::Origin;

/// A service that runs voice agents, and asks for their prompts and their tools' results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum VoicePlatform {
    /// It gives a call's numbers only with the prompt request.
    #[default]
    Orbitali,
    /// Retell AI.
    Retell,
    /// Vapi.
    Vapi,
}

impl VoicePlatform {
    /// Every platform.
    pub const ALL: [Self; 3] = [Self::Orbitali, Self::Retell, Self::Vapi];

    /// In lower case, such as `retell`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Orbitali => "orbitali",
            Self::Retell => "retell",
            Self::Vapi => "vapi",
        }
    }

    /// The platform that has this [name](Self::name).
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.name() == name)
    }

    /// The platform that sends events of this origin.
    pub fn sending(origin: Origin) -> Option<Self> {
        Self::named(origin.name())
    }

    /// The id of a call here, for one that the platform calls `id`. No other platform can send one that gives the same.
    ///
    /// Orbitali shares its ids with Orbit and Edesy, so they stay as they are unless they could pass for another's.
    pub fn call_id(self, id: &str) -> String {
        let has_prefix = id
            .split_once(':')
            .is_some_and(|(start, _)| Self::named(start).is_some());
        if self == Self::Orbitali && !has_prefix {
            id.into()
        } else {
            format!("{}:{id}", self.name())
        }
    }

    /// What the platform calls its own tool that transfers a call, unless its user has renamed it.
    pub fn transfer_tool(self) -> &'static str {
        match self {
            Self::Orbitali | Self::Retell => "transfer_call",
            Self::Vapi => "transferCall",
        }
    }

    /// The same, for the tool that ends a call.
    pub fn hang_up_tool(self) -> &'static str {
        match self {
            Self::Orbitali => "hang_up",
            Self::Retell => "end_call",
            Self::Vapi => "endCall",
        }
    }
}

/// What Retell or Vapi says of a call, in a request or an event.
#[derive(Default)]
pub struct PlatformCall {
    /// The platform's own.
    pub id: Option<String>,
    /// Retell's agent or Vapi's assistant.
    pub agent_id: Option<String>,
    /// Whether the business placed it.
    pub outbound: bool,
    /// It came from a browser. Whatever numbers that supplied are left out, since they are not caller ID.
    pub is_web: bool,
    /// The person's number, whichever way the call went.
    pub customer_number: Option<String>,
    /// The other of the two numbers.
    pub business_number: Option<String>,
}
