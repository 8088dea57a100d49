//! Files as loggers and programs write them: each is read, or the first remedy that is printed reads it.

use serde_json::Value;

use crate::workspace::Workspace;

const STUDY: &str = "paper --replications 1 --policy psa";

/// The `--set` that works: the given one, or what the first remedy of each refusal leads to.
fn settled(space: &Workspace, frames: &str, option: &str) -> (String, usize) {
    let mut option = format!("--set '{option}'");
    for remedies in 0..3 {
        let (status, output) = space.attempt(&format!("check {STUDY} {frames} {option}"));
        if status == Some(0) {
            return (option, remedies);
        }
        let offer = output.stderr.lines().find(|line| line.starts_with("  - "));
        let (_, pasted) = offer
            .and_then(|line| line.split_once(": --set "))
            .unwrap_or_else(|| panic!("{}", output.stderr));
        option = format!("--set {pasted}");
    }
    panic!("the remedies never end: {option}")
}

/// A column of the channels that `option` gives in frames of `period`, rounded, and how many
/// remedies that took.
fn played(text: &str, option: &str, period: &str, count: usize, column: &str) -> (Vec<f64>, usize) {
    let space = Workspace::new();
    space.write("f", text);
    let frames = format!("--set frames=(count:{count},timing:Periodic({period}))");
    let (option, remedies) = settled(&space, &frames, option);
    let one_user = "--set topology=Random(cells:1,users_per_cell:1)";
    let topology = if column == "ambient_w" { one_user } else { "" };
    space.ok(&format!(
        "run {STUDY} {frames} {option} {topology} --out out"
    ));
    let shown = |value: f64| {
        if column == "ambient_w" {
            1e6 * value
        } else {
            10.0 * value.log10()
        }
    };
    let values = space.numbers("out", "channels", column);
    (
        values
            .into_iter()
            .map(|value| (1e6 * shown(value)).round() / 1e6)
            .collect(),
        remedies,
    )
}

#[test]
fn hourly_series_are_read_in_every_form_of_time() {
    for (remedies, text) in [
        (0, "time,lux\n08:00,10\n09:00,20\n10:00,30\n"),
        (
            0,
            "time,lux\n2025-03-01 23:00,10\n2025-03-01 24:00,20\n2025-03-02 01:00,30\n",
        ),
        (
            0,
            "timestamp,lux\n202503312300,10\n202504010000,20\n202504010100,30\n",
        ),
        (
            0,
            "date,time,lux\n2025-03-01,23:00,10\n2025-03-02,00:00,20\n2025-03-02,01:00,30\n",
        ),
        (
            0,
            "\"date\",\"lux\"\n\"1\",\"2025-03-01 12:00:00\",10\n\"2\",\"2025-03-01 13:00:00\",20\n\"3\",\"2025-03-01 14:00:00\",30\n",
        ),
        (
            1,
            "local time          light level\n2025-03-01 12:00    10\n2025-03-01 13:00    20\n2025-03-01 14:00    30\n",
        ),
        (
            1,
            "time,lux\n03/01/2025 23:00,10\n03/02/2025 00:00,20\n03/02/2025 01:00,30\n",
        ),
        (
            1,
            "Date;Time;lux\n28.02.25;23:00:00;10\n01.03.25;00:00:00;20\n01.03.25;01:00:00;30\n",
        ),
        (
            1,
            "year,month,day,hour,lux\n2025,2,28,23,10\n2025,3,1,0,20\n2025,3,1,1,30\n",
        ),
        (1, "time,lux\n23:00,10\n00:00,20\n01:00,30\n"),
        (
            1,
            "time,lux\n2025-10-26 01:00,10\n2025-10-26 02:00,20\n2025-10-26 02:00,30\n",
        ),
        (1, "time,lux\n10:00,30\n09:00,20\n08:00,10\n"),
        (
            1,
            "time,lux\n1999-01-31 22:00,10\n1999-01-31 23:00,20\n1991-02-01 00:00,30\n",
        ),
        (1, "time (h),lux\n0,10\n1,\n2,30\n"),
        (1, "time (h),lux\n0,10\n1,-999\n2,30\n"),
        (1, "time (h),lux\n0,10\n1,20\n2,30\nAverage,20\n"),
        (1, "site,height\n7,100\ntime (h),lux\n0,10\n1,20\n2,30\n"),
        (
            0,
            "1,\"FIELD\",ZZ,-5.0,10,-20,100\nDate (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)\n02/28/1996,23:00,0,10\n02/28/1996,24:00,0,20\n03/01/1990,01:00,0,30\n",
        ),
        (
            0,
            "Source,Site\nMADEUP,7\nYear,Month,Day,Hour,Minute,GHI\n2020,2,28,22,30,10\n2020,2,28,23,30,20\n2020,3,1,0,30,30\n",
        ),
        (
            0,
            "Elevation (m):\t100\ntime,Gb(i),Gd(i),Gr(i)\n20200101:0110,5,4,1\n20200101:0210,20,0,0\n20200101:0310,1,29,0\n\nGb(i): beam\n",
        ),
    ] {
        let found = played(text, "ambient=(file: f, scale: 1uW)", "1h", 3, "ambient_w");
        assert_eq!(found, (vec![10.0, 20.0, 30.0], remedies), "{text}");
    }
}

#[test]
fn a_series_takes_its_options_for_gaps_offsets_and_the_start() {
    let lost = "time (h),lux\n0,-1\n1,40\n2,40\n3,NaN\n4,9999\n5,10\n6,10\n8,30\n";
    for (options, expected) in [
        ("gaps: Hold", [0, 40, 40, 40, 40, 10, 10, 10, 30]),
        ("gaps: Zero", [0, 40, 40, 0, 0, 10, 10, 0, 30]),
        ("gaps: Interpolate", [0, 40, 40, 30, 20, 10, 10, 20, 30]),
        (
            "gaps: Zero, looping: true, start: 5.5h",
            [10, 5, 15, 15, 20, 40, 20, 0, 5],
        ),
        (
            "gaps: Zero, looping: true, start: \"01:00\", time_marks: End",
            [40, 0, 0, 10, 10, 0, 30, 0, 40],
        ),
    ] {
        let option = format!("ambient=(file: f, scale: 1uW, missing: [9999, off], {options})");
        assert_eq!(
            played(lost, &option, "1h", 9, "ambient_w"),
            (expected.map(f64::from).to_vec(), 0),
            "{options}"
        );
    }
}

#[test]
fn an_epw_file_with_several_records_in_an_hour_starts_at_midnight() {
    let record = |hour, minute, sun| format!("1995,1,1,{hour},{minute},?,0,0,0,0,0,0,0,{sun},0\n");
    let text = [
        "LOCATION,X\nDATA PERIODS,1,2,Data\n".to_owned(),
        record(1, 30, 10),
        record(1, 60, 20),
        record(2, 30, 30),
    ]
    .concat();
    let option = "ambient=(file: f, scale: 1uW, start: \"1995-01-01 00:30\")";
    assert_eq!(
        played(&text, option, "30min", 2, "ambient_w"),
        (vec![20.0, 30.0], 0)
    );
}

#[test]
fn logs_whose_clock_or_counter_starts_again_play_in_their_true_order() {
    let log = |title: &str, moments: [&str; 6]| {
        let rows = moments
            .iter()
            .zip(40..)
            .map(|(moment, loss)| format!("{moment},a,-{loss}\n"));
        format!("{title},node,gain\n{}", rows.collect::<String>())
    };
    let autumn = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
        .map(|time| format!("2025-10-26 {time}"));
    for text in [
        log("frame", ["253", "254", "255", "0", "1", "2"]),
        log(
            "time",
            ["23:00", "23:30", "00:00", "00:30", "01:00", "01:30"],
        ),
        log("time", autumn.each_ref().map(String::as_str)),
        "packet,gain\n1,-40\n2,-41\n3,-42\n4,-43\n5,-44\n6,-45\n,-42.5\n".to_owned(),
    ] {
        let found = played(&text, "channel.recorded=(file: f)", "30min", 6, "uplink");
        assert_eq!(
            found,
            (vec![-40.0, -41.0, -42.0, -43.0, -44.0, -45.0], 1),
            "{text}"
        );
    }
}

fn checked(text: &str, option: &str) -> (Value, String) {
    let space = Workspace::new();
    space.write("f", text);
    space.write("haps", "latitude,longitude\n10,20\n");
    let (option, _) = settled(&space, "", option);
    let output = space.ok(&format!("check {STUDY} {option} --json"));
    (serde_json::from_str(&output.stdout).unwrap(), output.stderr)
}

#[test]
fn the_first_remedy_finds_the_right_users() {
    let ids =
        "0.0,0101,-40\n0.5,aa01,-50\n1.0,0102,-60\n1.5,0101,-41\n2.0,aa01,-51\n2.5,0102,-61\n";
    let drive = "Latitude,Altitude,Node RSSI (dB),Gateway RSSI (dB)\n-20.5,900.1,-100,-110\n-20.4,901.1,-103,-112\n-20.6,900.4,-101,-111\n";
    let aligned = "node ID   radio model     latitude (N)   longitude (E)\n-------   -----------     ------------   -------------\n\
                   s-01      Acme Mk 2 kit   10.000100      20.000100\ns-02      Acme Mk3        10.000200      20.000050\n";
    for (text, option, users) in [
        (ids, "channel.recorded=(file: f, columns: 3, time: 1)", 3),
        (drive, "channel.recorded=(file: f)", 2),
        (
            "0 -4\n1 254\n2 255\n3 -5\n",
            "channel.recorded=(file: f, columns: 2, frame: 1, unit: Db)",
            1,
        ),
        (aligned, "topology=File(file: f, haps: haps)", 2),
        (
            "kind,x_m,y_m,device,height\nhap,0,0,gw,ceiling\nuser,2,1,CC1310,desk\n",
            "topology=File(f)",
            1,
        ),
    ] {
        assert_eq!(checked(text, option).0["users"], users, "{text}");
    }
}

#[test]
fn what_is_reordered_merged_or_doubtful_is_named() {
    let newest_first = "date,b1,b2\n03-21-2025 12:00:05,-200,-70\n03-21-2025 12:00:04,-200,-200\n03-21-2025 12:00:03,-60,-200\n";
    for (text, parts) in [
        (
            newest_first,
            ["the newest comes first", "4 of 6 values are -200"],
        ),
        (
            "time,node,gain\n3,7,-40\n2,7,-41\n1,07,-42\n1,8,-50\n2,8,-50\n3,8,-50\n",
            [
                "f:3: the time goes back by 1 s",
                "f:4: `07` is taken as the same user as `7`",
            ],
        ),
        (
            "time,node,gain\n1,a,-40\n# paused\n1,a,-41\n2,a,-42\n",
            [
                "f:4: a link has the same time",
                "line 3: left out as a comment",
            ],
        ),
    ] {
        let (_, messages) = checked(text, "channel.recorded=(file: f)");
        assert!(
            parts.iter().all(|part| messages.contains(part)),
            "{messages}"
        );
    }
}

#[test]
fn check_counts_the_rows_and_gives_the_first_and_last_time() {
    let text = "Roof\ntime,node,gain\n,,dB\n2025-03-01 08:00,a,-40\n2025-03-01 08:00,b,-40\n2025-03-01 09:00,a,-42\n";
    let (preview, _) = checked(text, "channel.recorded=(file: f, rows: node=a)");
    let expected = serde_json::json!([{
        "file": "f", "header_line": 2, "read": 5, "used": 2, "skipped": 3,
        "first_time": "2025-03-01 08:00:00", "last_time": "2025-03-01 09:00:00",
    }]);
    assert_eq!(preview["files"], expected);
}

#[test]
fn a_bad_first_row_and_bad_options_are_refused_by_name() {
    let space = Workspace::new();
    space.write("site", "name,kind,x_m,y_m,demand\nroof,hap,,0.25,\nshed,hap,30,0,\nporch,user,2.5,1.5,2000\nlawn,user,28,-3,1500\n");
    space.write("sun", "time,lux\n2025-03-01 08:00,1\n2025-03-01 09:00,2\n");
    space.fails(
        "check paper --set topology=File(site)",
        2,
        &["site:2: x_m: the cell is empty"],
    );
    for (option, reason) in [
        ("header: 9", "`header` is 9, but that line is blank"),
        ("skip: 5..2", "expected lines from 1"),
        ("time_format: \"%Q\"", "expected the codes of strftime"),
        ("wrap: 3m", "`wrap` is `3m`"),
        ("start: soon", "`soon` is not a start"),
        (
            "start: \"06-21\"",
            "runs from 2025-03-01 08:00:00 to 2025-03-01 10:00:00",
        ),
    ] {
        space.fails(
            &format!("check lifetime --set 'ambient=(file: sun, scale: 1uW, {option})'"),
            2,
            &[reason],
        );
    }
}
