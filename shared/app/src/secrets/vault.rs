//! The cache of every secret that a process has loaded.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures_util::future::{join_all, join3};
use jiff::Timestamp;
use orbit_hooks_backend::{Failure, SecretVersion, Secrets, Stage};
use orbit_hooks_records::{Clock, Moment};
use orbit_hooks_verify::Key;
use secrecy::{ExposeSecret, SecretString};
use tokio::{sync::watch, time::Instant};

use crate::{deadline::Deadline, log};

/// How long a secret is used before it is fetched again.
pub const REFRESH_AFTER: Duration = Duration::from_secs(300);
/// The least time between two refreshes of one secret, however many forged requests arrive.
pub const COOL_DOWN: Duration = Duration::from_secs(5);
/// How long the last good value serves while refreshes fail.
pub const USABLE_FOR: Duration = Duration::from_secs(3600);
/// How long a request waits for a routine refresh while it has a value to fall back on.
const ROUTINE_WAIT: Duration = Duration::from_millis(100);
const MAX_TOKENS: usize = 256;
const FETCH_TIMEOUT_MS: u32 = 4000;

type IdAndOverlap = (String, Option<Duration>);

/// Loads each secret when it is first needed, and keeps it fresh.
pub struct Vault {
    source: Arc<dyn Secrets>,
    prefix: String,
    clock: Clock,
    secrets: Mutex<HashMap<IdAndOverlap, Arc<Secret>>>,
    /// The latest that were bought with those secrets.
    tokens: Mutex<VecDeque<SecretString>>,
}

/// One secret and its versions.
pub(crate) struct Secret {
    source: Arc<dyn Secrets>,
    clock: Clock,
    id: String,
    /// How long the previous version stays valid. Only signing secrets have other versions.
    overlap: Option<Duration>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    versions: Option<Arc<Versions>>,
    problem: Option<Failure>,
    refreshed_at: Option<Moment>,
    /// Closes when the fetch that is under way ends.
    fetching: Option<watch::Receiver<()>>,
}

pub(crate) struct Versions {
    fetched_at: Moment,
    pub(crate) current: SecretString,
    pending: Option<SecretString>,
    /// With the end of its overlap.
    previous: Option<(SecretString, Timestamp)>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Vault {
    /// `secret('shop')` will read the id `<prefix>shop`.
    pub fn new(source: Arc<dyn Secrets>, prefix: impl Into<String>, clock: Clock) -> Arc<Self> {
        Arc::new(Self {
            source,
            prefix: prefix.into(),
            clock,
            secrets: Mutex::default(),
            tokens: Mutex::default(),
        })
    }

    pub(crate) fn secret(&self, id: &str, overlap: Option<Duration>) -> Arc<Secret> {
        let source = self.source.clone();
        let clock = self.clock;
        let new = || {
            Arc::new(Secret {
                source,
                clock,
                id: id.into(),
                overlap,
                state: Mutex::default(),
            })
        };
        lock(&self.secrets)
            .entry((id.into(), overlap))
            .or_insert_with(new)
            .clone()
    }

    /// A secret that the app declares.
    pub(crate) async fn named(
        &self,
        name: &str,
        deadline: Deadline,
    ) -> Result<SecretString, Failure> {
        let versions = self
            .secret(&format!("{}{name}", self.prefix), None)
            .versions(deadline)
            .await;
        versions
            .map(|versions| versions.current.clone())
            .map_err(|cause| Failure::new(&format!("secret {name}"), cause))
    }

    /// Every version of a declared secret that is valid, where a replaced one lasts for `overlap`.
    pub(crate) async fn in_rotation(
        &self,
        name: &str,
        overlap: Duration,
        deadline: Deadline,
    ) -> Result<Vec<SecretString>, Failure> {
        let versions = self
            .secret(&format!("{}{name}", self.prefix), Some(overlap))
            .versions(deadline)
            .await;
        let versions = versions.map_err(|cause| Failure::new(&format!("secret {name}"), cause))?;
        Ok(versions.valid_at(self.clock.real()).cloned().collect())
    }

    /// Fetches each secret in use again, if it would be due within `margin`.
    pub(crate) async fn refresh_ahead(&self, margin: Duration, deadline: Deadline) {
        let is_due = |secret: &&Arc<Secret>| {
            let versions = lock(&secret.state).versions.clone();
            versions.is_some_and(|it| it.fetched_at.elapsed() + margin >= REFRESH_AFTER)
        };
        let due: Vec<_> = lock(&self.secrets)
            .values()
            .filter(is_due)
            .cloned()
            .collect();
        join_all(due.iter().map(|secret| secret.refresh(deadline))).await;
    }

    /// Every value in memory, so that none can slip into an answer.
    pub(crate) fn loaded(&self) -> Vec<SecretString> {
        let secrets = lock(&self.secrets);
        let all = secrets
            .values()
            .filter_map(|secret| lock(&secret.state).versions.clone());
        all.flat_map(|versions| {
            versions
                .valid_at(Timestamp::MIN)
                .cloned()
                .collect::<Vec<_>>()
        })
        .chain(lock(&self.tokens).iter().cloned())
        .collect()
    }

    pub(crate) fn add_token(&self, token: &SecretString) {
        let mut tokens = lock(&self.tokens);
        tokens.truncate(MAX_TOKENS - 1);
        tokens.push_front(token.clone());
    }
}

impl Versions {
    fn valid_at(&self, now: Timestamp) -> impl Iterator<Item = &SecretString> {
        let previous = self.previous.as_ref().filter(|(_, until)| now < *until);
        [&self.current]
            .into_iter()
            .chain(&self.pending)
            .chain(previous.map(|(secret, _)| secret))
    }

    pub(crate) fn keys(&self, now: Timestamp) -> Vec<Key> {
        self.valid_at(now)
            .filter_map(|secret| Key::new(secret.expose_secret()).ok())
            .collect()
    }
}

impl Secret {
    /// Loads the current version alone, which keeps a cold start to one call. The others are
    /// fetched on the first mismatch, and a failure here starts no cool-down.
    pub(crate) async fn preload(&self) {
        self.load(None).await;
    }

    pub(crate) async fn versions(
        self: &Arc<Self>,
        deadline: Deadline,
    ) -> Result<Arc<Versions>, Failure> {
        match self.usable() {
            Ok(versions) if versions.fetched_at.elapsed() < REFRESH_AFTER => Ok(versions),
            Ok(_) => self.refresh(deadline.at_most(ROUTINE_WAIT)).await,
            Err(_) => self.refresh(deadline).await,
        }
    }

    pub(crate) fn due_for_refresh(&self) -> Option<Arc<Versions>> {
        self.usable()
            .ok()
            .filter(|versions| versions.fetched_at.elapsed() >= REFRESH_AFTER)
    }

    fn usable(&self) -> Result<Arc<Versions>, Failure> {
        let state = lock(&self.state);
        let usable = state
            .versions
            .clone()
            .filter(|versions| versions.fetched_at.elapsed() < USABLE_FOR);
        usable.ok_or_else(|| {
            state
                .problem
                .clone()
                .unwrap_or_else(|| Failure("the secret did not load in time".into()))
        })
    }

    /// Waits for a fetch until `deadline`. A slow one runs on for the next request's sake.
    pub(crate) async fn refresh(
        self: &Arc<Self>,
        deadline: Deadline,
    ) -> Result<Arc<Versions>, Failure> {
        let fetching = {
            let mut state = lock(&self.state);
            if state
                .refreshed_at
                .is_none_or(|at| at.elapsed() >= COOL_DOWN)
            {
                let (done, fetching) = watch::channel(());
                state.refreshed_at = Some(Moment::on(self.clock));
                state.fetching = Some(fetching);
                let secret = self.clone();
                tokio::spawn(async move {
                    secret.load(secret.overlap).await;
                    drop(done);
                });
            }
            state.fetching.clone()
        };
        if let Some(mut fetching) = fetching {
            let _ = deadline.run(fetching.changed()).await;
        }
        self.usable()
    }

    async fn load(&self, overlap: Option<Duration>) {
        let started = Moment::on(self.clock);
        let deadline = Deadline::after(Instant::now(), FETCH_TIMEOUT_MS);
        let fetch = |stage, wanted: bool| async move {
            if !wanted {
                return Ok(None);
            }
            deadline
                .attempt(self.source.fetch(&self.id, stage))
                .await
                .map_err(Failure)
        };
        let overlaps = overlap.is_some_and(|overlap| !overlap.is_zero());
        let (current, pending, previous) = join3(
            fetch(Stage::Current, true),
            fetch(Stage::Pending, overlap.is_some()),
            fetch(Stage::Previous, overlaps),
        )
        .await;

        let mut state = lock(&self.state);
        // A fetch that was frozen part-way can end after a later one.
        if state
            .versions
            .as_ref()
            .is_some_and(|versions| versions.fetched_at.is_after(&started))
        {
            return;
        }
        let loaded =
            current.and_then(|current| current.ok_or_else(|| Failure("it does not exist".into())));
        let loaded = loaded.and_then(|current| {
            // A secret that was read and is unusable is an answer, not an outage.
            let old = state.versions.take();
            let usable = |version: Option<SecretVersion>| version?.value().ok();
            // A label that a past rotation left behind must not keep an old key alive.
            let staged = |version: &SecretVersion| version.created_at >= current.created_at;
            let until = current
                .created_at
                .and_then(|at| at.checked_add(overlap?).ok());
            Ok(Versions {
                fetched_at: started,
                current: current.value()?,
                pending: match pending {
                    Ok(version) => usable(version.filter(staged)),
                    Err(_) => old.as_ref().and_then(|old| old.pending.clone()),
                },
                previous: match previous {
                    Ok(version) => usable(version)
                        .zip(until)
                        .filter(|(_, until)| self.clock.real() < *until),
                    Err(_) => old.as_ref().and_then(|old| old.previous.clone()),
                },
            })
        });
        state.problem = loaded
            .map(|versions| state.versions = Some(Arc::new(versions)))
            .err();
        if let Some(problem) = &state.problem {
            log::warn(
                "a secret did not load",
                format_args!("{}: {problem}", self.id),
            );
        }
    }
}
