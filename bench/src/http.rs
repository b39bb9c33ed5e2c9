//! Just enough HTTP/1.1, on blocking sockets, for the mocks to add as little time as they can.

use std::io::{BufRead, BufReader, Read, Write};

use anyhow::{Context, Result, ensure};

pub(crate) struct Message {
    /// The request line or the status line.
    pub(crate) first_line: String,
    headers: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
}

impl Message {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|(other, _)| other.eq_ignore_ascii_case(name))
            .map(|(_, value)| value.as_str())
    }
}

pub(crate) struct Connection<S>(BufReader<S>);

impl<S: Read + Write> Connection<S> {
    pub(crate) fn new(stream: S) -> Self {
        Self(BufReader::new(stream))
    }

    fn line(&mut self) -> Result<String> {
        let mut line = String::new();
        ensure!(self.0.read_line(&mut line)? > 0, "the connection closed");
        Ok(line.trim_end().into())
    }

    pub(crate) fn receive(&mut self) -> Result<Message> {
        let mut message = Message {
            first_line: self.line()?,
            headers: Vec::new(),
            body: Vec::new(),
        };
        while let Some((name, value)) = self.line()?.split_once(':') {
            message.headers.push((name.into(), value.trim().into()));
        }
        ensure!(
            message.header("transfer-encoding").is_none(),
            "chunked bodies are not supported"
        );
        message.body.resize(
            message.header("content-length").map_or(Ok(0), str::parse)?,
            0,
        );
        self.0
            .read_exact(&mut message.body)
            .context("the body broke off")?;
        Ok(message)
    }

    /// `head` is the first line and any headers, each ending in CRLF.
    pub(crate) fn send(&mut self, head: &str, body: &str) -> Result<()> {
        let stream = self.0.get_mut();
        stream
            .write_all(format!("{head}content-length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
        Ok(stream.flush()?)
    }
}
