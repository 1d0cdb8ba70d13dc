//! `--gradients`.

use crate::command::{Folder, assert_close, column};

#[test]
fn the_derivatives_of_the_reported_names_follow_them() {
    let table = Folder::new().output("run decay.xml --end 2 --sweep rate=1,2 --gradients rate,x");
    assert!(table.starts_with("member,status,time,rate,x,d(x)/d(rate),d(x)/d(x)\n"), "{table}");
    let shares = [(-2f64).exp(), (-4f64).exp()];
    assert_close(&column(&table, "d(x)/d(rate)"), shares.map(|share| -2.0 * share), 1e-5);
    assert_close(&column(&table, "d(x)/d(x)"), shares, 1e-5);
}

#[test]
fn a_report_may_pick_some() {
    let table = Folder::new()
        .output("run decay.xml --end 2 --gradients rate,x --report d(x)/d(x),d(time)/d(x)");
    assert!(
        table.starts_with("member,status,time,d(x)/d(x),d(time)/d(x)\n0,success,2.0,0.1353"),
        "{table}"
    );
}

/// At 1000 K, where thermodynamic fits usually meet.
#[test]
fn an_ignition_delay_and_a_plug_flow_agree_with_differences() {
    let cases = [
        ("--stop-at-ignition 400 --end 1 --report T0_K", "T0_K", "time"),
        ("--reactor plug-flow --end 3e-4 --report X_H2O", "T_K", "X_H2O"),
    ];
    for (flags, input, name) in cases {
        let sweep = format!("--sweep {input}=999.99,1000,1000.01 --gradients {input}");
        let table = Folder::new().output(&format!(
            "run hydrogen.yaml --feed H2:2,O2:1,N2:4 --rtol 1e-9 {flags} {sweep}"
        ));
        let values = column(&table, name);
        assert_close(
            &column(&table, &format!("d({name})/d({input})"))[1..2],
            [(values[2] - values[0]) / 0.02],
            1e-4,
        );
    }
}

#[test]
fn a_wrong_input_or_method_is_a_bad_set_up() {
    for (flags, words) in
        [("--gradients rat", "`rate`"), ("--gradients rate --method bdf", "no gradients")]
    {
        let outcome = Folder::new().run(&format!("run decay.xml --end 2 {flags}"));
        assert!(outcome.code == 2 && outcome.err.contains(words), "{}", outcome.err);
    }
}
