//! The builder that holds an app's handlers.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use orbit_hooks_backend::{Failure, QueuedEvent};
use orbit_hooks_protocol::{Origin, payload::EventData};
use serde_json::Value;

use crate::{
    calls::{Call, Deadlines, Directory, Prompt},
    context::{Context, SecretReader, State},
    error::Error,
    events::{Destination, Event, EventRules, Outboxes, RecordEvent},
    job::Job,
    name::{is_plain_name, path_of},
    tools::{RegisteredTool, Tool, ToolResult, ToolSpec},
};

type PromptFunction = dyn Fn(Call) -> BoxFuture<'static, Result<Prompt, Error>> + Send + Sync;

type StartHook = dyn Fn(App) -> Result<App, Error> + Send + Sync;

/// A voice agent's backend: its prompt function, tools, event handlers, jobs and shared state.
///
/// The same value runs on Lambda, as a [`Service`](crate::Service) in your own server, behind the command
/// line, and in a [`TestApp`](crate::testing::TestApp). The crate's front page has an example.
#[derive(Clone, Default)]
#[must_use]
pub struct App {
    pub(crate) prompt: Option<Arc<PromptFunction>>,
    pub(crate) tools: Vec<RegisteredTool>,
    pub(crate) destinations: Vec<Destination>,
    pub(crate) urgent: BTreeSet<String>,
    pub(crate) jobs: Vec<Job>,
    pub(crate) state: State,
    pub(crate) secrets: BTreeSet<(SecretReader, String)>,
    pub(crate) deadlines: Deadlines,
    pub(crate) directory: Option<Arc<dyn Directory>>,
    pub(crate) event_rules: Option<Arc<dyn EventRules>>,
    pub(crate) outboxes: Outboxes,
    pub(crate) table_users: Vec<String>,
    pub(crate) start_hooks: Vec<Arc<StartHook>>,
    logged_crates: BTreeSet<String>,
}

/// What most apps need.
impl App {
    /// An app with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a feature, which is any function that adds things to an app.
    pub fn with(self, feature: impl FnOnce(Self) -> Self) -> Self {
        feature(self)
    }

    /// Sets the function that gives the prompt before each call.
    ///
    /// If it fails, panics or is late, the caller gets [config's prompt](Call::config_prompt). Without a
    /// config they get an apology and the offer of a transfer.
    pub fn prompt<H, F>(mut self, prompt: H) -> Self
    where
        H: Fn(Call) -> F + Send + Sync + 'static,
        F: Future<Output = Result<Prompt, Error>> + Send + 'static,
    {
        self.prompt = Some(Arc::new(move |call| Box::pin(prompt(call))));
        self.log_from(path_of::<H>())
    }

    /// Adds a tool. Where there is a config, an agent gets it only if its `tools` lists it.
    pub fn tool<T: Tool>(mut self) -> Self {
        self.tools.push(RegisteredTool::of::<T>());
        self.log_from(path_of::<T>())
    }

    /// Runs `handler` for each event that `pattern` names. A `*` at the end stands for any ending.
    ///
    /// A handler that fails, panics or takes over 15 seconds is tried again, for about three hours, and
    /// then the event becomes a dead letter. Once it has succeeded, no retry or duplicate runs it again,
    /// unless the process dies before that is noted. The note is kept under the function's name.
    pub fn on<Data, H, F>(self, pattern: &str, handler: H) -> Self
    where
        Data: EventData,
        H: Fn(Event<Data>) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let function = path_of::<H>()
            .rsplit("::")
            .next()
            .filter(|name| is_plain_name(name));
        self.destination(
            &format!("reaction.{}", function.unwrap_or(pattern)),
            &[pattern],
            handler,
        )
    }

    /// Runs `job` once in each `period`, which is a whole number of minutes. Periods count from midnight
    /// UTC on 1 January 1970, so an hourly job runs just after each full hour, and at once when it is new.
    ///
    /// A job has 45 seconds. If it fails, it is tried again each minute.
    pub fn job<H, F>(mut self, name: &str, period: Duration, job: H) -> Self
    where
        H: Fn(Context) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        self.jobs.push(Job {
            name: name.into(),
            period: Some(period),
            run: Arc::new(move |context| Box::pin(job(context))),
        });
        self.log_from(path_of::<H>())
    }

    /// Shares a value, such as a client for your API. Handlers get it with [`Context::state`].
    /// A second value of the same type replaces the first.
    pub fn state<T: Send + Sync + 'static>(mut self, value: T) -> Self {
        self.state.insert(value);
        self
    }

    /// Declares a secret for the prompt function and tools, which read it with [`Context::secret`].
    /// `orbit-hooks secret set NAME` stores it, and `doctor` checks that it is there.
    pub fn secret(mut self, name: &str) -> Self {
        self.secrets.insert((SecretReader::Calls, name.into()));
        self
    }

    /// Declares a secret for event handlers and jobs.
    pub fn worker_secret(mut self, name: &str) -> Self {
        self.secrets.insert((SecretReader::Worker, name.into()));
        self
    }

    /// Sets how many milliseconds a caller waits, at most, for the prompt and for a tool. Where there is
    /// a config, its `[deadlines]` apply instead.
    pub fn deadlines(mut self, prompt_ms: u32, tool_ms: u32) -> Self {
        self.deadlines = Deadlines { prompt_ms, tool_ms };
        self
    }

    /// Lets the `tracing` lines of one more crate reach the log: pass its name, or `module_path!()`.
    /// The crates that define the app's handlers are in already.
    pub fn log_from(mut self, module_path: &str) -> Self {
        self.logged_crates.extend(
            module_path
                .split("::")
                .next()
                .map(|name| name.replace('-', "_")),
        );
        self
    }
}

/// What a larger feature needs.
impl App {
    /// Adds a tool that is only known at run time. `run` gets the arguments as the model sent them: see
    /// [`arguments::as_meant`](crate::arguments::as_meant).
    pub fn dynamic_tool<H, F>(mut self, spec: ToolSpec, run: H) -> Self
    where
        H: Fn(Value, Call) -> F + Send + Sync + 'static,
        F: Future<Output = ToolResult> + Send + 'static,
    {
        self.secrets.extend(
            spec.secrets
                .iter()
                .map(|name| (SecretReader::Calls, name.clone())),
        );
        self.tools.push(RegisteredTool::dynamic(spec, run));
        self.log_from(path_of::<H>())
    }

    /// Removes a tool that was added before, so that another can take its name.
    pub fn without_tool(mut self, name: &str) -> Self {
        self.tools.retain(|tool| tool.spec.name != name);
        self
    }

    /// As [`App::on`], for several patterns and under a name of your choice. The name is stored with each
    /// event that the handler has taken, so after a rename, events that are being retried reach it again.
    pub fn destination<Data, H, F>(
        mut self,
        name: &str,
        patterns: &[impl AsRef<str>],
        handler: H,
    ) -> Self
    where
        Data: EventData,
        H: Fn(Event<Data>) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let patterns = patterns
            .iter()
            .map(|pattern| pattern.as_ref().to_owned())
            .collect();
        self.destinations
            .push(Destination::new(name.into(), patterns, handler));
        self.log_from(path_of::<H>())
    }

    /// Says that a person waits for the [destination](App::destination) `name`, as for a text. On AWS its
    /// events go through the [urgent queue](crate::Host::urgent_queue), which only such destinations share.
    pub fn urgent(mut self, name: &str) -> Self {
        self.urgent.insert(name.into());
        self
    }

    /// As [`App::job`], for one that looks each minute whether there is anything to do. Only its failures are
    /// logged, and no record of its runs is kept, so it must itself be safe to run twice at once.
    pub fn each_minute<H, F>(mut self, name: &str, job: H) -> Self
    where
        H: Fn(Context) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        self.jobs.push(Job {
            name: name.into(),
            period: None,
            run: Arc::new(move |context| Box::pin(job(context))),
        });
        self.log_from(path_of::<H>())
    }

    /// Publishes the event that `event` makes of each [announced](orbit_hooks_backend::Write::Announce)
    /// record whose key begins with `key_prefix`. It gets the write's version and the record.
    pub fn outbox<T: serde::de::DeserializeOwned>(
        mut self,
        origin: Origin,
        key_prefix: &'static str,
        event: impl Fn(&str, T) -> Option<RecordEvent> + Send + Sync + 'static,
    ) -> Self {
        self.outboxes.add(origin, key_prefix, event);
        self
    }

    /// The event in a queue message. `None` for a change to a record that nobody needs to hear of.
    pub fn event_in(
        &self,
        queued: &QueuedEvent,
    ) -> Result<Option<orbit_hooks_protocol::Event>, Failure> {
        self.outboxes.event_in(queued)
    }

    /// Replaces the [`Directory`].
    pub fn directory(mut self, directory: impl Directory) -> Self {
        self.directory = Some(Arc::new(directory));
        self
    }

    /// Replaces the [`EventRules`].
    pub fn event_rules(mut self, rules: impl EventRules) -> Self {
        self.event_rules = Some(Arc::new(rules));
        self
    }

    /// Makes it an error to start without a table. The error names `feature`.
    pub fn needs_table(mut self, feature: &str) -> Self {
        self.table_users.push(feature.into());
        self
    }

    /// Finishes the app when it starts, once all of its state is there. An error stops the start.
    pub fn at_start(
        mut self,
        finish: impl Fn(Self) -> Result<Self, Error> + Send + Sync + 'static,
    ) -> Self {
        self.start_hooks.push(Arc::new(finish));
        self
    }
}

/// What an app holds. Call [`App::finish`] first, to see what features add at the start.
impl App {
    /// The value that was given to [`App::state`].
    pub fn get_state<T: 'static>(&self) -> Option<&T> {
        self.state.get()
    }

    /// Its tools, in the order that they were added.
    pub fn tools(&self) -> impl Iterator<Item = &ToolSpec> {
        self.tools.iter().map(|tool| &tool.spec)
    }

    /// Whether it has a prompt function.
    pub fn has_prompt(&self) -> bool {
        self.prompt.is_some()
    }

    /// Its deadlines.
    pub fn get_deadlines(&self) -> Deadlines {
        self.deadlines
    }

    /// The secrets that it declares.
    pub fn secrets(&self) -> impl Iterator<Item = (SecretReader, &str)> {
        self.secrets
            .iter()
            .map(|(reader, name)| (*reader, name.as_str()))
    }

    /// The crates whose `tracing` lines reach the log.
    pub fn logged_crates(&self) -> Vec<String> {
        self.logged_crates.iter().cloned().collect()
    }
}
