//! Encodings, line ends, separators and the spelling of numbers.

use num_complex::Complex64;

use super::*;
use crate::io::DecimalMark;

#[test]
fn every_separator_and_line_end_gives_the_same_table() {
    for separator in [",", ", ", ";", "\t", "|", " ", "  \t "] {
        for end in ["\n", "\r\n", "\r", "\n\n"] {
            let text = table("time,u\n", "{t},{v}\n").replace(',', separator).replace('\n', end);
            read(&text).is(&["u"], 1000.0);
            read(text.trim_end()).is(&["u"], 1000.0);
        }
    }
}

#[test]
fn decimal_commas_are_found_beside_any_separator() {
    for row in ["{t};{v}\n", "{t}\t{v}\n", " {t}  {v}\n", "\"{t}\"&\"{v}\"\n"] {
        read(table("", row).replace(['.', '&'], ",")).is(&["2"], 1000.0);
    }
    read(table("sep=;\nt;u\n", "{t};{v};\n").replace('.', ",")).is(&["u"], 1000.0);
    read(table("", "{v}\n").replace('.', ",")).is(&["1"], None);
}

#[test]
fn every_encoding_gives_the_same_names() {
    let text = table("Zeit (µs)\tTür (°C)\r\n", "{k}\t{v}\r\n");
    let units = || text.encode_utf16();
    let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
    let marked = [
        [b"\xef\xbb\xbf", text.as_bytes()].concat(),
        [b"\xff\xfe", &little[..]].concat(),
        [b"\xfe\xff", &big[..]].concat(),
    ];
    for bytes in marked.into_iter().chain([little, big]) {
        assert_eq!(read(bytes).is(&["Tür"], 1e6).units, ["°C"]);
    }
    let latin = encoding_rs::WINDOWS_1252.encode(&text).0;
    assert_eq!(read(&latin).warns(1, "--encoding").names, ["Tür"]);
    let japanese = encoding_rs::SHIFT_JIS.encode(&table("時間 (ms),電圧\n", "{k},{v}\n")).0.into_owned();
    read_with(japanese, ReadOptions::new().encoding("shift_jis".parse().unwrap())).is(&["電圧"], 1000.0);
}

#[test]
fn thousands_are_grouped_where_other_numbers_show_it() {
    let expected = [1234.5, -999.25, 12_345_678.0];
    for text in ["t,u\n0,\"1,234.5\"\n1,-999.25\n2,\"12,345,678\"", "t;u\n0;1.234,5\n1;−999,25\n2;12\u{a0}345\u{a0}678"]
    {
        let table = read(text);
        assert_eq!((table.real(0), table.warnings.len()), (&expected[..], 0));
    }
}

#[test]
fn a_number_that_reads_two_ways_names_the_option() {
    let text = "t\tu\n0\t1,234\n1\t2,500\n2\t1,125\n";
    assert_eq!(read(text).warns(2, "--decimal point").real(0), [1.234, 2.5, 1.125]);
    assert_eq!(read_with(text, ReadOptions::new().decimal_mark(DecimalMark::Point)).real(0), [1234.0, 2500.0, 1125.0]);
}

#[test]
fn one_comma_on_each_line_names_the_option() {
    let text = "12,5\n7,25\n9,75\n";
    assert_eq!(read(text).warns(1, "--decimal comma").real(1), [5.0, 25.0, 75.0]);
    assert_eq!(read_with(text, ReadOptions::new().decimal_mark(DecimalMark::Comma)).real(0), [12.5, 7.25, 9.75]);
    assert_eq!(read(format!("I,Q\n{text}")).warnings, [""; 0]);
}

#[test]
fn a_decimal_comma_may_first_appear_late() {
    let text = (0..3000).map(|k| format!("{k};0\n")).collect::<String>() + "3000;0,5\n";
    assert_eq!(read(text).real(0)[3000], 0.5);
}

#[test]
fn a_column_is_complex_if_any_cell_is() {
    let expected =
        Samples::Complex([(1.0, 0.0), (1.0, 2.0), (0.0, -3.0)].map(|(re, im)| Complex64::new(re, im)).into());
    for text in [
        "1\n1+2i\n-3i\n",
        " (1+0j)\n (1+2j)\n (0-3j)\n",
        "1 + 0i\n1 + 2i\n0 - 3i\n",
        "(1,0)\n(1,2)\n(0,-3)\n",
        "1,1+2j,-3j",
    ] {
        assert_eq!(read(text).samples, std::slice::from_ref(&expected), "{text}");
    }
}

#[test]
fn units_may_stand_in_the_cells() {
    let table = read("t,u\n0 ms,250mV\n0.5 ms,-1.5 V\n1 ms,0\n1.5 ms,3V\n");
    assert_eq!(
        (table.rate, table.real(0), &table.units[0][..]),
        (Some(2000.0), &[250.0, -1500.0, 0.0, 3000.0][..], "mV")
    );
}

#[test]
fn a_quoted_title_may_hold_a_line_end() {
    let text = table("\"Time\n(s)\",\"u, \"\"a\"\"\n(V)\"\n", "{t},{v}\n");
    assert!(read(&text).is(&["u, \"a\""], 1000.0).seconds);
    assert_refused(text.replace("2.75", "oops"), 6, "oops");
}
