//! What a user wrote from the last release's manual works unchanged.

#![allow(unreachable_pub)]

#[rustfmt::skip]
#[path = "../../fixtures/released/library.rs"]
mod library;
#[rustfmt::skip]
#[path = "../../fixtures/released/tutorial.rs"]
mod tutorial;

use std::fs;

use orbit_hooks_app::testing::TestApp;
use orbit_hooks_tests::path;

use super::*;

fn fixture(name: &str) -> String {
    fs::read_to_string(path("tests/fixtures/released").join(name)).unwrap()
}

#[tokio::test]
async fn the_tutorials_app_answers() {
    let test = TestApp::new(tutorial::app()).at(NOW);
    assert_contains!(test.call_from(ANN).await.prompt, "Today is Thursday 14 May");
    let price = test.tool("hire_price", json!({ "days": 3 })).await;
    assert_eq!(price, json!({ "dollars": 45 }));
}

#[tokio::test]
async fn the_library_pages_app_awards_points() {
    let settings = clinic("").replace("\"opt_out\"", "\"loyalty_points\"");
    let app = library::app().with(orbit_hooks_handlers::config(config(&settings, None)));
    let test = TestApp::new(app).at(NOW);
    let call = test.call_from(ANN).await;
    let booking = json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" });
    call.tool("create_booking", booking).await;
    test.work().await.unwrap();
    let points = call.tool("loyalty_points", json!({})).await;
    assert_eq!(points, json!({ "points": 10 }));
}

#[test]
fn every_config_key_is_still_taken() {
    let report = orbit_hooks_handlers::check(&config(&fixture("every-key.toml"), None));
    assert_eq!(report.errors, []);
}

#[test]
fn the_manual_still_has_every_environment_variable() {
    let manual = fs::read_to_string(path("docs/deployment.md")).unwrap();
    for name in fixture("variables.txt").lines() {
        assert_contains!(manual, format!("`{name}`"));
    }
}
