//! What the caller says about a table: its time column, its markers, and the channels that are wanted.

use super::*;

#[test]
fn the_time_column_is_given_by_its_title_or_its_number() {
    let text = table(",time,clock (ms),u\n", "{k},{v},{n}{n}0,{v}\n").replace(",u", ",u (V)");
    for name in ["clock", "CLOCK (ms)", "3"] {
        read_with(&text, ReadOptions::new().time_column_named(name)).is(&["time", "u"], 1000.0 / 110.0);
    }
    let error = try_read(&text, &ReadOptions::new().time_column_named("t")).unwrap_err().with_flags();
    assert!(error.contains(r#""t" is none of the columns of numbers or dates: 1, 2 ("time"), 3"#), "{error}");
}

#[test]
fn a_named_time_column_outranks_an_even_one_and_may_be_in_any_order() {
    let found = read_with(table("depth,u,when\n", "{k}.5,{k},{v}\n"), ReadOptions::new().time_column_named("when"));
    assert!(found.names == ["depth", "u"] && found.warnings.iter().all(|warning| warning.contains("skip")));
    let order: Vec<f64> = found.real(1).iter().copied().filter(|value| !value.is_nan()).collect();
    assert_eq!(order, [6.0, 1.0, 4.0, 0.0, 3.0, 7.0, 2.0, 5.0]);
}

#[test]
fn either_half_of_a_timestamp_names_the_whole() {
    let text = table("u,day,clock\n", "{v},2024-03-30,12:00:0{k}\n");
    for name in ["day", "clock"] {
        let found = read_with(&text, ReadOptions::new().time_column_named(name));
        assert_eq!(found.is(&["u"], 1.0).start, "2024-03-30T12:00:00");
    }
}

#[test]
fn any_text_may_mark_a_missing_sample() {
    let options = ReadOptions::new().missing_text("\\nodata").missing_text("--").missing_text("2.75");
    for (header, row) in [("t u\n", "{t} {v}\n"), ("", "{v}\n"), ("u;t\n", "\"{v}\";{t}\n"), ("", "{v},")] {
        let text = table(header, row).replace("12.25", "--").replacen("0.25", "\\nodata", 1);
        let found = read_with(&text, options.clone());
        assert!(
            found.missing() == [0, 2, 5] && found.real(0)[7] == SIGNAL[7] && found.warnings.is_empty(),
            "{found:?}"
        );
    }
    assert_refused(table("t u\n", "{t} {v}\n").replace("12.25", "--"), 7, "--missing");
}

#[test]
fn text_is_an_error_only_in_the_times_and_in_a_channel_that_is_wanted() {
    let wanting = |name: &str| ReadOptions::new().wanted_channels([name]);
    for (header, row) in [("time,u,flag\n", "{t},{v},7{k}\n"), ("flag,time,u\n", "7{k},{t},{v}\n")] {
        for spoilt in ["71", "73", "77"] {
            let text = table(header, row);
            let text = text.replace(&format!(",{spoilt}\n"), ",none\n").replace(&format!("\n{spoilt},"), "\nnone,");
            let found = read_with(&text, wanting("U"));
            let u = found.names.iter().position(|name| name == "u").unwrap();
            assert!(found.real(u) == SIGNAL && found.rate == Some(1000.0) && found.warnings.is_empty(), "{found:?}");
        }
        assert!(try_read(table(header, row).replace("73", "none"), &wanting("flag")).is_err());
        assert!(try_read(table(header, row).replace("0.0030", "none"), &wanting("u")).is_err());
    }
}

#[test]
fn a_remark_is_no_row_of_titles() {
    for remark in
        ["# Timezone    : UTC", "# Timezone :GMT", "# Station = Brest", "Timezone    : UTC", "# Time zone: UTC"]
    {
        let found = read(table(&format!("{remark}\n"), "20240330235{k}  {v}\n"));
        assert_eq!(found.is(&["2"], 1.0 / 60.0).start, "2024-03-30T23:50:00", "{remark}");
    }
    assert_eq!(read(table("# Brest harbour\n", "20240330235{k}  {v}\n")).rate, Some(1.0 / 60.0));
}
