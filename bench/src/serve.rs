//! Many connections at once to `orbit-hooks serve`.

use std::{
    io::{BufRead, BufReader},
    net::TcpStream,
    path::Path,
    process::{Command, Stdio},
    sync::Barrier,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, ensure};
use orbit_hooks_backend::random_id;
use orbit_hooks_verify::Source;

use crate::{
    aws::SECRET,
    http::Connection,
    jobs::{prompt_body, signature},
};

pub(crate) const PROGRAM: &str = "target/debug/orbit-hooks";
pub(crate) const OPTIMISED_PROGRAM: &str = "target/harness/orbit-hooks";
pub(crate) const CONNECTIONS: usize = 200;
const REQUESTS_EACH: usize = 25;

pub(crate) struct Load {
    pub(crate) times: Vec<Duration>,
    /// Prompts that went out without the caller's data, to keep their deadline.
    pub(crate) fallbacks: usize,
}

fn client(address: &str, number: usize, together: &Barrier) -> Result<Vec<Duration>> {
    let stream = TcpStream::connect(address);
    together.wait();
    let mut connection = Connection::new(stream?);
    let mut times = Vec::new();
    for _ in 0..REQUESTS_EACH {
        let body = prompt_body(&random_id(), &format!("+1415555{number:04}"), 0);
        let signature = signature(Source::Orbitali, SECRET, &body);
        let started = Instant::now();
        connection.send(
            &format!("POST / HTTP/1.1\r\nhost: local\r\nx-orbitali-signature: {signature}\r\n"),
            &body,
        )?;
        let answer = connection.receive()?;
        ensure!(
            answer.first_line.contains("200") && answer.body.len() > 3000,
            "{}",
            answer.first_line
        );
        times.push(started.elapsed());
    }
    Ok(times)
}

/// Fails on any answer but a whole prompt.
pub(crate) fn load(program: &Path, config: &Path, data: &Path) -> Result<Load> {
    let mut command = Command::new(program);
    command
        .args([
            "serve",
            "--host",
            "127.0.0.1",
            "--port",
            "0",
            "--json-logs",
            "--config",
        ])
        .arg(config)
        .arg("--data")
        .arg(data);
    let mut child = command
        .env("ORBITALI_WEBHOOK_SECRET", SECRET)
        .stderr(Stdio::piped())
        .spawn()?;
    let mut log = BufReader::new(child.stderr.take().context("no log")?)
        .lines()
        .map_while(Result::ok);
    let address = log
        .find_map(|line| Some(line.strip_prefix("Listening on http://")?.to_owned()))
        .unwrap_or_default();
    let fallbacks = thread::spawn(move || log.filter(|line| line.contains("Fallbacks")).count());
    let address = &address;
    let together = &Barrier::new(CONNECTIONS);
    let times: Result<Vec<_>> = thread::scope(|scope| {
        let clients: Vec<_> = (0..CONNECTIONS)
            .map(|at| scope.spawn(move || client(address, at, together)))
            .collect();
        clients
            .into_iter()
            .map(|client| client.join().map_err(|_| anyhow!("a client panicked"))?)
            .collect()
    });
    child.kill()?;
    child.wait()?;
    Ok(Load {
        times: times?.concat(),
        fallbacks: fallbacks.join().map_err(|_| anyhow!("the log was lost"))?,
    })
}
