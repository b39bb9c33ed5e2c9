//! One function's process under a loopback Runtime API.

use std::{
    fs,
    net::{TcpListener, TcpStream},
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::mpsc::{Receiver, Sender, channel},
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use jiff::Timestamp;
use serde_json::Value;

use crate::{aws::Aws, http::Connection};

/// A program, and the file that would be deployed.
#[derive(Clone)]
pub(crate) struct Peer {
    pub(crate) name: &'static str,
    pub(crate) package: PathBuf,
    pub(crate) interpreter: Option<PathBuf>,
    /// In place of the usual ones. An empty one counts as unset.
    pub(crate) variables: Vec<(&'static str, String)>,
}

pub(crate) struct Instance {
    child: Child,
    started: Option<Instant>,
    events: Sender<String>,
    answers: Receiver<(Instant, Vec<u8>)>,
    /// Gets a message each time the function asks for its next event.
    idle: Receiver<()>,
}

fn serve(
    stream: TcpStream,
    events: &Mutex<Receiver<String>>,
    answers: &Sender<(Instant, Vec<u8>)>,
    idle: &Sender<()>,
) -> Result<()> {
    stream.set_nodelay(true)?;
    let mut connection = Connection::new(stream);
    loop {
        let request = connection.receive()?;
        if request.first_line.starts_with("GET") {
            idle.send(())?;
            let event = events
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .recv()?;
            let head = format!(
                "HTTP/1.1 200 OK\r\nlambda-runtime-aws-request-id: {}\r\nlambda-runtime-deadline-ms: {}\r\n\
                 lambda-runtime-invoked-function-arn: arn:aws:lambda:us-east-1:000000000000:function:bench\r\n",
                orbit_hooks_backend::random_id(),
                Timestamp::now().as_millisecond() + 30_000,
            );
            connection.send(&head, &event)?;
        } else {
            let at = Instant::now();
            connection.send("HTTP/1.1 202 Accepted\r\n", "")?;
            answers.send((at, request.body))?;
        }
    }
}

impl Instance {
    pub(crate) fn start(peer: &Peer, aws: &Aws) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let mut command = Command::new(peer.interpreter.as_ref().unwrap_or(&peer.package));
        command.args(peer.interpreter.as_ref().map(|_| &peer.package));
        command.env_clear().envs(aws.variables.iter().cloned());
        command
            .env("AWS_LAMBDA_RUNTIME_API", listener.local_addr()?.to_string())
            .envs([
                ("AWS_LAMBDA_FUNCTION_NAME", "bench"),
                ("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "512"),
                ("AWS_LAMBDA_FUNCTION_VERSION", "1"),
                ("ORBITALI_SECRET_ID", "orbitali"),
                ("RETELL_SECRET_ID", "retell"),
                ("VAPI_SECRET_ID", "vapi"),
                ("ORBIT_SECRET_ID", "orbit"),
                ("TABLE_NAME", "table"),
                ("CONFIG_TABLE_NAME", "config"),
                ("QUEUE_URL", "https://127.0.0.1:1/0/queue"),
                ("EVENT_BUS_NAME", "bus"),
            ]);
        command.envs(peer.variables.iter().cloned());
        let (events, waiting) = channel();
        let (answered, answers) = channel();
        let (asked, idle) = channel();
        let waiting = Arc::new(Mutex::new(waiting));
        // A runtime may open a second connection. The threads end with the benchmark.
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let waiting = waiting.clone();
                let answered = answered.clone();
                let asked = asked.clone();
                thread::spawn(move || serve(stream, &waiting, &answered, &asked));
            }
        });
        let started = Some(Instant::now());
        let child = command
            .stdout(Stdio::null())
            .spawn()
            .with_context(|| format!("cannot start {}", peer.name))?;
        Ok(Self {
            child,
            started,
            events,
            answers,
            idle,
        })
    }

    /// Returns the time until the answer, once the function is idle again. The first invocation's time counts
    /// from just before the process was started.
    pub(crate) fn invoke(&mut self, event: String) -> Result<(Duration, Value)> {
        let (asks, sent) = self
            .started
            .take()
            .map_or_else(|| (1, Instant::now()), |started| (2, started));
        self.events.send(event)?;
        let (at, body) = self
            .answers
            .recv_timeout(Duration::from_secs(20))
            .context("no answer")?;
        for _ in 0..asks {
            self.idle
                .recv_timeout(Duration::from_secs(20))
                .context("it never became idle")?;
        }
        let answer: Value = serde_json::from_slice(&body)?;
        ensure!(
            answer.get("errorType").is_none(),
            "the function failed: {answer}"
        );
        Ok((at - sent, answer))
    }

    /// Stops or resumes the process, as Lambda does between requests.
    pub(crate) fn freeze(&self, frozen: bool) -> Result<()> {
        let signal = if frozen { "-STOP" } else { "-CONT" };
        ensure!(
            Command::new("kill")
                .args([signal, &self.child.id().to_string()])
                .status()?
                .success(),
            "kill failed"
        );
        Ok(())
    }

    /// User and system time of all its threads.
    pub(crate) fn cpu(&self) -> Result<Duration> {
        let mut nanos = 0;
        for task in fs::read_dir(format!("/proc/{}/task", self.child.id()))? {
            let line = fs::read_to_string(task?.path().join("schedstat"))?;
            nanos += line.split(' ').next().unwrap_or_default().parse::<u64>()?;
        }
        Ok(Duration::from_nanos(nanos))
    }

    pub(crate) fn peak_megabytes(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:"))
            .context("no VmHWM")?;
        Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
