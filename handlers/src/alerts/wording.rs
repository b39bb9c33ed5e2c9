//! An alert's words.

use crate::{config::Agent, messages::Message, speech::one_line};

const NAME_CHARS: usize = 60;
const MESSAGE_CHARS: usize = 160;

/// What a caller said comes last and in quotes, so that it cannot pass for ours.
pub(super) fn words(agent: &Agent, message: &Message) -> String {
    let name = message
        .name
        .as_deref()
        .map_or("a caller with no name".into(), |it| {
            one_line(it, NAME_CHARS)
        });
    let number = message
        .phone()
        .map_or("no number to ring", |it| it.as_str());
    let mut start = one_line(&message.message, MESSAGE_CHARS);
    if message.message.chars().count() > MESSAGE_CHARS {
        start += "...";
    }
    let what = if message.urgent {
        "urgent message"
    } else {
        "message"
    };
    format!(
        "{}: {what} from {name}, {number}. Reply to take it. \"{start}\"",
        one_line(&agent.name, NAME_CHARS)
    )
}
