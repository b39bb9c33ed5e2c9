//! A stack in the emulator, and the tools that reach it.

use std::{
    collections::HashMap,
    env,
    os::unix::process::CommandExt,
    process::{Child, Command},
};

use orbit_hooks_tests::signature;

use super::*;

/// Refuses to go on with any endpoint but one on loopback.
pub(crate) fn emulator() -> String {
    let endpoint = env::var("AWS_ENDPOINT_URL")
        .ok()
        .filter(|url| url.starts_with("http://127.0.0.1:"));
    endpoint.expect("start these tests with tests/run")
}

/// A command in the repository's root, without the variables that cargo gives a test.
pub(crate) fn tool(line: &str) -> Command {
    emulator();
    let mut words = line.split_whitespace().map(|word| word.replace('·', " "));
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(path(""));
    let of_this_crate = |name: &String| {
        ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|start| name.starts_with(start))
    };
    for name in env::vars().map(|(name, _)| name).filter(of_this_crate) {
        command.env_remove(name);
    }
    command
}

/// A process that is ended on drop, with all that it started.
pub(crate) struct Background(Child);

impl Background {
    pub(crate) fn start(command: &mut Command) -> Self {
        Self(command.process_group(0).spawn().unwrap())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = tool("bash -c")
            .arg(format!("kill -KILL -- -{}", self.0.id()))
            .status();
        let _ = self.0.wait();
    }
}

/// The endpoint is passed as a flag, because this CLI ignores the variable for SQS.
pub(crate) async fn aws(line: &str) -> Value {
    let line = format!("--endpoint-url {} {line}", emulator());
    serde_json::from_str(
        &run(tool(&format!("aws --output json {line}")), "")
            .await
            .ok()
            .stdout,
    )
    .unwrap_or_default()
}

/// A request to a Function URL, which the emulator tells by its host.
pub(crate) fn to_url(method: &str, url: &str) -> reqwest::RequestBuilder {
    let url: reqwest::Url = url.parse().unwrap();
    client()
        .request(
            method.parse().unwrap(),
            format!("{}{}", emulator(), &url[url::Position::BeforePath..]),
        )
        .header("host", url.authority())
}

pub(crate) async fn post_signed(url: &str, source: &str, secret: &str, body: &str) -> (u16, Value) {
    let (name, value) = signature(source, secret, body);
    send(
        to_url("POST", url)
            .header(name, value)
            .header("content-type", "application/json")
            .body(body.to_owned()),
    )
    .await
}

pub(crate) struct Stack {
    pub(crate) name: String,
    pub(crate) outputs: HashMap<String, String>,
    secrets: HashMap<&'static str, String>,
    pub(crate) cli: Cli,
}

impl Stack {
    /// Deploys, or updates, the build of `tests/config/<client>`.
    pub(crate) async fn deploy(name: &str, client: &str, parameters: &str) -> Self {
        let samconfig = path("samconfig.toml").display().to_string();
        let overrides = if parameters.is_empty() {
            String::new()
        } else {
            format!("--parameter-overrides {parameters}")
        };
        run(
            tool(&format!("sam deploy -t target/e2e/{client}/packaged.yaml --config-file {samconfig} --stack-name {name} {overrides}")),
            "",
        )
        .await
        .ok();
        Self::existing(name, client).await
    }

    pub(crate) async fn existing(name: &str, client: &str) -> Self {
        let described = aws(&format!(
            "cloudformation describe-stacks --stack-name {name}"
        ))
        .await;
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let outputs = described["Stacks"][0]["Outputs"].as_array().unwrap().iter();
        let outputs = outputs
            .map(|output| (text(&output["OutputKey"]), text(&output["OutputValue"])))
            .collect();
        let mut cli = Cli::empty();
        cli.variables = env::vars()
            .filter(|(name, _)| name.starts_with("AWS_"))
            .collect();
        cli.variables.push((
            "ORBIT_HOOKS_CONFIG".into(),
            path("tests/config").join(client).display().to_string(),
        ));
        let mut stack = Self {
            name: name.into(),
            outputs,
            secrets: HashMap::new(),
            cli,
        };
        for source in ["orbitali", "orbit", "edesy"] {
            stack.secrets.insert(source, stack.secret(source).await);
        }
        stack
    }

    /// The current one.
    pub(crate) async fn secret(&self, source: &str) -> String {
        self.run(&format!("secret show {source}"))
            .await
            .ok()
            .stdout
            .trim()
            .into()
    }

    pub(crate) async fn run(&self, line: &str) -> Ran {
        self.cli.run(&format!("{line} --stack {}", self.name)).await
    }

    /// Signed with the secret that the stack had when it was deployed.
    pub(crate) async fn post(&self, output: &str, body: &str) -> (u16, Value) {
        let source = match output {
            "OrbitEventsUrl" => "orbit",
            "EdesyEventsUrl" => "edesy",
            _ => "orbitali",
        };
        post_signed(&self.outputs[output], source, &self.secrets[source], body).await
    }

    pub(crate) async fn ask(&self, body: &str) -> Value {
        let (status, answer) = self.post("AgentServerUrl", body).await;
        assert_eq!(status, 200, "{answer}");
        answer
    }

    /// The physical ids of the resources of one type, by their logical ids.
    pub(crate) async fn resources(&self, kind: &str) -> HashMap<String, String> {
        let listed = aws(&format!(
            "cloudformation describe-stack-resources --stack-name {}",
            self.name
        ))
        .await;
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let chosen = listed["StackResources"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["ResourceType"] == kind);
        chosen
            .map(|it| {
                (
                    text(&it["LogicalResourceId"]),
                    text(&it["PhysicalResourceId"]),
                )
            })
            .collect()
    }

    /// Adds what the template's own rule has delivered since the last look to `events`.
    pub(crate) async fn read_inbox(&self, events: &mut Vec<Value>) {
        let url = &self.outputs["InboxQueueUrl"];
        let receive = format!(
            "sqs receive-message --queue-url {url} --max-number-of-messages 10 --visibility-timeout 3600"
        );
        while let Some(messages) = aws(&receive).await["Messages"]
            .as_array()
            .filter(|batch| !batch.is_empty())
        {
            events.extend(
                messages
                    .iter()
                    .map(|it| serde_json::from_str::<Value>(it["Body"].as_str().unwrap()).unwrap()),
            );
        }
    }

    /// Stops its pollers and its processes, which would slow the tests after it.
    pub(crate) async fn delete(self) {
        aws(&format!(
            "cloudformation delete-stack --stack-name {}",
            self.name
        ))
        .await;
    }
}

/// A working day that the test clinic takes bookings for, whatever today is.
pub(crate) fn book(call: &Value, time: &str, name: &str) -> String {
    tool_call(
        call,
        "create_booking",
        &json!({ "date": "next Wednesday", "time": time, "name": name }),
    )
}
