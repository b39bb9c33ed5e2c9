//! What every handler can reach: state, secrets, records and the time.

use std::{
    any::{Any, TypeId, type_name},
    collections::{BTreeSet, HashMap},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use orbit_hooks_records::{Clock, Records};
use secrecy::SecretString;

use crate::{
    clearance::Clearance, collection::Collection, deadline::Deadline, error::Error, guard::Guard,
    secrets::Vault,
};

/// Which code may read a secret. On AWS the two have different roles, and each reads only its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum SecretReader {
    /// The prompt function and tools.
    Calls,
    /// Event handlers and jobs.
    Worker,
}

/// One value of each type.
#[derive(Clone, Default)]
pub(crate) struct State(HashMap<TypeId, Arc<dyn Any + Send + Sync>>);

impl State {
    pub(crate) fn insert<T: Send + Sync + 'static>(&mut self, value: T) {
        self.0.insert(TypeId::of::<T>(), Arc::new(value));
    }

    pub(crate) fn get<T: 'static>(&self) -> Option<&T> {
        self.0.get(&TypeId::of::<T>())?.downcast_ref()
    }
}

/// What lasts as long as the process.
pub(crate) struct Resources {
    pub(crate) state: State,
    pub(crate) declared_secrets: BTreeSet<(SecretReader, String)>,
    pub(crate) vault: Arc<Vault>,
    pub(crate) records: Option<Records>,
    pub(crate) clock: Clock,
}

/// The app's state, secrets and records. A job is given one, and a [`Call`](crate::Call) and an
/// [`Event`](crate::Event) have all of its methods.
#[derive(Clone)]
pub struct Context {
    resources: Arc<Resources>,
    reader: SecretReader,
    deadline: Deadline,
    preloaded: Vec<(String, Result<SecretString, Error>)>,
    clearance: Option<Arc<Clearance>>,
    /// In place of the process's table, while writes must wait.
    held_table: Option<Records>,
}

impl Context {
    pub(crate) fn new(
        resources: &Arc<Resources>,
        reader: SecretReader,
        deadline: Deadline,
    ) -> Self {
        Self {
            resources: resources.clone(),
            reader,
            deadline,
            preloaded: Vec::new(),
            clearance: None,
            held_table: None,
        }
    }

    pub(crate) fn earlier_by(self, margin: Duration) -> Self {
        Self {
            deadline: self.deadline.earlier_by(margin),
            ..self
        }
    }

    pub(crate) fn awaiting(self, clearance: Option<Arc<Clearance>>) -> Self {
        Self {
            clearance: clearance.filter(|clearance| !clearance.all.initialized()),
            ..self
        }
    }

    /// This context, with a table whose writes wait until the request is cleared.
    pub(crate) fn holding_writes(self) -> Self {
        self.with_table(Clearance::holding)
    }

    /// This context, with a table whose writes are undone if the request's key is refused.
    pub(crate) fn undoing_writes(self) -> Self {
        self.with_table(Clearance::undoing)
    }

    fn with_table(self, guard: fn(&Arc<Clearance>, &Records) -> Records) -> Self {
        let both = self.clearance.as_ref().zip(self.resources.records.as_ref());
        let held_table = both.map(|(clearance, table)| guard(clearance, table));
        Self { held_table, ..self }
    }

    pub(crate) async fn cleared(&self) {
        if let Some(clearance) = &self.clearance {
            clearance.all.wait().await;
        }
    }

    /// This context, with `names` loaded side by side.
    pub(crate) async fn preloading(&self, names: &[String]) -> Self {
        let load = |name: &String| {
            let name = name.clone();
            async move { (name.clone(), self.secret(&name).await) }
        };
        Self {
            preloaded: futures_util::future::join_all(names.iter().map(load)).await,
            ..self.clone()
        }
    }

    /// The value of this type that was given to [`App::state`](crate::App::state).
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// # struct Prices { per_day: u32 }
    /// async fn example(context: Context) -> Result<(), Error> {
    ///     let per_day = context.state::<Prices>()?.per_day;
    ///     Ok(())
    /// }
    /// ```
    pub fn state<T: 'static>(&self) -> Result<&T, Error> {
        let missing = || {
            Error::before_any_write(format_args!(
                "the app has no state of the type {}",
                type_name::<T>()
            ))
        };
        self.resources.state.get().ok_or_else(missing)
    }

    /// A secret that the app declares: with [`App::secret`](crate::App::secret) for the prompt function and
    /// tools, and with [`App::worker_secret`](crate::App::worker_secret) for event handlers and jobs.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(context: Context) -> Result<(), Error> {
    ///     let key = context.secret("crm").await?;
    ///     let header = format!("Bearer {}", key.expose_secret());
    ///     Ok(())
    /// }
    /// ```
    pub async fn secret(&self, name: &str) -> Result<SecretString, Error> {
        if let Some((_, loaded)) = self.preloaded.iter().find(|(other, _)| other == name) {
            return loaded.clone();
        }
        self.expect_declared(name)?;
        self.resources
            .vault
            .named(name, self.deadline)
            .await
            .map_err(Error::before_any_write)
    }

    fn expect_declared(&self, name: &str) -> Result<(), Error> {
        if self
            .resources
            .declared_secrets
            .contains(&(self.reader, name.to_owned()))
        {
            return Ok(());
        }
        let method = if self.reader == SecretReader::Calls {
            "secret"
        } else {
            "worker_secret"
        };
        Err(Error::before_any_write(format_args!(
            "declare the secret with App::{method}({name:?})"
        )))
    }

    /// The app's own records under `name`. It is an error where there is no table.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(context: Context) -> Result<(), Error> {
    ///     context.records("prices")?.put("per_day", &15).await?;
    ///     Ok(())
    /// }
    /// ```
    pub fn records(&self, name: &str) -> Result<Collection, Error> {
        Collection::named(self.table()?, name)
    }

    /// The app's own records about one person, whose number is in the form `+14155550142`.
    /// `orbit-hooks callers export` and `erase` cover them.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(context: Context) -> Result<(), Error> {
    ///     context.records_about("+14155550142", "points")?.put("total", &10).await?;
    ///     Ok(())
    /// }
    /// ```
    pub fn records_about(&self, number: &str, name: &str) -> Result<Collection, Error> {
        Collection::about(self.table()?, number, name)
    }

    /// The time. Use it in place of the system's, so that a test and `serve --now` can pin it.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(context: Context) -> Result<(), Error> {
    ///     let today = context.now().in_tz("Europe/Dublin")?.date();
    ///     Ok(())
    /// }
    /// ```
    pub fn now(&self) -> Timestamp {
        self.clock().business()
    }
}

/// For a larger feature. Most apps need none of these.
impl Context {
    /// Returns once the key that signed the request is known to be still valid. A
    /// [`Directory`](crate::hooks::Directory) must wait for this before it calls anything but the table.
    /// Prompt functions and tools need not: the library has waited for them.
    pub async fn key_confirmed(&self) {
        if let Some(clearance) = &self.clearance {
            clearance.key.wait().await;
        }
    }

    /// As [`Context::secret`], for a key that signs. After the current value come one that is staged, and
    /// the one that it replaced less than `overlap` ago.
    pub async fn secret_versions(
        &self,
        name: &str,
        overlap: Duration,
    ) -> Result<Vec<SecretString>, Error> {
        self.expect_declared(name)?;
        self.resources
            .vault
            .in_rotation(name, overlap, self.deadline)
            .await
            .map_err(Error::before_any_write)
    }

    /// Has the guard remove `value` from every result, as it does a declared secret. It is for a token.
    pub fn treat_as_secret(&self, value: &SecretString) {
        self.resources.vault.add_token(value);
    }

    /// The whole table, for a feature that changes several records in one commit.
    pub fn table(&self) -> Result<&Records, Error> {
        let missing =
            || Error::before_any_write("records need a table, and this app runs without one");
        self.held_table
            .as_ref()
            .or(self.resources.records.as_ref())
            .ok_or_else(missing)
    }

    /// Both the pinned time and the real one.
    pub fn clock(&self) -> Clock {
        self.resources.clock
    }

    /// When the handler will be dropped.
    pub fn deadline(&self) -> Deadline {
        self.deadline
    }

    /// The guard that every result passes, for data that is stored or goes into a prompt.
    pub fn guard<'a>(&self, allow: &'a [String]) -> Guard<'a> {
        Guard::new(&self.resources.vault, allow)
    }
}
