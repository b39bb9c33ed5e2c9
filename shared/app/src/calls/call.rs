use orbit_hooks_protocol::VoicePlatform;
use std::{
    any::Any,
    fmt::Display,
    ops::Deref,
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use async_trait::async_trait;
use orbit_hooks_records::keys;
use serde_json::Value;
use tokio::sync::SetOnce;

use super::Prompt;
use crate::{calls::CallInfo, collection::Collection, context::Context, error::Error};

/// How long a caller waits, at most, for each kind of answer. Each is from 50 to 25,000 ms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Deadlines {
    /// For the prompt. 400 by default.
    pub prompt_ms: u32,
    /// For a tool. 2,000 by default.
    pub tool_ms: u32,
}

impl Default for Deadlines {
    fn default() -> Self {
        Self {
            prompt_ms: 400,
            tool_ms: 2000,
        }
    }
}

/// Whose call it is.
#[derive(Default)]
#[non_exhaustive]
pub struct Placement {
    /// The key of the business that was called, for the log.
    pub business: Option<String>,
    /// In the form `+14155550142`.
    pub caller_number: Option<String>,
    /// The names of the tools that this call may use. `None` allows them all.
    pub tools: Option<Vec<String>>,
    /// The id of the Vapi assistant that is to take the call.
    pub assistant_id: Option<String>,
    /// Anything else that the directory learnt. [`Call::details`] gives it back.
    pub details: Option<Box<dyn Any + Send + Sync>>,
}

/// Says whose call a request belongs to. Orbitali sends the numbers only with the prompt request, so a
/// directory remembers them for the call's tools.
///
/// The default one keeps the caller's number in the table. Config brings one that knows the businesses.
#[async_trait]
pub trait Directory: Send + Sync + 'static {
    /// Whether any call should come from `platform`. If not, its requests get 404 even when they are signed.
    fn uses(&self, _platform: VoicePlatform) -> bool {
        true
    }

    /// Places a prompt request. With `None`, the platform gets 404.
    fn route(&self, context: &Context, request: &CallInfo) -> Option<Placement>;

    /// Remembers the call, and gives the prompt that [`Call::config_prompt`] returns. It must keep to the
    /// call's deadline, and report what failed with [`Call::note_fallback`].
    async fn begin(&self, call: &Call) -> Option<Prompt>;

    /// Places a tool call.
    async fn find(&self, context: &Context, request: &CallInfo) -> Result<Placement, Error>;

    /// Places a tool call from memory, for a [`TABLE_ONLY`](crate::hooks::TABLE_ONLY) tool. The tool must confirm
    /// whatever another instance could have changed.
    fn recall(&self, _context: &Context, _request: &CallInfo) -> Option<Placement> {
        None
    }

    /// Whether nothing may be kept about the person on this call.
    async fn is_private(&self, _call: &Call) -> Result<bool, Error> {
        Ok(false)
    }

    /// Identifies its settings, so that `doctor` can tell whether a stack runs the same ones.
    fn fingerprint(&self) -> String {
        String::new()
    }
}

/// A call in progress, as the prompt function and tools see it. It also has the methods of [`Context`].
///
/// Only the library makes one, and only from a request whose signature was right:
///
/// ```compile_fail
/// # fn forge(context: orbit_hooks_app::Context) {
/// let call = orbit_hooks_app::Call::from(context);
/// # }
/// ```
#[derive(Clone)]
pub struct Call(Arc<CallState>);

struct CallState {
    context: Context,
    directory: Arc<dyn Directory>,
    request: CallInfo,
    placement: Placement,
    config_prompt: SetOnce<Option<Prompt>>,
    tool_request: OnceLock<(String, Value)>,
    sent_arguments: OnceLock<Value>,
    fallbacks: Mutex<Vec<String>>,
    ignored: Mutex<Vec<String>>,
}

impl Call {
    pub(crate) fn new(
        context: Context,
        directory: Arc<dyn Directory>,
        request: CallInfo,
        placement: Placement,
    ) -> Self {
        Self(Arc::new(CallState {
            context,
            directory,
            request,
            placement,
            config_prompt: Default::default(),
            tool_request: Default::default(),
            sent_arguments: Default::default(),
            fallbacks: Default::default(),
            ignored: Default::default(),
        }))
    }

    /// The platform's id for the call. Retell's and Vapi's have its name in front, as in `retell:abc`.
    pub fn id(&self) -> &str {
        &self.0.request.id
    }

    /// The number on the line, in the form `+14155550142`. It can be spoofed.
    ///
    /// `None` where it is withheld. On Orbitali, a tool knows it only where the app has a table, and the
    /// call began with a prompt request.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(call: Call) -> ToolResult {
    ///     Ok(json!({ "can_ring_back": call.caller_number().is_some() }))
    /// }
    /// ```
    pub fn caller_number(&self) -> Option<&str> {
        self.0.placement.caller_number.as_deref()
    }

    /// The key in config of the business that was called. `None` where there is no config.
    pub fn business(&self) -> Option<&str> {
        self.0.placement.business.as_deref()
    }

    /// The prompt and greeting that config renders for this call. They are made while the prompt
    /// function runs, so do your own lookups first and ask for them last.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(call: Call) -> Result<Prompt, Error> {
    ///     Ok(call.config_prompt().await?.and("The lift is out of order today."))
    /// }
    /// ```
    pub async fn config_prompt(&self) -> Result<Prompt, Error> {
        let missing = || {
            Error::before_any_write(
                "only a prompt function, in an app with a config, has a config prompt",
            )
        };
        self.0
            .config_prompt
            .wait()
            .await
            .clone()
            .ok_or_else(missing)
    }

    /// Whether the person on the line asked for nothing to be kept about them.
    pub async fn is_private(&self) -> Result<bool, Error> {
        self.0.directory.is_private(self).await
    }

    /// The app's own [records about](Context::records_about) the person on the line. `None` where
    /// their number is not known, or they [opted out](Self::is_private).
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(call: Call) -> Result<(), Error> {
    ///     if let Some(notes) = call.caller_records("notes").await? {
    ///         notes.put("frame_size", &54).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    pub async fn caller_records(&self, name: &str) -> Result<Option<Collection>, Error> {
        match self.caller_number() {
            Some(number) if !self.is_private().await? => self.records_about(number, name).map(Some),
            _ => Ok(None),
        }
    }

    /// The same whenever this call uses this tool with these arguments. Give it to the system that you
    /// write to, so that the model's repeat of a write is not a second write. If a caller may really want the
    /// same thing twice, give the tool an argument that tells the two apart, such as a quantity.
    ///
    /// ```
    /// # use orbit_hooks_app::*;
    /// async fn example(call: Call) -> Result<(), Error> {
    ///     call.records("orders")?.put(&call.idempotency_key(), &"one bike").await?;
    ///     Ok(())
    /// }
    /// ```
    pub fn idempotency_key(&self) -> String {
        let (tool, mut arguments) = self.0.tool_request.get().cloned().unwrap_or_default();
        arguments.sort_all_objects();
        keys::digest(&[self.id(), &tool, &arguments.to_string()])
    }

    pub(crate) fn set_sent_arguments(&self, arguments: &Value) {
        let parsed = arguments
            .as_str()
            .and_then(|text| serde_json::from_str(text).ok());
        let _ = self
            .0
            .sent_arguments
            .set(parsed.unwrap_or_else(|| arguments.clone()));
    }

    pub(crate) fn take_ignored(&self) -> Vec<String> {
        std::mem::take(
            &mut self
                .0
                .ignored
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub(crate) fn take_fallbacks(&self) -> Vec<String> {
        std::mem::take(
            &mut self
                .0
                .fallbacks
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub(crate) fn set_config_prompt(&self, prompt: Option<Prompt>) {
        let _ = self.0.config_prompt.set(prompt);
    }

    pub(crate) fn set_request(&self, tool: &str, arguments: &Value) {
        let _ = self
            .0
            .tool_request
            .set((tool.to_owned(), arguments.clone()));
    }

    pub(crate) fn may_use(&self, tool: &str) -> bool {
        self.0
            .placement
            .tools
            .as_ref()
            .is_none_or(|tools| tools.iter().any(|name| name == tool))
    }
}

impl Deref for Call {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.0.context
    }
}

/// For a larger feature. Most apps need none of these.
impl Call {
    /// What the platform said of the call. Orbitali's tool calls have only the ids.
    pub fn request(&self) -> &CallInfo {
        &self.0.request
    }

    /// What the [`Directory`] attached to the call.
    pub fn details<T: 'static>(&self) -> Option<&T> {
        self.0.placement.details.as_ref()?.downcast_ref()
    }

    /// Says that the caller gets a lesser answer than they should. It counts toward the stack's alarm.
    /// `reason` goes into the request's log line, so it must hold no personal data.
    pub fn note_fallback(&self, reason: impl Display) {
        self.0
            .fallbacks
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(reason.to_string());
    }

    /// Tells the model, in the answer's `ignored`, that an argument had no effect. The first ten are kept.
    pub fn note_ignored(&self, argument: &str) {
        let mut ignored = self
            .0
            .ignored
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if ignored.len() < 10 {
            ignored.push(argument.chars().take(64).collect());
        }
    }

    /// The argument `name` as the model sent it, even where it was taken for a way to say "nothing".
    pub fn sent_argument(&self, name: &str) -> Option<&Value> {
        self.0.sent_arguments.get()?.get(name)
    }
}
