//! Who may use the desk. All of a person's tokens are in one record, as hashes, so deleting it ends them all.

use jiff::{SignedDuration, Timestamp};
use orbit_hooks_app::records::{Error, Record, Records, remove};
use orbit_hooks_backend::{random_bytes, random_id};
use orbit_hooks_records::keys::digest;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::records::DESK_USER;
use crate::config::Config;

/// A token is its person's id and then its secret, both in hex.
const ID_CHARS: usize = 16;
const SECRET_BYTES: usize = 24;
/// Of each kind. One more ends the oldest.
const MAX_TOKENS: usize = 20;
pub const LINK_LASTS: SignedDuration = SignedDuration::from_hours(24);
pub(super) const SESSION_LASTS: SignedDuration = SignedDuration::from_hours(30 * 24);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TokenKind {
    Link,
    Session,
    Feed,
}

/// Whose bookings a calendar feed holds.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Feed {
    pub(super) agent: String,
    pub(super) staff: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Token {
    kind: TokenKind,
    pub(super) hash: String,
    pub(super) made_at: Timestamp,
    expires_at: Option<Timestamp>,
    pub(super) feed: Option<Feed>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Person {
    id: String,
    pub name: String,
    /// The businesses' keys. Empty for all of them, even those that are added later.
    pub agents: Vec<String>,
    pub invited_at: Timestamp,
    pub(super) tokens: Vec<Token>,
}

impl Person {
    pub(super) fn may_use(&self, agent: &str) -> bool {
        self.agents.is_empty() || self.agents.iter().any(|key| key == agent)
    }

    pub(super) fn may_use_all(&self, config: &Config) -> bool {
        config.agents.keys().all(|agent| self.may_use(agent))
    }

    pub fn count(&self, kind: TokenKind) -> usize {
        self.tokens
            .iter()
            .filter(|token| token.kind == kind)
            .count()
    }

    fn without_expired(mut self, now: Timestamp) -> Self {
        self.tokens
            .retain(|token| token.expires_at.is_none_or(|at| now < at));
        self
    }

    fn position(&self, kind: TokenKind, token: &str) -> Option<usize> {
        let hash = digest(&[token]);
        self.tokens
            .iter()
            .position(|it| it.kind == kind && it.hash == hash)
    }

    fn issue(&mut self, kind: TokenKind, feed: Option<Feed>, now: Timestamp) -> String {
        let token = self.id.clone() + &hex::encode(random_bytes::<SECRET_BYTES>());
        self.add(&token, kind, feed, now);
        token
    }

    fn add(&mut self, token: &str, kind: TokenKind, feed: Option<Feed>, now: Timestamp) {
        if self.count(kind) >= MAX_TOKENS
            && let Some(oldest) = self.tokens.iter().position(|it| it.kind == kind)
        {
            self.tokens.remove(oldest);
        }
        let lasts = match kind {
            TokenKind::Link => Some(LINK_LASTS),
            TokenKind::Session => Some(SESSION_LASTS),
            TokenKind::Feed => None,
        };
        self.tokens.push(Token {
            kind,
            hash: digest(&[token]),
            made_at: now,
            expires_at: lasts.map(|it| now + it),
            feed,
        });
    }
}

/// The id of the person that `token` claims to belong to.
pub(super) fn owner(token: &str) -> Option<&str> {
    let is_well_formed = token.len() == ID_CHARS + 2 * SECRET_BYTES
        && token.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_well_formed.then(|| &token[..ID_CHARS])
}

/// A new sign-in link.
pub struct Invitation {
    pub token: String,
    /// The businesses that it is for. Empty for all of them.
    pub agents: Vec<String>,
    /// Whether it has replaced the person's access to other businesses.
    pub replaces: bool,
}

pub struct Access<'a>(pub &'a Records);

impl Access<'_> {
    fn now(&self) -> Timestamp {
        self.0.clock().real()
    }

    pub async fn people(&self) -> Result<Vec<Person>, Error> {
        let mut people = self.0.values::<Person>(DESK_USER.partition, None).await?;
        people.sort_by_key(|person| person.name.to_lowercase());
        Ok(people
            .into_iter()
            .map(|person| person.without_expired(self.now()))
            .collect())
    }

    async fn named(&self, name: &str) -> Result<Vec<Person>, Error> {
        Ok(self
            .people()
            .await?
            .into_iter()
            .filter(|person| person.name.to_lowercase() == name.to_lowercase())
            .collect())
    }

    /// With no `agents`, the person keeps the businesses that they have, and a new person gets all of them. So does
    /// an empty list. Other businesses end all that they had, so that no session ever gains one.
    pub async fn invite(
        &self,
        name: &str,
        agents: Option<Vec<String>>,
    ) -> Result<Invitation, Error> {
        let known = self.named(name).await?.pop();
        let as_before = known.as_ref().map(|person| person.agents.clone());
        let mut agents = agents.or(as_before).unwrap_or_default();
        agents.sort();
        agents.dedup();
        if let Some(person) = known.as_ref().filter(|person| person.agents == agents)
            && let Some(token) = self
                .change(&person.id, |person| {
                    Some(person.issue(TokenKind::Link, None, self.now()))
                })
                .await?
        {
            return Ok(Invitation {
                token,
                agents,
                replaces: false,
            });
        }
        let replaces = self.revoke(name).await?;
        let mut person = Person {
            id: random_id(),
            name: name.into(),
            agents,
            invited_at: self.now(),
            tokens: Vec::new(),
        };
        let token = person.issue(TokenKind::Link, None, self.now());
        self.0
            .write(vec![
                Record::absent(DESK_USER.key("", &person.id)).replace(&person, None),
            ])
            .await?;
        Ok(Invitation {
            token,
            agents: person.agents,
            replaces,
        })
    }

    /// Ends a person's links, sessions and feeds. Returns whether there was such a person.
    pub async fn revoke(&self, name: &str) -> Result<bool, Error> {
        let writes: Vec<_> = self
            .named(name)
            .await?
            .iter()
            .map(|person| remove(DESK_USER.key("", &person.id)))
            .collect();
        let found = !writes.is_empty();
        self.0.write(writes).await.map(|()| found)
    }

    /// Stores the person again, unless `change` gives `None`.
    async fn change<T>(
        &self,
        id: &str,
        change: impl Fn(&mut Person) -> Option<T>,
    ) -> Result<Option<T>, Error> {
        let decide = || async {
            let read = self.0.read::<Person>(DESK_USER.key("", id)).await?;
            let Some(mut person) = read.value.clone().map(|it| it.without_expired(self.now()))
            else {
                return Ok((Vec::new(), None));
            };
            let answer = change(&mut person);
            Ok((
                answer.iter().map(|_| read.replace(&person, None)).collect(),
                answer,
            ))
        };
        self.0.transact(decide).await
    }

    pub(super) async fn holder(
        &self,
        kind: TokenKind,
        token: &str,
    ) -> Result<Option<(Person, Token)>, Error> {
        let Some(id) = owner(token) else {
            return Ok(None);
        };
        let person = self
            .0
            .read::<Person>(DESK_USER.key("", id))
            .await?
            .value
            .map(|it| it.without_expired(self.now()));
        Ok(person.and_then(|person| {
            person
                .position(kind, token)
                .map(|at| (person.clone(), person.tokens[at].clone()))
        }))
    }

    /// Uses a link up, and returns a session's token. The token follows from the link and the browser's own secret,
    /// so a second click in that browser gets the same session, and no other browser gets any.
    pub(super) async fn redeem(
        &self,
        link: &str,
        browser_secret: &str,
    ) -> Result<Option<String>, Error> {
        let Some(id) = owner(link) else {
            return Ok(None);
        };
        let secret = Sha256::new_with_prefix(link)
            .chain_update(browser_secret)
            .finalize();
        let session = format!("{id}{}", hex::encode(&secret[..SECRET_BYTES]));
        self.change(id, |person| {
            if person.position(TokenKind::Session, &session).is_none() {
                person
                    .tokens
                    .remove(person.position(TokenKind::Link, link)?);
                person.add(&session, TokenKind::Session, None, self.now());
            }
            Some(session.clone())
        })
        .await
    }

    pub(super) async fn add_feed(
        &self,
        person: &Person,
        feed: &Feed,
    ) -> Result<Option<String>, Error> {
        self.change(&person.id, |person| {
            Some(person.issue(TokenKind::Feed, Some(feed.clone()), self.now()))
        })
        .await
    }

    /// Ends one session or feed, by its hash, and returns it if it was there.
    pub(super) async fn end(
        &self,
        person: &Person,
        kind: TokenKind,
        hash: &str,
    ) -> Result<Option<Token>, Error> {
        let end = |person: &mut Person| {
            person
                .tokens
                .iter()
                .position(|it| it.kind == kind && it.hash == hash)
                .map(|at| person.tokens.remove(at))
        };
        self.change(&person.id, end).await
    }
}
