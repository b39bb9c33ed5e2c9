//! The directory of an app with no config.

use async_trait::async_trait;
use orbit_hooks_backend::Key;
use orbit_hooks_records::{keys, overwrite};

use super::{Call, Directory, Placement, Prompt};
use crate::{calls::CallInfo, context::Context, error::Error};

const KEPT_HOURS: u32 = 4;

/// Takes every call, and keeps its caller's number for a few hours where there is a table.
pub(crate) struct CallerNumbers;

fn key(call_id: &str) -> Key {
    keys::single(format!("caller-number#{}", keys::digest(&[call_id])))
}

#[async_trait]
impl Directory for CallerNumbers {
    fn route(&self, _: &Context, request: &CallInfo) -> Option<Placement> {
        Some(Placement {
            caller_number: request.international_customer_number(),
            assistant_id: std::env::var("VAPI_ASSISTANT_ID")
                .ok()
                .filter(|id| !id.is_empty()),
            ..Placement::default()
        })
    }

    async fn begin(&self, call: &Call) -> Option<Prompt> {
        if call.request().tools_get_numbers() {
            return None;
        }
        let (table, number) = call.table().ok().zip(call.caller_number())?;
        let write = table.write(vec![overwrite(
            key(call.id()),
            &number,
            table.in_hours(KEPT_HOURS),
        )]);
        if let Err(cause) = call.deadline().attempt(write).await {
            call.note_fallback(format_args!("call record: {cause}"));
        }
        None
    }

    async fn find(&self, context: &Context, request: &CallInfo) -> Result<Placement, Error> {
        if request.tools_get_numbers() {
            return Ok(self.route(context, request).unwrap_or_default());
        }
        let Ok(table) = context.table() else {
            return Ok(Placement::default());
        };
        Ok(Placement {
            caller_number: table.read(key(&request.id)).await?.value,
            ..Placement::default()
        })
    }
}
