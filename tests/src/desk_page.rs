//! A page of the front desk, read as a browser would read it.

use scraper::{ElementRef, Html, Selector};

pub struct Page {
    pub address: String,
    pub status: u16,
    pub html: String,
}

/// A form, with the fields that a browser would send.
#[derive(Clone, Debug)]
pub struct Form {
    pub action: String,
    fields: Vec<(String, String)>,
    /// Each field that a person can fill in, with its options if it is a list.
    boxes: Vec<(String, Vec<String>)>,
}

fn selector(text: &str) -> Selector {
    Selector::parse(text).unwrap()
}

fn words(element: ElementRef<'_>) -> String {
    let text: String = element.text().collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Page {
    /// The words of each element that `css` picks.
    pub fn all(&self, css: &str) -> Vec<String> {
        Html::parse_document(&self.html)
            .select(&selector(css))
            .map(words)
            .collect()
    }

    pub fn attributes(&self, css: &str, name: &str) -> Vec<String> {
        let page = Html::parse_document(&self.html);
        page.select(&selector(css))
            .filter_map(|it| it.attr(name))
            .map(Into::into)
            .collect()
    }

    pub fn text(&self) -> String {
        self.all("main").concat()
    }

    /// What it says of the write that led to it, whether that worked or was refused.
    pub fn notice(&self) -> String {
        self.all("#notice > div, main .notice[role=alert]:not(#offline, #notice)")
            .concat()
    }

    pub fn is_good_news(&self) -> bool {
        !self.all("#notice.good").is_empty()
    }

    /// The address of the first link that holds these words.
    pub fn link(&self, wanted: &str) -> String {
        let page = Html::parse_document(&self.html);
        let link = page
            .select(&selector("main a"))
            .find(|it| words(*it).contains(wanted));
        let link = link.unwrap_or_else(|| panic!("no link has {wanted:?} in: {}", self.text()));
        link.attr("href").unwrap().into()
    }

    /// The form of the first button that has this label, as that button would send it.
    pub fn form(&self, label: &str) -> Form {
        let page = Html::parse_document(&self.html);
        let button = page
            .select(&selector("button"))
            .find(|it| words(*it) == label);
        let button = button.unwrap_or_else(|| panic!("no button is {label:?} in: {}", self.text()));
        let mut around = button.ancestors().filter_map(ElementRef::wrap);
        let element = around.find(|it| it.value().name() == "form").unwrap();
        let mut form = Form {
            action: element.attr("action").unwrap().into(),
            fields: Vec::new(),
            boxes: Vec::new(),
        };
        for input in element
            .select(&selector("input[name], select[name]"))
            .chain(button.attr("name").map(|_| button))
        {
            let name = input.attr("name").unwrap().to_owned();
            let value = |it: ElementRef<'_>| it.attr("value").unwrap_or_default().to_owned();
            let options: Vec<_> = input.select(&selector("option")).collect();
            let chosen = options
                .iter()
                .find(|it| it.attr("selected").is_some())
                .or(options.first());
            let sent = match input.attr("type") {
                Some("checkbox") => input.attr("checked").map(|_| "on".into()),
                Some("radio") => input.attr("checked").map(|_| value(input)),
                _ => Some(value(*chosen.unwrap_or(&input))),
            };
            form.fields.extend(sent.map(|sent| (name.clone(), sent)));
            form.boxes
                .push((name, options.into_iter().map(value).collect()));
        }
        form
    }
}

impl Form {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.pairs()
            .into_iter()
            .find(|(other, _)| *other == name)
            .map(|(_, value)| value)
    }

    pub fn has_box(&self, name: &str) -> bool {
        self.boxes.iter().any(|(other, _)| other == name)
    }

    /// Fails where a person could not do that: the form has no such box, or its list has no such option.
    #[must_use]
    pub fn with(self, name: &str, value: &str) -> Self {
        let found = self.boxes.iter().find(|(other, _)| other == name);
        let (_, options) = found.unwrap_or_else(|| panic!("{self:?} has no {name}"));
        assert!(
            options.is_empty() || options.iter().any(|it| it == value),
            "{name} has no option {value:?}"
        );
        let mut form = self.without(name);
        form.fields.push((name.into(), value.into()));
        form
    }

    /// Unticks a box.
    #[must_use]
    pub fn without(mut self, name: &str) -> Self {
        self.fields.retain(|(other, _)| other != name);
        self
    }

    pub fn pairs(&self) -> Vec<(&str, &str)> {
        self.fields
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .collect()
    }
}
