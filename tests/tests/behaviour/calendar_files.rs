//! What an iCalendar file means, for a business in New York in March 2026. Its clocks change on the 8th.

use jiff::tz::TimeZone;
use orbit_hooks_handlers::calendars::{IcsReader, Snapshot};

use super::*;

fn read(text: &str) -> Result<Snapshot, String> {
    let window = "2026-03-01T05:00Z".parse().unwrap().."2026-04-01T04:00Z".parse().unwrap();
    let mut reader =
        IcsReader::new(window, TimeZone::get("America/New_York").unwrap(), Some("lee@example.com".into()));
    reader.read(text).and_then(|()| reader.finish())
}

/// Each event is its lines with `|` between them. They share one UID.
fn file(events: &[&str]) -> String {
    let events: String =
        events.iter().map(|lines| format!("BEGIN:VEVENT|UID:one|{lines}|END:VEVENT|")).collect();
    format!("BEGIN:VCALENDAR|VERSION:2.0|{events}END:VCALENDAR|").replace('|', "\r\n")
}

/// As day and hour in UTC.
fn busy(text: &str) -> String {
    let times = read(text)
        .unwrap()
        .busy
        .into_iter()
        .map(|it| format!("{}-{}", it.start.strftime("%d.%H"), it.end.strftime("%d.%H")));
    times.collect::<Vec<_>>().join(" ")
}

const WEEKLY: &str = "DTSTART;TZID=America/New_York:20260302T090000|DURATION:PT1H|RRULE:FREQ=WEEKLY;COUNT=3";
const HOUR: &str = "DTSTART:20260302T140000Z|DTEND:20260302T150000Z";

#[test]
fn a_series_keeps_its_wall_time_and_follows_its_exceptions() {
    let second = "RECURRENCE-ID:20260309T130000Z|DTSTART:20260310T170000Z|DURATION:PT2H";
    for (events, expected) in [
        (&[WEEKLY][..], "02.14-02.15 09.13-09.14 16.13-16.14"),
        (&[&format!("{WEEKLY}|EXDATE;TZID=America/New_York:20260302T090000,20260316T090000")], "09.13-09.14"),
        (
            &[&format!("{WEEKLY}|EXDATE;VALUE=DATE:20260309|RDATE:20260320T100000Z")],
            "02.14-02.15 16.13-16.14 20.10-20.11",
        ),
        (&[second, WEEKLY], "02.14-02.15 10.17-10.19 16.13-16.14"),
        (&[WEEKLY, &format!("{second}|STATUS:CANCELLED")], "02.14-02.15 16.13-16.14"),
        (&[WEEKLY, &second.replace("-ID", "-ID;RANGE=THISANDFUTURE")], "02.14-02.15 10.17-10.19 17.17-17.19"),
        (&[&WEEKLY.replace("COUNT=3", "UNTIL=20260309")], "02.14-02.15 09.13-09.14"),
        (&["DTSTART:19900126T120000Z|DURATION:PT1H|RRULE:FREQ=MONTHLY;BYDAY=-1FR"], "27.12-27.13"),
    ] {
        assert_eq!(busy(&file(events)), expected, "{events:?}");
    }
}

#[test]
fn whole_days_floating_times_and_windows_zones_fall_where_their_owner_sees_them() {
    for (event, expected) in [
        ("DTSTART;VALUE=DATE:20260308", "08.05-09.04"),
        ("DTSTART;VALUE=DATE:20260227|DTEND;VALUE=DATE:20260303", "27.05-03.05"),
        ("DTSTART:20260310T090000|DTEND:20260310T100000", "10.13-10.14"),
        ("DTSTART:20260310T100000|DTEND:20260310T090000", "10.13-10.14"),
        ("DTSTART;TZID=W. Europe Standard Time:20260330T090000|DURATION:PT1H", "30.07-30.08"),
        ("DTSTART;TZID=America/New_York:20260308T023000|DURATION:PT1H", "08.07-08.08"),
    ] {
        assert_eq!(busy(&file(&[event])), expected, "{event}");
    }
}

#[test]
fn what_is_free_cancelled_or_declined_is_not_busy() {
    for (line, is_busy) in [
        ("TRANSP:TRANSPARENT", false),
        ("STATUS:CANCELLED", false),
        ("X-MICROSOFT-CDO-BUSYSTATUS:FREE", false),
        ("ATTENDEE;PARTSTAT=DECLINED:mailto:Lee@example.com", false),
        ("ATTENDEE;PARTSTAT=DECLINED:mailto:kim@example.com", true),
        ("STATUS:TENTATIVE", true),
    ] {
        assert_eq!(!busy(&file(&[&format!("{HOUR}|{line}")])).is_empty(), is_busy, "{line}");
    }
    assert_eq!(busy(&file(&[HOUR]).replace("UID:one", "UID:orbithooks4829157360g0@orbit-hooks")), "");
}

#[test]
fn one_bad_event_is_reported_without_its_words_and_a_bad_file_is_never_an_empty_calendar() {
    for bad in [
        "SUMMARY:Secret|DTSTART:soon",
        "SUMMARY:Secret|DTSTART:20260302T140000Z|DURATION:PT1S|RRULE:FREQ=SECONDLY",
    ] {
        let snapshot = read(&file(&[bad, HOUR]).replacen("UID:one", "UID:two", 1)).unwrap();
        assert!(
            snapshot.busy.len() == 1
                && snapshot.unreadable.len() == 1
                && !snapshot.unreadable[0].contains("Secret"),
            "{bad}"
        );
    }
    assert_contains!(read("<html>Sign in</html>").err().unwrap(), "not an iCalendar file");
    assert_contains!(read(&file(&[HOUR]).replace("END:VCALENDAR", "")).err().unwrap(), "cut short");
}

#[test]
fn spaces_at_the_ends_of_lines_change_nothing() {
    assert_eq!(busy(&file(&[WEEKLY]).replace("\r\n", " \t\n")), busy(&file(&[WEEKLY])));
    let folded = "DTSTART;TZID=W. Europe |\x20Standard Time:20260330T090000|DURATION:PT1H";
    assert_eq!(busy(&file(&[folded])), "30.07-30.08");
}
