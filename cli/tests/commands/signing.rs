use orbit_hooks_tests::signature;

use super::*;

const BODY: &str = "{\"type\":\"message.sent\"}";

#[tokio::test]
async fn sign_prints_the_header_that_verify_takes() {
    let cli = Cli::empty();
    cli.write("event.json", BODY);
    let (name, value) = signature("orbit", &secret_of("orbit"), BODY);
    assert_eq!(
        cli.run("sign event.json --plain").await.ok().stdout,
        format!("{name}: {value}\n")
    );
    for source in ["orbitali", "orbit", "edesy"] {
        let header = cli
            .run(&format!("sign event.json --source {source}"))
            .await
            .ok()
            .stdout;
        let verified = cli
            .run(&format!(
                "verify event.json --signature {}",
                header.trim().replace(' ', "·")
            ))
            .await
            .ok();
        assert_contains!(verified.stdout, format!("valid for {source}."));
    }
}

#[tokio::test]
async fn verify_explains_why_a_signature_fails() {
    let mut cli = Cli::empty();
    cli.variables[1].1 = "whsec_key".into();
    let signed = |secret: &str| signature("orbit", secret, BODY).1;
    cli.write("event.json", BODY);
    let stale = cli
        .run("sign event.json --timestamp 1000")
        .await
        .ok()
        .stdout
        .trim()
        .replace(' ', "·");
    for (body, header, cause) in [
        (
            BODY.to_owned(),
            "sha256=abc".into(),
            "malformed. orbit sends x-devotel-signature: <64 hex digits>",
        ),
        (
            format!("{BODY}\n"),
            signed("whsec_key"),
            "without the line break at its end",
        ),
        (
            BODY.replace(':', ": "),
            signed("whsec_key"),
            "without its indentation",
        ),
        (
            BODY.into(),
            signed("key"),
            "without the secret's whsec_ prefix",
        ),
        (
            BODY.into(),
            signed(&secret_of("edesy")),
            "made with the edesy secret",
        ),
        (BODY.into(), signed("other"), "another secret"),
        (BODY.into(), stale, "s in the past"),
    ] {
        cli.write("event.json", body);
        let ran = cli
            .run(&format!("verify event.json --signature {header}"))
            .await
            .fails(cause);
        assert!(!ran.all().contains("whsec_key"));
    }
}

#[tokio::test]
async fn a_secret_is_read_from_stdin_and_shown_only_on_request() {
    let mut cli = Cli::clinic("[forward.desk]\nurl = 'https://example.com'\nevents = ['*']");
    cli.variables.clear();
    let stored = run(cli.command("secret set edesy"), "typed-secret\r\n")
        .await
        .ok();
    assert!(!stored.all().contains("typed-secret"));
    run(cli.command("secret set edesy"), " \n")
        .await
        .fails("it is blank");
    assert_eq!(
        cli.run("secret show edesy").await.ok().stdout,
        "typed-secret\n"
    );
    run(cli.command("secret set desk"), "not base64!")
        .await
        .fails("--generate");
    cli.run("secret set dsk")
        .await
        .fails("Did you mean `desk`?");
    cli.run("secret set desk --generate").await.ok();
    assert!(
        cli.run("secret show desk")
            .await
            .ok()
            .stdout
            .starts_with("whsec_")
    );
}
