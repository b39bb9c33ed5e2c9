//! Sets a Vapi assistant up: its prompt, its tools, its server, and its numbers. A PATCH replaces a whole nested
//! object, so each is read and merged first.

use anyhow::{Result, bail, ensure};

use reqwest::Method;
use secrecy::{ExposeSecret, SecretString};
use serde_json::{Value, json};

use super::{
    Timeout, Vendor,
    api::Api,
    plan::{
        PLAIN_PROMPT, Plan, Target, has_prompt_variable, holds, items, merged, text, url_change,
        with_all,
    },
    vapi_schema::vapi_function,
};

const SECRET_HEADER: &str = "x-vapi-secret";
const LIST_LIMIT: usize = 1000;
/// By default Vapi also sends every update of speech. Tool calls go to each tool's own URL.
const SERVER_MESSAGES: [&str; 3] = ["end-of-call-report", "status-update", "tool-calls"];

/// The `server` that points at `url`, or `None` if `old` does. A credential that the user chose for this URL stays.
fn server(old: &Value, url: &str, secret: &SecretString) -> Option<Value> {
    // Another URL's headers and credential belong to another service.
    let mut server = if old["url"] == url {
        old.clone()
    } else {
        json!({ "url": url })
    };
    if server["credentialId"].is_null() {
        server["headers"] = merged(
            &server["headers"],
            json!({ SECRET_HEADER: secret.expose_secret() }),
        );
    }
    (server != *old).then_some(server)
}

fn server_change(what: &str, old: &Value, url: &str) -> String {
    if old["url"] == url {
        format!("{what}: gets the current secret")
    } else {
        url_change(what, &old["url"], url)
    }
}

/// The model's messages with `{{prompt}}` in them, or `None` if they have it.
fn messages_with_prompt(model: &Value) -> Option<Value> {
    let mut messages = items(&model["messages"]).to_vec();
    if messages
        .iter()
        .any(|it| has_prompt_variable(text(&it["content"])))
    {
        return None;
    }
    let at = messages
        .iter()
        .position(|it| it["role"] == "system")
        .unwrap_or_else(|| {
            messages.insert(0, json!({ "role": "system", "content": PLAIN_PROMPT }));
            0
        });
    let old = text(&messages[at]["content"]);
    messages[at]["content"] = ["{% if prompt %}{{prompt}}{% else %}", old, "{% endif %}"]
        .concat()
        .into();
    Some(messages.into())
}

/// One write, to `/<collection>` or to an item in it.
struct Request {
    collection: &'static str,
    id: Option<String>,
    body: Value,
}

impl Request {
    fn patch(collection: &'static str, old: &Value, mut body: Value) -> Self {
        // The SDK's types tell the kinds of tool and of number apart by these.
        match collection {
            "tool" => body["type"] = old["type"].clone(),
            "phone-number" => body["provider"] = old["provider"].clone(),
            _ => {}
        }
        Self {
            collection,
            id: Some(text(&old["id"]).into()),
            body,
        }
    }
}

pub(crate) struct Vapi(Api);

impl Vapi {
    pub(crate) fn new(timeout: &Timeout) -> Result<Self> {
        Api::new(Vendor::Vapi, "https://api.vapi.ai", None, timeout).map(Self)
    }

    async fn list(&self, collection: &str) -> Result<Vec<Value>> {
        let mut url = self.0.url(&[collection])?;
        url.query_pairs_mut()
            .append_pair("limit", &LIST_LIMIT.to_string());
        let all = items(&self.0.call(Method::GET, url, None).await?).to_vec();
        ensure!(
            all.len() < LIST_LIMIT,
            "the account has {LIST_LIMIT} or more of /{collection}, which is too many to list"
        );
        Ok(all)
    }

    async fn send(
        &self,
        Request {
            collection,
            id,
            body,
        }: &Request,
    ) -> Result<Value> {
        match id {
            Some(id) => {
                self.0
                    .call(Method::PATCH, self.0.url(&[collection, id])?, Some(body))
                    .await
            }
            None => {
                self.0
                    .call(Method::POST, self.0.url(&[collection])?, Some(body))
                    .await
            }
        }
    }

    pub(crate) async fn plan<'a>(
        &'a self,
        target: &'a Target,
        secret: &SecretString,
    ) -> Result<Plan<'a>> {
        let assistant = self
            .0
            .call(Method::GET, self.0.url(&["assistant", &target.id])?, None)
            .await?;
        let mut model = assistant["model"].clone();
        ensure!(
            model["provider"].is_string(),
            "it has no model. Choose one in Vapi first"
        );
        let mut tools = self.list("tool").await?;
        tools.retain(|it| items(&model["toolIds"]).contains(&it["id"]));
        let mut plan = Plan {
            subject: format!("Vapi assistant {}", target.id),
            changes: Vec::new(),
            warnings: Vec::new(),
            before: json!({ "assistant": assistant, "tools": tools }),
            apply: Box::pin(async { Ok(()) }),
        };
        if target.gives_prompts
            && let Some(messages) = messages_with_prompt(&model)
        {
            model["messages"] = messages;
            plan.changes.push(
                "prompt: becomes {{prompt}}. The present one stays, for calls that ask for none"
                    .into(),
            );
        }
        let tool_requests =
            plan_tools(target, secret, (&assistant, &tools), &mut model, &mut plan)?;
        let mut patch = json!({});
        if let Some(url) = &target.events_url
            && let Some(server) = server(&assistant["server"], url, secret)
        {
            plan.changes
                .push(server_change("server", &assistant["server"], url));
            patch["server"] = server;
            if assistant["server"]["url"] != **url {
                plan.changes
                    .push(format!("serverMessages: {}", SERVER_MESSAGES.join(", ")));
                plan.warnings.push("its events will no longer go to its old server or the account's. A forward can pass them on".into());
                patch["serverMessages"] = json!(SERVER_MESSAGES);
            }
        }
        if target.events_url.is_some()
            && patch.get("serverMessages").is_none()
            && let Some(all) = with_all(&assistant["serverMessages"], &SERVER_MESSAGES)
        {
            plan.changes.push(format!(
                "serverMessages: must have {}",
                SERVER_MESSAGES.join(", ")
            ));
            patch["serverMessages"] = all;
        }
        let numbers = if target.gives_prompts {
            self.plan_numbers(target, secret, &mut plan).await?
        } else {
            Vec::new()
        };
        plan.apply = Box::pin(async move {
            for request in &tool_requests {
                let tool = self.send(request).await?;
                if request.id.is_none() {
                    // Attached at once, so that a run that stops leaves at most one tool lying loose.
                    model["toolIds"] = items(&model["toolIds"])
                        .iter()
                        .chain([&tool["id"]])
                        .cloned()
                        .collect();
                    self.send(&Request::patch(
                        "assistant",
                        &assistant,
                        json!({ "model": model }),
                    ))
                    .await?;
                }
            }
            if model != assistant["model"] {
                patch["model"] = model;
            }
            if patch != json!({}) {
                self.send(&Request::patch("assistant", &assistant, patch))
                    .await?;
            }
            // Last, since from then on a call depends on all of the above.
            for request in &numbers {
                self.send(request).await?;
            }
            Ok(())
        });
        Ok(plan)
    }

    async fn plan_numbers(
        &self,
        target: &Target,
        secret: &SecretString,
        plan: &mut Plan<'_>,
    ) -> Result<Vec<Request>> {
        let all = self.list("phone-number").await?;
        let mut requests = Vec::new();
        if target.numbers.is_empty() {
            plan.warnings.push(format!("config gives it no number. Clear each number's assistant, and set its server to {} yourself", target.url));
        }
        for number in &target.numbers {
            let Some(old) = all.iter().find(|it| it["number"] == **number) else {
                plan.warnings.push(format!(
                    "{number} is not in this Vapi account, so it is left alone"
                ));
                continue;
            };
            let has_other = old["assistantId"]
                .as_str()
                .is_some_and(|id| id != target.id);
            ensure!(
                !has_other && old["squadId"].is_null() && old["workflowId"].is_null(),
                "another assistant, a squad or a workflow answers {number}. Clear that in Vapi, or take the number out of `numbers`"
            );
            let mut patch = json!({});
            if let Some(server) = server(&old["server"], &target.url, secret) {
                plan.changes.push(server_change(
                    &format!("{number}: server"),
                    &old["server"],
                    &target.url,
                ));
                patch["server"] = server;
            }
            if old["assistantId"].is_string() {
                plan.changes.push(format!(
                    "{number}: asks which assistant answers, so that each call gets its prompt"
                ));
                patch["assistantId"] = Value::Null;
            }
            if old["fallbackDestination"].is_null() {
                plan.warnings.push(format!("{number} has no fallback destination, so Vapi hangs up if it gets no prompt. Set one in Vapi"));
            }
            if patch != json!({}) {
                plan.before["numbers"][number] = old.clone();
                requests.push(Request::patch("phone-number", old, patch));
            }
        }
        Ok(requests)
    }

    /// Each assistant, tool and number whose server is one of `urls`, with its collection.
    pub(crate) async fn pointing_at(&self, urls: &[String]) -> Result<Vec<(&'static str, Value)>> {
        let mut found = Vec::new();
        for collection in ["assistant", "tool", "phone-number"] {
            let all = self.list(collection).await?.into_iter();
            found.extend(
                all.filter(|it| urls.iter().any(|url| it["server"]["url"] == **url))
                    .map(|it| (collection, it)),
            );
        }
        Ok(found)
    }

    /// Gives one of [those](Self::pointing_at) `secret`, unless it has it.
    pub(crate) async fn give_secret(
        &self,
        collection: &'static str,
        item: &Value,
        secret: &SecretString,
    ) -> Result<()> {
        if let Some(server) = server(&item["server"], text(&item["server"]["url"]), secret) {
            self.send(&Request::patch(
                collection,
                item,
                json!({ "server": server }),
            ))
            .await?;
        }
        Ok(())
    }
}

/// Takes the tools that config no longer lists out of `model`. Returns the requests that make and update the others.
fn plan_tools(
    target: &Target,
    secret: &SecretString,
    (assistant, attached): (&Value, &[Value]),
    model: &mut Value,
    plan: &mut Plan<'_>,
) -> Result<Vec<Request>> {
    let was_connected = text(&assistant["server"]["url"]).ends_with("/vapi/events");
    let is_ours = |tool: &&Value| {
        tool["server"]["url"] == *target.url
            || was_connected && text(&tool["server"]["url"]).ends_with("/vapi")
    };
    let is_wanted = |tool: &Value| {
        target
            .tools
            .iter()
            .any(|it| tool["function"]["name"] == it.name)
    };
    let theirs: Vec<_> = attached
        .iter()
        .filter(|it| !is_ours(it))
        .chain(items(&assistant["model"]["tools"]))
        .collect();
    for tool in &theirs {
        let name = tool["function"]["name"]
            .as_str()
            .unwrap_or(text(&tool["type"]));
        ensure!(
            !is_wanted(tool),
            "it has a tool of its own called {name}. Rename or detach that in Vapi, or take the name out of `tools`"
        );
        let asks_a_server = tool["type"] == "function"
            || tool["type"] == "transferCall" && items(&tool["destinations"]).is_empty();
        if asks_a_server && tool["server"]["url"].is_null() && target.events_url.is_some() {
            bail!(
                "its tool {name} relies on the assistant's server, which connecting replaces. In Vapi, give that tool a server URL of its own, or destinations if it is a transfer"
            );
        }
    }
    for kind in ["transferCall", "endCall"]
        .into_iter()
        .filter(|kind| theirs.iter().all(|it| it["type"] != *kind))
    {
        plan.warnings.push(format!(
            "it has no {kind} tool, which the shipped prompts use. Add one in Vapi"
        ));
    }
    for gone in attached.iter().filter(is_ours).filter(|it| !is_wanted(it)) {
        model["toolIds"] = items(&model["toolIds"])
            .iter()
            .filter(|id| **id != gone["id"])
            .cloned()
            .collect();
        plan.changes.push(format!(
            "detach the tool {}",
            text(&gone["function"]["name"])
        ));
    }
    let mut requests = Vec::new();
    for tool in &target.tools {
        let old = attached
            .iter()
            .filter(is_ours)
            .find(|it| it["function"]["name"] == tool.name);
        let old_server = old.map_or(&Value::Null, |it| &it["server"]);
        let mut server =
            server(old_server, &target.url, secret).unwrap_or_else(|| old_server.clone());
        let seconds = f64::from(tool.timeout_ms.div_ceil(1000));
        if server["timeoutSeconds"].as_f64().unwrap_or(20.0) < seconds {
            server["timeoutSeconds"] = seconds.into();
        }
        let mut body =
            json!({ "type": "function", "function": vapi_function(tool), "server": server });
        // The model would go on without the tool's result.
        if old.is_some_and(|it| it["async"] == true) {
            body["async"] = false.into();
        }
        match old {
            Some(old) if holds(old, &body) => {}
            Some(old) => {
                plan.changes.push(format!("update the tool {}", tool.name));
                requests.push(Request::patch("tool", old, body));
            }
            None => {
                plan.changes.push(format!("add the tool {}", tool.name));
                requests.push(Request {
                    collection: "tool",
                    id: None,
                    body,
                });
            }
        }
    }
    Ok(requests)
}
