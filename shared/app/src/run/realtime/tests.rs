//! A made-up platform that does all that Orbitali does not: batches, missing ids and a name in the URL.

use orbit_hooks_protocol::Invalid;
use orbit_hooks_verify::{Key, Source, sign, verify};
use serde_json::{Value, json};

use super::*;
use crate::{
    calls::{Call, CallInfo, Prompt},
    platforms::ToolCall,
    tools::{Tool, ToolError, ToolResult},
};

struct Batching;

impl Platform for Batching {
    fn source(&self) -> Source {
        Source::Orbitali
    }

    fn seems_to_call_tools(&self, _: &Envelope<'_>) -> bool {
        true
    }

    fn read(&self, body: &Verified<'_>, envelope: &Envelope<'_>) -> Result<Asked, Invalid> {
        let items: Vec<Value> = serde_json::from_slice(body.body()).map_err(|_| Invalid::Json)?;
        let tool_call = |item: &Value| ToolCall {
            id: item["id"].as_str().map(Into::into),
            name: envelope.path[1..].into(),
            arguments: item["arguments"].clone(),
        };
        Ok(Asked {
            event_type: "batch",
            call: CallInfo::default(),
            wanted: Wanted::Tools(items.iter().map(tool_call).collect()),
        })
    }

    fn write_prompt(&self, prompt: &Prompt) -> String {
        prompt.prompt.clone()
    }

    fn write_tool_answers(&self, answers: &[ToolAnswer]) -> String {
        let entries = answers
            .iter()
            .map(|answer| json!([answer.to.id, answer.value]));
        entries.collect::<Value>().to_string()
    }
}

/// Halve a number.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Halve {
    number: u32,
}

impl Tool for Halve {
    const NAME: &str = "halve";

    async fn run(self, _: Call) -> ToolResult {
        if self.number.is_multiple_of(2) {
            Ok(json!(self.number / 2))
        } else {
            Err(ToolError::invalid("Odd."))
        }
    }
}

#[tokio::test]
async fn each_tool_call_of_a_batch_gets_its_own_answer_in_order() {
    let host = Host::from_environment().signing_secret(Source::Orbitali, "unused");
    let gate = host.gate(Source::Orbitali).await.unwrap().unwrap();
    let live = Live::start(App::new().tool::<Halve>(), &host).unwrap();
    let realtime = Realtime::of(&Batching, live, gate);

    let body = json!([
        { "id": "a", "arguments": { "number": 8 } },
        { "id": "b", "arguments": { "number": 3 } },
        { "arguments": { "number": 2 } },
    ])
    .to_string();
    let mut headers = HeaderMap::new();
    let key = Key::new("key").unwrap();
    let signature = sign(Source::Orbitali, &key, body.as_bytes(), None);
    headers.insert(Source::Orbitali.header(), signature.parse().unwrap());
    let verified = verify(Source::Orbitali, &headers, body.as_bytes(), &key).unwrap();
    let envelope = Envelope {
        route: Route::Agent,
        path: "/halve",
        headers: &headers,
    };
    let mut line = RequestLine::start("agent", None, false);
    let outcome = realtime
        .dispatch_when_cleared(&verified, &envelope, async { Ok(()) }, &mut line)
        .await;
    let response = respond(outcome, line);
    let refusal = json!({ "error": { "code": "invalid_arguments", "message": "Odd." } });
    assert_eq!(
        *response.body(),
        json!([["a", 4], ["b", refusal], [null, 1]]).to_string()
    );
}
