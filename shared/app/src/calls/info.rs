use orbit_hooks_protocol::orbitali::is_withheld;

/// What a voice platform says of a call. A call from a browser has no numbers, and Orbitali sends them only
/// with the prompt request.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct CallInfo {
    /// The same in all of one call's requests.
    pub id: String,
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
