//! Any words are read as a date, a time, a number or a name, or refused.
#![no_main]

use orbit_hooks_handlers::{
    Country,
    Language::*,
    Phone,
    speech::{names, when},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    for language in [En, Es, Fr, De, It, Pt] {
        when::date_in(language, text, jiff::civil::date(2028, 2, 29));
    }
    assert!(when::times(text).len() <= 2);
    assert!(
        names::first_name(&names::first_name_first(text))
            .is_none_or(|name| name.chars().count() <= 30)
    );
    for country in ["US", "DE", "BR", "MX"].map(|code| Country::try_from(code.to_owned()).ok()) {
        if let Some(phone) = Phone::parse(text, country) {
            assert!(phone.spellings().contains(&phone) && !phone.written_in(country).is_empty());
        }
    }
});
