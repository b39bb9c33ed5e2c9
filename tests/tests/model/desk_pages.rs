//! Holds the desk's notice, the page that carries it, and the day's grid against the model.

use serde_json::Value;

use crate::{
    answers::{Finding, confirmation_in, require},
    requests::Wanted,
    rules::{Outcome, Reply, Rules},
    settings::Key,
    state::{Facts, Kind, State},
    time::{DAY, Minute, wall},
};

/// As a business in the US has it written, such as `Tue, May 19, 9:00 AM to 9:30 AM`.
fn when(booking: &Facts) -> String {
    let start = wall(booking.span.start).strftime("%a, %b %-d, %-I:%M %p");
    format!(
        "{start} to {}",
        wall(booking.span.end).strftime("%-I:%M %p")
    )
}

fn place_in_words(booking: &Facts) -> String {
    let staff = booking
        .staff
        .map(|staff| format!(", with {staff}"))
        .unwrap_or_default();
    let service = booking
        .service
        .map(|service| format!(", for {service}"))
        .unwrap_or_default();
    let window = if booking.kind == Kind::Window {
        " (arrival window)"
    } else {
        ""
    };
    format!("{}{window}{staff}{service}", when(booking))
}

pub(crate) fn judge(rules: &Rules<'_>, outcome: &Outcome, answer: &Value) -> Finding {
    let state = &outcome.state;
    let booking = confirmation_in(&answer["page"]["Confirmation"]).and_then(|it| state.booking(it));
    if let Some(booking) = booking {
        notice_is_true(
            &booking.facts,
            answer["notice"].as_str().unwrap_or_default(),
        )?;
    }
    if let (Some(count), Reply::Desk(_, Some(inside))) =
        (answer["falls_on"].as_u64(), &outcome.reply)
    {
        let to_come = inside
            .iter()
            .filter(|it| state.booking(**it).unwrap().facts.span.end > rules.now);
        require!(
            to_come.count() as u64 == count,
            "the time off does not fall on {count} bookings"
        );
    }
    // In a race, the pages that follow may show another's write too.
    if rules.in_race {
        return Ok(());
    }
    if let Some(booking) = booking {
        page_is_true(&booking.facts, &answer["page"])?;
    }
    match &answer["grid"] {
        Value::Null => Ok(()),
        grid => grid_is_true(rules, state, grid),
    }
}

fn notice_is_true(booking: &Facts, notice: &str) -> Finding {
    let place = place_in_words(booking);
    let name = booking.name;
    let claims = [
        ("Booked.", format!("Booked. {name} is coming on {place}")),
        (
            "Cancelled.",
            format!("Cancelled. {name} is no longer booked for {place}."),
        ),
        ("It is now on", format!("It is now on {place}.")),
        ("The name is now", format!("The name is now {name}.")),
        (
            "It is now for",
            format!("It is now for {} guest", booking.party),
        ),
    ];
    for (subject, truth) in claims {
        require!(
            !notice.contains(subject) || notice.contains(&truth),
            "the notice should say {truth:?}"
        );
    }
    require!(notice.trim() != "Saved.", "the notice names no change");
    Ok(())
}

fn page_is_true(booking: &Facts, page: &Value) -> Finding {
    let heading = format!(
        "{}{}",
        booking.name,
        if booking.cancelled { " Cancelled" } else { "" }
    );
    let when = when(booking);
    let rows = [
        ("heading", Some(heading.as_str())),
        (
            if booking.kind == Kind::Window {
                "Arrival window"
            } else {
                "When"
            },
            Some(when.as_str()),
        ),
        ("With", booking.staff),
        ("For", booking.service),
        ("Pet", booking.pet),
        ("Date of birth", booking.born),
    ];
    for (label, truth) in rows {
        require!(
            page[label].as_str() == truth,
            "the page's {label} should be {truth:?}"
        );
    }
    let guests = page["Guests"].as_str().unwrap_or("1");
    require!(
        guests == booking.party.to_string(),
        "the page should have {} guests",
        booking.party
    );
    Ok(())
}

/// It has each of the day's bookings once, and offers just the times that are free.
fn grid_is_true(rules: &Rules<'_>, state: &State, grid: &Value) -> Finding {
    let settings = rules.settings;
    let day = grid["day"].as_i64().unwrap();
    let on_that_day = state
        .standing()
        .map(|it| it.facts)
        .filter(|it| settings.page_of(it.span.start) == day);
    // A session has one card for all who are in it, and the room's column repeats what needs it.
    let cards = |it: Facts| {
        vec![it.confirmation; 1 + usize::from(settings.timetable.needs_room(it.service))]
    };
    let mut expected: Vec<_> = on_that_day
        .filter(|it| it.kind != Kind::Class)
        .flat_map(cards)
        .collect();
    let mut shown: Vec<_> = grid["bookings"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(confirmation_in)
        .collect();
    expected.sort_unstable();
    shown.sort_unstable();
    require!(shown == expected, "the day should show {expected:?}");

    let staff: Vec<_> = settings.staff.iter().map(|it| it.key).collect();
    let services: Vec<_> = settings.services.iter().map(|it| it.key).collect();
    let key = |keys: &[Key], said: &Value| keys.iter().copied().find(|key| said == key);
    let mut offered: Vec<(Option<Key>, Minute)> = Vec::new();
    for free in grid["free"].as_array().unwrap() {
        let wanted = Wanted {
            staff: key(&staff, &free["staff"]),
            service: key(&services, &free["service"]),
            party: None,
        };
        let start = free["start"].as_i64().unwrap();
        require!(
            rules.desk_can_book(state, wanted, start),
            "the grid offers {free}, which is not free"
        );
        offered.push((wanted.staff, start));
    }
    let columns: Vec<_> = if staff.is_empty() {
        vec![None]
    } else {
        staff.into_iter().map(Some).collect()
    };
    let mut starts: Vec<_> = settings
        .timetable
        .windows
        .iter()
        .map(|it| it.start)
        .collect();
    if starts.is_empty() {
        starts.extend(
            settings
                .hours
                .iter()
                .flat_map(|hours| (hours.start..hours.end).step_by(settings.slot as usize)),
        );
    }
    for start in starts
        .into_iter()
        .map(|time| day * DAY + time)
        .filter(|start| *start > rules.now)
    {
        for &staff in &columns {
            let is_free = rules.desk_can_book(
                state,
                Wanted {
                    staff,
                    ..Wanted::default()
                },
                start,
            );
            require!(
                !is_free || offered.contains(&(staff, start)),
                "the grid should offer {} for {staff:?}",
                wall(start)
            );
        }
    }
    Ok(())
}
