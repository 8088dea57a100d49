//! Mistakes in a command or a scenario, and what the user is told.

use std::process::Stdio;

use crate::workspace::{EVENTFUL, Workspace};

#[test]
fn bad_input_exits_with_two_and_leaves_no_folder() {
    let space = Workspace::new();
    space.write(
        "bad.ron",
        "Scenario(\n    radio: (\n        hap_power: \"1 J\",\n    ),\n)",
    );
    space.write("huge.ron", vec![b' '; 17 << 20]);
    let cases: [(&str, &[&str]); 12] = [
        (
            "bad.ron",
            &["bad.ron:3: radio.hap_power:", "such as \"1 mW\""],
        ),
        ("huge.ron", &["limit of 16 MiB"]),
        ("papr", &["did you mean `paper`?"]),
        ("paper --policy pssa", &["did you mean `psa`?"]),
        ("paper --policy optimal", &["`search`"]),
        ("paper --policy frugal", &["Periodic"]),
        ("paper --set radio.hap_power", &["PATH=VALUE"]),
        ("paper --replications 0", &["--replications: replications:"]),
        (
            "paper --vary topology.cells=2,4,90",
            &["--vary topology.cells=2,4,90", "cannot fit"],
        ),
        ("paper --shard 2/2", &["count from 0"]),
        ("paper --shard 0/2 --until-precision 2%", &["--shard"]),
        ("paper --resume", &["--out"]),
    ];
    for (arguments, parts) in cases {
        space.fails(&format!("run {arguments}"), 2, parts);
        assert!(!space.path("results").exists(), "{arguments}");
    }
}

#[test]
fn a_scenario_reads_the_same_with_a_bom_in_utf16_and_with_crlf() {
    let space = Workspace::new();
    let text = EVENTFUL
        .replace("uW", "µW")
        .replace("\"-110", "\"\u{2212}110")
        .replace('\n', "\r\n");
    let utf16 = format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let legacy = encoding_rs::WINDOWS_1252
        .encode(&EVENTFUL.replace("uW", "µW"))
        .0
        .into_owned();
    let expected = space.ok("check eventful.ron --resolved").stdout;
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16, legacy] {
        space.write("saved.ron", bytes);
        assert_eq!(space.ok("check saved.ron --resolved").stdout, expected);
    }
}

#[test]
fn a_harvester_that_gives_more_than_it_takes_gets_a_warning_with_the_range() {
    let warning = Workspace::new()
        .ok("check paper --set harvester=Logistic(20mW,6400/W,3mW)")
        .stderr;
    assert!(
        warning.contains("more than it takes") && warning.contains("mW to 20 mW"),
        "{warning}"
    );
}

#[test]
fn a_pipe_that_closes_early_is_not_an_error() {
    let space = Workspace::new();
    space.ok("run eventful.ron --out out");
    for line in [
        "export out --table events",
        "inspect out",
        "policies",
        "check paper",
        "completions zsh",
        "run eventful.ron --json",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = space.command(line);
        let output = command
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && !stderr.contains("error"),
            "{line}: {stderr}"
        );
    }
}

#[test]
fn a_near_miss_is_answered_with_its_remedy() {
    let cases: [(&str, &[&str]); 8] = [
        (
            "--max-replications 50",
            &[
                "--max-replications",
                "--until-precision 2%",
                "--replications",
            ],
        ),
        (
            "--policy 'psa(effort: 3)'",
            &[
                "Valid here: label, reserve, fade_margin",
                "`effort` is an option of `search`",
            ],
        ),
        ("--policy psa(reserv:1nJ)", &["did you mean `reserve`?"]),
        ("--set frames.timing=100ms", &["write Periodic(100ms)"]),
        (
            "--set radio.self_interference=-70dBm",
            &["write Fixed(-70dBm)."],
        ),
        (
            "--set mobility=1m/s",
            &["write RandomWalk(1m/s) or Waypoints(1m/s)"],
        ),
        (
            "--vary topology.cells=[2,4]",
            &["--vary topology.cells=2,4"],
        ),
        (
            "--vary traffic.demand=[1kbit,2kbit]",
            &["--vary traffic.demand=1kbit,2kbit"],
        ),
    ];
    let space = Workspace::new();
    for (arguments, parts) in cases {
        space.fails(&format!("run paper {arguments}"), 2, parts);
    }
}

#[test]
fn a_newcomers_first_guesses_are_told_the_way() {
    let space = Workspace::new();
    space.write("gains.mat", b"MATLAB 5.0\0\0\0");
    space.write("gains.csv", "1e-5,2e-5\n");
    space.fails("check gains.mat", 2, &["holds data", "channel.recorded"]);
    space.fails("run gains.csv", 2, &["holds data", "channel.recorded"]);
    space.fails(
        "check paper --set 'radio.hap_power=3 W EIRP'",
        2,
        &["hap_antenna_gain at 0 dBi"],
    );
    space.fails(
        "check paper --set consumption.sleep=1uW",
        2,
        &["did you mean `idle`"],
    );
    space.ok("run paper --replications 1 --policy mpa --out out");
    let changed =
        "run paper --replications 1 --policy mpa --set radio.hap_power=7W --out out --resume";
    space.fails(
        changed,
        2,
        &[
            "in radio, `hap_power: \"7 W\"` against",
            "give that file as the scenario",
        ],
    );
}
