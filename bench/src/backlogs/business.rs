//! One business under `orbit-hooks serve`, driven as its callers and its owner would drive it.

use std::{
    fs,
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use jiff::civil::DateTime;
use orbit_hooks_backend::random_id;
use orbit_hooks_verify::Source;
use serde_json::{Value, json};

use crate::{
    aws::SECRET,
    http::Connection,
    jobs::{prompt_body, signature},
    serve::PROGRAM,
};

const AGENT: &str = r#"
[agents.clinic]
name = "Acme Clinic"
numbers = ["+15557654321"]
agent_ids = ["agent_123"]
country = "US"
prompt = "prompt.md"
tools = ["create_booking", "take_message"]
hours = { mon-sun = "08:00-18:00" }
booking = { slot_minutes = 30, capacity = 5, max_days_ahead = 365 }
"#;

/// Polls until `found` gives something.
pub(super) fn wait_for<T>(
    what: &str,
    limit: Duration,
    mut found: impl FnMut() -> Option<T>,
) -> Result<T> {
    let started = Instant::now();
    while started.elapsed() < limit {
        if let Some(value) = found() {
            return Ok(value);
        }
        sleep(Duration::from_millis(100));
    }
    bail!("{what} did not come within {} s", limit.as_secs())
}

pub(super) struct Business {
    folder: PathBuf,
    orbit_url: String,
}

impl Business {
    pub(super) fn new(name: &str, orbit_url: &str) -> Result<Self> {
        let folder = Path::new("target/bench/data").join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(folder.join("config"))?;
        fs::write(
            folder.join("config/prompt.md"),
            "You answer the phone for {{ agent.name }}.",
        )?;
        Ok(Self {
            folder,
            orbit_url: orbit_url.into(),
        })
    }

    pub(super) fn configure(&self, time_zone: &str, more: &str) -> Result<()> {
        let agents = format!("{AGENT}time_zone = '{time_zone}'\n{more}");
        Ok(fs::write(self.folder.join("config/agents.toml"), agents)?)
    }

    fn command(&self) -> Result<Command> {
        let mut command = Command::new(fs::canonicalize(PROGRAM)?);
        command
            .current_dir(&self.folder)
            .env_clear()
            .stdout(Stdio::null())
            .envs([
                ("ORBITALI_WEBHOOK_SECRET", SECRET),
                ("ORBIT_API_URL", self.orbit_url.as_str()),
                ("ORBIT_HOOKS_SECRET_ORBIT_API", "key"),
                ("ORBIT_HOOKS_SECRET_DIARY", "password"),
            ]);
        Ok(command)
    }

    pub(super) fn import(&self, csv: &str) -> Result<()> {
        fs::write(self.folder.join("bookings.csv"), csv)?;
        let output = self
            .command()?
            .args(["bookings", "import", "bookings.csv"])
            .output()?;
        ensure!(
            output.status.success(),
            "the import failed: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(())
    }

    pub(super) fn serve(&self, options: &[&str]) -> Result<Server> {
        let log = self.folder.join("serve.log");
        let mut command = self.command()?;
        command
            .args(["serve", "--port", "0"])
            .args(options)
            .stderr(fs::File::create(&log)?);
        let mut server = Server {
            child: command.spawn()?,
            log,
            address: String::new(),
        };
        let address = wait_for("serve's address", Duration::from_secs(30), || {
            Some(
                server
                    .log()
                    .split_once("Listening on http://")?
                    .1
                    .split_once('\n')?
                    .0
                    .to_owned(),
            )
        });
        server.address = address.with_context(|| server.log())?;
        Ok(server)
    }
}

pub(super) struct Server {
    child: Child,
    log: PathBuf,
    address: String,
}

impl Server {
    pub(super) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap_or_default()
    }

    fn post(&self, body: &str) -> Result<Value> {
        let mut connection = Connection::new(TcpStream::connect(&self.address)?);
        let signature = signature(Source::Orbitali, SECRET, body);
        connection.send(
            &format!("POST / HTTP/1.1\r\nhost: local\r\nx-orbitali-signature: {signature}\r\n"),
            body,
        )?;
        Ok(serde_json::from_slice(&connection.receive()?.body)?)
    }

    /// Rings and uses a tool. Returns when the tool was called, and its answer.
    fn use_tool(&self, from: &str, name: &str, arguments: Value) -> Result<(Instant, Value)> {
        let call = format!("call_{}", random_id());
        self.post(&prompt_body(&call, from, 0))?;
        let tool = json!({ "id": random_id(), "name": name, "arguments": arguments });
        let message =
            json!({ "type": "agent:tool-call", "call": { "id": call }, "toolCall": tool });
        let asked = Instant::now();
        let answer = self.post(&json!({ "message": message }).to_string())?;
        Ok((asked, answer))
    }

    /// Returns when the booking was asked for.
    pub(super) fn book(&self, from: &str, at: DateTime) -> Result<Instant> {
        let arguments = json!({ "date": at.date(), "time": at.strftime("%R").to_string(), "name": "Bea Example" });
        let (asked, answer) = self.use_tool(from, "create_booking", arguments)?;
        ensure!(answer["booked"] == true, "a wrong answer: {answer}");
        Ok(asked)
    }

    /// Returns when the message was left.
    pub(super) fn leave_urgent_message(&self, from: &str) -> Result<Instant> {
        let arguments =
            json!({ "name": "Bea Example", "message": "A pipe has burst.", "urgent": true });
        let (asked, answer) = self.use_tool(from, "take_message", arguments)?;
        ensure!(answer["taken"] == true, "a wrong answer: {answer}");
        Ok(asked)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
