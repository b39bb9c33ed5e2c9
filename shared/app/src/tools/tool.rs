//! What makes a type a tool.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use super::{ToolError, ToolResult, ToolSpec, arguments, portable, schema};
use crate::calls::Call;

/// A [tag](Tool::TAGS) for a tool that touches nothing but the table. It starts sooner than others: with
/// what the directory [recalls](crate::hooks::Directory::recall), and while the key is being confirmed. It is
/// dropped or run again if that turns out to be wrong, and none of its writes is sent before then.
pub const TABLE_ONLY: &str = "table-only";

/// A tool is a struct of its arguments, and one function.
///
/// The model reads the doc comments on the struct and on its fields. Arguments are read as the model
/// meant them: `"4"` fills a number, and an empty string leaves an `Option` empty. Arguments that the struct
/// does not have are named to the model in the answer's `ignored`.
///
/// ```
/// use orbit_hooks_app::{Call, Tool, ToolError, ToolResult, json};
///
/// /// Get the price of one item on the menu.
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Price {
///     /// The item's name, as on the menu.
///     item: String,
/// }
///
/// impl Tool for Price {
///     const NAME: &str = "price";
///
///     async fn run(self, _call: Call) -> ToolResult {
///         match self.item.as_str() {
///             "coffee" => Ok(json!({ "dollars": 3 })),
///             _ => Err(ToolError::not_found("That is not on the menu. Offer coffee.")),
///         }
///     }
/// }
/// ```
pub trait Tool: DeserializeOwned + JsonSchema + Send + 'static {
    /// Up to 64 letters, digits, `_` and `-`.
    const NAME: &str;
    /// Whether it changes anything. If such a tool runs out of time, the model is told that the outcome
    /// is unknown and to call it again, so make a repeat harmless: see [`Call::idempotency_key`].
    const WRITES: bool = false;
    /// Fields of the result that the guard passes although they look like credentials or card numbers.
    const ALLOW: &[&str] = &[];
    /// Labels for features to read.
    #[doc(hidden)]
    const TAGS: &[&str] = &[];

    /// Answers one tool call. The future is dropped at the deadline.
    fn run(self, call: Call) -> impl Future<Output = ToolResult> + Send;
}

/// A [`Tool`] whose result is a type of your own. Add it with [`App::tool`](crate::App::tool) in the same way.
///
/// ```
/// use orbit_hooks_app::{App, Call, ToolResult, TypedTool};
///
/// /// Get the price of a coffee.
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Price {}
///
/// #[derive(serde::Serialize)]
/// struct Quote {
///     dollars: u32,
/// }
///
/// impl TypedTool for Price {
///     const NAME: &str = "price";
///     type Output = Quote;
///
///     async fn run(self, _call: Call) -> ToolResult<Quote> {
///         Ok(Quote { dollars: 3 })
///     }
/// }
///
/// let app = App::new().tool::<Price>();
/// ```
pub trait TypedTool: DeserializeOwned + JsonSchema + Send + 'static {
    /// See [`Tool::NAME`].
    const NAME: &str;
    /// See [`Tool::WRITES`].
    const WRITES: bool = false;
    /// See [`Tool::ALLOW`].
    const ALLOW: &[&str] = &[];
    /// The model hears it as JSON.
    type Output: Serialize;

    /// See [`Tool::run`].
    fn run(self, call: Call) -> impl Future<Output = ToolResult<Self::Output>> + Send;
}

// A trait of its own, because `Tool` cannot gain an associated type without breaking every tool.
impl<T: TypedTool> Tool for T {
    const NAME: &str = <T as TypedTool>::NAME;
    const WRITES: bool = <T as TypedTool>::WRITES;
    const ALLOW: &[&str] = <T as TypedTool>::ALLOW;

    async fn run(self, call: Call) -> ToolResult {
        Ok(serde_json::to_value(TypedTool::run(self, call).await?)?)
    }
}

type Run = dyn Fn(&ToolSpec, Value, Call) -> BoxFuture<'static, ToolResult> + Send + Sync;

#[derive(Clone)]
pub(crate) struct RegisteredTool {
    pub(crate) spec: ToolSpec,
    run: Arc<Run>,
}

impl ToolSpec {
    /// The spec that `T` derives.
    pub fn of<T: Tool>() -> Self {
        let mut spec = Self::named(T::NAME.into(), Some(schema::derive::<T>));
        spec.writes = T::WRITES;
        spec.tags = T::TAGS;
        spec.allow = T::ALLOW.iter().map(|field| (*field).to_owned()).collect();
        spec
    }
}

impl RegisteredTool {
    pub(crate) fn of<T: Tool>() -> Self {
        let run = |spec: &ToolSpec, sent, call: Call| -> BoxFuture<'static, ToolResult> {
            arguments::unknown(&sent, spec.parameters())
                .iter()
                .for_each(|name| call.note_ignored(name));
            let arguments = arguments::as_meant(sent, spec.parameters());
            Box::pin(async move {
                let arguments = arguments?;
                call.set_request(T::NAME, &arguments);
                let tool: T = serde_path_to_error::deserialize(arguments)
                    .map_err(|error| ToolError::invalid(format!("{error}.")))?;
                tool.run(call).await
            })
        };
        Self {
            spec: ToolSpec::of::<T>(),
            run: Arc::new(run),
        }
    }

    pub(crate) fn dynamic<F>(
        spec: ToolSpec,
        run: impl Fn(Value, Call) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = ToolResult> + Send + 'static,
    {
        let run =
            move |spec: &ToolSpec, sent: Value, call: Call| -> BoxFuture<'static, ToolResult> {
                call.set_request(&spec.name, &sent);
                Box::pin(run(sent, call))
            };
        Self {
            spec,
            run: Arc::new(run),
        }
    }

    pub(crate) async fn run(&self, mut arguments: Value, call: Call) -> ToolResult {
        if portable::has_no_properties(self.spec.parameters())
            && let Some(fields) = arguments.as_object_mut()
        {
            fields.shift_remove(portable::PLACEHOLDER);
        }
        call.set_sent_arguments(&arguments);
        let result = (self.run)(&self.spec, arguments, call).await;
        result.map_err(|error| {
            if self.spec.writes {
                error.in_tool_that_writes()
            } else {
                error
            }
        })
    }
}
