//! `say_date` and `say_time` write for the business's language and country.

use orbit_hooks_handlers::{prompts::preview, texts};

use super::*;

fn business(country: &str, language: &str, more: &str) -> String {
    format!(
        "[agents.a]\nname = 'A'\ntime_zone = 'Europe/Paris'\nprompt = 'prompts/facts.md'\n\
         country = '{country}'\nlanguage = '{language}'\n{more}"
    )
}

#[test]
fn a_date_and_a_time_read_as_a_local_would_write_them() {
    let prompt = "{{ '2027-03-02' | say_date }}, {{ '14:30' | say_time }}, {{ '2027-03-01T23:05:00Z' | say_time }}";
    for (country, language, expected) in [
        ("GB", "en", "Tuesday 2 March, 2:30 pm, 12:05 am"),
        ("US", "en", "Tuesday, March 2, 2:30 PM, 12:05 AM"),
        ("DE", "de", "Dienstag, 2. März, 14:30, 00:05"),
        ("FR", "fr", "mardi 2 mars, 14:30, 00:05"),
        ("ES", "es", "martes 2 de marzo, 14:30, 00:05"),
        ("IT", "it", "martedì 2 marzo, 14:30, 00:05"),
        ("BR", "pt", "terça, 2 de março, 14:30, 00:05"),
    ] {
        let config = config(&business(country, language, ""), Some(prompt));
        let said = preview(&config, &config.agents["a"], NOW.parse().unwrap(), false).unwrap();
        assert_eq!(said.prompt, expected);
    }
}

#[test]
fn a_text_has_them_too_and_what_is_no_date_stays_as_it_is() {
    let template = "{{ booking.date | say_date }} {{ booking.time | say_time }} {{ booking.night_of | say_date }}{{ 'soon' | say_time }}";
    let config = config(
        &business("GB", "en", &format!("texts.booked = \"{template}\"")),
        None,
    );
    assert_eq!(
        texts::preview(&config.agents["a"]),
        [("booked", "Wednesday 22 September 10:30 am soon".into())]
    );
}
