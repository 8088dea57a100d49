use super::*;
use crate::power::testing::assert_close;

const SECONDS: &str = "frames=(count: 4, timing: Periodic(1s))";

/// Sends user 0's demand only in the third frame, ending half way through it.
fn third_frame_only(undelivered: &str) -> History {
    let answers = vec![
        Decision::EndFrame,
        Decision::EndFrame,
        send(0.499, 0.001, &[(0, 1e-5)]),
    ];
    scripted(
        &[SECONDS, &format!("traffic.undelivered={undelivered}")],
        Rate::Continuous,
        answers,
    )
    .unwrap()
}

#[test]
fn dropped_data_ages_until_a_fresh_packet_gets_through() {
    let flow = third_frame_only("Drop").totals[0].flow;
    assert_eq!(
        (flow.offered_bits, flow.delivered_bits, flow.dropped_bits),
        (400.0, 100.0, 300.0)
    );
    assert_close(flow.delay_bit_s, 100.0 * 0.5, 1e-12);
    // The age rises from 0 to 2.5 s, falls to 0.5 s, and rises to 2 s.
    assert_close(flow.age_s2, 2.5 * 2.5 / 2.0 + (4.0 - 0.25) / 2.0, 1e-12);
}

#[test]
fn a_full_buffer_drops_newcomers_and_sends_the_oldest_first() {
    let history = third_frame_only("Queue(buffer: 250)");
    let flow = history.totals[0].flow;
    assert_eq!(
        history
            .logs
            .iter()
            .map(|log| log.openings[0].demand_bits)
            .collect::<Vec<_>>(),
        [100.0, 200.0, 200.0, 100.0]
    );
    assert_eq!(
        (
            flow.delivered_bits,
            flow.dropped_bits,
            history.queued_bits[0]
        ),
        (200.0, 100.0, 100.0)
    );
    assert_close(flow.delay_bit_s, 100.0 * (2.5 + 1.5), 1e-12);
    assert_close(flow.age_s2, 2.5 * 2.5 / 2.0 + (9.0 - 2.25) / 2.0, 1e-12);
}

#[test]
fn a_batch_limits_what_one_frame_sends() {
    let history = third_frame_only("Queue(buffer: 1000, batch: 2)");
    assert_eq!(
        (
            history.logs[2].openings[0].demand_bits,
            history.queued_bits[0]
        ),
        (200.0, 200.0)
    );
}

#[test]
fn a_change_of_demand_takes_effect_at_its_frames_start() {
    let history = run(&[
        SECONDS,
        "changes=[(at: 1.5s, change: Demand(demand: 7, user: 2)), (frame: 3, change: \
         Demand(demand: 0))]",
    ]);
    let demands = |user: usize| {
        history
            .logs
            .iter()
            .map(|log| log.openings[user].demand_bits)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (demands(0), demands(2)),
        (vec![100.0, 100.0, 100.0, 0.0], vec![100.0, 100.0, 7.0, 0.0])
    );
}

#[test]
fn an_empty_back_to_back_frame_takes_no_time() {
    let history = run(&["traffic.demand=0", "frames.count=3"]);
    assert!(
        history
            .logs
            .iter()
            .all(|log| (log.start_s, log.duration_s, log.misses.len()) == (0.0, 0.0, 0))
    );
}

#[test]
fn stale_rayleigh_gains_fail_as_often_as_the_closed_form_says() {
    // The old and the true gain are independent exponentials, so P(true < old / margin) = 1 / (1 +
    // margin).
    for (margin_db, margin) in [(0, 1.0), (10, 10.0)] {
        let knowledge = format!("knowledge=(delay: 1, fade_margin: {margin_db}dB)");
        let history = run(&[
            "channel.fading=Rayleigh",
            "frames.count=5000",
            "battery=(initial: 1J, capacity: 1J)",
            &knowledge,
        ]);
        let failed = history
            .logs
            .iter()
            .flat_map(|log| &log.misses)
            .filter(|miss| miss.cause == Cause::FailedOnAir);
        assert_close(failed.count() as f64 / 20_000.0, 1.0 / (1.0 + margin), 0.06);
    }
}

#[test]
fn crsas_share_out_of_reach_follows_the_rayleigh_outage_formula() {
    let sets = [
        "policies=[crsa]",
        "channel.fading=Rayleigh",
        "frames.count=10000",
        "battery=(initial: 1J, capacity: 1J)",
    ];
    let history = run(&[&sets[..], &["radio.constant_rate=2Mbps"]].concat());
    let far = history
        .logs
        .iter()
        .flat_map(|log| &log.misses)
        .filter(|miss| miss.user % 2 == 1 && miss.cause == Cause::OutOfReach);
    let expected = 1.0 - (-3.0 * 1e-10 / (1e-4 * 1e-5f64)).exp();
    let standard_error = (expected * (1.0 - expected) / 20_000.0).sqrt();
    assert!((far.count() as f64 / 20_000.0 - expected).abs() < 4.0 * standard_error);
}

#[test]
fn as_much_as_fits_shares_the_period_and_sends_whole_packets() {
    // Alone at 0.1 mW the near users send 100 bits in 10.03 us, and the far ones in 28.91 us.
    let history = run(&[
        "topology=Explicit(haps: [(0, 0)], users: [(1, 0), (0, 10), (-1, 0), (0, -10)])",
        "frames=(count: 3, timing: Periodic(1ms))",
        "battery=(initial: 1mJ)",
        "traffic=(arrivals: Poisson(500), undelivered: Queue(buffer: 1Mbit, batch: AsMuchAsFits))",
    ]);
    let packet_s = |snr: f64| 100.0 / (1e6 * (1.0 + snr).log2());
    let near = (250e-6 / packet_s(1e3)).floor();
    let second = ((1e-3 - near * packet_s(1e3)) / 3.0 / packet_s(1e3)).floor();
    let far = ((1e-3 - (near + second) * packet_s(1e3)) / 2.0 / packet_s(10.0)).floor();
    for log in &history.logs {
        let mut packets: Vec<_> = log
            .openings
            .iter()
            .map(|user| user.demand_bits / 100.0)
            .collect();
        packets.sort_by(f64::total_cmp);
        assert_eq!((packets[0], &packets[2..]), (far, &[near, second][..]));
        assert!(log.misses.is_empty() && log.schedule_length_s > 1e-3 - packet_s(10.0));
    }
    let flow = history.totals[1].flow;
    assert_eq!(
        flow.offered_bits,
        flow.delivered_bits + flow.dropped_bits + history.queued_bits[1]
    );
}

#[test]
fn as_much_as_fits_halves_a_demand_that_the_policy_passes_over() {
    let sets = [
        "frames=(count: 4, timing: Periodic(1ms))",
        "traffic=(arrivals: Poisson(500), undelivered: Queue(buffer: 1Mbit, batch: AsMuchAsFits))",
    ];
    let history = scripted(&sets, Rate::Continuous, Vec::new()).unwrap();
    let demands: Vec<_> = history
        .logs
        .iter()
        .map(|log| log.openings[0].demand_bits)
        .collect();
    assert_eq!(demands, [4900.0, 2400.0, 1200.0, 600.0]);
}
