//! The front desk in Chromium. Each screen is saved in `target/e2e/screenshots` for a person to look at.

use super::{chromium::Browser, *};

const SCREENS: [(&str, &str); 8] = [
    ("day", ""),
    ("week", "/week"),
    ("new", "/bookings/new"),
    ("messages", "/messages"),
    ("calls", "/calls"),
    ("time-off", "/time-off"),
    ("search", "/search"),
    ("feeds", "/feeds"),
];
const PRACTICE: &str = r#"log_calls = true
staff = { lee = { name = "Dr Lee" }, okafor = { name = "Dr Okafor" }, sam = { name = "Sam" } }
services = { check = { name = "Check-up", minutes = 30 }, cleaning = { name = "Cleaning", minutes = 60 } }
texts = { booked = "See you at {{ booking.time }}." }
"#;

/// What is wrong with the page, for someone on a small screen, with weak eyes or with a screen reader.
const FAULTS: &str = r#"(() => {
    const faults = document.documentElement.scrollWidth > innerWidth ? ["it scrolls sideways"] : [];
    for (const field of document.querySelectorAll("input:not([type=hidden]), select"))
        if (!field.labels.length && !field.ariaLabel) faults.push(`${field.name} has no label`);
    const light = (colour) => colour.match(/[\d.]+/g).slice(0, 3).map((it) => ((it / 255 + 0.055) / 1.055) ** 2.4)
        .reduce((sum, it, at) => sum + it * [0.2126, 0.7152, 0.0722][at], 0.05);
    const behind = (it) => getComputedStyle(it).backgroundColor.startsWith("rgba") ? behind(it.parentElement) : getComputedStyle(it).backgroundColor;
    for (const it of document.querySelectorAll("body *")) {
        const ratio = light(getComputedStyle(it).color) / light(behind(it));
        if (it.innerText && Math.max(ratio, 1 / ratio) < 4.5) faults.push(`too little contrast: ${it.innerText}`);
    }
    return faults;
})()"#;

async fn inspect(browser: &Browser, name: &str) {
    for (size, width, height) in [("phone", 360, 1100), ("desktop", 1280, 760)] {
        browser.resize(width, height).await;
        assert_eq!(
            browser.evaluate(FAULTS).await,
            json!([]),
            "{name} on a {size}"
        );
        browser
            .screenshot(&path(&format!("target/e2e/screenshots/{name}-{size}.png")))
            .await;
    }
    let mut errors = browser.errors().await;
    errors.retain(|error| !error.contains("the server responded with a status of 4"));
    assert_eq!(errors, [""; 0], "{name}");
}

async fn signed_in(server: &Server) -> Browser {
    let browser = Browser::start().await;
    let log = server.log();
    browser
        .open(
            log.split_whitespace()
                .find(|word| word.contains("/desk/sign-in/"))
                .unwrap(),
        )
        .await;
    inspect(&browser, "sign-in").await;
    browser.click("Sign in").await;
    browser.wait_for("Thursday, May 14, 2026").await;
    browser
}

async fn inspect_every_screen(browser: &Browser, base: &str, prefix: &str) {
    for (name, page) in SCREENS {
        browser.open(&format!("{base}{page}")).await;
        inspect(browser, &format!("{prefix}-{name}")).await;
    }
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_receptionist_books_moves_finds_and_cancels_and_sees_a_callers_booking_arrive() {
    let cli = Cli::clinic(PRACTICE);
    let server = cli.serve("").await;
    let browser = signed_in(&server).await;
    let base = format!("{}/desk/at/clinic", server.url);
    inspect_every_screen(&browser, &base, "empty").await;

    browser.open(&base).await;
    let call = inbound(ANN);
    let other = inbound(BOB);
    let booking =
        json!({ "date": "today", "time": "10:00", "name": "Ann Example", "staff": "Dr Lee" });
    for call in [&call, &other] {
        server.post("orbitali", "/", prompt_request(call)).await;
        server
            .post("orbitali", "/", tool_call(call, "create_booking", &booking))
            .await;
    }
    browser.wait_for("Ann Example").await;

    browser.click("Add a booking").await;
    browser.type_in("With", "Dr Lee").await;
    let offers_ten = async || {
        browser
            .evaluate("!!document.querySelector('[value=\"10:00\"]')")
            .await
            == true
    };
    eventually("Dr Lee's free times", async || {
        (!offers_ten().await).then_some(())
    })
    .await;
    browser.click("11:00 AM").await;
    cli.desk("bookings add --date today --time 11:00 --staff lee --name Quicker·Example")
        .await
        .ok();
    browser.type_in("Phone", "212 555 0142").await;
    browser.type_in("Name", "<b>Zoë</b> Example\n").await;
    browser.wait_for("The nearest free times are").await;
    inspect(&browser, "refused").await;
    browser.click("11:30 AM").await;
    browser.type_in("Name", "\n").await;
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
    browser.click("Look up this caller").await;
    browser.wait_for("Greeted as").await;
    inspect(&browser, "caller").await;
    browser.click("Erase them").await;
    browser.wait_for("It cannot be undone").await;
    inspect(&browser, "erase").await;
    browser
        .type_in("Name, number or confirmation", "zoe\n")
        .await;
    browser.wait_for("1 booking").await;
    browser.click("Zoë").await;
    browser.click("Cancel this booking").await;
    browser.click("Yes, cancel it").await;
    browser.wait_for("Cancelled.").await;

    cli.desk("bookings block --date today --from 13:00 --to 14:30 --staff okafor")
        .await
        .ok();
    cli.desk("desk sample --per-day 14").await.ok();
    inspect_every_screen(&browser, &base, "busy").await;
    browser.open(&base).await;
    browser.emulate("print").await;
    browser
        .screenshot(&path("target/e2e/screenshots/print.png"))
        .await;
    assert!(
        !browser
            .wait_for("Ann Example")
            .await
            .contains("Add a booking")
    );
    browser.emulate("screen").await;

    cli.run("desk revoke local").await.ok();
    browser.wait_for("You are not signed in").await;
    assert!(!server.log().contains("Example"));
}

#[tokio::test]
#[ignore = "needs tests/run"]
async fn a_restaurant_with_two_hundred_bookings_a_day_fits_every_screen() {
    let cli = Cli::empty();
    cli.run("init --example restaurant").await.ok();
    cli.write(
        "config/agents.toml",
        cli.read("config/agents.toml")
            .replace("seats = 40", "seats = 400"),
    );
    cli.desk("desk sample --per-day 200").await.ok();
    let server = cli.serve("").await;
    let browser = signed_in(&server).await;
    browser.wait_for("200 bookings").await;
    inspect_every_screen(
        &browser,
        &format!("{}/desk/at/bistro", server.url),
        "crowded",
    )
    .await;
}
