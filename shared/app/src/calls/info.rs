use orbit_hooks_backend::random_id;
use orbit_hooks_protocol::{PlatformCall, VoicePlatform, orbitali::is_withheld};

/// What a voice platform says of a call. A call from a browser has no numbers, and Orbitali sends them only
/// with the prompt request.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct CallInfo {
    /// Who asks.
    pub platform: VoicePlatform,
    /// The same in all of one call's requests. Retell's and Vapi's have the platform's name in front, as in `retell:abc`.
    pub id: String,
    /// This prompt request gave no id, so `id` is made up and no other request will have it.
    pub lacks_id: bool,
    /// For a tool call, where the platform gives it an id and keeps that in a retry.
    pub tool_call_id: Option<String>,
    /// The agent's id on the platform.
    pub agent_id: Option<String>,
    /// Such as `voice`.
    pub channel: Option<String>,
    /// Whether the business placed the call.
    pub outbound: bool,
    /// The number that rang the business, or that the business rang.
    pub customer_number: Option<String>,
    /// The other of the two numbers.
    pub business_number: Option<String>,
}

impl CallInfo {
    pub(crate) fn of(platform: VoicePlatform, call: PlatformCall) -> Self {
        Self {
            platform,
            lacks_id: call.id.is_none(),
            id: platform.call_id(&call.id.unwrap_or_else(random_id)),
            tool_call_id: None,
            agent_id: call.agent_id,
            channel: None,
            outbound: call.outbound,
            customer_number: call.customer_number,
            business_number: call.business_number,
        }
    }

    /// Whether each of the call's tool calls says who is on the line.
    pub fn tools_get_numbers(&self) -> bool {
        self.platform != VoicePlatform::Orbitali
    }

    /// The customer's number, if it came in international form and names someone. Reading any other
    /// form takes the business's country.
    pub fn international_customer_number(&self) -> Option<String> {
        let number = self.customer_number.as_deref()?.trim();
        let digits = number
            .strip_prefix('+')
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        let possible = (7..=15).contains(&digits.len()) && !digits.starts_with('0');
        (possible && !is_withheld(digits)).then(|| number.to_owned())
    }
}
