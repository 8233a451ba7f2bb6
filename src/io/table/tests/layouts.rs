//! Titles, comments, extra columns, single rows and segments.

use super::*;

#[test]
fn titles_and_comments_are_not_names() {
    for header in [
        "Run 7, bench 3\n\nTime,Volts\n\n",
        "# exported 2024-03-30, 12:00\n# Time Volts\n",
        "Date,Monday\nTime,Volts\n-----,-----\n",
        "Run 7,bench 3\nseconds,Volts\n",
        "points,gain\n8,2\nTime,Volts\n",
        "Time,Volts\n# a remark\n",
    ] {
        read(table(header, "{t},{v}\n") + ",\n\n# end\n\x1a").is(&["Volts"], 1000.0);
    }
    read(table("# bench 3\n", "{t} {v}\n")).is(&["2"], 1000.0);
    read(table("# on the bench\n", "{v}\n")).is(&["1"], None);
    read(table("Time,Left,\n,a,b\n", "{t},{v},1\n")).is(&["a", "b"], 1000.0);
    read(table("```csv\nvolts\n", "{v}\n") + "```\n").is(&["volts"], None);
    read(table("volts\n", "{v}\n")).is(&["volts"], None);
}

#[test]
fn units_are_found_in_or_under_the_names() {
    for (header, row) in [
        ("Time (ms),Channel A (mV)\n", "{k},{v}\n"),
        ("Time,Channel A\n(ms),(mV)\n\n", "{k},{v}\n"),
        ("t;Channel A\nms;mV\n", "{k};{v}\n"),
        (",Channel A\nms,mV\n", "{k},{v}\n"),
        ("Time [ms]   Channel A [mV]\n", "{k}   {v}\n"),
    ] {
        let table = read(table(header, row));
        assert_eq!((table.is(&["Channel A"], 1000.0).seconds, &table.units[0][..]), (true, "mV"));
    }
    read(table("Time (ms) u (V)\n", "{k} {v}\n")).is(&["u"], 1000.0);
}

#[test]
fn channels_without_names_of_their_own_have_their_columns_numbers() {
    read(table("", "{t},,{v},1\n")).is(&["3", "4"], 1000.0);
    read(table("time,u,U,i\n", "{t},{v},1,2\n")).is(&["2", "3", "i"], 1000.0);
    read(table("mic (left),mic (right)\n", "{v},1\n")).is(&["mic (left)", "mic (right)"], None);
}

#[test]
fn an_index_before_the_time_is_no_channel() {
    read(table(",time,u\n", "{k},{t},{v}\n")).is(&["u"], 1000.0);
    read(table("\"\",\"t\",\"u\"\n", "\"{n}\",{t},{v}\n")).is(&["u"], 1000.0);
    read(table("\"t\" \"u\"\n", "\"{n}\" {t} {v}\n")).is(&["u"], 1000.0);
    read(table("", "{n},{t},{v}\n")).is(&["3"], 1000.0);
    read(table(",0,1\n", "{k},{t},{v}\n")).is(&["1"], 1000.0);
}

#[test]
fn an_index_alone_asks_for_the_rate() {
    let table = read(table(",0\n", "{k},{v}\n"));
    assert_eq!((table.warns(2, "--rate").rate, table.real(0)), (Some(1.0), &SIGNAL[..]));
}

#[test]
fn a_titled_time_may_stand_in_any_column() {
    read(table("u,time\n", "{v},{t}\n")).is(&["u"], 1000.0);
    read(table("a,b,time\n", "{v},{v},{t}\n")).is(&["a", "b"], 1000.0);
    read(table("u,date\n", "{v},2024-03-0{n}\n")).is(&["u"], 1.0 / 86_400.0);
    read(table("u,t\n", "{v},{t}\n")).is(&["u"], 1000.0);
    read(table("device,time,u,status\n", "probe,{t},{v},ok\n")).is(&["u"], 1000.0);
    read(table("u,T,rise time\n", "{v},{v},{v}\n")).is(&["u", "T", "rise time"], None);
}

#[test]
fn the_option_settles_whether_the_first_column_is_time() {
    let table = read_with(table("x,y\n", "{k},{v}\n"), ReadOptions::new().time_column(false));
    assert_eq!((table.rate, table.names.len(), table.real(0)[7]), (None, 2, 7.0));
    assert_eq!(read_with("3,1.5\n1,2.5\n2,3.5\n", ReadOptions::new().time_column(true)).real(0), [2.5, 3.5, 1.5]);
}

#[test]
fn empty_cells_and_words_for_no_value_are_missing_samples() {
    assert_eq!(read("t,u\n0,\n1,2\n2,NaN\n3,NA\n4,1\n5\n6,#N/A\n7,3\n").missing(), [0, 2, 3, 5, 6]);
    assert_eq!(read("u\n1.5\n\"\"\n\n2.5\n").missing(), [1]);
    assert_eq!(read("t,u\n0,1.5\n1,∞\n2,-inf\n").warns(3, "infinite").missing(), [1, 2]);
}

#[test]
fn a_channel_may_begin_late() {
    for filler in ["", ","] {
        for late in [2, 2000] {
            let row = |k| if k < late { format!("{k},1.5{filler}\n") } else { format!("{k},1.5,2.5\n") };
            let table = read("t,a,b\n".to_owned() + &(0..late + 9).map(row).collect::<String>());
            assert_eq!(table.names, ["a", "b"]);
            assert_eq!(table.real(1).iter().position(|&value| value == 2.5), Some(late));
        }
    }
}

#[test]
fn a_header_may_be_longer_than_the_first_sample() {
    let header: String = (0..3000).map(|k| format!("setting {k},{k}\n")).collect();
    read(table(&(header + "time,u\n"), "{t},{v}\n")).is(&["u"], 1000.0);
}

#[test]
fn a_single_row_is_one_signal() {
    for separator in [",", "; ", "\t", " "] {
        read(table("", &format!("{{v}}{separator}"))).is(&["1"], None);
    }
    read(table("# fs = 8 kHz\nu (V)", ",{v}")).is(&["u"], 8000.0);
    read(format!("{SIGNAL:?}\n")).is(&["1"], None);
    assert_eq!(read("a,b\n1.5,2.5\n").names, ["a", "b"]);
    assert_refused("1.5,2.5,oops,3.5", 1, "oops");
}

#[test]
fn a_single_row_may_be_longer_than_a_line_buffer() {
    let text = "-1.2500000000000000, 0.50000000000000000, ".repeat(120_000);
    assert_eq!(read(&text).real(0), [-1.25, 0.5].repeat(120_000));
    assert_refused(format!("{text}\n{text}"), 1, "as a column");
}

#[test]
fn segments_are_joined_or_picked() {
    let text = table("u,i\n", "{v},1\n") + &table("\nu,i\n", "{v},2\n");
    assert_eq!(read(&text).warns(11, "--segment").real(0), SIGNAL.repeat(2));
    assert_eq!(read_with(&text, ReadOptions::new().segment(1)).is(&["u", "i"], None).real(1), [1.0; 8]);
    assert_eq!(read_with(&text, ReadOptions::new().segment(2)).is(&["u", "i"], None).real(1), [2.0; 8]);
    assert!(try_read(&text, &ReadOptions::new().segment(3)).unwrap_err().message().contains("from 1 to 2"));
}

#[test]
fn segments_that_differ_are_not_joined() {
    let text = table("t,u\n", "{t},{v}\n") + &table("t,a,b\n", "{k},{v},1\n") + "8,1,1\n";
    assert_refused(&text, 10, "--segment");
    read_with(&text, ReadOptions::new().segment(1)).is(&["u"], 1000.0);
}

#[test]
fn what_is_left_out_is_named() {
    assert_eq!(read(table("u\nabout 0.5\n", "{v}\n")).warns(2, "header").real(0), SIGNAL);
    assert_eq!(read(table("t,u\noops,0.5\n", "{t},{v}\n")).warns(2, "header").real(0), SIGNAL);
    assert_eq!(read(table("t,u\n", "{t},{v}\n") + "Total,12.25\n").warns(10, "Total").real(0), SIGNAL);
    assert_eq!(read(table("8\n", "{t},{v}\n")).warns(1, "line 2").real(0), SIGNAL);
    assert_eq!(read(table("t,u,i\n", "{t},{v},1\n") + "0.008,1").warns(10, "cut off").real(0), SIGNAL);
    assert_eq!(read(table("t,u,raw\n", "{t},{v},0x1F\n")).warns(2, "column 3").names, ["u"]);
}

#[test]
fn no_column_of_numbers_vanishes() {
    read(table("time,u,epoch\n", "{t},{v},7\n")).is(&["u", "epoch"], 1000.0);
    read(table("time,u,elapsed\n", "{t},{v},{v}\n")).is(&["u", "elapsed"], 1000.0);
    read(table("time,u,epoch\n", "{t},{v},{k}\n")).warns(2, "\"epoch\" is left out");
    for cell in ["€5.48", "$5", "USD 5.48", "<0.1", "5 kr"] {
        read(table("time,u,price\n", &format!("{{t}},{{v}},{cell}\n"))).warns(2, "\"price\"");
    }
}

#[test]
fn a_header_that_counts_all_cells_makes_them_one_series() {
    for (count, width, separator) in [(396, 6, "\t"), (400, 6, "  "), (401, 5, ",")] {
        let values: Vec<f64> = SIGNAL.into_iter().cycle().take(count).collect();
        let lines: Vec<String> = values
            .chunks(width)
            .map(|row| row.iter().map(|value| format!("{value:.2}")).collect::<Vec<_>>().join(separator))
            .collect();
        for header in [
            format!("TIMESERIES XX_A, {count} samples, 200 sps, SLIST, FLOAT, Counts"),
            format!("NPTS= {count}, DT= .005 SEC"),
        ] {
            let table = read(format!("{header}\n{}", lines.join("\n")));
            assert_eq!((table.warns(1, "one series").real(0), table.rate), (&values[..], Some(200.0)));
        }
    }
    assert_eq!(read(table("16 samples\nI,Q\n", "{v},1\n")).warns(1, "16 samples").names, ["I", "Q"]);
}

#[test]
fn settings_above_the_titles_are_no_names_or_units() {
    for settings in ["Datum,CD\nTime_zone,UTC\nLEVEL=Observed height\n", "Date,Monday\n", "Time,noon\nSite,pier\n"] {
        let table =
            read(table(&format!("Station,17\n{settings}Obs_date,LEVEL(metres)\n"), "2021/01/01 0{k}:00,{v},\n"));
        assert_eq!(table.is(&["LEVEL"], 1.0 / 3600.0).units, ["metres"]);
    }
}
