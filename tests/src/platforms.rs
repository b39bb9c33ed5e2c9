//! The same call in each platform's wire format. It shares no code with the command line's.

use orbit_hooks_protocol::VoicePlatform::{self, Orbitali, Retell, Vapi};
use serde_json::{Value, json};

use crate::world;

/// Puts the test clinic on both. It goes after the clinic's own keys.
pub const ON_BOTH: &str = "\n[agents.clinic.retell]\nagent_id = 'agent_r'\n[agents.clinic.vapi]\nassistant_id = 'asst_v'\n";

pub fn path(platform: VoicePlatform) -> &'static str {
    match platform {
        Orbitali => "/",
        Retell => "/retell",
        Vapi => "/vapi",
    }
}

/// `call` is in Orbitali's form, as [`world::inbound`] makes it. Its `channel` may be `web`.
pub fn retell_call(call: &Value) -> Value {
    json!({
        "call_id": call["id"], "agent_id": "agent_r", "call_type": if call["channel"] == "web" { "web_call" } else { "phone_call" },
        "direction": call["direction"], "from_number": call["fromNumber"], "to_number": call["toNumber"],
    })
}

pub fn vapi_message(kind: &str, call: &Value) -> Value {
    let (call_type, customer, business) =
        match (call["channel"].as_str(), call["direction"].as_str()) {
            (Some("web"), _) => ("webCall", "fromNumber", "toNumber"),
            (_, Some("outbound")) => ("outboundPhoneCall", "toNumber", "fromNumber"),
            (_, Some("inbound")) => ("inboundPhoneCall", "fromNumber", "toNumber"),
            _ => ("somethingNew", "fromNumber", "toNumber"),
        };
    json!({
        "type": kind, "call": { "id": call["id"], "type": call_type, "assistantId": (kind != "assistant-request").then_some("asst_v") },
        "customer": { "number": call[customer] }, "phoneNumber": { "number": call[business] },
    })
}

pub fn prompt_request(platform: VoicePlatform, call: &Value) -> String {
    match platform {
        Orbitali => world::prompt_request(call),
        Retell => json!({ "event": "call_inbound", "call_inbound": retell_call(call) }).to_string(),
        Vapi => json!({ "message": vapi_message("assistant-request", call) }).to_string(),
    }
}

pub fn vapi_batch(call: &Value, items: Value) -> String {
    let mut message = vapi_message("tool-calls", call);
    message["toolCallList"] = items;
    json!({ "message": message }).to_string()
}

pub fn tool_call(platform: VoicePlatform, call: &Value, name: &str, arguments: &Value) -> String {
    match platform {
        Orbitali => world::tool_call(call, name, arguments),
        Retell => json!({ "name": name, "args": arguments, "call": retell_call(call) }).to_string(),
        Vapi => vapi_batch(
            call,
            json!([{ "id": orbit_hooks_backend::random_id(), "function": { "name": name, "arguments": arguments } }]),
        ),
    }
}

/// The event at the end of a call, with `more` fields in its data.
pub fn call_ended(platform: VoicePlatform, call: &Value, more: Value) -> String {
    let mut data = if platform == Retell {
        retell_call(call)
    } else {
        vapi_message("end-of-call-report", call)
    };
    data.as_object_mut()
        .unwrap()
        .extend(more.as_object().unwrap().clone());
    if platform == Retell {
        json!({ "event": "call_ended", "call": data })
    } else {
        json!({ "message": data })
    }
    .to_string()
}

pub fn prompt_in(platform: VoicePlatform, answer: &Value) -> String {
    let prompt = match platform {
        Orbitali => &answer["prompt"],
        Retell => &answer["call_inbound"]["dynamic_variables"]["prompt"],
        Vapi => &answer["assistantOverrides"]["variableValues"]["prompt"],
    };
    prompt
        .as_str()
        .unwrap_or_else(|| panic!("no prompt: {answer}"))
        .into()
}

/// One of Vapi's `results`, as the model reads it.
pub fn vapi_result(result: &Value) -> Value {
    serde_json::from_str(
        result
            .get("error")
            .unwrap_or(&result["result"])
            .as_str()
            .unwrap(),
    )
    .unwrap()
}

pub fn result_in(platform: VoicePlatform, answer: Value) -> Value {
    if platform == Vapi {
        vapi_result(&answer["results"][0])
    } else {
        answer
    }
}
