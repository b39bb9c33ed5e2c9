mod own_export;

use super::*;

const CLEAN: &str =
    "date,time,name,phone\n2026-05-19,10:00,Zoë Lee,+14155552671\n2026-05-20,14:30,Bob O'Neil,\n";

async fn import(contents: impl AsRef<[u8]>, options: &str) -> (Ran, Value) {
    let cli = Cli::clinic("");
    cli.write("in.csv", contents);
    let ran = cli.desk(&format!("bookings import in.csv {options}")).await;
    (ran, cli.desk("bookings list --json").await.json())
}

#[tokio::test]
async fn a_file_imports_the_same_however_it_was_saved() {
    let windows_1252: Vec<u8> = CLEAN.chars().map(|c| c as u8).collect();
    let utf16: Vec<u8> = format!("\u{feff}{}", CLEAN.replace(',', "\t"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("Diary, May\n,,,\n\n{}", CLEAN.replace('\n', "\n\n,,,\n")),
        CLEAN.replace("date,time,name,phone", " DATE ,Start Time,Patient_Name,Mobile"),
        CLEAN.replace("2026-05-19,10:00", "5/19/2026,10:00:00 AM").replace("2026-05-20", "5/20/2026 0:00"),
        CLEAN.replace("2026-05-19", "19.05.2026").replace("2026-05-20", "20-May-2026"),
        CLEAN.replace("+14155552671", "4155552671.0").replace("O'Neil,", "O'Neil,N/A").replace("Zoë Lee", "\"Lee, Zoë\""),
        "Last name,First name,Date,Phone\nLee,Zoë,2026-05-19T10:00,=\"14155552671\"\nO'Neil,Bob,2026-05-20 2:30 PM\n".into(),
    ];
    for contents in texts
        .map(String::into_bytes)
        .into_iter()
        .chain([windows_1252, utf16])
    {
        let (ran, listed) = import(&contents, "").await;
        assert_eq!(
            ran.code,
            0,
            "{}\n{}",
            String::from_utf8_lossy(&contents),
            ran.all()
        );
        assert_holds!(listed, [
            { "date": "2026-05-19", "time": "10:00", "name": "Zoë Lee", "phone": ANN },
            { "date": "2026-05-20", "time": "14:30", "name": "Bob O'Neil", "phone": null },
        ]);
    }
}

#[tokio::test]
async fn a_bad_row_is_reported_by_line_and_the_others_are_imported() {
    for (row, cause) in [
        (
            "2026-05-21,10:00,Cy,1.41556E+10",
            "a spreadsheet turned the number into 1.41556E+10",
        ),
        (
            "06/07/2026,10:00,Cy,",
            "the file does not show whether `06/07/2026` has its day or its month first",
        ),
        ("46163,10:00,Cy,", "`46163` is a number, not a date"),
        (
            "Tuesday,10:00,Cy,",
            "`Tuesday` is not a real date with a four-digit year",
        ),
        ("2026-05-21,0.25,Cy,", "`0.25` is not a local time"),
        ("31/06/2026,10:00,Cy,", "`31/06/2026` is not a real date"),
        ("2026-05-21,3,Cy,", "`3` could be morning or afternoon"),
        ("2026-05-21,10:00,N/A,", "the name is missing"),
        (
            "2026-05-21,10:00,<b>Cy</b>,",
            "the name `<b>Cy</b>` holds markup",
        ),
        ("2026-05-21,10:00,,", "the name is missing"),
        (
            "2026-05-21,10:00,Lee, Cy,+14155550199",
            "it has more cells than the header",
        ),
        (
            "2026-05-21,10:00,\"Cy,\n2026-05-21,11:00,Di,",
            "a quote is never closed",
        ),
        (
            "2025-05-21,10:00,\"Past,\n2026-05-21,11:00,Di,",
            "a quote is never closed",
        ),
        ("2026-05-19,10:00,Cy,", "that time is taken"),
    ] {
        let (ran, listed) = import(format!("Title\n{CLEAN}\n{row}\n"), "").await;
        ran.fails(&format!("line 6: {cause}"));
        assert_holds!(listed, [{}, {}]);
    }
    let (_, listed) = import("date,time,name\n06/07/2026,10:00,Cy", "--date-order dmy").await;
    assert_holds!(listed, [{ "date": "2026-07-06" }]);
    let unknown = "Tag,Wer\n2026-05-19 10:00,Cy";
    import(unknown, "")
        .await
        .0
        .fails(r#"The headings seem to be: "Tag", "Wer". Say which is which with --column"#);
    import(unknown, "--column nme=Wer")
        .await
        .0
        .fails("--column has no field `nme`");
    assert_holds!(import(unknown, "--column date=Tag --column name=wer").await.1, [{ "name": "Cy" }]);
    import("PK\x03\x04", "").await.0.fails("Save it as CSV");
}

#[tokio::test]
async fn no_row_is_silently_misread() {
    let file = "Date,Time,End time,Name,Surname,Status\n2026-05-19,09:00,10:00,Ann,Lee,Confirmed\n\
                2026-05-19,09:00,09:30,Ann,Lee,\n2026-05-19,11:00,,Cy,,Late cancel\n2026-05-19,13:00,,Di,,Waitlist\n\
                2025-05-18,23:00,,,,Done\n";
    let (ran, listed) = import(file, "").await;
    let ran = ran
        .fails("line 3: this name already has the booking")
        .fails("line 5: the status `waitlist` is unknown");
    assert_contains!(
        ran.stdout,
        "1 imported, 0 already there, 2 skipped, 2 refused"
    );
    assert_holds!(listed, [{ "name": "Ann Lee", "minutes": 60 }]);
    let (ran, listed) = import("date,time,name\n06/03/2026,10:00,A\n31/06/2026,10:00,B", "").await;
    assert_contains!(ran.stdout, "0 skipped, 2 refused");
    assert_eq!(
        listed,
        json!([]),
        "a date that does not exist shows no order"
    );
}

#[tokio::test]
async fn a_second_import_changes_nothing_even_after_a_cancellation() {
    let cli = Cli::clinic("");
    cli.write("in.csv", CLEAN);
    assert_contains!(
        cli.desk("bookings import in.csv").await.ok().stdout,
        "2 imported, 0 already there"
    );
    let first = cli.desk("bookings list --json").await.json()[0]["confirmation"].clone();
    cli.desk(&format!("bookings cancel {}", first.as_str().unwrap()))
        .await
        .ok();
    assert_contains!(
        cli.desk("bookings import in.csv").await.ok().stdout,
        "0 imported, 2 already there"
    );
    assert_holds!(cli.desk("bookings list --json").await.json(), [{ "name": "Bob O'Neil" }]);
}

#[tokio::test]
async fn imported_callers_are_greeted_unless_they_were_erased() {
    let cli = Cli::clinic("");
    cli.desk("bookings block --date Friday").await.ok();
    cli.run("callers erase +14155550199").await.ok();
    let many: String = (0..1000)
        .map(|at| format!("+1212555{at:04};Name{at}\n"))
        .collect();
    cli.write(
        "in.csv",
        format!("Phone;Name\n(415) 555-2671;Dr. Ann Lee\n{BOB};Bob\n{ANN};Eve\n{many}"),
    );
    let ran = cli
        .run("callers import in.csv")
        .await
        .fails("line 4: line 2 gives this number another name");
    assert_contains!(ran.stderr, "1000 of 1003 rows");
    assert_contains!(
        ran.stdout,
        "1001 imported, 0 already there, 1 skipped, 1 refused"
    );
    assert_contains!(
        cli.run("callers import in.csv").await.stdout,
        "0 imported, 1001 already there"
    );
    for (phone, name) in [(ANN, json!("Ann")), (BOB, Value::Null)] {
        assert_holds!(cli.run(&format!("callers show {phone} --json")).await.json(), [{ "first_name": name }]);
    }
}

#[tokio::test]
async fn other_tools_exports_are_recognised_by_what_their_headings_mean() {
    let files = [
        "Start Time,End Time,First Name,Last Name,Phone,Type,Calendar,Canceled\n\
         \"May 19, 2026 9:00 am\",\"May 19, 2026 10:30 am\",Ann,Lee,(415) 555-2671,Trim,Main room,\n\
         \"May 20, 2026 9:00 am\",\"May 20, 2026 9:30 am\",Gone,Away,,Trim,Main room,yes",
        "User Name,Invitee Name,Invitee Time Zone,Text Reminder Number,Event Type Name,Start Date & Time,End Date & Time,Event Created Date & Time,Canceled\n\
         Host,Ann Lee,Eastern,'+1 415-555-2671,Trim,2026-05-19 09:00 am,2026-05-19 10:30 am,2026-01-02 03:00 pm,false\n\
         Host,Gone Away,Eastern,,Trim,2026-05-20 09:00 am,2026-05-20 09:30 am,2026-01-02 03:00 pm,true",
        "Appt. ref.,Client,Status,Created date,Scheduled date,Duration (mins),Appt. slot\n\
         1,\"Lee, Ann\",New,\"2 Jan 2026, 3:00pm\",\"19 May 2026, 9:00am\",1h 30min,09:00:00-10:30:00\n\
         2,Gone Away,Cancelled,\"2 Jan 2026, 3:00pm\",\"20 May 2026, 9:00am\",30min,09:00:00-09:30:00",
        "Subject,Start Date,Start Time,End Date,End Time,All day event,Reminder Date,Reminder Time\n\
         Ann Lee,5/19/2026,9:00:00 AM,5/19/2026,10:30:00 AM,False,5/19/2026,8:45:00 AM\n\
         Canceled: Gone Away,5/20/2026,9:00:00 AM,5/20/2026,9:30:00 AM,False,5/20/2026,8:45:00 AM\n\
         Training,5/21/2026,12:00:00 AM,5/22/2026,12:00:00 AM,True,5/20/2026,6:00:00 AM",
        "title,attendeeName,startTime,endTime,status\nTrim,Ann Lee,2026-05-19T13:00:00.000Z,2026-05-19T14:30:00.000Z,ACCEPTED",
    ];
    for file in files {
        let cli = Cli::clinic(
            "staff.kim = {}\n"
                .repeat(usize::from(!file.contains("Appt")))
                .as_str(),
        );
        cli.write("in.csv", file);
        assert_contains!(
            cli.desk("bookings import in.csv --dry-run")
                .await
                .ok()
                .stderr,
            "would import Ann Lee on Tue 2026-05-19 at 09:00"
        );
        assert_contains!(
            cli.desk("bookings import in.csv").await.ok().stdout,
            "1 imported"
        );
        assert_contains!(
            cli.desk("bookings import in.csv").await.ok().stdout,
            "0 imported, 1 already there"
        );
        assert_holds!(cli.desk("bookings list --json").await.json(), [{ "date": "2026-05-19", "time": "09:00", "minutes": 90, "name": "Ann Lee" }]);
    }
    let (ran, listed) = import(
        "date,time,name\n2026-05-19,10:00,Ann\n2026-05-19,10:00,Bob",
        "--dry-run",
    )
    .await;
    ran.fails("line 3: that time is taken");
    assert_eq!(listed, json!([]));
}

#[tokio::test]
async fn every_number_of_a_contact_is_imported_but_a_fax() {
    let cli = Cli::clinic("");
    cli.write(
        "in.csv",
        "Title,First Name,Phonetic First Name,Business Fax,Assistant's Phone,Phone 1 - Label,Phone 1 - Value,Home Phone 2\n\
         Dr,Ann,An,2125550100,2125550101,Mobile,2125550102 ::: +1 212 555 0103,2125550104\n,Mailonly,,,,,,",
    );
    assert_contains!(
        cli.run("callers import in.csv").await.ok().stdout,
        "3 imported, 0 already there, 1 skipped"
    );
    for (last, name) in [
        (0, Value::Null),
        (1, Value::Null),
        (2, json!("Ann")),
        (3, json!("Ann")),
        (4, json!("Ann")),
    ] {
        assert_holds!(cli.run(&format!("callers show 212555010{last} --json")).await.json(), [{ "first_name": name }]);
    }
}

#[tokio::test]
async fn a_name_that_was_typed_surname_first_is_not_booked_again() {
    let cli = Cli::clinic("");
    cli.write(
        "config/agents.toml",
        clinic("").replace("slot_minutes", "capacity = 2, slot_minutes"),
    );
    cli.desk("bookings add --date 2026-05-19 --time 10:00 --name Lee,·Ann")
        .await
        .ok();
    cli.write("in.csv", "date,time,name\n2026-05-19,10:00,\"Lee, Ann\"");
    assert_contains!(
        cli.desk("bookings import in.csv").await.ok().stdout,
        "0 imported, 1 already there"
    );
}

#[tokio::test]
async fn a_date_field_is_read_in_the_files_order_and_never_guessed() {
    let cli = Cli::clinic("");
    cli.write(
        "config/agents.toml",
        clinic("").replace("slot_minutes", "fields.born.type = 'date', slot_minutes"),
    );
    cli.write(
        "in.csv",
        "date,time,name,born\n2026-05-19,09:00,Ann,03/04/1985\n2026-05-19,10:00,Bob,1990-12-01 00:00:00\n\
         2026-05-19,11:00,Cy,N/A\n",
    );
    cli.desk("bookings import in.csv")
        .await
        .fails("line 2: born must be a date");
    cli.desk("bookings import in.csv --date-order dmy")
        .await
        .ok();
    let rows = cli.desk("bookings list --json").await.json();
    let born: Vec<_> = rows
        .as_array()
        .unwrap()
        .iter()
        .map(|row| &row["fields"]["born"])
        .collect();
    assert_eq!(json!(born), json!(["1985-04-03", "1990-12-01", null]));
}
