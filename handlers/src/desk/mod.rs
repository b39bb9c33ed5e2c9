//! The front desk's page: plain forms over the same rules as the command line.

pub mod access;
mod booking;
mod booking_form;
mod callers;
mod calls;
mod cards;
mod conventions;
mod diary;
mod feeds;
mod messages;
mod page;
mod protection;
mod sign_in;
mod time_off;
mod typed;
mod visit;

use std::sync::LazyLock;

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::DefaultBodyLimit,
    routing::{get, post},
};
use orbit_hooks_app::{App, Context, Response};
use tower::ServiceExt;

use self::page::Problem;
use crate::agents::with_config;

const MAX_FORM_BYTES: usize = 128 * 1024;

/// Makes the front desk's page the app's [website](App::website), at `/desk`.
pub fn desk_page(app: App) -> App {
    with_config(app, |app, _| app).website(answer)
}

static ROUTES: LazyLock<Router> = LazyLock::new(|| {
    let of_one_business = Router::new()
        .route("/", get(diary::day))
        .route("/week", get(diary::week))
        .route(
            "/bookings/new",
            get(booking_form::new).post(booking_form::add),
        )
        .route("/bookings/{confirmation}", get(booking::show))
        .route(
            "/bookings/{confirmation}/edit",
            get(booking_form::edit).post(booking_form::save),
        )
        .route("/bookings/{confirmation}/cancel", post(booking::cancel))
        .route("/bookings/{confirmation}/keep", post(booking::keep))
        .route("/time-off", get(time_off::list).post(time_off::block))
        .route("/time-off/remove", post(time_off::remove))
        .route("/messages", get(messages::list))
        .route("/messages/{id}", post(messages::mark))
        .route("/calls", get(calls::list).post(calls::rung_back))
        .route("/search", get(callers::empty_search).post(callers::search))
        .route("/caller/export", post(callers::export))
        .route("/caller/erase", post(callers::erase))
        .route("/feeds", get(feeds::list).post(feeds::add))
        .route("/feeds/remove", post(feeds::remove));
    Router::new()
        .route("/", get(sign_in::to_desk))
        .route("/desk/", get(sign_in::to_desk))
        .route("/desk", get(diary::day))
        .route("/desk/assets/{name}", get(page::asset))
        .route(
            "/desk/sign-in/{token}",
            get(sign_in::offer).post(sign_in::redeem),
        )
        .route("/desk/sign-out", post(sign_in::sign_out))
        .route("/desk/feed/{file}", get(feeds::calendar))
        .nest("/desk/at/{agent}", of_one_business)
        .fallback(async || Problem::NotFound)
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
});

async fn answer(mut request: http::Request<Vec<u8>>, context: Context) -> Response {
    // A router around this one leaves its own path parameters there.
    request.extensions_mut().clear();
    request.extensions_mut().insert(context);
    let Ok(response) = match protection::check_origin(&request) {
        Ok(()) => ROUTES.clone().oneshot(request.map(Body::from)).await,
        Err(problem) => Ok(axum::response::IntoResponse::into_response(problem)),
    };
    let (mut head, body) = response.into_parts();
    protection::add_headers(&mut head.headers);
    let body = to_bytes(body, usize::MAX).await.unwrap_or_default();
    Response::from_parts(head, String::from_utf8_lossy(&body).into())
}
