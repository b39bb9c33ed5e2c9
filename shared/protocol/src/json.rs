//! Reads JSON as the vendors' JavaScript writes it.

use std::borrow::Cow;

use serde_json::Value;

use crate::Invalid;

/// Parses a body. Nesting deeper than 127 levels is refused.
pub fn parse(body: &[u8]) -> Result<Value, Invalid> {
    serde_json::from_str(&text(body)?).map_err(|_| Invalid::Json)
}

/// The body as text, with each escaped lone surrogate replaced by U+FFFD.
///
/// JavaScript writes one when it cuts a string in the middle of an emoji. Rust strings cannot hold
/// it, and refusing the body would lose the event.
pub(crate) fn text(body: &[u8]) -> Result<Cow<'_, str>, Invalid> {
    let original = str::from_utf8(body).map_err(|_| Invalid::Json)?;
    let unit_at = |at: usize| {
        let digits = original.get(at..at + 6)?.strip_prefix("\\u")?;
        u16::from_str_radix(digits, 16).ok()
    };
    let mut text = Cow::Borrowed(original);
    let mut at = 0;
    while let Some(offset) = body.get(at..).and_then(|rest| rest.iter().position(|&b| b == b'\\')) {
        at += offset;
        at += match (unit_at(at), unit_at(at + 6)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => 12,
            (Some(0xD800..=0xDFFF), _) => {
                text.to_mut().replace_range(at..at + 6, "\\ufffd");
                6
            }
            _ => 2,
        };
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_an_emoji_is_replaced_and_a_whole_one_kept() {
        let parsed = parse(br#"["hi \ud83d", "\ud83d\ude42", "\ude42x", "\\ud83d"]"#).unwrap();
        assert_eq!(parsed, serde_json::json!(["hi \u{fffd}", "🙂", "\u{fffd}x", "\\ud83d"]));
    }

    #[test]
    fn refuses_what_is_not_json() {
        for body in [&b""[..], b"{", b"\"\xff\"", b"\\", &[b'['; 100_000]] {
            assert_eq!(parse(body), Err(Invalid::Json));
        }
    }
}
