//! The templates and the assets.

use std::sync::LazyLock;

use axum::{
    extract::Path,
    response::{Html, IntoResponse, Response},
};
use http::header;
use include_dir::{Dir, include_dir};
use minijinja::{Environment, Value, context};
use orbit_hooks_app::Error;
use orbit_hooks_records::keys::digest;

use super::problem::Problem;

static TEMPLATES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/src/desk/templates");
static ASSETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/src/desk/assets");

/// Each template's name ends in `.html`, so every value in it is escaped.
static ENVIRONMENT: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut environment = Environment::new();
    environment.set_loader(|name| {
        Ok(TEMPLATES
            .get_file(name)
            .and_then(|file| file.contents_utf8())
            .map(str::to_owned))
    });
    let assets: Vec<_> = ASSETS
        .files()
        .filter_map(|file| file.contents_utf8())
        .collect();
    environment.add_global("assets_version", digest(&assets)[..8].to_owned());
    environment
});

/// Each row is five minutes. A booking can last a day, and begin at the end of one.
pub(super) const MAX_GRID_ROWS: i64 = 12 * 66;

pub(super) type Page = Result<Response, Problem>;

pub(super) fn render(template: &str, variables: Value) -> Page {
    // Only the place is logged, since an error's detail can quote a value.
    let failed = |error: minijinja::Error| {
        Error::new(format_args!(
            "{}:{} did not render",
            error.name().unwrap_or(template),
            error.line().unwrap_or(0)
        ))
    };
    Ok(Html(
        ENVIRONMENT
            .get_template(template)
            .and_then(|it| it.render(variables))
            .map_err(failed)?,
    )
    .into_response())
}

/// Renders the page for a problem. `way_back` is where the person was.
pub(super) fn explain(problem: &Problem, way_back: &str) -> String {
    let (_, title, text) = problem.words();
    let variables = context! { title, text, way_back, retry_sign_out => matches!(problem, Problem::StillSignedIn(_)) };
    let page = ENVIRONMENT
        .get_template("plain.html")
        .and_then(|it| it.render(variables));
    page.unwrap_or_else(|_| title.into())
}

/// The policy allows no style in a page, so each place in the day's grid has a class.
fn grid_classes() -> String {
    let rules = (1..=MAX_GRID_ROWS)
        .map(|n| format!(".from-{n}{{grid-row-start:{n}}}.rows-{n}{{grid-row-end:span {n}}}\n"));
    rules.collect()
}

/// Pages ask for these with a hash of their content, so a browser may keep them.
pub(super) async fn asset(Path(name): Path<String>) -> Page {
    let mut text = ASSETS
        .get_file(&name)
        .and_then(|file| file.contents_utf8())
        .ok_or(Problem::NotFound)?
        .to_owned();
    if name == "grid.css" {
        text += &grid_classes();
    }
    let media_type = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        _ => "image/svg+xml",
    };
    Ok((
        [
            (header::CONTENT_TYPE, media_type),
            (header::CACHE_CONTROL, "max-age=31536000, immutable"),
        ],
        text,
    )
        .into_response())
}
