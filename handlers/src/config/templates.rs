use std::borrow::Cow;

use super::locale::{say_date, say_time};
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value, value::ValueKind};

/// Jinja as every template here sees it. A value that is missing prints as nothing, because a gap
/// in a prompt is better than no prompt; `check` catches misspelt names beforehand.
pub(crate) fn environment() -> Environment<'static> {
    let mut environment = Environment::new();
    // Debug information would copy callers' data into error messages.
    environment.set_debug(false);
    environment.set_undefined_behavior(UndefinedBehavior::Chainable);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment.add_filter("say_date", say_date);
    environment.add_filter("say_time", say_time);
    environment.set_formatter(|output, _, value| Ok(output.write_str(&print_value(value))?));
    environment
}

/// The text that `{{ value }}` gives.
pub(crate) fn print_value(value: &Value) -> Cow<'_, str> {
    match (value.kind(), value.as_str()) {
        (ValueKind::Undefined | ValueKind::None, _) => "".into(),
        (ValueKind::Bool, _) => value.is_true().to_string().into(),
        (_, Some(text)) => text.into(),
        _ => value.to_string().into(),
    }
}
