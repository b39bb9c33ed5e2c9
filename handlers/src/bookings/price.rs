//! Reads a service's price, where that is one plain amount.

use icu_properties::{CodePointMapData, props::GeneralCategory};
use iso_currency::Currency;
use serde_json::Value;

/// So that no month's sum can overflow.
const MAX_DIGITS: usize = 10;

/// A sign such as `$` or `R$`, or a code such as `EUR`.
fn is_currency(text: &str) -> bool {
    let is_sign =
        |it| CodePointMapData::<GeneralCategory>::new().get(it) == GeneralCategory::CurrencySymbol;
    let sign = text.trim_start_matches(|it: char| it.is_ascii_uppercase());
    let letters = text.len() - sign.len();
    match sign.chars().collect::<Vec<_>>()[..] {
        [] => Currency::from_code(text).is_some(),
        [sign] if is_sign(sign) => letters <= 2,
        _ => ["kr", "zł", "Kč"].contains(&text),
    }
}

/// One or two digits after the last mark are decimals. Any other mark must part thousands.
fn hundredths(digits: &str) -> Option<i64> {
    let (whole, decimals) = match digits.rsplit_once(['.', ',']) {
        Some((whole, decimals)) if decimals.len() <= 2 => (whole, decimals),
        _ => (digits, ""),
    };
    let groups: Vec<_> = whole.split(['.', ',', ' ', '\u{a0}', '\'']).collect();
    let is_first_group = groups[0].len() <= 3 && !groups[0].starts_with('0');
    let is_grouped =
        groups.len() == 1 || is_first_group && groups[1..].iter().all(|it| it.len() == 3);
    let whole = groups.concat();
    if !is_grouped || whole.len() > MAX_DIGITS {
        return None;
    }
    format!("{whole}{decimals:0<2}").parse().ok()
}

/// Its currency, which may be empty, and its amount in hundredths. `None` for such as "from $90" or "$40 an hour".
pub(super) fn plain_price(price: &Value) -> Option<(String, i64)> {
    let text = match price {
        Value::String(text) => text.clone(),
        Value::Number(number) => format!("{:.2}", number.as_f64()?),
        _ => return None,
    };
    let first = text.find(|it: char| it.is_ascii_digit())?;
    let last = text.rfind(|it: char| it.is_ascii_digit())?;
    let around = [text[..first].trim(), text[last + 1..].trim()];
    if !around.iter().all(|it| it.is_empty() || is_currency(it)) {
        return None;
    }
    let currency = around
        .into_iter()
        .find(|it| !it.is_empty())
        .unwrap_or_default();
    let digits = &text[first..=last];
    // In dinars, 1.500 is one and a half, and a sum of hundredths has no room for a third decimal.
    let has_thousandths = Currency::from_code(currency).and_then(Currency::exponent) == Some(3);
    let digits = match digits.rsplit_once(['.', ',']) {
        Some((_, decimals)) if has_thousandths && decimals.len() == 3 => {
            digits.strip_suffix('0')?
        }
        _ => digits,
    };
    Some((currency.into(), hundredths(digits)?))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_one_plain_amount_is_a_price() {
        for (price, currency, amount) in [
            (json!(90), "", 9000),
            (json!(12.5), "", 1250),
            (json!("$90"), "$", 9000),
            (json!(" £1,200.5 "), "£", 120_050),
            (json!("1.200,50 €"), "€", 120_050),
            (json!("R$ 45"), "R$", 4500),
            (json!("$90 USD"), "$", 9000),
            (json!("CHF 1'200"), "CHF", 120_000),
            (json!("KWD 1.500"), "KWD", 150),
        ] {
            assert_eq!(
                plain_price(&price),
                Some((currency.into(), amount)),
                "{price}"
            );
        }
        for text in [
            "from $90",
            "$40/hour",
            "$40-60",
            "$40 or $60",
            "90+",
            "free",
            "-5",
            "$1,20,0",
            "40 60",
            "10%",
            "$0.125",
            "TBD 90",
            "90 MIN",
            "KWD 1.125",
            "$99999999999",
        ] {
            assert_eq!(plain_price(&text.into()), None, "{text}");
        }
    }
}
