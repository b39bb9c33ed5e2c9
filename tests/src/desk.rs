//! Someone at the front desk's page, without a browser.

use orbit_hooks_app::Response;
use orbit_hooks_handlers::desk::Access;

use crate::{
    desk_page::{Form, Page},
    logs,
    world::World,
};

pub struct Visitor<'a> {
    pub world: &'a World,
    pub cookie: String,
}

pub async fn invite(world: &World, name: &str, agents: &[&str]) -> String {
    let agents = Some(agents.iter().map(ToString::to_string).collect());
    format!(
        "/desk/sign-in/{}",
        Access(world.businesses.records())
            .invite(name, agents)
            .await
            .unwrap()
            .token
    )
}

impl<'a> Visitor<'a> {
    pub fn stranger(world: &'a World) -> Self {
        Self {
            world,
            cookie: String::new(),
        }
    }

    pub async fn signed_in(world: &'a World, name: &str, agents: &[&str]) -> Self {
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
    pub async fn send(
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

    pub async fn get(&self, path: &str) -> Response {
        self.send("GET", path, &[], &[]).await
    }

    pub async fn read(&self, path: &str) -> String {
        let page = self.get(path).await;
        assert_eq!(page.status(), 200, "{path}: {:?}", logs::take());
        page.into_body()
    }

    pub async fn post(&self, path: &str, form: &[(&str, &str)]) -> Response {
        self.send("POST", path, &[("origin", "http://desk.test")], form)
            .await
    }

    /// Posts a form that must be accepted, and returns where it leads.
    pub async fn submit(&self, path: &str, form: &[(&str, &str)]) -> String {
        let answer = self.post(path, form).await;
        assert_eq!(answer.status(), 303, "{}", answer.body());
        let address = answer.headers()["location"].to_str().unwrap();
        assert!(
            !address.contains("draft="),
            "{}",
            self.open(address).await.notice()
        );
        address.into()
    }

    /// Follows redirects, as a browser does.
    pub async fn open(&self, path: &str) -> Page {
        self.follow(path, self.get(path).await).await
    }

    pub async fn follow(&self, path: &str, mut answer: Response) -> Page {
        let mut address = path.to_owned();
        while answer.status() == 303 {
            address = answer.headers()["location"].to_str().unwrap().into();
            answer = self.get(&address).await;
        }
        Page {
            address,
            status: answer.status().as_u16(),
            html: answer.into_body(),
        }
    }

    /// Posts these fields, and returns the page that they lead to.
    pub async fn send_form(&self, path: &str, form: &[(&str, &str)]) -> Page {
        self.follow(path, self.post(path, form).await).await
    }

    /// Sends one of a page's own forms. Every one must redirect to a GET.
    pub async fn send_own(&self, form: &Form) -> Page {
        let answer = self.post(&form.action, &form.pairs()).await;
        assert_eq!(answer.status(), 303, "{}", answer.body());
        self.follow(&form.action, answer).await
    }

    /// Presses the first button that has this label.
    pub async fn press(&self, page: &Page, label: &str) -> Page {
        self.send_own(&page.form(label)).await
    }

    /// Follows the first link that holds these words.
    pub async fn click(&self, page: &Page, words: &str) -> Page {
        self.open(&page.link(words)).await
    }

    pub async fn search(&self, words: &str) -> Page {
        self.send_form("/search", &[("q", words)]).await
    }
}

/// What lies between `before` and the next quotation mark.
pub fn value_after<'a>(page: &'a str, before: &str) -> &'a str {
    page.split_once(before)
        .unwrap_or_else(|| panic!("{before} is not in {page}"))
        .1
        .split('"')
        .next()
        .unwrap()
}
