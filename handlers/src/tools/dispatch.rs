//! Runs one tool call: finds the business and the tool, keeps the deadline, and guards the answer.

use std::time::Duration;

use futures_util::future::{OptionFuture, join};
use orbit_hooks_protocol::orbitali::{Call, ToolCall};
use serde_json::Value;

use super::{Code, Registered, ToolError, ToolResult, guard::Guard};
use crate::{
    Realtime,
    deadline::{Deadline, Interrupted},
    log::RequestLine,
};

impl Realtime {
    pub(crate) async fn tool_call(
        &self,
        call: &Call,
        tool: ToolCall,
        deadline: Deadline,
        line: &mut RequestLine,
    ) -> Value {
        let (http, built_in) = (self.business.config().tools.get(&tool.name), Registered::named(&tool.name));
        let writes = http.is_some_and(|tool| tool.writes()) || built_in.is_some_and(|tool| tool.writes);
        // A name that is not ours is whatever the model made up.
        line.tool =
            Some(if http.is_some() || built_in.is_some() { tool.name.clone() } else { "(unknown)".into() });

        let finished = deadline.run(self.run_tool(call, tool, deadline, &mut line.agent)).await;
        let result = finished.unwrap_or_else(|interrupted| {
            let code = match interrupted {
                Interrupted::Late if writes => Code::OutcomeUnknown,
                Interrupted::Late => Code::Timeout,
                Interrupted::Panicked => Code::Internal,
            };
            Err(ToolError::failed(code, interrupted))
        });
        let mut answer = result.unwrap_or_else(|error| {
            line.tool_error = Some(error.code.name());
            error.cause.iter().for_each(|cause| line.fall_back(cause));
            error.to_answer()
        });
        Guard::new(&self.vault, http).clean(&mut answer);
        answer
    }

    async fn run_tool(
        &self,
        sent: &Call,
        tool: ToolCall,
        deadline: Deadline,
        agent: &mut Option<String>,
    ) -> ToolResult {
        let unknown = || {
            ToolError::new(
                Code::UnknownTool,
                "There is no such tool. Use another, or offer to transfer the caller.",
            )
        };
        let (http, built_in) = (self.business.config().tools.get(&tool.name), Registered::named(&tool.name));
        if http.is_none() && built_in.is_none() {
            return Err(unknown());
        }
        // An HTTP tool stops a moment early, so that it can still report a write that succeeded.
        let deadline = deadline.earlier_by(Duration::from_millis(5));
        let (call, secrets) = join(
            self.business.call(&sent.id, sent.business_number.as_deref(), sent.agent_id.as_deref()),
            OptionFuture::from(http.map(|tool| self.api.secrets(tool, deadline))),
        )
        .await;
        let unplaced = "the call has no record, and its agent id does not name exactly one agent in config";
        let mut call = call?.ok_or_else(|| ToolError::failed(Code::Unavailable, unplaced))?;
        *agent = Some(call.agent().id.clone());
        match (http.zip(secrets), built_in) {
            _ if !call.agent().tools.contains(&tool.name) => Err(unknown()),
            (Some((http, secrets)), _) => {
                self.api.run(&tool.name, http, tool.arguments, secrets?, &mut call, deadline).await
            }
            (None, Some(built_in)) => (built_in.run)(tool.arguments, &mut call).await,
            (None, None) => Err(unknown()),
        }
    }
}
