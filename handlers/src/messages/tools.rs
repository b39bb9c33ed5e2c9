//! The tool that takes a message for the front desk.

use orbit_hooks_app::{
    App, Call, Context, Tool, ToolError, ToolResult,
    hooks::{Guard, TABLE_ONLY, ToolSpec},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    bookings::callback,
    calls::{ConfiguredCall, with_config},
    feature::BUILT_IN,
    speech::names,
};

const MAX_CHARS: usize = 1000;
const CARD_REMOVED: &str = "A card number was removed from the message, and the rest was kept. \
    Tell the caller that the staff will not see that number.";

/// An alert goes after this answer, and may reach nobody.
const ONLY_SAVED: &str =
    "The message is saved and marked as urgent. Say only that, and promise no time for an answer.";

/// `take_message`.
pub(crate) fn message_tools(app: App) -> App {
    with_config(app, |app, _| app).tool::<TakeMessage>()
}

/// The same tool, without its code.
pub(crate) fn specs() -> Vec<ToolSpec> {
    vec![ToolSpec::of::<TakeMessage>()]
}

/// Leave a message for the staff, when you cannot help the caller yourself. Read it back to them first.
/// Repeating it never leaves a second copy.
#[derive(Deserialize, JsonSchema)]
struct TakeMessage {
    /// What the caller wants passed on, in at most 1,000 characters.
    message: String,
    /// The caller's name.
    name: Option<String>,
    /// A number to call back, only if the caller gives one.
    phone: Option<String>,
    /// True if the caller says that it cannot wait.
    urgent: Option<bool>,
}

impl Tool for TakeMessage {
    const NAME: &str = "take_message";
    const WRITES: bool = true;
    const TAGS: &[&str] = &[TABLE_ONLY, BUILT_IN];

    async fn run(self, call: Call) -> ToolResult {
        let words = cleaned(&call, &self.message);
        if !(1..=MAX_CHARS).contains(&words.chars().count()) {
            return Err(ToolError::invalid(
                "message must hold 1 to 1,000 characters. Shorten it, then try again.",
            ));
        }
        let given_name = self.name.as_deref().unwrap_or_default();
        let name = names::full_name(&cleaned(&call, given_name));
        let had_card = [self.message.as_str(), given_name]
            .iter()
            .any(|text| Guard::finds_card_number(&names::one_line(text, usize::MAX)));

        let mut call = call.active()?;
        let phone = callback(call.agent(), self.phone.as_deref())?;
        if !call
            .take_message(
                &words,
                name.as_deref(),
                phone.as_ref(),
                self.urgent == Some(true),
            )
            .await?
        {
            return Ok(json!({
                "taken": false,
                "message": "This call cannot leave another message. Say that the staff have the earlier ones.",
            }));
        }
        let mut answer =
            json!({ "taken": true, "has_number": phone.is_some() || call.number().is_some() });
        let mut advice = Vec::new();
        if had_card {
            answer["card_removed"] = true.into();
            advice.push(CARD_REMOVED);
        }
        if self.urgent == Some(true) {
            advice.push(ONLY_SAVED);
        }
        if !advice.is_empty() {
            answer["message"] = advice.join(" ").into();
        }
        Ok(answer)
    }
}

/// One line that has passed the guard. A card number that a caller reads out must not end up in a chat channel.
pub(crate) fn cleaned(context: &Context, text: &str) -> String {
    let mut line = Value::from(names::one_line(text, usize::MAX));
    context.guard(&[]).clean(&mut line);
    line.as_str().unwrap_or_default().to_owned()
}
