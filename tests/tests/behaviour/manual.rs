//! The code in the manual is the code that is compiled and tested.

use std::fs;

use orbit_hooks_app::testing::TestApp;
use orbit_hooks_tests::{
    manual::{blocks, files, pages},
    path,
};

use super::*;

#[test]
fn the_tutorial_shows_the_example_projects_own_files() {
    let shown = files("docs/tutorial.md");
    let mut compared = 0;
    for (name, text) in shown
        .iter()
        .filter(|(name, _)| !["Cargo.toml", ".cargo/config.toml"].contains(&name.as_str()))
    {
        assert_eq!(
            *text,
            fs::read_to_string(path("examples/bike-shop").join(name)).unwrap(),
            "{name}"
        );
        compared += 1;
    }
    assert_eq!(compared, 6);
}

#[test]
fn other_pages_quote_code_that_is_compiled() {
    for (page, source) in [
        ("README.md", "shared/app/examples/smallest.rs"),
        ("docs/library.md", "tests/tests/behaviour/library_page.rs"),
    ] {
        assert_contains!(
            fs::read_to_string(path(source)).unwrap(),
            blocks(page, "rust")[0]
        );
    }
}

#[test]
fn every_file_and_heading_that_a_page_links_to_exists() {
    for page in pages().iter().map(|page| path(page)) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let file = if file.is_empty() {
                page.clone()
            } else {
                page.parent().unwrap().join(file)
            };
            let is_it = |line: &str| {
                line.starts_with('#')
                    && line
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace([',', '\''], "")
                        .replace(' ', "-")
                        == heading
            };
            assert!(
                file.exists()
                    && (heading.is_empty() || fs::read_to_string(file).unwrap().lines().any(is_it)),
                "{link} in {}",
                page.display()
            );
        }
    }
}

#[tokio::test]
async fn the_library_pages_app_awards_points_for_a_booking() {
    let config = config(
        &clinic("").replace("\"opt_out\"", "\"loyalty_points\""),
        None,
    );
    let test =
        TestApp::new(super::library_page::app().with(orbit_hooks_handlers::config(config))).at(NOW);
    let call = test.call_from(ANN).await;
    assert!(
        call.prompt.starts_with("agent=Test Clinic")
            && call.prompt.ends_with("ten loyalty points.")
    );
    call.tool(
        "create_booking",
        json!({ "date": "Tuesday", "time": "10:00", "name": "Ann" }),
    )
    .await;
    test.work().await.unwrap();
    assert_eq!(
        call.tool("loyalty_points", json!({})).await,
        json!({ "points": 10 })
    );
    test.run_jobs().await.unwrap();
    assert_contains!(json!(test.log()), "still running");
}
