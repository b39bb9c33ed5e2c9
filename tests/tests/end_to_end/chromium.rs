//! Headless Chromium, driven through ChromeDriver.

use orbit_hooks_tests::path;
use std::{
    fs,
    os::unix::{fs::MetadataExt, process::CommandExt},
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

use orbit_hooks_tests::{cli::client, eventually, free_port};
use serde_json::{Value, json};
use thirtyfour::{LoggingPrefsLogLevel, common::print::PrintParameters, prelude::*};

/// The last one keeps it from looking up any name but this machine's.
const FLAGS: [&str; 9] = [
    "--headless",
    // The desk forbids caches, and the back-forward cache must hold its pages all the same, as some browsers' do.
    "--enable-features=BackForwardCache,CacheControlNoStoreEnterBackForwardCache:level/restore-unless-http-only-cookie-change",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

/// Dropping it ends ChromeDriver and the browser that it started.
struct DriverProcess(Child);

pub(crate) struct Browser {
    driver: WebDriver,
    _process: DriverProcess,
    profile: tempfile::TempDir,
}

impl Browser {
    pub(crate) async fn start() -> Self {
        let port = free_port();
        let profile = tempfile::tempdir().unwrap();
        let process = Command::new("chromedriver")
            .arg(format!("--port={port}"))
            .stdout(Stdio::null())
            .process_group(0)
            .spawn();
        let process = DriverProcess(process.expect("tests/run installs chromedriver"));
        let mut wanted = DesiredCapabilities::chrome();
        for flag in FLAGS {
            wanted.add_arg(flag).unwrap();
        }
        wanted
            .add_arg(&format!("--user-data-dir={}", profile.path().display()))
            .unwrap();
        let downloads = json!({ "download.default_directory": profile.path() });
        wanted.add_experimental_option("prefs", downloads).unwrap();
        // Chromium refuses to start as root with its sandbox on.
        if fs::metadata(&profile).unwrap().uid() == 0 {
            wanted.set_no_sandbox().unwrap();
        }
        wanted
            .set_logging_prefs("browser", LoggingPrefsLogLevel::Severe)
            .unwrap();
        eventually("ChromeDriver", async || {
            tokio::net::TcpStream::connect(("127.0.0.1", port))
                .await
                .ok()
        })
        .await;
        let driver = WebDriver::builder(format!("http://127.0.0.1:{port}"), wanted)
            .client(client())
            .await
            .unwrap();
        driver
            .set_implicit_wait_timeout(Duration::from_secs(30))
            .await
            .unwrap();
        // The process is killed, so the session needs no goodbye.
        driver.clone().leak().unwrap();
        Self {
            driver,
            _process: process,
            profile,
        }
    }

    async fn devtools(&self, command: &str, parameters: Value) {
        self.driver
            .cdp()
            .send_raw(command, parameters)
            .await
            .unwrap();
    }

    pub(crate) async fn open(&self, url: &str) {
        self.driver.goto(url).await.unwrap();
    }

    pub(crate) async fn resize(&self, width: u32, height: u32) {
        let size =
            json!({ "width": width, "height": height, "deviceScaleFactor": 1, "mobile": false });
        self.devtools("Emulation.setDeviceMetricsOverride", size)
            .await;
    }

    /// The size of text that someone has chosen in the browser's settings. 16 is the usual.
    pub(crate) async fn set_text_size(&self, pixels: u32) {
        self.devtools(
            "Page.setFontSizes",
            json!({ "fontSizes": { "standard": pixels } }),
        )
        .await;
    }

    pub(crate) async fn back(&self) {
        self.driver.back().await.unwrap();
    }

    /// Opens a tab and goes to it. Returns the one that it left.
    pub(crate) async fn new_tab(&self, url: &str) -> WindowHandle {
        let left = self.driver.window().await.unwrap();
        self.go_to_tab(self.driver.new_tab().await.unwrap()).await;
        self.open(url).await;
        left
    }

    pub(crate) async fn go_to_tab(&self, tab: WindowHandle) {
        self.driver.switch_to_window(tab).await.unwrap();
    }

    pub(crate) fn downloaded(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.profile.path().join(name)).ok()
    }

    /// What axe-core finds wrong with the page, by every rule of WCAG 2.2 AA and its own best practices.
    pub(crate) async fn accessibility_faults(&self) -> Value {
        if self.evaluate("typeof axe").await == "undefined" {
            let axe = fs::read_to_string(path(".tools/axe/axe.min.js"))
                .expect("tests/run installs axe-core");
            self.devtools("Runtime.evaluate", json!({ "expression": axe }))
                .await;
        }
        self.evaluate(
            "axe.run({ rules: { 'target-size': { enabled: true } }, resultTypes: ['violations'] }).then(({ violations }) =>
                violations.map((it) => `${it.id}: ${it.nodes[0].html} ${it.nodes[0].failureSummary}`))",
        )
        .await
    }

    /// `screen` or `print`.
    pub(crate) async fn emulate(&self, media: &str) {
        self.devtools("Emulation.setEmulatedMedia", json!({ "media": media }))
            .await;
    }

    pub(crate) async fn evaluate(&self, expression: &str) -> Value {
        let returned = self
            .driver
            .execute(format!("return {expression}"), Vec::new())
            .await;
        returned.unwrap().json().clone()
    }

    pub(crate) async fn wait_for(&self, text: &str) -> String {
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

    async fn find(&self, xpath: String) -> WebElement {
        self.driver.find(By::XPath(xpath)).await.unwrap()
    }

    /// Clicks the first link, button or label that holds `text`.
    pub(crate) async fn click(&self, text: &str) {
        self.control(text).await.click().await.unwrap();
    }

    async fn control(&self, text: &str) -> WebElement {
        let controls = "self::a or self::button[not(@hidden)] or self::summary or self::label";
        self.find(format!("//main//*[{controls}][contains(translate(., '\u{a0}', ' '), '{text}')]|//footer//button[contains(., '{text}')]")).await
    }

    /// Two clicks in one place, with time between them for the next page to load.
    pub(crate) async fn double_click(&self, text: &str) {
        let control = self.control(text).await;
        control.scroll_into_view().await.unwrap();
        let centre = "const box = arguments[0].getBoundingClientRect(); return [box.x + box.width / 2, box.y + box.height / 2]";
        let centre = self
            .driver
            .execute(centre, vec![control.to_json().unwrap()])
            .await
            .unwrap()
            .json()
            .clone();
        for count in [1, 2] {
            for kind in ["mousePressed", "mouseReleased"] {
                let event = json!({ "type": kind, "x": centre[0], "y": centre[1], "button": "left", "clickCount": count });
                self.devtools("Input.dispatchMouseEvent", event).await;
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
    }

    /// Presses keys, wherever the keyboard is.
    pub(crate) async fn press(&self, key: Key) {
        self.driver
            .active_element()
            .await
            .unwrap()
            .send_keys(key)
            .await
            .unwrap();
    }

    /// Types into the field that has this label. A newline presses Enter.
    pub(crate) async fn type_in(&self, label: &str, keys: &str) {
        let field = format!(
            "//label[starts-with(normalize-space(), '{label}')]/*|//input[@aria-label = '{label}']"
        );
        let keys = keys.replace('\n', "\u{e007}");
        self.find(field).await.send_keys(keys).await.unwrap();
    }

    /// What the console has complained of since the last look, such as a breach of the security policy.
    pub(crate) async fn errors(&self) -> Vec<String> {
        let logged = self.driver.browser_log().await.unwrap();
        logged.into_iter().map(|line| line.message).collect()
    }

    /// Prints on US Letter, which is shorter than A4, and saves the PDF beside the screenshots.
    pub(crate) async fn printed_pages(&self, name: &str) -> usize {
        let pdf = self.driver.print_page(PrintParameters::default()).await;
        let pdf = pdf.unwrap();
        fs::write(path(&format!("target/e2e/screenshots/{name}.pdf")), &pdf).unwrap();
        let pdf = String::from_utf8_lossy(&pdf);
        pdf.matches("/Type /Page\n").count()
    }

    pub(crate) async fn screenshot(&self, file: &Path) {
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        self.driver.screenshot(file).await.unwrap();
    }
}

impl Drop for DriverProcess {
    fn drop(&mut self) {
        let _ = Command::new("bash")
            .args(["-c", &format!("kill -KILL -- -{}", self.0.id())])
            .status();
        let _ = self.0.wait();
    }
}
