//! Finds the business that a call is for, and keeps the call's record.

use orbit_hooks_protocol::VoicePlatform;
use std::sync::Arc;

use async_trait::async_trait;
use futures_util::future::BoxFuture;
use orbit_hooks_app::{
    App, Call, Context, Error, Prompt,
    hooks::{AppHooks, CallInfo, Directory, Placement},
};
use sha2::{Digest, Sha256};

use super::{
    call_handle::{CallHandle, Line, Unrecorded},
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
    if call.request().lacks_id {
        return Ok(());
    }
    let write = async { Ok::<_, Error>(call.active()?.store().await?) };
    call.deadline().attempt(write).await
}

struct Agents(Arc<Config>, Arc<CallMemory>);

fn placement(mut handle: CallHandle, request: &CallInfo) -> Placement {
    handle.tool_call_id.clone_from(&request.tool_call_id);
    let call = handle.call();
    let mut placement = Placement::default();
    placement.assistant_id = call.agent().id_on(VoicePlatform::Vapi).map(Into::into);
    placement.business = Some(call.agent().id.clone());
    placement.caller_number = call.number().map(|phone| phone.as_str().to_owned());
    placement.tools = Some(call.agent().tools.clone());
    placement.details = Some(Box::new(handle));
    placement
}

impl Agents {
    /// The call as a request that has its numbers shows it.
    fn beginning(&self, context: &Context, request: &CallInfo) -> Option<CallHandle> {
        let number = request.business_number.as_deref();
        let agent_id = request.agent_id.as_deref();
        let agent = match request.platform {
            VoicePlatform::Orbitali => self.0.agent_for_prompt(number, agent_id),
            platform => self.0.agent_on(platform, number, agent_id),
        }?;
        let caller = request
            .customer_number
            .as_deref()
            .and_then(|number| agent.phone(number));

        // A call from a browser has no number at either end.
        let by_phone = request.customer_number.is_some() || request.business_number.is_some();
        let line = Line {
            withheld: by_phone && !request.outbound && caller.is_none(),
            outbound: request.outbound,
            platform: request.platform,
            caller,
        };
        Some(CallHandle::beginning(
            businesses(context).ok()?,
            self.1.clone(),
            &request.id,
            agent,
            line,
        ))
    }
}

#[async_trait]
impl Directory for Agents {
    fn uses(&self, platform: VoicePlatform) -> bool {
        self.0.uses(platform)
    }

    fn route(&self, context: &Context, request: &CallInfo) -> Option<Placement> {
        Some(placement(self.beginning(context, request)?, request))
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
        let otherwise = if request.tools_get_numbers() {
            Unrecorded::Begins(self.beginning(context, request).map(Box::new))
        } else {
            let number = request.business_number.as_deref();
            Unrecorded::IsAt(
                self.0
                    .agent_for_unrecorded_call(number, request.agent_id.as_deref()),
            )
        };
        let found =
            CallHandle::find(businesses(context)?, self.1.clone(), &request.id, otherwise).await?;
        let unplaced =
            "the call has no record, and its agent id does not name exactly one agent in config";
        Ok(placement(
            found.ok_or_else(|| Error::new(unplaced))?,
            request,
        ))
    }

    fn recall(&self, context: &Context, request: &CallInfo) -> Option<Placement> {
        let handle = CallHandle::recall(businesses(context).ok()?, self.1.clone(), &request.id)?;
        Some(placement(handle, request))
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
