//! One message, all else that has passed between the business and that number, and a box to answer in.

use axum::{Form, response::IntoResponse};
use futures_util::future::try_join4;
use jiff::Timestamp;
use orbit_hooks_backend::random_id;
use serde_json::{Value, json};

use super::{
    cards,
    notice::Notice,
    page::Page,
    problem::Problem,
    texts,
    typed::{Draft, Typed},
    visit::Visit,
};
use crate::{
    bookings,
    messages::{self, Message},
    replies::{self, AnswerOutcome},
};

/// The latest ones.
const MAX_ENTRIES: usize = 200;

async fn message(visit: &Visit) -> Result<Message, Problem> {
    let id = visit.query.get("id").unwrap_or_default();
    let read = messages::read_message(&visit.businesses, visit.agent(), id).await?;
    read.value.ok_or(Problem::NotFound)
}

async fn draw(visit: &Visit, draft: &Draft) -> Page {
    let businesses = &visit.businesses;
    let local = visit.conventions();
    let agent = local.agent;
    let message = message(visit).await?;
    let phone = message.phone().ok_or(Problem::NotFound)?;
    let (mut said, mut answers, mut booked, refusal) = try_join4(
        messages::messages_of(businesses, phone),
        replies::answers_to(businesses, phone),
        bookings::bookings_of(businesses, [phone]),
        replies::why_not_answerable(businesses, agent, &message),
    )
    .await?;
    said.retain(|it| it.agent == agent.id);
    said.truncate(MAX_ENTRIES);
    answers.retain(|it| it.agent == agent.id);
    booked.retain(|it| {
        it.agent == agent.id && it.owner.as_ref().is_some_and(|it| it.is_same_person(phone))
    });

    let mut entries: Vec<(Timestamp, Value)> = Vec::new();
    let said: Vec<_> = said.iter().collect();
    for (message, card) in said
        .iter()
        .zip(cards::messages(businesses, &local, &said).await?)
    {
        entries.push((message.at, json!({ "message": card })));
    }
    for it in &answers {
        entries.push((
            it.at,
            json!({ "answer": it.text, "words": it.words, "at": local.moment(it.at) }),
        ));
    }
    for text in visit.texts_about(&booked).await? {
        if let Some(booking) = booked
            .iter()
            .find(|it| it.confirmation == text.confirmation)
        {
            entries.push((
                text.at,
                json!({ "text": texts::row(visit, &local, &text, booking) }),
            ));
        }
    }
    entries.sort_by_key(|(at, _)| *at);
    let left_out = entries.len().saturating_sub(MAX_ENTRIES);
    let page = visit.page(
        "thread.html",
        json!({
            "id": message.id,
            "name": message.name,
            "phone": cards::phone(&local, Some(phone)),
            "entries": entries.into_iter().skip(left_out).map(|(_, it)| it).collect::<Vec<_>>(),
            "is_cut_short": left_out > 0,
            "refusal": refusal,
            "form": random_id(),
            "typed": draft.typed,
            "error": draft.error(),
        }),
    )?;
    Ok((draft.status(), page).into_response())
}

pub(super) async fn show(visit: Visit) -> Page {
    draw(&visit, &visit.sealed("draft")?.unwrap_or_default()).await
}

pub(super) async fn reply(visit: Visit, Form(typed): Form<Typed>) -> Page {
    let id = message(&visit).await?.id;
    let agent = visit.agent();
    let words = typed.get("text").unwrap_or_default();
    let form = typed.get("form").unwrap_or_default();
    let page = format!("/messages/{id}");
    let notice = match replies::answer(&visit.businesses, agent, &id, words, form).await? {
        AnswerOutcome::NotFound => return Err(Problem::NotFound),
        AnswerOutcome::InLine(to) => Notice::good(format!(
            "Your text is in line for {}. Its state is shown below.",
            to.written_in(agent.country)
        )),
        AnswerOutcome::Already => {
            Notice::warn("This form had been sent already, so there is no second text.")
        }
        AnswerOutcome::Refused(reason) => {
            let draft = Draft::refused(typed, &format!("no text will go, because {reason}"));
            return match visit.return_draft(&page, &draft) {
                Some(redirect) => Ok(redirect),
                None => draw(&visit, &draft).await,
            };
        }
    };
    visit.tell(page, &notice)
}
