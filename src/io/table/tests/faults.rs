//! Tables that must be refused, and files that were cut off or altered at random.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const ROUNDS: usize = 400;

#[test]
fn a_word_among_the_numbers_is_an_error_on_its_line() {
    for word in ["oops", "about 3", "1.5.2", "12 V"] {
        for (index, value) in SIGNAL.iter().enumerate() {
            let text = table("time,u\r\n", "{t},{v}\r\n").replacen(&format!(",{value:.2}"), &format!(",{word}"), 1);
            assert_refused(text, index as u64 + 2, word);
        }
        assert_refused(table("time,u\n", "{t},{v}\n").replace("0.0030", word), 5, word);
        assert_refused(table("", "{v}\n").replace("2.75", word), 3, word);
    }
    assert_refused(table("time,u\n", "{t},{v}\n").replace("0.0010,-1.50", "lost,link"), 3, "lost");
}

#[test]
fn a_column_of_mostly_words_is_still_checked() {
    assert_refused("t,u,i\n0,1,OVER\n1,2,OVER\n2,3,1.5\n3,1,OVER\n", 2, "OVER");
}

#[test]
fn a_row_of_the_wrong_length_is_an_error() {
    assert_refused(table("t,u\n", "{t},{v}\n").replace("2.75", "2,75"), 4, "3 cells");
    assert_refused(table("t,u,\n", "{t},{v},\n").replace("2.75", "2,75"), 4, "4 cells");
    assert_refused(table("", "{t} {v} 1\n").replace("2.75", ""), 3, "2 cells");
}

#[test]
fn mixed_decimal_marks_are_an_error() {
    assert_refused(table("t;u\n", "{t};{v}\n").replace("2.75", "2,75"), 4, "--decimal");
}

#[test]
fn text_without_a_signal_is_refused() {
    let prose = "Notes of run 7 on the bench.\nWe had 2 probes and 1 broke.\nNothing was recorded.\n";
    for text in ["time,u\n", "\n\n", "Nothing here.", prose, "time\n0\n1\n2\n", "{\"rate\": 5, \"x\": [1, 2]}"] {
        assert!(try_read(text, &ReadOptions::new()).is_err(), "{text}");
    }
}

#[test]
fn cut_off_and_altered_tables_never_panic_and_keep_their_promised_length() {
    const PIECES: [&str; 24] = [
        "\n",
        "\r",
        ",",
        ";",
        "\t",
        " ",
        "\"",
        "#",
        "-",
        ".",
        ":",
        "(",
        ")",
        "e308",
        "0",
        "99999999999999999999",
        "µ",
        "\0",
        "NaN",
        "i",
        "time",
        "PM",
        "/",
        "e-400",
    ];
    let originals = [
        table("Run 7\nTime (ms),u [V],note\n", "{k},{v},\"a,b\"\n"),
        table("X,CH1,Start,Increment,\nSequence,Volt,-3e-07,5e-10\n", "{k},{v},\n"),
        table("Date;Time;u\n", "0{n}/02/24;1:0{k}:00.5 PM +01:00;{v}\n"),
        table("Y_Unit_Label\tN\nDelta_X\t0.5\nX_Value\tF\tComment\n", "\t{v}\n").repeat(2),
        table("# fs = 1,000 Hz\n# t z\n", "171184319{k}.5 ({v}+{k}j)\n"),
        table("", "Source,CH{k},,{t} s,{v} mV\n"),
        table("u", ",{v}"),
    ];
    let mut random = ChaCha8Rng::seed_from_u64(5);
    let mut accepted = 0;
    for original in originals.iter().map(String::as_bytes) {
        for length in 0..original.len() {
            accepted += usize::from(try_read(&original[..length], &ReadOptions::new()).is_ok());
        }
        for _ in 0..ROUNDS {
            let mut bytes = original.to_vec();
            for _ in 0..random.random_range(1..6) {
                let start = random.random_range(0..bytes.len());
                let end = bytes.len().min(start + random.random_range(0..4));
                match PIECES.get(random.random_range(0..PIECES.len() + 4)) {
                    Some(piece) => drop(bytes.splice(start..end, piece.bytes())),
                    None => bytes[start] = random.random(),
                }
            }
            let options = if random.random_ratio(1, 8) { ReadOptions::new().segment(2) } else { ReadOptions::new() };
            let options = options.uneven_times(random.random());
            accepted += usize::from(try_read(bytes, &options).is_ok());
        }
    }
    assert!(accepted > ROUNDS, "the altered tables must reach the second pass too");
}

#[test]
fn a_spreadsheets_error_is_a_missing_sample_with_a_warning() {
    for cell in ["#DIV/0!", "#VALEUR!", "#¿NOMBRE?", "#ЗНАЧ!", "#N/A", "#NV", "#Н/Д", "Err:502", "########"] {
        for (header, row) in [("time,u\n", "{t},{v}\n"), ("u\n", "{v}\n"), ("u,i\n", "{v},1\n")] {
            assert_eq!(read(table(header, row).replace("2.75", cell)).warns(4, cell).missing(), [2]);
        }
        let table = read(table("time,u\n", "{t},{v}\n").replace("0.0030", cell));
        assert!(table.missing() == [3] && table.warnings[0].contains("spreadsheet"), "{cell}");
    }
    assert_eq!(read(table("u\n#DIV/0!\n", "{v}\n")).warns(2, "#DIV/0!").missing(), [0]);
    read(table("########\n#DATA\ntime,u\n", "{t},{v}\n#####\n")).is(&["u"], 1000.0);
}

#[test]
fn lines_skipped_between_rows_without_times_are_counted() {
    let text = table("u\n\n", "{v}\n").replace("2.75\n", "2.75\n\n# lost\n") + "\n\n";
    assert_eq!(read(text).warns(6, "2 in all").real(0), SIGNAL);
    read(table("u\r\r\n", "{v}\r\r\n")).is(&["u"], None);
    let as_many = table("u\n", "{v}\n").replace("2.75\n", &format!("2.75{}", "\n".repeat(8)));
    read(as_many).warns(5, "7 in all");
}
