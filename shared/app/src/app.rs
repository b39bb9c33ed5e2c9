//! The builder that holds an app's handlers.

use std::{collections::BTreeSet, sync::Arc, time::Duration};

use futures_util::future::BoxFuture;
use orbit_hooks_protocol::payload::EventData;

use crate::{
    calls::{Call, Deadlines, Directory, Prompt},
    context::{Context, SecretReader, State},
    error::Error,
    events::{Destination, Event, EventRules, Outboxes},
    job::Job,
    name::{is_plain_name, path_of},
    tools::{RegisteredTool, Tool},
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
    pub(crate) logged_crates: BTreeSet<String>,
}

impl App {
    /// An app with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a feature, which is any function that adds things to an app.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// fn loyalty(app: App) -> App {
    ///     app.secret("loyalty_api").state(10_u32)
    /// }
    ///
    /// let app = App::new().with(loyalty);
    /// ```
    pub fn with(self, feature: impl FnOnce(Self) -> Self) -> Self {
        feature(self)
    }

    /// Sets the function that gives the prompt before each call.
    ///
    /// If it fails, panics or is late, the caller gets [config's prompt](Call::config_prompt). Without a
    /// config they get an apology and the offer of a transfer.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn prompt(_call: Call) -> Result<Prompt, Error> {
    ///     Ok(Prompt::new("You answer the phone for Acme Bikes."))
    /// }
    ///
    /// let app = App::new().prompt(prompt);
    /// ```
    pub fn prompt<H, F>(mut self, prompt: H) -> Self
    where
        H: Fn(Call) -> F + Send + Sync + 'static,
        F: Future<Output = Result<Prompt, Error>> + Send + 'static,
    {
        self.prompt = Some(Arc::new(move |call| Box::pin(prompt(call))));
        self.log_from(path_of::<H>())
    }

    /// Adds a tool. Where there is a config, an agent gets it only if its `tools` lists it.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// # /// Get the price.
    /// # #[derive(serde::Deserialize, schemars::JsonSchema)] struct Price {}
    /// # impl Tool for Price { const NAME: &str = "price"; async fn run(self, _: Call) -> ToolResult { Ok(json!(3)) } }
    /// let app = App::new().tool::<Price>();
    /// ```
    pub fn tool<T: Tool>(mut self) -> Self {
        self.tools.push(RegisteredTool::of::<T>());
        self.log_from(path_of::<T>())
    }

    /// Runs `handler` for each event that `pattern` names. A `*` at the end stands for any ending.
    ///
    /// A handler that fails, panics or takes over 15 seconds is tried again, for about three hours, and
    /// then the event becomes a dead letter. Once it has succeeded, no retry or duplicate runs it again,
    /// unless the process dies before that is noted. The note is kept under the function's name.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn count_booking(event: Event<payload::Booking>) -> Result<(), Error> {
    ///     event.records("bookings")?.put(event.id(), &event.data.date).await
    /// }
    ///
    /// let app = App::new().on("booking.created", count_booking);
    /// ```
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
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn report(context: Context) -> Result<(), Error> {
    ///     tracing::info!(at = %context.now(), "still running");
    ///     Ok(())
    /// }
    ///
    /// let app = App::new().job("report", std::time::Duration::from_secs(3600), report);
    /// ```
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
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// struct Prices {
    ///     per_day: u32,
    /// }
    ///
    /// let app = App::new().state(Prices { per_day: 15 });
    /// ```
    pub fn state<T: Send + Sync + 'static>(mut self, value: T) -> Self {
        self.state.insert(value);
        self
    }

    /// Declares a secret for the prompt function and tools, which read it with [`Context::secret`].
    /// `orbit-hooks secret set NAME` stores it, and `doctor` checks that it is there.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// let app = App::new().secret("crm");
    /// ```
    pub fn secret(mut self, name: &str) -> Self {
        self.secrets.insert((SecretReader::Calls, name.into()));
        self
    }

    /// Declares a secret for event handlers and jobs.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// let app = App::new().worker_secret("crm");
    /// ```
    pub fn worker_secret(mut self, name: &str) -> Self {
        self.secrets.insert((SecretReader::Worker, name.into()));
        self
    }

    /// Sets how many milliseconds a caller waits, at most, for the prompt and for a tool. Where there is
    /// a config, its `[deadlines]` apply instead.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// let app = App::new().deadlines(400, 5000);
    /// ```
    pub fn deadlines(mut self, prompt_ms: u32, tool_ms: u32) -> Self {
        self.deadlines = Deadlines { prompt_ms, tool_ms };
        self
    }

    /// Lets the `tracing` lines of one more crate reach the log: pass its name, or `module_path!()`.
    /// The crates that define the app's handlers are in already.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// let app = App::new().log_from("my_crm_client");
    /// ```
    pub fn log_from(mut self, module_path: &str) -> Self {
        self.logged_crates.extend(
            module_path
                .split("::")
                .next()
                .map(|name| name.replace('-', "_")),
        );
        self
    }

    /// Removes a tool that was added before, so that another can take its name.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// # /// Get the price.
    /// # #[derive(serde::Deserialize, schemars::JsonSchema)] struct Price {}
    /// # impl Tool for Price { const NAME: &str = "price"; async fn run(self, _: Call) -> ToolResult { Ok(json!(3)) } }
    /// let app = App::new().without_tool("price").tool::<Price>();
    /// ```
    pub fn without_tool(mut self, name: &str) -> Self {
        self.tools.retain(|tool| tool.spec.name != name);
        self
    }

    /// As [`App::on`], for several patterns and under a name of your choice. The name is stored with each
    /// event that the handler has taken, so after a rename, events that are being retried reach it again.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// # async fn page_the_owner(_: Event) -> Result<(), Error> { Ok(()) }
    /// let app = App::new().destination("pager", &["desk.message", "balance.low"], page_the_owner);
    /// ```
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
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// # async fn page_the_owner(_: Event) -> Result<(), Error> { Ok(()) }
    /// let app = App::new().destination("pager", &["desk.message"], page_the_owner).urgent("pager");
    /// ```
    pub fn urgent(mut self, name: &str) -> Self {
        self.urgent.insert(name.into());
        self
    }
}
