//! Finds the business that a call is for, and keeps the call's record.

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;
use orbit_hooks_app::{
    App, Call, Context, Error, Prompt,
    hooks::{AppHooks, CallInfo, Directory, Placement},
};
use sha2::{Digest, Sha256};

use super::{
    active_call::{CallHandle, Line},
    configured::{ConfiguredCall, businesses, with_config},
    memory::CallMemory,
};
use crate::{
    config::Config,
    personal_data::{CallerId, Privacy, read_wishes},
};

/// Routes each call to a business in config, which decides its deadlines and its tools.
pub(crate) fn agents(app: App) -> App {
    with_config(app.needs_table("a config"), |app, config| {
        app.deadlines(config.deadlines.prompt_ms, config.deadlines.tool_ms)
            .directory(Agents(config, Arc::default()))
    })
}

/// A short hash of every file in `config`.
pub fn fingerprint(config: &Config) -> String {
    let parts = config
        .files()
        .iter()
        .flat_map(|(name, text)| [name, "\0", text, "\0"]);
    hex::encode(&parts.fold(Sha256::new(), Sha256::chain_update).finalize()[..8])
}

/// In the state of an app that renders config's prompts. It must [`record`] the call beside its own reads.
pub(crate) struct PromptRenderer(pub(crate) for<'a> fn(&'a Call) -> BoxFuture<'a, Option<Prompt>>);

/// Leaves the record that the call's tools will need. The error is for the log.
pub(crate) async fn record(call: &Call) -> Result<(), String> {
    let write = async { Ok::<_, Error>(call.active()?.store().await?) };
    call.deadline().attempt(write).await
}

struct Agents(Arc<Config>, Arc<CallMemory>);

fn placement(handle: CallHandle) -> Placement {
    let call = handle.call();
    let mut placement = Placement::default();
    placement.business = Some(call.agent().id.clone());
    placement.caller_number = call.number().map(|phone| phone.as_str().to_owned());
    placement.tools = Some(call.agent().tools.clone());
    placement.details = Some(Box::new(handle));
    placement
}

#[async_trait]
impl Directory for Agents {
    fn route(&self, context: &Context, request: &CallInfo) -> Option<Placement> {
        let agent = self.0.agent_for_prompt(
            request.business_number.as_deref(),
            request.agent_id.as_deref(),
        )?;
        let caller = request
            .customer_number
            .as_deref()
            .and_then(|number| agent.phone(number));

        // A call from a browser has no number at either end.
        let by_phone = request.customer_number.is_some() || request.business_number.is_some();
        let line = Line {
            withheld: by_phone && !request.outbound && caller.is_none(),
            outbound: request.outbound,
            caller,
        };
        Some(placement(CallHandle::beginning(
            businesses(context).ok()?,
            self.1.clone(),
            &request.id,
            agent,
            line,
        )))
    }

    async fn begin(&self, call: &Call) -> Option<Prompt> {
        if let Ok(PromptRenderer(render)) = call.state() {
            return render(call).await;
        }
        record(call)
            .await
            .unwrap_or_else(|cause| call.note_fallback(format_args!("call record: {cause}")));
        None
    }

    async fn find(&self, context: &Context, request: &CallInfo) -> Result<Placement, Error> {
        let number = request.business_number.as_deref();
        let agent_id = request.agent_id.as_deref();
        let unplaced =
            "the call has no record, and its agent id does not name exactly one agent in config";
        let found = CallHandle::find(
            businesses(context)?,
            self.1.clone(),
            &request.id,
            number,
            agent_id,
        )
        .await?;
        found.map(placement).ok_or_else(|| Error::new(unplaced))
    }

    fn recall(&self, context: &Context, request: &CallInfo) -> Option<Placement> {
        CallHandle::recall(businesses(context).ok()?, self.1.clone(), &request.id).map(placement)
    }

    async fn is_private(&self, call: &Call) -> Result<bool, Error> {
        let active = call.active()?;
        let ids = active.number().map(CallerId::all).unwrap_or_default();
        let wishes = read_wishes(active.businesses(), ids).await?;
        Ok(active.is_private_given(&Privacy::of_all(&wishes)))
    }

    fn fingerprint(&self) -> String {
        fingerprint(&self.0)
    }
}
