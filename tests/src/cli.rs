//! The real `orbit-hooks` binary, in a folder of its own and with none of the user's environment.

use std::{
    env, fs,
    io::Write,
    path::PathBuf,
    process::{Child, Command, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

use crate::{
    eventually, path, signature,
    world::{inbound, prompt_request, secret_of, tool_call},
};

pub struct Cli {
    pub folder: TempDir,
    pub variables: Vec<(String, String)>,
    pub program: PathBuf,
}

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Expects exit code 1, and `cause` in what it printed.
    #[track_caller]
    pub fn fails(self, cause: &str) -> Self {
        assert_eq!(self.code, 1, "{}", self.all());
        crate::assert_contains!(self.all(), cause);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }

    pub fn all(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }
}

/// Runs off the async thread, so that mocks on it can answer.
pub async fn run(mut command: Command, stdin: &str) -> Ran {
    let stdin = stdin.to_owned();
    let finished = tokio::task::spawn_blocking(move || {
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(stdin.as_bytes());
        child.wait_with_output().unwrap()
    });
    let output = finished.await.unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code().unwrap_or(-1),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

impl Cli {
    /// With no config.
    pub fn empty() -> Self {
        let program = env::current_exe()
            .unwrap()
            .parent()
            .unwrap()
            .with_file_name("orbit-hooks");
        assert!(program.exists(), "run `cargo build` first");
        Self::of(program)
    }

    /// An app's own command line.
    pub fn of(program: impl Into<PathBuf>) -> Self {
        let program = program.into();
        let secrets = ["orbitali", "orbit", "edesy", "retell", "vapi"].map(|it| {
            (
                format!("{}_WEBHOOK_SECRET", it.to_uppercase()),
                secret_of(it),
            )
        });
        Self {
            folder: TempDir::new().unwrap(),
            variables: secrets.into(),
            program,
        }
    }

    /// With the test clinic in `config/`, and `more` after its `agents.toml`.
    pub fn clinic(more: &str) -> Self {
        let cli = Self::empty();
        let read = |name: &str| fs::read_to_string(path("tests/config/clinic").join(name)).unwrap();
        cli.write("config/agents.toml", read("agents.toml") + more);
        cli.write("config/prompts/facts.md", read("prompts/facts.md"));
        cli
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.path().join(name)).unwrap()).into()
    }

    /// Splits at spaces. A `·` stands for a space inside an argument.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(line.split_whitespace().map(|word| word.replace('·', " ")))
            .current_dir(&self.folder);
        command
            .env_clear()
            .env("HOME", self.folder.path())
            .env("AWS_EC2_METADATA_DISABLED", "true");
        command.envs(self.variables.iter().cloned());
        command
    }

    pub async fn run(&self, line: &str) -> Ran {
        run(self.command(line), "").await
    }

    /// With the business's clock at [`crate::world::NOW`].
    pub async fn desk(&self, line: &str) -> Ran {
        self.run(&format!("{line} --now {}", crate::world::NOW))
            .await
    }

    pub async fn serve(&self, options: &str) -> Server {
        self.serve_at(crate::world::NOW, options).await
    }

    pub async fn serve_at(&self, now: &str, options: &str) -> Server {
        self.start_server(&format!("--now {now} {options}")).await
    }

    /// On the real clock.
    pub async fn start_server(&self, options: &str) -> Server {
        let log = tempfile::NamedTempFile::new().unwrap();
        let mut command = self.command(&format!("serve --port 0 {options}"));
        let file = log.as_file().try_clone().unwrap();
        let child = command
            .stdout(file.try_clone().unwrap())
            .stderr(file)
            .spawn()
            .unwrap();
        let mut server = Server {
            child,
            log,
            url: String::new(),
        };
        let log = server.wait_for("try:").await;
        server.url = log
            .split_whitespace()
            .find(|word| word.starts_with("http://"))
            .unwrap()
            .into();
        server
    }
}

/// Dropping it is `kill -9`.
pub struct Server {
    child: Child,
    log: tempfile::NamedTempFile,
    pub url: String,
}

impl Server {
    pub fn send_sigterm(&self) {
        let kill = format!("kill -TERM {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    pub async fn exit_code(&mut self) -> Option<i32> {
        eventually("its exit", async || self.child.try_wait().unwrap())
            .await
            .code()
    }

    /// Its stdout and stderr so far.
    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub async fn wait_for(&self, text: &str) -> String {
        eventually(text, async || {
            Some(self.log()).filter(|log| log.contains(text))
        })
        .await
    }

    /// Rings from a number on Orbitali, and returns the answer to one tool.
    pub async fn use_tool(&self, from: &str, name: &str, arguments: &Value) -> Value {
        let call = inbound(from);
        self.post("orbitali", "/", prompt_request(&call)).await;
        self.post("orbitali", "/", tool_call(&call, name, arguments))
            .await
            .1
    }

    pub async fn post(&self, source: &str, path: &str, body: impl Into<Vec<u8>>) -> (u16, Value) {
        let body = body.into();
        let (name, value) = signature(source, &secret_of(source), &body);
        send(
            client()
                .post(format!("{}{path}", self.url))
                .header(name, value)
                .body(body),
        )
        .await
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// For loopback, which needs no proxy and no certificates.
pub fn client() -> reqwest::Client {
    reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .tls_certs_only([])
        .build()
        .unwrap()
}

pub async fn send(request: reqwest::RequestBuilder) -> (u16, Value) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.json().await.unwrap())
}
