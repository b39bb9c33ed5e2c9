//! Dates and times as callers of each language say them, and as people write them in digits.

use jiff::{ToSpan, civil::Date};
use orbit_hooks_handlers::{
    Language::{self, De, En, Es, Fr, It, Pt},
    speech::when,
};

use super::*;

const MONDAY: Date = Date::constant(2027, 3, 1);

fn read(language: Language, text: &str) -> Option<String> {
    when::date_in(language, text, MONDAY).map(|date| date.to_string())
}

/// Each of the phrases, which `|` separates, must be read as `expected`.
#[track_caller]
fn assert_read(phrases: &[(Language, &str)], expected: Option<&str>) {
    for (language, phrases) in phrases {
        for phrase in phrases.split('|') {
            assert_eq!(read(*language, phrase).as_deref(), expected, "{phrase}");
        }
    }
}

#[test]
fn this_morning_is_today() {
    let phrases = [
        (En, "this morning|This afternoon|today in the morning"),
        (
            De,
            "diesen Morgen|heute Morgen|heute früh|heute am Morgen|heute Vormittag",
        ),
        (
            Es,
            "esta mañana|Esta manana|hoy por la mañana|hoy en la mañana",
        ),
        (Fr, "ce matin|cet après-midi"),
        (It, "stamattina|stamani|questa mattina"),
        (Pt, "esta manhã|hoje de manhã|hoje pela manhã"),
    ];
    assert_read(&phrases, Some("2027-03-01"));
}

#[test]
fn a_morning_with_no_day_is_refused() {
    let phrases = [
        (En, "morning|in the morning|next morning"),
        (
            De,
            "am Morgen|der Morgen|den Morgen|morgens|am nächsten Morgen|gestern Morgen|jeden Morgen",
        ),
        (
            Es,
            "por la mañana|la mañana|de mañana|en la mañana|ayer por la mañana",
        ),
        (Fr, "le matin|au matin"),
        (It, "di mattina|mattina"),
        (Pt, "de manhã|a manhã|pela manhã"),
    ];
    assert_read(&phrases, None);
}

#[test]
fn a_morning_beside_a_day_is_that_day() {
    let tomorrow = [
        (En, "tomorrow morning"),
        (
            De,
            "morgen|Morgen| morgen.|morgen früh|morgen Vormittag|morgen am Morgen|für morgen",
        ),
        (
            Es,
            "mañana|¿Mañana?|mañana por la mañana|mañana de mañana|el día de mañana|para mañana",
        ),
        (Fr, "demain matin"),
        (It, "domattina|domani mattina"),
        (Pt, "amanhã de manhã|amanhã cedo"),
    ];
    assert_read(&tomorrow, Some("2027-03-02"));
    let wednesday = [
        (En, "Wednesday morning|the morning of 3 March"),
        (
            De,
            "Mittwoch Morgen|am Mittwoch früh|übermorgen früh|am Morgen des 3. März",
        ),
        (
            Es,
            "el miércoles por la mañana|pasado mañana|pasado mañana por la mañana|la mañana del 3 de marzo",
        ),
        (Fr, "mercredi matin|après-demain matin"),
        (It, "mercoledì mattina"),
        (Pt, "quarta-feira de manhã|depois de amanhã de manhã"),
    ];
    assert_read(&wednesday, Some("2027-03-03"));
}

#[test]
fn an_hour_and_its_minutes_never_run_together() {
    let readings = |text| {
        when::times(text)
            .into_iter()
            .map(when::time_text)
            .collect::<Vec<_>>()
            .join(" ")
    };
    for (text, expected) in [
        ("1 Uhr 5", "01:05 13:05"),
        ("12 Uhr 5", "12:05"),
        ("14 Uhr 30", "14:30"),
        ("14 Uhr", "14:00"),
        ("14.30 Uhr", "14:30"),
        ("1 o'clock 5", "01:05 13:05"),
        ("3 o'clock pm", "15:00"),
        ("1 h 5", "01:05 13:05"),
        ("20h", "20:00"),
        ("14 heures 5", "14:05"),
        ("14 horas", "14:00"),
        ("3 p. m.", "15:00"),
        ("10 30", "10:30 22:30"),
        ("1 5", ""),
        ("10 5", ""),
        ("1 Uhr 60", ""),
        ("14:30 Uhr 5", ""),
        ("halb 3", ""),
    ] {
        assert_eq!(readings(text), expected, "{text}");
    }
}

#[test]
fn digits_with_one_reading_are_that_date() {
    let phrases = [
        (
            En,
            "27/03/2027|27.03.2027|03/27/2027|27-3-2027|3/27/27|27/03/27|27-03-27|27/03|3/27|Sat, 3/27|27/03/2027, Saturday",
        ),
        (Fr, "samedi 27/03/27|le 27/03/2027|sam. 27/03"),
        (
            De,
            "27.03.2027|27. 3. 2027|Samstag, den 27.03.27|am 27.3.|27.03",
        ),
        (Es, "el sábado 27/03/2027 por la mañana"),
        (It, "sabato 27/3"),
        (Pt, "sábado, 27/03/2027"),
    ];
    assert_read(&phrases, Some("2027-03-27"));
    assert_read(
        &[
            (En, "Thursday 03/04/2027|Thursday 04/03/2027"),
            (Fr, "jeudi 04/03"),
        ],
        Some("2027-03-04"),
    );
    assert_read(&[(En, "05/05/2027|5/5")], Some("2027-05-05"));
}

#[test]
fn digits_that_may_be_a_time_or_no_real_date_are_refused() {
    // 30 October 2027 is a Saturday.
    let phrases = [
        (
            En,
            "Friday 27/03/2027|31/04/2027|13/13/2027|27/03/85|27|Saturday 10.30|Saturday 10:30|10-14",
        ),
        (De, "Samstag 10:30|Samstag 10.30|Samstag 10 30|27.03. 10:27"),
    ];
    assert_read(&phrases, None);
}

#[test]
fn digits_with_two_readings_are_refused_and_both_are_named() {
    for text in ["03/04/2027", "4.3.2027", "03/04/27", "3/4"] {
        assert_eq!(read(En, text), None, "{text}");
        assert_eq!(
            when::ambiguity(En, text, MONDAY).unwrap(),
            "Thursday 2027-03-04 or Saturday 2027-04-03"
        );
    }
    assert_eq!(
        when::ambiguity(En, "28-03-27", MONDAY).unwrap(),
        "Sunday 2027-03-28 or Monday 2028-03-27"
    );
    assert_eq!(when::ambiguity(En, "soon", MONDAY), None);
}

#[test]
fn no_date_in_digits_is_ever_read_as_another() {
    for meant in MONDAY.series(1.day()).take(365) {
        let has_one_reading = meant.day() > 12 || meant.day() == meant.month();
        for format in [
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%-d.%-m.%y",
            "%-m/%-d/%y",
            "%d/%m",
            "%-d.%-m.",
        ] {
            let text = meant.strftime(format).to_string();
            for language in [En, De] {
                assert_eq!(
                    when::date_in(language, &text, MONDAY),
                    has_one_reading.then_some(meant),
                    "{text}"
                );
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_german_caller_is_booked_when_they_meant_or_not_at_all() {
    let world = World::of(&clinic("language = 'de'")).await;
    let call = world.call(ANN).await;
    let book = |date: &str| {
        call.tool(
            "create_booking",
            json!({ "date": date, "time": "10 Uhr", "name": "Ann Lee" }),
        )
    };
    assert_eq!(code(&book("am Morgen").await), "invalid_arguments");
    assert_holds!(book("diesen Morgen").await, { "booked": true, "date": "2026-05-14", "time": "10:00" });
    assert_holds!(call.check(json!({ "date": "19.05.2026", "time": "1 Uhr 5" })).await, { "date": "2026-05-19", "time": "13:05" });
}
