//! The front desk's page: plain forms over the same rules as the command line.

use std::sync::LazyLock;

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::DefaultBodyLimit,
    routing::{get, post},
};
use orbit_hooks_app::{App, Context, Response};
use tower::ServiceExt;

use super::page::Problem;
use crate::calls::with_config;

const MAX_FORM_BYTES: usize = 128 * 1024;

/// Makes the front desk's page the app's [website](App::website), at `/desk`.
pub(crate) fn desk_page(app: App) -> App {
    with_config(app, |app, _| app).website(answer)
}

static ROUTES: LazyLock<Router> = LazyLock::new(|| {
    let of_one_business = Router::new()
        .route("/", get(super::diary::day))
        .route("/week", get(super::diary::week))
        .route(
            "/bookings/new",
            get(super::booking_form::new).post(super::booking_form::add),
        )
        .route("/bookings/{confirmation}", get(super::booking::show))
        .route(
            "/bookings/{confirmation}/edit",
            get(super::booking_form::edit).post(super::booking_form::save),
        )
        .route(
            "/bookings/{confirmation}/cancel",
            post(super::booking::cancel),
        )
        .route("/bookings/{confirmation}/keep", post(super::booking::keep))
        .route(
            "/time-off",
            get(super::time_off::list).post(super::time_off::block),
        )
        .route("/time-off/remove", post(super::time_off::remove))
        .route("/messages", get(super::messages::list))
        .route("/messages/{id}", post(super::messages::mark))
        .route(
            "/calls",
            get(super::calls::list).post(super::calls::rung_back),
        )
        .route(
            "/search",
            get(super::callers::empty_search).post(super::callers::search),
        )
        .route("/caller/export", post(super::callers::export))
        .route("/caller/erase", post(super::callers::erase))
        .route("/feeds", get(super::feeds::list).post(super::feeds::add))
        .route("/feeds/remove", post(super::feeds::remove));
    Router::new()
        .route("/", get(super::sign_in::to_desk))
        .route("/desk/", get(super::sign_in::to_desk))
        .route("/desk", get(super::diary::day))
        .route("/desk/assets/{name}", get(super::page::asset))
        .route(
            "/desk/sign-in/{token}",
            get(super::sign_in::offer).post(super::sign_in::redeem),
        )
        .route("/desk/sign-out", post(super::sign_in::sign_out))
        .route("/desk/feed/{file}", get(super::feeds::calendar))
        .nest("/desk/at/{agent}", of_one_business)
        .fallback(async || Problem::NotFound)
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
});

async fn answer(mut request: http::Request<Vec<u8>>, context: Context) -> Response {
    // A router around this one leaves its own path parameters there.
    request.extensions_mut().clear();
    request.extensions_mut().insert(context);
    let Ok(response) = match super::protection::check_origin(&request) {
        Ok(()) => ROUTES.clone().oneshot(request.map(Body::from)).await,
        Err(problem) => Ok(axum::response::IntoResponse::into_response(problem)),
    };
    let (mut head, body) = response.into_parts();
    super::protection::add_headers(&mut head.headers);
    let body = to_bytes(body, usize::MAX).await.unwrap_or_default();
    Response::from_parts(head, String::from_utf8_lossy(&body).into())
}
