//! Reads the XML that a CalDAV server answers with.

use roxmltree::{Document, Node};

use super::{
    ics::IcsReader,
    snapshot::{Snapshot, is_allowed_in_xml},
};

pub(crate) fn below<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants()
        .filter(move |it| it.tag_name().name() == name)
}

pub(crate) fn text_of(node: Node<'_, '_>) -> String {
    node.descendants()
        .filter(Node::is_text)
        .filter_map(|it| it.text())
        .collect()
}

pub(crate) fn multistatus(xml: &str) -> Result<Document<'_>, String> {
    let document = Document::parse(xml.trim_start())
        .ok()
        .filter(|it| it.root_element().tag_name().name() == "multistatus");
    document.ok_or_else(|| "its answer is not a CalDAV list".into())
}

/// Servers pass on whatever an event's title holds, and one such character would spoil the whole answer.
fn without_forbidden_characters(xml: &str) -> String {
    let is_forbidden = |reference: &str| {
        let code = match reference.strip_prefix('x') {
            Some(hex) => u32::from_str_radix(hex, 16),
            None => reference.parse(),
        };
        code.is_ok_and(|code| !char::from_u32(code).is_some_and(is_allowed_in_xml))
    };
    let xml = xml.replace(|it| !is_allowed_in_xml(it), "\u{fffd}");
    let mut parts = xml.split("&#");
    let mut cleaned = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once(';') {
            Some((reference, rest)) if is_forbidden(reference) => {
                cleaned.extend(["\u{fffd}", rest])
            }
            _ => cleaned.extend(["&#", part]),
        }
    }
    cleaned
}

/// Takes the events that are whole out of an answer that is not XML as a whole.
fn salvage(xml: &str, mut reader: IcsReader) -> Result<Snapshot, String> {
    const BEGIN: &str = "BEGIN:VCALENDAR";
    const END: &str = "END:VCALENDAR";
    reader.note_gap("its answer is cut short, or is not well-formed XML".into());
    for (inside, _) in xml
        .split(BEGIN)
        .skip(1)
        .filter_map(|part| part.split_once(END))
    {
        let file = format!("{BEGIN}{inside}{END}");
        let wrapped = format!("<a>{file}</a>");
        let text = Document::parse(&wrapped).map_or(file, |document| text_of(document.root()));
        reader.read_part(&text);
    }
    reader.finish()
}

/// Reads the answer to a `calendar-query` of the collection whose path is `collection`.
pub(crate) fn read_report(
    xml: &str,
    collection: &str,
    mut reader: IcsReader,
) -> Result<Snapshot, String> {
    let xml = without_forbidden_characters(xml);
    let document = match multistatus(&xml) {
        Ok(document) => document,
        Err(_) if xml.contains("multistatus") => return salvage(&xml, reader),
        Err(cause) => return Err(cause),
    };
    let decoded = |path: &str| {
        percent_encoding::percent_decode_str(path)
            .decode_utf8_lossy()
            .into_owned()
    };
    let collection = decoded(collection.trim_end_matches('/'));
    let says =
        |status: Node<'_, '_>, code: &str| text_of(status).split_whitespace().nth(1) == Some(code);
    for response in below(document.root(), "response") {
        if let Some(text) = below(response, "calendar-data")
            .map(text_of)
            .find(|it| !it.trim().is_empty())
        {
            reader.read_part(&text);
            continue;
        }
        let href = decoded(
            below(response, "href")
                .next()
                .map(text_of)
                .unwrap_or_default()
                .trim(),
        );
        let is_collection = href.ends_with('/') || !href.is_empty() && href.ends_with(&collection);
        let is_harmless = if is_collection {
            below(response, "status").all(|status| says(status, "200") || says(status, "404"))
        } else {
            // An event that was deleted just now. A 404 for its data alone means that the event is still there.
            response
                .children()
                .any(|it| it.tag_name().name() == "status" && says(it, "404"))
        };
        if !is_harmless {
            reader.note_gap("the server left an event out of its answer".into());
        }
    }
    reader.finish()
}
