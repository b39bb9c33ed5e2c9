//! The last check on whatever the model may say aloud.

use std::ops::RangeInclusive;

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

/// The first four digits and the lengths of the cards that each network issues. One in ten of all numbers
/// passes the Luhn check, and every phone's IMEI does, so that check alone says little.
const CARD_NETWORKS: &[(RangeInclusive<u32>, &[usize])] = &[
    (2200..=2205, &[16, 17, 18, 19]), // Mir, BORICA
    (2221..=2720, &[16]),             // Mastercard
    (3000..=3059, &[14, 16, 19]),     // Diners Club
    (3095..=3095, &[14, 16, 19]),     // Diners Club
    (3400..=3499, &[15]),             // American Express
    (3528..=3589, &[16, 17, 18, 19]), // JCB
    (3600..=3699, &[14, 16, 19]),     // Diners Club
    (3700..=3799, &[15]),             // American Express
    (3800..=3999, &[14, 16, 19]),     // Diners Club, Hipercard
    (4000..=4999, &[13, 16, 19]),     // Visa
    (5000..=5099, &[16, 17, 18, 19]), // Maestro, Dankort, Elo, Verve
    (5100..=5599, &[16]),             // Mastercard
    (5600..=5899, &[16, 17, 18, 19]), // Maestro
    (6000..=6799, &[16, 17, 18, 19]), // Discover, UnionPay, RuPay, Maestro
    (8100..=8299, &[16, 17, 18, 19]), // UnionPay, RuPay
    (9792..=9792, &[16]),             // Troy
];
const SHORTEST_CARD: usize = 13;
const LONGEST_CARD: usize = 19;
/// What may stand between two groups of a card's digits. The longest comes first.
const GROUP_SEPARATORS: &[&str] = &[" - ", " ", "-", ".", "\u{a0}", "\u{202f}", "\u{2013}"];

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

    /// Whether `text` would lose a card number: one with a network's prefix and length that passes the Luhn check.
    pub fn finds_card_number(text: &str) -> bool {
        without_cards(text) != text
    }

    /// Cleans `value` in place, at any depth.
    pub fn clean(&self, value: &mut Value) {
        self.clean_at(value, "", false);
    }

    /// `allow` exempts a field from the two guesses, but never from the check for known secrets.
    fn clean_at(&self, value: &mut Value, path: &str, allowed: bool) {
        match value {
            Value::Object(fields) => fields.retain(|name, field| {
                let path = if path.is_empty() {
                    name.clone()
                } else {
                    format!("{path}.{name}")
                };
                let listed = |entry: &String| {
                    entry == name || entry.replace("[]", "").trim_start_matches('.') == path
                };
                let allowed = allowed || self.allow.iter().any(listed);
                self.clean_at(field, &path, allowed);
                (allowed || !is_credential(name)) && self.clean_text(name, allowed) == *name
            }),
            Value::Array(items) => items
                .iter_mut()
                .for_each(|item| self.clean_at(item, path, allowed)),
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
        let text = self.secrets.iter().fold(text.to_owned(), |text, secret| {
            text.replace(secret.expose_secret(), REMOVED)
        });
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
    spaced
        .split(' ')
        .any(|word| CREDENTIAL_WORDS.contains(&word))
        || CREDENTIAL_PARTS.iter().any(|part| joined.contains(part))
}

fn without_cards(text: &str) -> String {
    let bytes = text.as_bytes();
    let mut clean = String::new();
    let mut copied = 0;
    let mut at = 0;
    while at < bytes.len() {
        // After a plus sign, it is a phone number.
        let starts_number = at == 0 || !matches!(bytes[at - 1], b'0'..=b'9' | b'+');
        let card = if starts_number {
            card_length(&bytes[at..])
        } else {
            None
        };
        match card {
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

/// The length in bytes of the card number that `text` begins with.
fn card_length(text: &[u8]) -> Option<usize> {
    let mut digits = Vec::new();
    let mut length = 0;
    let mut found = None;
    loop {
        let group = text[length..]
            .iter()
            .take(LONGEST_CARD + 1)
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        // No card is printed in pairs of digits, but dates are.
        if group == 0 || group == 2 || digits.len() + group > LONGEST_CARD {
            return found;
        }
        // A long run is a whole number, and a quantity beside it is another. Only UnionPay prints 6 and 13.
        let is_whole_number = group >= SHORTEST_CARD;
        if is_whole_number && !matches!(digits.len(), 0 | 6) {
            return found;
        }
        digits.extend(
            text[length..length + group]
                .iter()
                .map(|byte| u32::from(byte - b'0')),
        );
        length += group;
        if is_card_number(&digits) {
            found = Some(length);
        }
        match GROUP_SEPARATORS
            .iter()
            .find(|separator| text[length..].starts_with(separator.as_bytes()))
        {
            Some(separator) if !is_whole_number => length += separator.len(),
            _ => return found,
        }
    }
}

fn is_card_number(digits: &[u32]) -> bool {
    let prefix = digits
        .iter()
        .take(4)
        .fold(0, |number, digit| number * 10 + digit);
    let is_issued = CARD_NETWORKS
        .iter()
        .any(|(prefixes, lengths)| prefixes.contains(&prefix) && lengths.contains(&digits.len()));
    let weighted = digits
        .iter()
        .rev()
        .enumerate()
        .map(|(at, digit)| digit << (at % 2));
    is_issued && weighted.map(|value| value / 10 + value % 10).sum::<u32>() % 10 == 0
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn clean(mut value: Value, allow: &[&str]) -> Value {
        let allow: Vec<_> = allow.iter().map(|path| (*path).to_owned()).collect();
        Guard {
            secrets: vec!["s3cret-value".into()],
            allow: &allow,
        }
        .clean(&mut value);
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
            assert_eq!(
                clean(json!(format!("é paid by {card} 12/29.")), &[]),
                "é paid by [removed] 12/29."
            );
        }
        assert_eq!(
            clean(json!([4_111_111_111_111_111_u64]), &[]),
            json!(["[removed]"])
        );
        for other in [
            "4111111111111112",
            "+4222222222222",
            "2026-05-14 2026-05-13",
            "1778760000007",
            "4829157360",
        ] {
            assert_eq!(clean(json!(other), &[]), other);
        }
    }

    #[test]
    fn an_allowed_field_keeps_all_but_known_secrets() {
        let dirty = json!({ "parcels": [{ "tracking": "4111111111111111", "pin": "s3cret-value!" }], "s3cret-value": 1 });
        let expected =
            json!({ "parcels": [{ "tracking": "4111111111111111", "pin": "[removed]!" }] });
        assert_eq!(clean(dirty, &["parcels[].tracking", "pin"]), expected);
    }
}
