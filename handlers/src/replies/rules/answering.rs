//! Puts the desk's answer in line, if consent, countries and caps allow it.

use futures_util::future::try_join;
use orbit_hooks_app::hooks::Guard;
use orbit_hooks_records::{Decision, Error, Record, keys::digest, overwrite};

use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    messages::{Message, TO_THE_DESK, read_message},
    personal_data::{CallerId, Privacy, link, read_wishes},
    replies::{
        answer::{Answer, Waiting},
        records::{ANSWER, WAITING_ANSWER},
    },
    speech::one_line,
    texts::{MAX_CHARS, Sending, count_toward_caps, may_text},
};

const NO_NUMBER: &str = "the message has no number";

/// How answering ended.
pub enum AnswerOutcome {
    /// It is in line for this number, and the worker sends it.
    InLine(Phone),
    /// The same form was sent before, so there is no second text.
    Already,
    /// Nothing will go, for this reason.
    Refused(&'static str),
    /// This business has no such message.
    NotFound,
}

/// Why no answer to `message` could go, whatever the day's caps say.
pub async fn why_not_answerable(
    businesses: &Businesses,
    agent: &Agent,
    message: &Message,
) -> Result<Option<&'static str>, Error> {
    let Some(to) = message.phone() else {
        return Ok(Some(NO_NUMBER));
    };
    let wishes = read_wishes(businesses, CallerId::all(to)).await?;
    Ok(may_text(agent, to, &Privacy::of_all(&wishes)).err())
}

/// Answers the message `id` at its number to ring. The same words with the same `form` make one text.
pub async fn answer(
    businesses: &Businesses,
    agent: &Agent,
    id: &str,
    words: &str,
    form: &str,
) -> Result<AnswerOutcome, Error> {
    let words = one_line(words, MAX_CHARS + 1);
    businesses
        .records
        .transact(|| decide(businesses, agent, id, &words, form))
        .await
}

async fn decide(
    businesses: &Businesses,
    agent: &Agent,
    reply_to: &str,
    words: &str,
    form: &str,
) -> Decision<AnswerOutcome> {
    let records = &businesses.records;
    let refused = |reason| Ok((Vec::new(), AnswerOutcome::Refused(reason)));
    let id = digest(&[reply_to, words, form]);
    let (message, read) = try_join(
        read_message(businesses, agent, reply_to),
        records.read::<Answer>(ANSWER.key(&agent.id, &id)),
    )
    .await?;
    let to = match message.value.as_ref().map(Message::phone) {
        None => return Ok((Vec::new(), AnswerOutcome::NotFound)),
        Some(_) if read.value.is_some() => return Ok((Vec::new(), AnswerOutcome::Already)),
        Some(_) if !(1..=MAX_CHARS).contains(&words.chars().count()) => {
            return refused("a text must hold 1 to 1,600 characters");
        }
        Some(_) if Guard::finds_card_number(words) => {
            return refused("a text must not hold a card number");
        }
        Some(None) => return refused(NO_NUMBER),
        Some(Some(to)) => to,
    };
    let Some(texts) = agent.texts() else {
        return refused("the business sends no texts");
    };
    let (wishes, counted) = try_join(
        read_wishes(businesses, CallerId::all(to)),
        count_toward_caps(businesses, agent, texts, to),
    )
    .await?;
    let mut writes = match may_text(agent, to, &Privacy::of_all(&wishes)).and(counted) {
        Ok(writes) => writes,
        // The reads are no snapshot: the cap may have been reached by this very form.
        Err(reason) => return Ok((vec![read.check()], AnswerOutcome::Refused(reason))),
    };
    let answer = Answer {
        id: id.clone(),
        agent: agent.id.clone(),
        reply_to: reply_to.into(),
        to: to.clone(),
        words: words.into(),
        at: businesses.clock().real(),
        sending: Sending::new(businesses.clock()),
        announced: false,
    };
    let expires_at = records.in_days(businesses.config().retention.message_days);
    let waiting = Waiting {
        agent: agent.id.clone(),
        id: id.clone(),
    };
    writes.extend(wishes.iter().map(Record::check));
    writes.extend([
        message.check(),
        read.replace(&answer, expires_at).announced(TO_THE_DESK),
        link(&CallerId::of(to), &read.key, expires_at),
        overwrite(WAITING_ANSWER.key("", &id), &waiting, expires_at),
    ]);
    Ok((writes, AnswerOutcome::InLine(to.clone())))
}
