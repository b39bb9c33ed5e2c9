//! Finds bookings, messages and calls. The words are posted, and come back sealed in the address of the results.

use std::collections::HashSet;

use axum::Form;
use futures_util::future::try_join;
use serde_json::json;

use super::{cards, notice::Notice, page::Page, typed::Typed, visit::Visit};
use crate::{
    bookings, calls_log,
    config::Phone,
    messages::{self, Message},
    speech::{SearchWords, one_line},
};

const MAX_CHARS: usize = 100;
/// Of each sort of record.
const PER_PAGE: usize = 50;
const MAX_PEOPLE: usize = 8;

pub(super) async fn begin(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let words = one_line(typed.get("q").unwrap_or_default(), MAX_CHARS + 1);
    if words.chars().count() > MAX_CHARS {
        return visit.tell(
            "/search",
            &Notice::bad(format!("A search may have at most {MAX_CHARS} characters.")),
        );
    } else if words.is_empty() {
        return visit.redirect("/search");
    }
    visit.redirect(format_args!(
        "/search?for={}",
        visit.seal.close("for", &words)
    ))
}

fn is_from(words: &SearchWords, message: &Message) -> bool {
    let numbers = message.caller.iter().chain(&message.callback);
    words.finds(message.name.as_deref().unwrap_or_default(), numbers)
}

pub(super) async fn results(visit: Visit) -> Page {
    let Some(typed) = visit.sealed::<String>("for")? else {
        return visit.page("search.html", json!({}));
    };
    let businesses = &visit.businesses;
    let local = visit.conventions();
    let agent = local.agent;
    let words = &SearchWords::read(&typed, agent.country);
    let is_complete =
        bookings::index_earlier_bookings(businesses.records(), || visit.has_time()).await?;
    let (hits, mut messages) = try_join(
        bookings::search(businesses, agent, words),
        messages::messages(businesses, agent),
    )
    .await?;
    messages.retain(|it| is_from(words, it) || words.finds_in_text(&it.message));

    // A call has no name, so a name finds the calls of the numbers that it was given with.
    let mut numbers: HashSet<&Phone> = HashSet::new();
    if typed.contains(char::is_alphabetic) {
        numbers.extend(hits.iter().flat_map(|hit| &hit.numbers));
        numbers.extend(
            messages
                .iter()
                .filter(|it| is_from(words, it))
                .filter_map(|it| it.caller.as_ref()),
        );
    }
    let is_wanted = |phone: &Phone| numbers.contains(phone) || words.finds("", [phone]);
    let shown = visit.shown(PER_PAGE);
    let on_this_page: Vec<_> = hits
        .iter()
        .take(shown.end)
        .skip(shown.start)
        .map(|hit| &hit.confirmation)
        .collect();
    let (found, (calls, call_count)) = try_join(
        bookings::read_bookings(businesses, on_this_page),
        calls_log::search_calls(businesses, agent, is_wanted, shown.clone()),
    )
    .await?;
    let clashes = visit.clashes(&found).await?;
    let on_this_page = || messages.iter().take(shown.end).skip(shown.start);

    // A number to call back may be someone else's, so it gets the booking's name only if there is no other.
    let booked = found
        .iter()
        .filter_map(|it| Some((it.owner.as_ref().or(it.phone())?, Some(&it.name))));
    let to_call_back = found
        .iter()
        .filter_map(|it| Some((it.callback.as_ref()?, None)));
    let left = on_this_page()
        .filter_map(|it| Some((it.caller.as_ref().or(it.phone())?, it.name.as_ref())));
    let called = calls
        .iter()
        .filter_map(|(call, _)| Some((call.caller.as_ref()?, None)));
    // A confirmation can read as a phone number, but then it is nobody's.
    let is_a_confirmation = found
        .iter()
        .any(|it| words.finds_confirmation(&it.confirmation));
    let asked_for = words
        .whole_number()
        .filter(|_| !is_a_confirmation)
        .map(|phone| (phone, None));
    let mut seen = HashSet::new();
    let people = booked
        .chain(left)
        .chain(to_call_back)
        .chain(called)
        .chain(asked_for)
        .filter(|(phone, _)| seen.insert(*phone));
    let people: Vec<_> = people
        .map(|(phone, name)| json!({ "name": name, "phone": cards::phone(&local, Some(phone)) }))
        .collect();

    let most = hits.len().max(messages.len()).max(call_count);
    visit.page("search.html", json!({
        "words": typed, "sealed": visit.query.get("for"), "is_incomplete": !is_complete,
        "people": (people.len() <= MAX_PEOPLE).then_some(people),
        "bookings": found.iter().map(|it| cards::booking(&local, it, &clashes)).collect::<Vec<_>>(), "booking_count": hits.len(),
        "messages": cards::messages(&visit.businesses, &local, &on_this_page().collect::<Vec<_>>()).await?, "message_count": messages.len(),
        "calls": calls.iter().map(|it| cards::call(&local, it)).collect::<Vec<_>>(), "call_count": call_count,
        "page": shown.end / PER_PAGE, "has_more": most > shown.end,
    }))
}
