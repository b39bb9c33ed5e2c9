use serde::Serialize;

/// What the agent is told before a call. On Orbitali it replaces the stored prompt, and elsewhere it fills in `{{prompt}}`.
///
/// ```
/// # use orbit_hooks_app::*;
/// let prompt = Prompt::new("You answer the phone for Acme Bikes.").and("Be brief.").greeting("Hello.");
/// ```
#[derive(Clone, Serialize)]
pub struct Prompt {
    /// The agent's instructions.
    pub prompt: String,
    /// The first thing that the agent says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub greeting: Option<String>,
}

impl Prompt {
    /// A prompt with no greeting.
    pub fn new(prompt: impl Into<String>) -> Self {
        Self {
            prompt: prompt.into(),
            greeting: None,
        }
    }

    /// Sets the greeting.
    #[must_use]
    pub fn greeting(self, greeting: impl Into<String>) -> Self {
        Self {
            greeting: Some(greeting.into()),
            ..self
        }
    }

    /// Adds a paragraph to the instructions.
    #[must_use]
    pub fn and(self, paragraph: impl AsRef<str>) -> Self {
        Self {
            prompt: format!("{}\n\n{}", self.prompt, paragraph.as_ref()),
            ..self
        }
    }

    /// The last resort, so that a caller is not left in silence.
    pub fn apology(business: &str) -> Self {
        Self::new(format!(
            "You answer the phone for {business}. Your instructions could not be loaded. Apologise, and offer to \
             transfer the caller to a person. In an emergency, tell them to call the emergency services."
        ))
    }
}
