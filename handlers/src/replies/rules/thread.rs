//! Reads the desk's answers, each as it really stands.

use jiff::Timestamp;
use orbit_hooks_records::Error;

use crate::{
    businesses::Businesses,
    config::{Agent, Phone},
    personal_data::linked_keys,
    replies::{answer::Answer, records::ANSWER},
    texts::{TextState, states_of},
};

/// One answer by text.
pub struct ShownAnswer {
    /// The business's key in config.
    pub agent: String,
    /// The id of the message.
    pub reply_to: String,
    /// The number that it is for.
    pub to: Phone,
    /// As they were typed.
    pub words: String,
    /// When it was written.
    pub at: Timestamp,
    /// How far it has got.
    pub text: TextState,
}

pub(super) async fn stored_answers_to(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<Answer>, Error> {
    let keys = linked_keys(businesses, phone, &ANSWER).await?;
    businesses.records.values_of(keys).await
}

/// Those to one number from any business, oldest first.
pub(crate) async fn answers_to(
    businesses: &Businesses,
    phone: &Phone,
) -> Result<Vec<ShownAnswer>, Error> {
    shown(businesses, stored_answers_to(businesses, phone).await?).await
}

/// All of a business's, oldest first.
pub async fn answers_at(businesses: &Businesses, agent: &Agent) -> Result<Vec<ShownAnswer>, Error> {
    let answers = businesses
        .records
        .values(&ANSWER.partition(&agent.id), None)
        .await?;
    shown(businesses, answers).await
}

async fn shown(
    businesses: &Businesses,
    mut answers: Vec<Answer>,
) -> Result<Vec<ShownAnswer>, Error> {
    answers.sort_by_key(|it| it.at);
    let texts: Vec<_> = answers.iter().map(|it| &it.sending).collect();
    let states = states_of(businesses, &texts).await?;
    let show = |(answer, mut text): (Answer, TextState)| {
        if text.state == "waiting"
            && !businesses
                .config()
                .agents
                .get(&answer.agent)
                .is_some_and(Agent::sends_texts)
        {
            text.reason = Some("the business sends no texts".into());
        }
        ShownAnswer {
            agent: answer.agent,
            reply_to: answer.reply_to,
            to: answer.to,
            words: answer.words,
            at: answer.at,
            text,
        }
    };
    Ok(answers.into_iter().zip(states).map(show).collect())
}
