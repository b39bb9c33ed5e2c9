//! The methods of an [`App`] that only a larger feature, or a program that runs apps, needs.

use std::sync::Arc;

use orbit_hooks_backend::{Failure, QueuedEvent};
use orbit_hooks_protocol::Origin;
use serde_json::Value;

use crate::{
    app::App,
    calls::{Call, Deadlines, Directory},
    context::{Context, SecretReader},
    error::{Error, StartError},
    events::{EventRules, RecordEvent},
    job::Job,
    name::path_of,
    reload::{Reload, Reloader},
    tools::{RegisteredTool, ToolResult, ToolSpec},
};

#[derive(Clone, Default)]
pub(crate) struct WarmUps(pub(crate) Vec<fn()>);

/// More ways to add to an [`App`], and to see what it holds. Call [`finish`](Self::finish) before you look, to
/// see what features add at the start.
pub trait AppHooks: Sized {
    #[doc(hidden)]
    fn app(&self) -> &App;
    #[doc(hidden)]
    fn into_app(self) -> App;

    /// Adds a tool that is only known at run time. `run` gets the arguments as the model sent them: see
    /// [`arguments::as_meant`](crate::hooks::arguments::as_meant).
    fn dynamic_tool<H, F>(self, spec: ToolSpec, run: H) -> App
    where
        H: Fn(Value, Call) -> F + Send + Sync + 'static,
        F: Future<Output = ToolResult> + Send + 'static,
    {
        let mut app = self.into_app();
        app.secrets.extend(
            spec.secrets
                .iter()
                .map(|name| (SecretReader::Calls, name.clone())),
        );
        app.tools.push(RegisteredTool::dynamic(spec, run));
        app.log_from(path_of::<H>())
    }

    /// As [`App::job`], for one that looks each minute whether there is anything to do. Only its failures are
    /// logged, and no record of its runs is kept, so it must itself be safe to run twice at once.
    fn each_minute<H, F>(self, name: &str, job: H) -> App
    where
        H: Fn(Context) -> F + Send + Sync + 'static,
        F: Future<Output = Result<(), Error>> + Send + 'static,
    {
        let mut app = self.into_app();
        app.jobs.push(Job {
            name: name.into(),
            period: None,
            run: Arc::new(move |context| Box::pin(job(context))),
        });
        app.log_from(path_of::<H>())
    }

    /// Publishes the event that `event` makes of each [announced](orbit_hooks_backend::Write::Announce)
    /// record whose key begins with `key_prefix`. It gets the write's version and the record.
    fn outbox<T: serde::de::DeserializeOwned>(
        self,
        origin: Origin,
        key_prefix: &'static str,
        event: impl Fn(&str, T) -> Option<RecordEvent> + Send + Sync + 'static,
    ) -> App {
        let mut app = self.into_app();
        app.outboxes.add(origin, key_prefix, event);
        app
    }

    /// Replaces the [`Directory`].
    fn directory(self, directory: impl Directory) -> App {
        let mut app = self.into_app();
        app.directory = Some(Arc::new(directory));
        app
    }

    /// Replaces the [`EventRules`].
    fn event_rules(self, rules: impl EventRules) -> App {
        let mut app = self.into_app();
        app.event_rules = Some(Arc::new(rules));
        app
    }

    /// Makes it an error to start without a table. The error names `feature`.
    fn needs_table(self, feature: &str) -> App {
        let mut app = self.into_app();
        app.table_users.push(feature.into());
        app
    }

    /// Finishes the app when it starts, once all of its state is there. An error stops the start.
    fn at_start(self, finish: impl Fn(App) -> Result<App, Error> + Send + Sync + 'static) -> App {
        let mut app = self.into_app();
        app.start_hooks.push(Arc::new(finish));
        app
    }

    /// Runs `warm_up` on each ping that keeps a function warm. It is for loading what a caller would otherwise wait for.
    fn on_ping(self, warm_up: fn()) -> App {
        let mut all: WarmUps = self.get_state().cloned().unwrap_or_default();
        all.0.push(warm_up);
        self.into_app().state(all)
    }

    /// The event in a queue message. `None` for a change to a record that nobody needs to hear of.
    fn event_in(
        &self,
        queued: &QueuedEvent,
    ) -> Result<Option<orbit_hooks_protocol::Event>, Failure> {
        self.app().outboxes.event_in(queued)
    }

    /// The value that was given to [`App::state`].
    fn get_state<T: 'static>(&self) -> Option<&T> {
        self.app().state.get()
    }

    /// Its tools, in the order that they were added.
    fn tools(&self) -> impl Iterator<Item = &ToolSpec> {
        self.app().tools.iter().map(|tool| &tool.spec)
    }

    /// Whether it has a prompt function.
    fn has_prompt(&self) -> bool {
        self.app().prompt.is_some()
    }

    /// Its deadlines.
    fn get_deadlines(&self) -> Deadlines {
        self.app().deadlines
    }

    /// The secrets that it declares.
    fn secrets(&self) -> impl Iterator<Item = (SecretReader, &str)> {
        self.app()
            .secrets
            .iter()
            .map(|(reader, name)| (*reader, name.as_str()))
    }

    /// The crates whose `tracing` lines reach the log.
    fn logged_crates(&self) -> Vec<String> {
        self.app().logged_crates.iter().cloned().collect()
    }

    /// Replaces the [`Reload`].
    fn reload(self, reload: impl Reload) -> App {
        self.into_app().state(Reloader(Arc::new(reload)))
    }

    /// Runs what features left for the start, and looks for mistakes. Every way to run an app does this.
    fn finish(self) -> Result<App, StartError> {
        self.into_app().run_start_hooks()?.validated()
    }

    /// As [`finish`](Self::finish), and also derives every schema to see that a platform would take it. A cold
    /// start leaves that out. The command line and the test harness do it.
    fn check(self) -> Result<App, StartError> {
        self.finish()?.with_valid_schemas()
    }
}

impl AppHooks for App {
    fn app(&self) -> &App {
        self
    }

    fn into_app(self) -> App {
        self
    }
}
