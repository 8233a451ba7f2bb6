//! The kinds of layout that instruments and programs export.

use super::*;

#[test]
fn settings_may_stand_beside_the_data() {
    let settings = [
        "Record Length,8,Points",
        "Sample Interval,1e-3,s",
        ",,",
        "Source,CH1,",
        "Vertical Units,V,",
        "Horizontal Units,s,",
        ",,",
        ",,",
    ];
    let rows = table("", "{t},{v},\n");
    let one: String = settings.iter().zip(rows.lines()).map(|(setting, row)| format!("{setting},{row}\n")).collect();
    let table = read(&one);
    assert_eq!((table.is(&["CH1"], 1000.0).seconds, &table.units[0][..]), (true, "V"));
    let two: String = one.lines().map(|line| format!("{line}{}\n", line.replace("CH1", "CH2"))).collect();
    read(two).is(&["CH1", "CH2"], 1000.0);
}

#[test]
fn settings_may_stand_to_the_right() {
    let text = table("u,i\n", "{v},1\n").replacen(",1\n", ",1,,Sample rate,500\n", 1);
    read(text).is(&["u", "i"], 500.0);
    let text = table("u,i,,\n", "{v},1,,\n").replacen(",1,,\n", ",1,fs,500\n", 1);
    read(text).is(&["u", "i"], 500.0);
}

#[test]
fn oscilloscopes_with_a_time_column() {
    for (header, name) in [
        (
            "Model,X58\n\nHorizontal Units,s\nSample Interval,1e-03\nRecord Length,8\nVertical Units,V\nLabel,\nTIME,CH1\n",
            "CH1",
        ),
        (
            "SCOPE9404,30152,Waveform\nSegments,1,SegmentSize,8\nSegment,TrigTime,TimeSinceSegment1\n#1,28-Dec-2020 13:34:10,0\nTime,Ampl\n",
            "Ampl",
        ),
        ("Record Length,Analog:8\nSample Interval,CH1:0.001\nHorizontal Scale,0.01\nSource,CH2\nSecond,Volt\n", "CH2"),
        ("Source,C3\nSample Rate,1000.0\nVertical Scale,CH1: 0.05\nHorizontal Scale, 0.01\nSecond,Value\n", "C3"),
        ("Record Length,Analog:8\nHorizontal Scale, 0.01\nSecond,Volt\n", "Volt"),
        ("in s,C1 in V\n", "C1"),
        ("x-axis,1\nsecond,Volt\n", "1"),
        ("Time [s],Channel 0\n", "Channel 0"),
        (
            "#Device Name: Probe2\n#Date Time: 2024-03-30 12:00:00.123\n#Sample rate: 1000Hz\n#Samples: 8\n\nTime (s),Channel 1 (V)\n",
            "Channel 1",
        ),
    ] {
        assert!(read(table(header, "{t},{v}\n")).is(&[name], 1000.0).seconds || name == "Ampl", "{header}");
    }
}

#[test]
fn a_comment_on_where_the_file_came_from_names_no_channel() {
    for (titles, name) in [("time,V\n", "V"), ("Second,Volt\n", "Volt"), ("", "2")] {
        read(table(&format!("# Source: bench\n{titles}"), "{t},{v}\n")).is(&[name], 1000.0);
    }
    read(table("# Channel: CH2\ntime,V\n", "{t},{v}\n")).is(&["CH2"], 1000.0);
}

#[test]
fn an_increment_in_the_header_wins_over_an_index() {
    read(table("X,CH1,Start,Increment,\nSequence,Volt,-3e-07,5.000000e-10\n", "2{k},{v},\n")).is(&["CH1"], 2e9);
    let header = "Channel\t\t  :,CH1\nFrequency\t  :,F=1.498kHz\nPeriod \t  :,T=667.4us\nTime interval\t  :,0.20uS\n\nindex,CH1_Voltage(mV)\n";
    read(table(header, "{k},{v}\n")).is(&["CH1_Voltage"], 5e6);
    read(table("CH1V,CH2V,t0 = -6e-4,tInc = 1e-6,\n", "{v},1,,\n")).is(&["CH1V", "CH2V"], 1e6);
}

#[test]
fn names_that_repeat_give_way_to_a_row_of_channels() {
    let header = "\"Sampling Frequency (Hz)=\",1000,\n\"Channel Data\",\"CH 1\",\"CH 2\"\n\"Pos (V) = \",0.2,-6\n\
                  \"Inverted = \",\"NO\",\"YES\"\n\"Time (s)\",\"Voltage (V)\",\"Voltage (V)\"\n";
    assert_eq!(read(table(header, "{t},{v},1\n")).is(&["CH 1", "CH 2"], 1000.0).units, ["V", "V"]);
}

#[test]
fn a_column_of_labels_may_hold_the_whole_header() {
    let header = "\"Model\",\"DL\"\n\"TraceName\",\"CH1 \",\"CH2 \"\n\"BlockSize\",8,8\n\"VUnit\",\"V\",\"A\"\n\
                  \"HResolution\",4e-3,4e-3\n\"HUnit\",\"ms\",\"ms\"\n\"Date\",\"2024/03/30\",\"2024/03/30\"\n\"PhaseShift\",0,0\n";
    assert_eq!(read(table(header, ",{v},{k}\n")).is(&["CH1", "CH2"], 250_000.0).units, ["V", "A"]);
}

#[test]
fn settings_are_no_titles() {
    let header = "Source,CH1,\nSampling Period,1e-03,\nTime,30-Mar-24 12:00:00,\nMode,Detail,\nWaveform Data,\n";
    read(table(header, "{t},{v},\n")).is(&["CH1"], 1000.0);
    read(table(header, "{v},\n")).is(&["Waveform Data"], 1000.0);
    read(table("#SIZE=8\n#UNITS:V\n", "{v}\n")).is(&["1"], None);
}

#[test]
fn an_audio_editors_export_gives_its_rate_in_prose() {
    let header = "take1.txt   1 channel (mono)\nSample Rate: 44100 Hz. Sample values on linear scale.\n\
                  Length processed: 8 samples 0.00018 seconds.\n\n";
    read(table(header, "{v}\n")).is(&["1"], 44_100.0);
    let rows = SIGNAL.iter().enumerate().map(|(k, value)| format!("{:.5}\t{value}\n", k as f64 / 44_100.0));
    read(header.to_owned() + &rows.collect::<String>()).is(&["2"], 44_100.0);
}

#[test]
fn a_loggers_rows_of_units_and_processing_are_passed() {
    let header =
        "\"TOA5\",\"site\",\"CR\",\"1\"\n\"TIMESTAMP\",\"RECORD\",\"u\"\n\"TS\",\"RN\",\"Volts\"\n\"\",\"\",\"Smp\"\n";
    assert_eq!(read(table(header, "\"2024-03-30 12:00:0{k}\",{k},{v}\n")).is(&["u"], 1.0).units, ["Volts"]);
}

#[test]
fn the_steps_of_a_simulation_are_segments() {
    let step = |number| table(&format!("Step Information: R={number}K  (Run: {number}/2)\n"), "{t}\t{v}\n");
    let text = format!("time\tV(out)\n{}{}", step(1), step(2));
    assert_refused(&text, 12, "--segment");
    read_with(&text, ReadOptions::new().segment(2)).is(&["V(out)"], 1000.0);
}

const LABVIEW: &str = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nDate\t2024/03/30\nTime\t09:51:39,197\n***End_of_Header***\t\n";

fn labview_segment(interval: &str, row: &str) -> String {
    let header = format!(
        "\t\nChannels\t2\t\t\nSamples\t4\t4\t\nDate\t2024/03/30\t2024/03/30\t\nY_Unit_Label\tN\tg\t\nX_Dimension\tTime\tTime\t\n\
         X0\t0.0E+0\t0.0E+0\t\nDelta_X\t{interval}\t{interval}\t\n***End_of_Header***\t\t\t\nX_Value\tF (left)\ta\tComment\n"
    );
    table(&header, row)
}

#[test]
fn labview_with_and_without_times() {
    for row in ["\t{v}\t{k}\n", "{t}\t{v}\t1\n", "{t}\t{v}\t1\tok\n"] {
        let text = LABVIEW.to_owned() + &labview_segment("0.001000", row);
        for table in [read(&text), read(text.replace('.', ","))] {
            assert!(table.is(&["F (left)", "a"], 1000.0).seconds && table.units == ["N", "g"]);
        }
    }
}

#[test]
fn labview_segments_are_joined_if_their_rates_agree() {
    let first = LABVIEW.to_owned() + &labview_segment("0.001", "\t{v}\t1\n");
    assert_eq!(
        read(first.clone() + &labview_segment("0.001", "\t{v}\t2\n")).warns(26, "--segment").real(0),
        SIGNAL.repeat(2)
    );
    let text = first + &labview_segment("0.002", "\t{v}\t2\n");
    assert_refused(&text, 26, "--segment");
    read_with(&text, ReadOptions::new().segment(2)).is(&["F (left)", "a"], 500.0);
}

#[test]
fn each_signal_may_have_times_of_its_own() {
    read(table("X_Value\tu\tX_Value\ti\tComment\n", "{t}\t{v}\t{t}\t1\n")).is(&["u", "i"], 1000.0);
    read(table("", "{t} {v} {t} 1\n")).is(&["2", "4"], 1000.0);
    assert_refused(table("X_Value\tu\tX_Value\ti\n", "{t}\t{v}\t{k}\t1\n"), 2, "different steps");
}
