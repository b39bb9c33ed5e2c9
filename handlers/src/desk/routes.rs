//! The desk's addresses, and what every request and answer passes through.

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::DefaultBodyLimit,
    response::{Html, IntoResponse},
    routing::{get, post},
};
use http::header;
use orbit_hooks_app::{App, Context, Error, Response};
use tower::ServiceExt;

use super::{
    attendance, booking, booking_form, calls, clashes, class, day, erase, export, feeds, messages,
    page, person, problem::Problem, protection, report, search, sign_in, texts, thread, time_off,
    to_tell, week,
};
use crate::{calls::with_config, config::is_plain_name};

const MAX_FORM_BYTES: usize = 128 * 1024;
/// Inside the website's own deadline, whose answer is no page.
const TIME_FOR_A_PAGE: Duration = Duration::from_secs(22);

/// Makes the front desk's page the app's [website](App::website), at `/desk`.
pub(crate) fn desk_page(app: App) -> App {
    with_config(app, |app, _| app).website(answer)
}

static ROUTES: LazyLock<Router> = LazyLock::new(|| {
    let of_one_business = Router::new()
        .route("/", get(day::show))
        .route("/week", get(week::show))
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
        .route("/bookings/{confirmation}/came", post(attendance::mark))
        .route("/bookings/{confirmation}/text", post(texts::send_again))
        .route("/bookings/{confirmation}/told", post(to_tell::mark))
        .route("/class", get(class::show))
        .route("/class/cancel", post(class::cancel))
        .route("/class/reopen", post(class::reopen))
        .route("/time-off", get(time_off::list).post(time_off::block))
        .route("/time-off/remove", post(time_off::remove))
        .route("/clashes", get(clashes::list).post(clashes::settle))
        .route("/messages", get(messages::list))
        .route("/messages/{id}", get(thread::show).post(messages::mark))
        .route("/messages/{id}/reply", post(thread::reply))
        .route("/report", get(report::show))
        .route("/calls", get(calls::list).post(calls::mark))
        .route("/search", get(search::results).post(search::begin))
        .route("/caller", get(person::show))
        .route("/caller/export", get(export::ask).post(export::prepare))
        .route("/caller/export/file", get(export::file))
        .route("/caller/erase", get(erase::ask).post(erase::erase))
        .route("/feeds", get(feeds::list).post(feeds::add))
        .route("/feeds/remove", post(feeds::remove));
    Router::new()
        .route("/", get(sign_in::to_desk))
        .route("/desk/", get(sign_in::to_desk))
        .route("/desk", get(day::show))
        .route("/desk/assets/{name}", get(page::asset))
        .route(
            "/desk/sign-in/{token}",
            get(sign_in::offer).post(sign_in::redeem),
        )
        .route("/desk/sign-out", post(sign_in::sign_out))
        .route("/desk/session", get(sign_in::check))
        .route("/desk/feed/{file}", get(feeds::calendar))
        .nest("/desk/at/{agent}", of_one_business)
        .layer(DefaultBodyLimit::max(MAX_FORM_BYTES))
});

/// The day's page of the business that the request, or else the page that sent it, belongs to.
fn way_back<B>(request: &http::Request<B>) -> String {
    let referrer = request
        .headers()
        .get(header::REFERER)
        .and_then(|it| it.to_str().ok());
    let business = |address: &str| {
        let key = address
            .split_once("/desk/at/")?
            .1
            .split(['/', '?'])
            .next()?;
        is_plain_name(key).then(|| format!("/desk/at/{key}"))
    };
    let found = business(request.uri().path()).or_else(|| business(referrer?));
    found.unwrap_or_else(|| "/desk".into())
}

/// Gives a refusal that has no page one.
fn explained(
    mut response: axum::response::Response,
    way_back: &str,
    is_a_form: bool,
) -> axum::response::Response {
    let content_type = response.headers().get(header::CONTENT_TYPE);
    let is_a_page = content_type.is_some_and(|it| it.as_bytes().starts_with(b"text/html"));
    let problem = response
        .extensions_mut()
        .remove::<Arc<Problem>>()
        .and_then(Arc::into_inner);
    let problem = match problem {
        Some(Problem::Failed(error)) if is_a_form => Problem::Unsure(error),
        Some(problem) => problem,
        None if response.status().is_client_error() && !is_a_page => {
            Problem::of_status(response.status())
        }
        None => return response,
    };
    let way_back = match problem {
        Problem::NoSuchBusiness | Problem::SignedOut => "/desk",
        _ => way_back,
    };
    let mut response = (problem.words().0, Html(page::explain(&problem, way_back))).into_response();
    if let Some(cause) = problem.cause() {
        response.extensions_mut().insert(cause.clone());
    }
    response
}

async fn answer(mut request: http::Request<Vec<u8>>, context: Context) -> Response {
    let way_back = way_back(&request);
    let is_a_form = !request.method().is_safe();
    let viewer = protection::viewer(request.headers());
    let deadline = context.deadline().at_most(TIME_FOR_A_PAGE);
    // A router around this one leaves its own path parameters there.
    request.extensions_mut().clear();
    request.extensions_mut().insert(context);
    let response = match protection::check_origin(&request) {
        Ok(()) => match deadline
            .run(ROUTES.clone().oneshot(request.map(Body::from)))
            .await
        {
            Ok(Ok(response)) => response,
            Err(cause) => Problem::Failed(Error::new(cause)).into_response(),
        },
        Err(problem) => problem.into_response(),
    };
    let (mut head, body) = explained(response, &way_back, is_a_form).into_parts();
    protection::add_headers(&mut head.headers, &viewer);
    let body = to_bytes(body, usize::MAX).await.unwrap_or_default();
    Response::from_parts(head, String::from_utf8_lossy(&body).into())
}
