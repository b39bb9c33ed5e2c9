//! Someone at the front desk's page, without a browser.

use orbit_hooks_app::Response;
use orbit_hooks_handlers::desk::Access;

use super::*;

pub(super) struct Visitor<'a> {
    pub(super) world: &'a World,
    pub(super) cookie: String,
}

pub(super) async fn invite(world: &World, name: &str, agents: &[&str]) -> String {
    let agents = agents.iter().map(ToString::to_string).collect();
    format!(
        "/desk/sign-in/{}",
        Access(world.businesses.records())
            .invite(name, agents)
            .await
            .unwrap()
            .0
    )
}

impl<'a> Visitor<'a> {
    pub(super) fn stranger(world: &'a World) -> Self {
        Self {
            world,
            cookie: String::new(),
        }
    }

    pub(super) async fn signed_in(world: &'a World, name: &str, agents: &[&str]) -> Self {
        let answer = Self::stranger(world)
            .post(&invite(world, name, agents).await, &[])
            .await;
        Self {
            world,
            cookie: answer.headers()["set-cookie"]
                .to_str()
                .unwrap()
                .split(';')
                .next()
                .unwrap()
                .into(),
        }
    }

    /// A path that does not begin with `/desk` is the clinic's.
    pub(super) async fn send(
        &self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        form: &[(&str, &str)],
    ) -> Response {
        let path = if path.starts_with("/desk") {
            path.into()
        } else {
            format!("/desk/at/clinic{path}")
        };
        let usual = [
            ("host", "desk.test"),
            ("cookie", &self.cookie),
            ("content-type", "application/x-www-form-urlencoded"),
        ];
        let request = usual
            .iter()
            .chain(headers)
            .fold(http::Request::builder(), |it, (name, value)| {
                it.header(*name, *value)
            });
        let body = url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(form)
            .finish();
        let answer = self
            .world
            .website
            .handle(request.method(method).uri(path).body(body.into()).unwrap())
            .await;
        answer.map(|body| body.replace('\u{a0}', " ").replace("&#x2f;", "/"))
    }

    pub(super) async fn get(&self, path: &str) -> Response {
        self.send("GET", path, &[], &[]).await
    }

    pub(super) async fn read(&self, path: &str) -> String {
        let page = self.get(path).await;
        assert_eq!(page.status(), 200, "{path}: {:?}", logs::take());
        page.into_body()
    }

    pub(super) async fn post(&self, path: &str, form: &[(&str, &str)]) -> Response {
        self.send("POST", path, &[("origin", "http://desk.test")], form)
            .await
    }

    /// Posts a form that must be accepted, and returns where it leads.
    pub(super) async fn submit(&self, path: &str, form: &[(&str, &str)]) -> String {
        let answer = self.post(path, form).await;
        assert_eq!(answer.status(), 303, "{}", answer.body());
        answer.headers()["location"].to_str().unwrap().into()
    }
}

/// What lies between `before` and the next quotation mark.
pub(super) fn value_after<'a>(page: &'a str, before: &str) -> &'a str {
    page.split_once(before)
        .unwrap_or_else(|| panic!("{before} is not in {page}"))
        .1
        .split('"')
        .next()
        .unwrap()
}
