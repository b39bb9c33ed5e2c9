//! The front desk in Chromium. Each screen is saved in `target/e2e/screenshots` for a person to look at.

use thirtyfour::Key;

use super::{chromium::Browser, *};

const SCREENS: [(&str, &str); 9] = [
    ("day", ""),
    ("week", "/week"),
    ("new", "/bookings/new"),
    ("messages", "/messages"),
    ("calls", "/calls"),
    ("time-off", "/time-off"),
    ("clashes", "/clashes"),
    ("search", "/search"),
    ("feeds", "/feeds"),
];
const PRACTICE: &str = r#"log_calls = true
staff = { lee = { name = "Dr Lee" }, okafor = { name = "Dr Okafor", hours = { mon-fri = "10:00-16:00" } }, sam = { name = "Sam" } }
services = { check = { name = "Check-up", minutes = 30 }, cleaning = { name = "Cleaning", minutes = 60, buffer_minutes = 15 } }
texts = { booked = "See you at {{ booking.time }}.", rescheduled = "Now with {{ booking.staff }}." }
"#;
/// A name, a width, a height and a size of text. axe-core looks at the first two.
const DEVICES: [(&str, u32, u32, u32); 3] = [
    ("phone", 320, 640, 16),
    ("desktop", 1280, 800, 16),
    ("large-text", 320, 640, 32),
];

async fn inspect(browser: &Browser, name: &str) {
    for (device, width, height, text) in DEVICES {
        browser.resize(width, height).await;
        browser.set_text_size(text).await;
        let too_wide = browser
            .evaluate("document.documentElement.scrollWidth > innerWidth")
            .await;
        browser
            .screenshot(&path(&format!(
                "target/e2e/screenshots/{name}-{device}.png"
            )))
            .await;
        assert_eq!(too_wide, false, "{name} scrolls sideways on {device}");
        if text == 16 {
            assert_eq!(
                browser.accessibility_faults().await,
                json!([]),
                "{name} on {device}"
            );
        }
    }
    browser.set_text_size(16).await;
    browser.resize(1280, 800).await;
    let mut errors = browser.errors().await;
    errors.retain(|error| !error.contains("the server responded with a status of 4"));
    assert_eq!(errors, [""; 0], "{name}");
}

async fn sign_in(browser: &Browser, link: &str) {
    browser.open(link).await;
    browser.double_click("Sign in").await;
    browser.wait_for("Open messages").await;
    // For the screenshots, since the second click may have landed on a word.
    browser.evaluate("getSelection().removeAllRanges()").await;
}

fn printed_link(server: &Server) -> String {
    let log = server.log();
    log.split_whitespace()
        .find(|word| word.contains("/desk/sign-in/"))
        .unwrap()
        .into()
}

async fn signed_in(server: &Server) -> Browser {
    let browser = Browser::start().await;
    browser.resize(1280, 800).await;
    sign_in(&browser, &printed_link(server)).await;
    browser
}

async fn inspect_screens(browser: &Browser, base: &str, prefix: &str, screens: &[(&str, &str)]) {
    for (name, page) in screens {
        browser.open(&format!("{base}{page}")).await;
        inspect(browser, &format!("{prefix}-{name}")).await;
    }
}

async fn inspect_on_paper(browser: &Browser, name: &str) {
    browser.resize(720, 1000).await;
    browser.emulate("print").await;
    browser
        .screenshot(&path(&format!("target/e2e/screenshots/{name}-print.png")))
        .await;
    let cut_off = "[...document.querySelectorAll('.card')].filter((it) => it.getBoundingClientRect().right > innerWidth).length";
    assert_eq!(browser.evaluate(cut_off).await, 0, "{name}");
    assert!(!browser.wait_for("bookings").await.contains("Add a booking"));
    browser.emulate("screen").await;
    browser.resize(1280, 800).await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_receptionist_books_moves_finds_settles_exports_and_erases() {
    let cli = Cli::clinic(PRACTICE);
    let server = cli.serve("").await;
    let browser = signed_in(&server).await;
    let base = format!("{}/desk/at/clinic", server.url);
    inspect_screens(&browser, &base, "empty", &SCREENS).await;

    browser.open(&base).await;
    let booking =
        json!({ "date": "today", "time": "10:00", "name": "Ann Example", "staff": "Dr Lee" });
    for from in [ANN, BOB] {
        server.use_tool(from, "create_booking", &booking).await;
    }
    browser.wait_for("Ann Example").await;

    // From the keyboard: down from her booking to the free places below it.
    browser
        .evaluate("document.querySelector('.diary .card').focus()")
        .await;
    for key in [Key::Down, Key::Down, Key::Enter] {
        browser.press(key).await;
    }
    browser.wait_for("Free times on").await;
    let chosen = "[...new FormData(document.querySelector('main form'))].filter(([name]) => ['staff', 'time'].includes(name))";
    assert_eq!(
        browser.evaluate(chosen).await,
        json!([["staff", "lee"], ["time", "11:00"]])
    );
    browser.type_in("Phone", "212 555 0142").await;
    cli.desk("bookings add --date today --time 11:00 --staff lee --name Quicker·Example")
        .await
        .ok();
    browser.type_in("Service", "Check-up").await;
    browser.wait_for("not free").await;
    // Looking up the times has the browser drop this page from its memory.
    browser.open(&format!("{base}/messages")).await;
    browser.wait_for("No message").await;
    browser.back().await;
    browser.wait_for("not free").await;
    browser.type_in("Name", "<b>Zoë</b> Example\n").await;
    browser.wait_for("The nearest free times are").await;
    inspect(&browser, "refused").await;
    browser.click("11:30 AM").await;
    browser.double_click("Book").await;
    assert_contains!(browser.wait_for("Booked.").await, "<b>Zoë</b> Example");
    server
        .wait_for("Text to +12125550142 (not sent): See you at 11:30.")
        .await;

    browser.click("Edit or move").await;
    inspect(&browser, "edit").await;
    browser.click("2:00 PM").await;
    browser.click("Save changes").await;
    assert_contains!(browser.wait_for("Saved.").await, "2:00 PM to 2:30 PM");
    inspect(&browser, "booking").await;

    browser.open(&format!("{base}/time-off")).await;
    browser.type_in("For", "Dr Lee").await;
    browser.click("Block").await;
    browser.wait_for("It falls on 3 bookings").await;
    inspect(&browser, "clashes").await;
    browser.double_click("Reassign all").await;
    assert_contains!(
        browser.wait_for("All 3 bookings were reassigned").await,
        "Not texted, because"
    );
    inspect(&browser, "settled").await;

    browser
        .type_in("Name, number or confirmation", "zoe\n")
        .await;
    browser.wait_for("1 booking").await;
    inspect(&browser, "found").await;
    browser.click("Example, (212)").await;
    browser.wait_for("Greeted as").await;
    inspect(&browser, "person").await;
    browser.back().await;
    browser.click("Example, (212)").await;
    browser.click("Export their data").await;
    browser.click("Yes, export").await;
    browser.wait_for("The export holds 1 booking").await;
    assert_contains!(
        eventually("the export", async || browser.downloaded("caller.json")).await,
        "+12125550142"
    );
    browser.click("Erase them").await;
    browser.wait_for("It cannot be undone").await;
    inspect(&browser, "erase").await;
    browser.click("Yes, erase").await;
    browser
        .wait_for("Erased. That cancelled and removed 1 upcoming booking")
        .await;

    cli.desk("desk sample --per-day 14").await.ok();
    inspect_screens(&browser, &base, "busy", &SCREENS[..6]).await;
    browser.open(&base).await;
    inspect_on_paper(&browser, "busy").await;

    // The second click finds the next message's button where the first one's was.
    browser.open(&format!("{base}/messages")).await;
    browser.click("Mark done").await;
    browser.wait_for("is done.").await;
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    browser.double_click("Mark done").await;
    assert_eq!(
        cli.run("messages list --json")
            .await
            .json()
            .as_array()
            .unwrap()
            .len(),
        1
    );
    browser.click("Undo").await;
    browser.wait_for("is open again.").await;
    assert!(!server.log().contains("Example"));
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn access_ends_in_every_tab_and_after_back() {
    let salon = "[agents.salon]\nname = 'Test Salon'\nnumbers = ['+15557650000']\ntime_zone = 'America/New_York'\ncountry = 'US'\nprompt = 'prompts/facts.md'\nhours = { mon-sat = '09:00-18:00' }";
    let cli = Cli::clinic(salon);
    let confirmation = cli
        .desk("bookings add --agent clinic --date today --time 10:00 --name Ann·Example")
        .await
        .ok()
        .stdout;
    let server = cli.serve("").await;
    let invite = async |flags: &str| {
        cli.run(&format!("desk invite {flags} --url {}", server.url))
            .await
            .ok()
            .stdout
    };
    let day = format!("{}/desk/at/clinic", server.url);
    let form = format!("{day}/bookings/{}/edit", confirmation.trim());
    let browser = Browser::start().await;
    browser.open(&printed_link(&server)).await;
    inspect(&browser, "sign-in").await;
    sign_in(&browser, &printed_link(&server)).await;

    // Someone else signs in, in another tab.
    browser.open(&day).await;
    let first = browser.new_tab(&day).await;
    sign_in(&browser, &invite("Kim --agent salon").await).await;
    browser.go_to_tab(first).await;
    assert!(
        !browser
            .wait_for("Sign out Kim")
            .await
            .contains("Ann Example")
    );

    sign_in(&browser, &invite("Robin").await).await;
    browser.open(&form).await;
    let with_form = browser.new_tab(&day).await;
    browser.evaluate("window.isTheSamePage = true").await;
    browser.click("Ann Example").await;
    browser.wait_for("Confirmation").await;
    browser.back().await;
    browser.wait_for("Ann Example").await;
    assert_eq!(
        browser.evaluate("window.isTheSamePage").await,
        true,
        "the back-forward cache is off"
    );

    browser.click("Ann Example").await;
    browser.wait_for("Confirmation").await;
    cli.run("desk revoke Robin").await.ok();
    browser.back().await;
    assert!(!browser.wait_for("").await.contains("Ann Example"));
    browser.wait_for("You are not signed in").await;
    inspect(&browser, "signed-out").await;
    browser.go_to_tab(with_form).await;
    browser.wait_for("You are not signed in").await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_receptionist_answers_a_text_marks_who_came_and_prints_the_report() {
    let cli = Cli::clinic(&PRACTICE.replace("minutes = 30", "minutes = 30, price = 90"));
    let server = cli.serve("").await;
    let browser = signed_in(&server).await;
    let base = format!("{}/desk/at/clinic", server.url);
    inspect_screens(&browser, &base, "empty", &[("report", "/report")]).await;

    let booking = json!({ "date": "today", "time": "10:00", "name": "Ann Example", "staff": "Dr Lee", "service": "Check-up" });
    for from in [ANN, BOB] {
        server.use_tool(from, "create_booking", &booking).await;
    }
    let reply = format!("--set from={ANN} --set body=<i>Running</i>·late");
    let send = format!("send orbit:message.received {reply} --url {}", server.url);
    cli.run(&send).await.ok();
    browser.open(&format!("{base}/messages")).await;
    browser.wait_for("<i>Running</i> late").await;
    browser.click("Reply or see the thread").await;
    browser.type_in("Text to", "No rush.\n").await;
    browser.wait_for("From the desk").await;
    inspect(&browser, "thread").await;
    server.wait_for("(not sent): No rush.").await;

    browser.open(&base).await;
    browser.click("Arrived").await;
    eventually("the mark", async || {
        let rows = cli.desk("bookings list --json").await.json();
        (rows[0]["attendance"] == "arrived").then_some(())
    })
    .await;
    inspect(&browser, "marked").await;

    browser.open(&format!("{base}/report")).await;
    browser.wait_for("May 2026").await;
    inspect(&browser, "report").await;
    assert_eq!(browser.printed_pages("report").await, 1);
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn eight_staff_fit_a_phone_which_opens_at_the_present() {
    let staff: String = (1..=8)
        .map(|at| format!("s{at} = {{ name = 'Stylist Number {at}' }}\n"))
        .collect();
    let cli = Cli::clinic(&format!(
        "services = {{ cut = {{ minutes = 30 }}, colour = {{ minutes = 90 }} }}\n[agents.clinic.staff]\n{staff}"
    ));
    cli.desk("desk sample --per-day 40").await.ok();
    let server = cli.serve_at("2026-05-14T18:10:00Z", "").await;
    let browser = signed_in(&server).await;
    inspect(&browser, "eight-day").await;
    inspect_on_paper(&browser, "eight").await;

    browser.resize(320, 568).await;
    browser.open(&format!("{}/desk", server.url)).await;
    browser
        .screenshot(&path("target/e2e/screenshots/eight-as-it-opens.png"))
        .await;
    let in_view = "['now', 'next'].map((id) => document.getElementById(id).getBoundingClientRect()).map((it) => it.top >= 0 && it.bottom < innerHeight)";
    assert_eq!(browser.evaluate(in_view).await, json!([true, true]));
    let heights = "[...new Set([...document.querySelectorAll('.place')].map((it) => Math.round(it.offsetHeight / 10)))].sort((a, b) => a - b)";
    assert_eq!(browser.evaluate(heights).await, json!([6, 19]));
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_restaurant_fits_every_screen_when_empty_busy_or_crowded() {
    let cli = Cli::empty();
    cli.run("init --example restaurant").await.ok();
    cli.write(
        "config/agents.toml",
        cli.read("config/agents.toml")
            .replace("seats = 40", "seats = 400"),
    );
    let server = cli.serve("").await;
    let browser = signed_in(&server).await;
    let base = format!("{}/desk/at/bistro", server.url);
    inspect(&browser, "restaurant-empty-day").await;
    cli.desk("desk sample --per-day 15").await.ok();
    inspect_screens(&browser, &base, "restaurant", &SCREENS[..3]).await;
    cli.desk("desk sample --per-day 200").await.ok();
    browser.open(&base).await;
    browser.wait_for("200 bookings").await;
    inspect(&browser, "restaurant-crowded-day").await;
    inspect_on_paper(&browser, "restaurant-crowded").await;
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn rooms_classes_and_windows_fit_every_screen() {
    for name in ["vet", "studio", "trade"] {
        let cli = Cli::empty();
        cli.run(&format!("init --example {name}")).await.ok();
        cli.desk("desk sample --per-day 9").await.ok();
        let server = cli.serve("").await;
        let browser = signed_in(&server).await;
        let base = format!("{}/desk/at/{name}", server.url);
        browser.open(&format!("{base}?date=2026-05-19")).await;
        inspect(&browser, &format!("{name}-day")).await;
        if name == "studio" {
            browser
                .open(&format!(
                    "{base}/class?service=yoga&at=2026-05-14T22:00:00Z"
                ))
                .await;
            browser.wait_for("Who is booked").await;
            inspect(&browser, "studio-register").await;
        }
    }
}
