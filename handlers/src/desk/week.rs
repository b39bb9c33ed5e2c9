//! Seven days side by side.

use futures_util::future::try_join;
use jiff::ToSpan;
use serde_json::json;

use super::{cards, page::Page, visit::Visit};
use crate::bookings;

const MAX_IN_A_DAY: usize = 16;

pub(super) async fn show(visit: Visit) -> Page {
    let businesses = &visit.businesses;
    let local = visit.conventions();
    let agent = local.agent;
    let date = visit.date();
    let monday = date - i64::from(date.weekday().to_monday_zero_offset()).days();
    let sunday = monday + 6.days();
    let week = local.whole_day(monday).start..local.whole_day(sunday).end;
    let diary = bookings::read_diary(businesses, &agent.id, &week).await?;

    let dates: Vec<_> = monday.series(1.day()).take(7).collect();
    let booked_on = |date| {
        let day = local.whole_day(date);
        let mut holds = diary.holds(&day);
        holds.retain(|hold| hold.confirmation.is_some() && hold.place.start >= day.start);
        holds
    };
    let sessions = bookings::sessions_starting_in(agent, &diary, &week);
    let alone_on = |date| {
        let mut holds = booked_on(date);
        holds.retain(|hold| {
            !sessions
                .iter()
                .any(|it| it.place.is_same_session(&hold.place))
        });
        holds
    };
    let shown: Vec<_> = dates
        .iter()
        .flat_map(|date| alone_on(*date).into_iter().take(MAX_IN_A_DAY))
        .collect();
    let members = sessions.iter().flat_map(|it| &it.members);
    let checked: Vec<_> = shown.iter().chain(members).copied().collect();
    let (booked, clashes) = try_join(
        bookings::bookings_in(businesses, &shown),
        bookings::clashes_in(businesses, agent, &diary, &checked),
    )
    .await?;

    let mut days = Vec::new();
    for date in dates {
        let day = local.whole_day(date);
        let mut cards = Vec::new();
        for hold in diary
            .holds(&day)
            .into_iter()
            .filter(|it| it.confirmation.is_none() && !it.is_cancelled_session())
        {
            let label = if hold.is_time_off() {
                "Time off"
            } else {
                "Busy in calendar"
            };
            cards.push((
                hold.place.start,
                cards::closed(&local, label, &hold.place, &day),
            ));
        }
        for booking in booked.iter().filter(|it| day.contains(&it.place.start)) {
            cards.push((
                booking.place.start,
                cards::booking(&local, booking, &clashes),
            ));
        }
        for session in sessions.iter().filter(|it| day.contains(&it.place.start)) {
            cards.push((
                session.place.start,
                cards::session(&local, &diary, session, &clashes),
            ));
        }
        cards.sort_by_key(|(start, _)| *start);
        let count = booked_on(date).len();
        days.push(json!({
            "date": date, "title": local.short_date(date), "is_closed": agent.hours.on(date).is_empty(),
            "cards": cards.into_iter().map(|(_, card)| card).collect::<Vec<_>>(),
            "count": count, "more": alone_on(date).len().saturating_sub(MAX_IN_A_DAY),
        }));
    }
    let title = format!(
        "{} to {}",
        local.short_date(monday),
        local.short_date(sunday)
    );
    visit.page("week.html", json!({ "date": date, "title": title, "earlier": date - 7.days(), "later": date + 7.days(), "days": days }))
}
