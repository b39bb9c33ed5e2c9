//! The last check on whatever the model may say aloud.

use secrecy::{ExposeSecret, SecretString};
use serde_json::Value;

use crate::secrets::Vault;

const REMOVED: &str = "[removed]";

/// A field is dropped if one of its name's words is in the first list, or the name holds one from
/// the second.
const CREDENTIAL_WORDS: &[&str] = &[
    "auth",
    "authorization",
    "bearer",
    "cookie",
    "cookies",
    "cvc",
    "cvv",
    "iban",
    "jwt",
    "otp",
    "pan",
    "passcode",
    "passwd",
    "pin",
    "pwd",
    "secret",
    "secrets",
    "ssn",
    "token",
    "tokens",
];
const CREDENTIAL_PARTS: &[&str] = &[
    "accesskey",
    "accesstoken",
    "accountnumber",
    "apikey",
    "authtoken",
    "cardnumber",
    "clientsecret",
    "credential",
    "passphrase",
    "password",
    "privatekey",
    "refreshtoken",
    "routingnumber",
    "secretkey",
    "securitycode",
    "sessionid",
    "signingkey",
];

/// Removes secrets, card numbers and fields that are named like credentials.
pub struct Guard<'a> {
    secrets: Vec<SecretString>,
    allow: &'a [String],
}

impl<'a> Guard<'a> {
    pub(crate) fn new(vault: &Vault, allow: &'a [String]) -> Self {
        let mut secrets = vault.loaded();
        // A very short one would match ordinary text. One may hold another, so the longest go first.
        secrets.retain(|secret| secret.expose_secret().len() >= 6);
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.expose_secret().len()));
        Self { secrets, allow }
    }

    /// Whether a field of this name is dropped, unless it is allowed.
    pub fn drops_field(name: &str) -> bool {
        is_credential(name)
    }

    /// Cleans `value` in place, at any depth.
    pub fn clean(&self, value: &mut Value) {
        self.clean_at(value, "", false);
    }

    /// `allow` exempts a field from the two guesses, but never from the check for known secrets.
    fn clean_at(&self, value: &mut Value, path: &str, allowed: bool) {
        match value {
            Value::Object(fields) => fields.retain(|name, field| {
                let path = if path.is_empty() { name.clone() } else { format!("{path}.{name}") };
                let listed =
                    |entry: &String| entry == name || entry.replace("[]", "").trim_start_matches('.') == path;
                let allowed = allowed || self.allow.iter().any(listed);
                self.clean_at(field, &path, allowed);
                (allowed || !is_credential(name)) && self.clean_text(name, allowed) == *name
            }),
            Value::Array(items) => items.iter_mut().for_each(|item| self.clean_at(item, path, allowed)),
            Value::String(text) => *text = self.clean_text(text, allowed),
            Value::Number(number) => {
                let text = number.to_string();
                if self.clean_text(&text, allowed || number.is_f64()) != text {
                    *value = REMOVED.into();
                }
            }
            _ => {}
        }
    }

    pub(crate) fn clean_text(&self, text: &str, allowed: bool) -> String {
        let text = self
            .secrets
            .iter()
            .fold(text.to_owned(), |text, secret| text.replace(secret.expose_secret(), REMOVED));
        if allowed { text } else { without_cards(&text) }
    }
}

fn is_credential(name: &str) -> bool {
    let mut spaced = String::new();
    let mut after_lower = false;
    for character in name.chars() {
        if !character.is_ascii_alphabetic() || after_lower && character.is_ascii_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(Some(character.to_ascii_lowercase()).filter(char::is_ascii_alphabetic));
        after_lower = character.is_ascii_lowercase();
    }
    let joined = spaced.replace(' ', "");
    spaced.split(' ').any(|word| CREDENTIAL_WORDS.contains(&word))
        || CREDENTIAL_PARTS.iter().any(|part| joined.contains(part))
}

fn without_cards(text: &str) -> String {
    let bytes = text.as_bytes();
    let (mut clean, mut copied, mut at) = (String::new(), 0, 0);
    while at < bytes.len() {
        // After a plus sign, it is a phone number.
        let starts_number = at == 0 || !matches!(bytes[at - 1], b'0'..=b'9' | b'+');
        match card_length(&bytes[at..]).filter(|_| starts_number) {
            Some(length) => {
                clean += &text[copied..at];
                clean += REMOVED;
                at += length;
                copied = at;
            }
            None => at += 1,
        }
    }
    clean + &text[copied..]
}

/// The length of the card number that `text` begins with: 13 to 19 digits that pass the Luhn check.
fn card_length(text: &[u8]) -> Option<usize> {
    if !matches!(text.first(), Some(b'2'..=b'6')) {
        return None;
    }
    let (mut digits, mut length, mut found) = (Vec::new(), 0, None);
    loop {
        let group = text[length..].iter().take(20).take_while(|byte| byte.is_ascii_digit()).count();
        digits.extend(text[length..length + group].iter().map(|byte| u32::from(byte - b'0')));
        length += group;
        // No card is printed in pairs of digits, but dates are.
        if group == 0 || group == 2 || digits.len() > 19 {
            return found;
        }
        let weighted = digits.iter().rev().enumerate().map(|(at, digit)| digit << (at % 2));
        if digits.len() >= 13 && weighted.map(|value| value / 10 + value % 10).sum::<u32>() % 10 == 0 {
            found = Some(length);
        }
        match text.get(length) {
            Some(b' ' | b'-' | b'.') => length += 1,
            _ => return found,
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn clean(mut value: Value, allow: &[&str]) -> Value {
        let allow: Vec<_> = allow.iter().map(|path| (*path).to_owned()).collect();
        Guard { secrets: vec!["s3cret-value".into()], allow: &allow }.clean(&mut value);
        value
    }

    #[test]
    fn credential_like_fields_go_at_any_depth() {
        let dirty = json!({
            "accessToken": 1, "API_KEY": 1, "x-auth": 1, "secretary": "Jo", "shipping": "fast", "author": "Al",
            "items": [{ "userPassword": 1, "cvv2": 1, "name": "pin cushion" }],
        });
        let expected = json!({ "secretary": "Jo", "shipping": "fast", "author": "Al", "items": [{ "name": "pin cushion" }] });
        assert_eq!(clean(dirty, &[]), expected);
    }

    #[test]
    fn card_numbers_go_and_other_numbers_stay() {
        for card in [
            "4111111111111111",
            "4111 1111 1111 1111",
            "3782-822463-10005",
            "4 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1",
        ] {
            assert_eq!(clean(json!(format!("é paid by {card} 12/29.")), &[]), "é paid by [removed] 12/29.");
        }
        assert_eq!(clean(json!([4_111_111_111_111_111_u64]), &[]), json!(["[removed]"]));
        for other in
            ["4111111111111112", "+4222222222222", "2026-05-14 2026-05-13", "1778760000007", "4829157360"]
        {
            assert_eq!(clean(json!(other), &[]), other);
        }
    }

    #[test]
    fn an_allowed_field_keeps_all_but_known_secrets() {
        let dirty = json!({ "parcels": [{ "tracking": "4111111111111111", "pin": "s3cret-value!" }], "s3cret-value": 1 });
        let expected = json!({ "parcels": [{ "tracking": "4111111111111111", "pin": "[removed]!" }] });
        assert_eq!(clean(dirty, &["parcels[].tracking", "pin"]), expected);
    }
}
