//! The templates and assets, and the pages that say why something cannot be shown.

use std::sync::LazyLock;

use axum::{
    extract::Path,
    response::{Html, IntoResponse, Response},
};
use http::{StatusCode, header};
use include_dir::{Dir, include_dir};
use minijinja::{Environment, Value, context};
use orbit_hooks_app::Error;
use orbit_hooks_records::keys::digest;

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

pub(super) type Page = Result<Response, Problem>;

pub(super) enum Problem {
    SignedOut,
    LinkSpent,
    OtherSite,
    NeedsEveryBusiness,
    NotFound,
    DayTooLarge,
    Failed(Error),
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<orbit_hooks_records::Error> for Problem {
    fn from(error: orbit_hooks_records::Error) -> Self {
        match error {
            orbit_hooks_records::Error::TooLarge(_) => Self::DayTooLarge,
            error => Self::Failed(error.into()),
        }
    }
}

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

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        // None is 401, which counts toward the alarm for refused signatures.
        let (status, title, text) = match &self {
            Self::SignedOut => (
                StatusCode::FORBIDDEN,
                "You are not signed in",
                "Ask whoever set up the front desk for a sign-in link.",
            ),
            Self::LinkSpent => (
                StatusCode::FORBIDDEN,
                "This link no longer works",
                "A sign-in link works once, within a day. Ask for a new one.",
            ),
            Self::OtherSite => (
                StatusCode::FORBIDDEN,
                "Nothing was changed",
                "That request did not come from the front desk's own page.",
            ),
            Self::NeedsEveryBusiness => (
                StatusCode::FORBIDDEN,
                "Nothing was changed",
                "Exporting and erasing reach every business, so they need someone who was invited for all of them.",
            ),
            Self::NotFound => (
                StatusCode::NOT_FOUND,
                "There is nothing here",
                "It may have been removed, or the address may be wrong.",
            ),
            Self::DayTooLarge => (
                StatusCode::UNPROCESSABLE_ENTITY,
                "That day is full",
                "A day has reached the diary's size limit, so the change was not saved for it or for any later day. Cancel a booking on that day, or move one to another, and then try again.",
            ),
            Self::Failed(_) => (
                StatusCode::SERVICE_UNAVAILABLE,
                "That did not work",
                "Reload this page to try again. It is safe: nothing is ever booked twice.",
            ),
        };
        let page = render(
            "plain.html",
            context! { title, text, way_back => !matches!(self, Self::SignedOut) },
        );
        let mut response = (status, page.unwrap_or_else(|_| title.into_response())).into_response();
        if let Self::Failed(error) = self {
            response.extensions_mut().insert(error);
        }
        response
    }
}

/// Pages ask for these with a hash of their content, so a browser may keep them.
pub(super) async fn asset(Path(name): Path<String>) -> Page {
    let file = ASSETS.get_file(&name).ok_or(Problem::NotFound)?;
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
        file.contents(),
    )
        .into_response())
}
