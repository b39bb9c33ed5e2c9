//! What an iCalendar file means, for a business in New York in March 2026. Its clocks change on the 8th.

use jiff::tz::TimeZone;
use orbit_hooks_handlers::calendars::{IcsReader, Snapshot};

use super::*;

fn read(text: &str) -> Result<Snapshot, String> {
    let window = "2026-03-01T05:00Z".parse().unwrap().."2026-04-01T04:00Z".parse().unwrap();
    let mut reader = IcsReader::new(
        window,
        TimeZone::get("America/New_York").unwrap(),
        Some("lee@example.com".into()),
    );
    reader.read(text).and_then(|()| reader.finish())
}

/// Each event is its lines with `|` between them. They share one UID.
fn file(events: &[&str]) -> String {
    let events: String = events
        .iter()
        .map(|lines| format!("BEGIN:VEVENT|UID:one|{lines}|END:VEVENT|"))
        .collect();
    format!("BEGIN:VCALENDAR|VERSION:2.0|{events}END:VCALENDAR|").replace('|', "\r\n")
}

/// As day and hour in UTC.
fn busy(text: &str) -> String {
    let times = read(text).unwrap().busy.into_iter().map(|it| {
        format!(
            "{}-{}",
            it.start.strftime("%d.%H"),
            it.end.strftime("%d.%H")
        )
    });
    times.collect::<Vec<_>>().join(" ")
}

const WEEKLY: &str =
    "DTSTART;TZID=America/New_York:20260302T090000|DURATION:PT1H|RRULE:FREQ=WEEKLY;COUNT=3";
const HOUR: &str = "DTSTART:20260302T140000Z|DTEND:20260302T150000Z";

#[test]
fn a_series_keeps_its_wall_time_and_follows_its_exceptions() {
    let second = "RECURRENCE-ID:20260309T130000Z|DTSTART:20260310T170000Z|DURATION:PT2H";
    for (events, expected) in [
        (&[WEEKLY][..], "02.14-02.15 09.13-09.14 16.13-16.14"),
        (
            &[&format!(
                "{WEEKLY}|EXDATE;TZID=America/New_York:20260302T090000,20260316T090000"
            )],
            "09.13-09.14",
        ),
        (
            &[&format!(
                "{WEEKLY}|EXDATE;VALUE=DATE:20260309|RDATE:20260320T100000Z"
            )],
            "02.14-02.15 16.13-16.14 20.10-20.11",
        ),
        (&[second, WEEKLY], "02.14-02.15 10.17-10.19 16.13-16.14"),
        (
            &[WEEKLY, &format!("{second}|STATUS:CANCELLED")],
            "02.14-02.15 16.13-16.14",
        ),
        (
            &[WEEKLY, &second.replace("-ID", "-ID;RANGE=THISANDFUTURE")],
            "02.14-02.15 10.17-10.19 17.17-17.19",
        ),
        (
            &[&WEEKLY.replace("COUNT=3", "UNTIL=20260309")],
            "02.14-02.15 09.13-09.14",
        ),
        (
            &["DTSTART:19900126T120000Z|DURATION:PT1H|RRULE:FREQ=MONTHLY;BYDAY=-1FR"],
            "27.12-27.13",
        ),
    ] {
        assert_eq!(busy(&file(events)), expected, "{events:?}");
    }
}

#[test]
fn whole_days_floating_times_and_windows_zones_fall_where_their_owner_sees_them() {
    for (event, expected) in [
        ("DTSTART;VALUE=DATE:20260308", "08.05-09.04"),
        (
            "DTSTART;VALUE=DATE:20260227|DTEND;VALUE=DATE:20260303",
            "27.05-03.05",
        ),
        (
            "DTSTART:20260310T090000|DTEND:20260310T100000",
            "10.13-10.14",
        ),
        (
            "DTSTART:20260310T100000|DTEND:20260310T090000",
            "10.13-10.14",
        ),
        (
            "DTSTART;TZID=W. Europe Standard Time:20260330T090000|DURATION:PT1H",
            "30.07-30.08",
        ),
        (
            "DTSTART;TZID=America/New_York:20260308T023000|DURATION:PT1H",
            "08.07-08.08",
        ),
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
        assert_eq!(
            !busy(&file(&[&format!("{HOUR}|{line}")])).is_empty(),
            is_busy,
            "{line}"
        );
    }
    assert_eq!(
        busy(&file(&[HOUR]).replace("UID:one", "UID:orbithooks4829157360g0@orbit-hooks")),
        ""
    );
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
    assert_contains!(
        read("<html>Sign in</html>").err().unwrap(),
        "not an iCalendar file"
    );
    assert_contains!(
        read(&file(&[HOUR]).replace("END:VCALENDAR", ""))
            .err()
            .unwrap(),
        "cut short"
    );
}

#[test]
fn spaces_at_the_ends_of_lines_change_nothing() {
    assert_eq!(
        busy(&file(&[WEEKLY]).replace("\r\n", " \t\n")),
        busy(&file(&[WEEKLY]))
    );
    let folded = "DTSTART;TZID=W. Europe |\x20Standard Time:20260330T090000|DURATION:PT1H";
    assert_eq!(busy(&file(&[folded])), "30.07-30.08");
}

#[test]
fn outlook_ends_a_series_of_whole_days_with_the_last_local_midnight() {
    let days = |until: &str, zone: &str, more: &str| {
        let series = file(&[&format!(
            "DTSTART;VALUE=DATE:20270602|RRULE:FREQ=WEEKLY;UNTIL={until}"
        )]);
        let window = "2027-06-01T00:00Z".parse().unwrap().."2027-07-01T00:00Z".parse().unwrap();
        let mut reader = IcsReader::new(window, TimeZone::get(zone).unwrap(), None);
        reader
            .read(&series.replace("VERSION:2.0\r\n", &more.replace('|', "\r\n")))
            .unwrap();
        reader.finish().unwrap().busy.len()
    };
    assert_eq!(days("20270615T230000Z", "Europe/London", ""), 3);
    assert_eq!(days("20270615T225959Z", "Europe/London", ""), 2);
    assert_eq!(days("20270615T120000Z", "Pacific/Auckland", ""), 3);
    assert_eq!(days("20270616T040000Z", "America/New_York", ""), 3);
    assert_eq!(days("20270616T000000Z", "America/New_York", ""), 3);
    // The calendar's owner is in London, and the business is not.
    let london = "BEGIN:VTIMEZONE|TZID:GMT Standard Time|END:VTIMEZONE|";
    assert_eq!(days("20270615T230000Z", "America/New_York", london), 3);
    assert_eq!(days("20270615T230000Z", "America/New_York", ""), 2);
}

#[test]
fn a_list_of_busy_periods_counts_unless_it_says_free() {
    let feed = |lines: &str| file(&[lines]).replace("VEVENT", "VFREEBUSY");
    for (lines, expected) in [
        ("FREEBUSY:20260304T140000Z/PT1H", "04.14-04.15"),
        (
            "FREEBUSY:20260304T140000Z/20260304T160000Z,20260305T140000Z/PT1H",
            "04.14-04.16 05.14-05.15",
        ),
        (
            "FREEBUSY;FBTYPE=FREE:20260304T140000Z/PT1H|FREEBUSY;FBTYPE=BUSY-TENTATIVE:20260305T140000Z/PT1H",
            "05.14-05.15",
        ),
        (
            "FREEBUSY;FBTYPE=X-AWAY:20260304T140000Z/PT1H|FREEBUSY:20250304T140000Z/PT1H",
            "04.14-04.15",
        ),
    ] {
        assert_eq!(busy(&feed(lines)), expected, "{lines}");
        assert_eq!(read(&feed(lines)).unwrap().gap, None);
    }
    assert!(
        read(&feed("FREEBUSY:20260304T140000Z/"))
            .unwrap()
            .gap
            .is_some()
    );
    assert!(read(&feed("FREEBUSY:soon")).unwrap().gap.is_some());
}

#[test]
fn travel_time_is_busy_before_every_occurrence() {
    let travel = "X-APPLE-TRAVEL-DURATION;VALUE=DURATION:PT1H";
    let moved = "RECURRENCE-ID:20260309T130000Z|DTSTART:20260310T170000Z|DURATION:PT1H|X-APPLE-TRAVEL-DURATION:PT2H";
    assert_eq!(
        busy(&file(&[&format!("{WEEKLY}|{travel}"), moved])),
        "02.13-02.15 10.15-10.18 16.12-16.14"
    );
    assert_eq!(
        busy(&file(&[&format!("{HOUR}|{travel}|TRANSP:TRANSPARENT")])),
        ""
    );
    let after_the_window =
        format!("DTSTART:20260325T043000Z|DURATION:PT1H|RRULE:FREQ=WEEKLY|{travel}");
    assert_eq!(busy(&file(&[&after_the_window])), "25.03-25.05 01.03-01.05");
}

#[test]
fn what_rfc_5545_leaves_open_is_busy() {
    let left_over = "RECURRENCE-ID:20260323T130000Z|DTSTART:20260324T170000Z|DURATION:PT1H";
    let evenings = "DTSTART;TZID=America/New_York:20260302T220000|DURATION:PT1H|RRULE:FREQ=DAILY;UNTIL=20260303";
    for (events, expected) in [
        (
            &[
                &WEEKLY.replace("COUNT=3", "UNTIL=20260303T000000Z"),
                left_over,
            ][..],
            "02.14-02.15 24.17-24.18",
        ),
        (&[evenings], "03.03-03.04 04.03-04.04"),
        (
            &["DTSTART;VALUE=DATE:20260304|DTEND:20260305T000000Z"],
            "04.00-05.05",
        ),
        (
            &["DTSTART;VALUE=DATE:20260304|DTEND:20260305T050000Z"],
            "04.05-05.05",
        ),
        (
            &["DTSTART;VALUE=DATE:20260304|DTEND:20260305T150000Z"],
            "04.00-05.15",
        ),
    ] {
        assert_eq!(busy(&file(events)), expected, "{events:?}");
    }
}

#[test]
fn only_what_may_hide_busy_time_makes_a_reading_partial() {
    let two = file(&[HOUR, WEEKLY]);
    for (text, is_partial) in [
        (file(&["DTSTART:soon"]), true),
        (file(&["DTSTART:soon|TRANSP:TRANSPARENT"]), false),
        (
            file(&["DTSTART;TZID=Nowhere:20260302T090000|DURATION:PT1H"]),
            true,
        ),
        (
            file(&["DTSTART;TZID=Nowhere:20120302T090000|DURATION:PT1H"]),
            false,
        ),
        (
            file(&["DTSTART:20260302T140000Z|DURATION:PT1M|RRULE:FREQ=MINUTELY"]),
            true,
        ),
        (
            file(&[&format!("{HOUR}|X-APPLE-TRAVEL-DURATION:far")]),
            true,
        ),
        (two.replacen("END:VEVENT\r\n", "", 1), true),
        (
            two.replacen("END:VEVENT\r\nBEGIN:VEVENT", "END:VEVENT", 1),
            true,
        ),
        (two, false),
    ] {
        assert_eq!(read(&text).unwrap().gap.is_some(), is_partial, "{text}");
    }
}
