//! Headless Chromium, driven through ChromeDriver.

use std::{
    fs,
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::Path,
    process::{Child, Command, Stdio},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use crate::{
    cli::{client, send},
    eventually, free_port,
};

/// The last one keeps it from looking up any name but this machine's.
const FLAGS: [&str; 8] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

pub struct Browser {
    driver: Child,
    session: String,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub async fn start() -> Self {
        let port = free_port();
        let profile = tempfile::tempdir().unwrap();
        let driver = Command::new("chromedriver")
            .arg(format!("--port={port}"))
            .stdout(Stdio::null())
            .process_group(0)
            .spawn();
        let mut flags: Vec<_> = FLAGS.map(String::from).into();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        // Chromium refuses to start as root with its sandbox on.
        flags.extend((fs::metadata(&profile).unwrap().uid() == 0).then(|| "--no-sandbox".into()));
        let mut browser = Self {
            driver: driver.expect("tests/run installs chromedriver"),
            session: format!("http://127.0.0.1:{port}/session"),
            _profile: profile,
        };
        eventually("ChromeDriver", async || {
            tokio::net::TcpStream::connect(("127.0.0.1", port))
                .await
                .ok()
        })
        .await;
        let wanted = json!({ "goog:chromeOptions": { "args": flags }, "goog:loggingPrefs": { "browser": "SEVERE" }, "timeouts": { "implicit": 30_000 } });
        let started = browser
            .post("", json!({ "capabilities": { "alwaysMatch": wanted } }))
            .await;
        browser.session += &format!("/{}", started["sessionId"].as_str().unwrap());
        browser
    }

    async fn post(&self, path: &str, body: Value) -> Value {
        let (status, mut answer) =
            send(client().post(format!("{}{path}", self.session)).json(&body)).await;
        assert_eq!(status, 200, "{path} {body}: {}", answer["value"]["message"]);
        answer["value"].take()
    }

    async fn devtools(&self, command: &str, parameters: Value) -> Value {
        self.post(
            "/goog/cdp/execute",
            json!({ "cmd": command, "params": parameters }),
        )
        .await
    }

    pub async fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url })).await;
    }

    pub async fn resize(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", size)
            .await;
    }

    /// `screen` or `print`.
    pub async fn emulate(&self, media: &str) {
        self.devtools("Emulation.setEmulatedMedia", json!({ "media": media }))
            .await;
    }

    pub async fn evaluate(&self, expression: &str) -> Value {
        self.post(
            "/execute/sync",
            json!({ "script": format!("return {expression}"), "args": [] }),
        )
        .await
    }

    pub async fn wait_for(&self, text: &str) -> String {
        let shown = async || {
            self.evaluate("document.body?.innerText ?? ''")
                .await
                .as_str()
                .map(|it| it.replace('\u{a0}', " "))
        };
        eventually(text, async || {
            shown().await.filter(|shown| shown.contains(text))
        })
        .await
    }

    async fn act(&self, xpath: &str, action: &str, body: Value) {
        let found = self
            .post("/element", json!({ "using": "xpath", "value": xpath }))
            .await;
        let id = found
            .as_object()
            .unwrap()
            .values()
            .next()
            .unwrap()
            .as_str()
            .unwrap();
        self.post(&format!("/element/{id}/{action}"), body).await;
    }

    /// Clicks the first link, button or label that holds `text`.
    pub async fn click(&self, text: &str) {
        let controls = "self::a or self::button[not(@hidden)] or self::summary or self::label";
        self.act(
            &format!("//*[{controls}][contains(translate(., '\u{a0}', ' '), '{text}')]"),
            "click",
            json!({}),
        )
        .await;
    }

    /// Types into the field that has this label. A newline presses Enter.
    pub async fn type_in(&self, label: &str, keys: &str) {
        let field = format!(
            "//label[starts-with(normalize-space(), '{label}')]/*|//input[@aria-label = '{label}']"
        );
        self.act(
            &field,
            "value",
            json!({ "text": keys.replace('\n', "\u{e007}") }),
        )
        .await;
    }

    /// What the console has complained of since the last look, such as a breach of the security policy.
    pub async fn errors(&self) -> Vec<String> {
        let logged = self.post("/se/log", json!({ "type": "browser" })).await;
        logged
            .as_array()
            .unwrap()
            .iter()
            .map(|line| line["message"].to_string())
            .collect()
    }

    pub async fn screenshot(&self, file: &Path) {
        let shot = self.devtools("Page.captureScreenshot", json!({})).await;
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(
            file,
            BASE64_STANDARD
                .decode(shot["data"].as_str().unwrap())
                .unwrap(),
        )
        .unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = Command::new("bash")
            .args(["-c", &format!("kill -KILL -- -{}", self.driver.id())])
            .status();
        let _ = self.driver.wait();
    }
}
