use super::*;

const RUN: &[u8] = include_bytes!("files/run.h5");
const TIDE: &[u8] = include_bytes!("files/tide.nc");
const MATLAB: &[u8] = include_bytes!("files/v73.mat");

#[test]
fn a_dataset_is_called_by_its_path_and_has_its_step_in_an_attribute() {
    let found = read(RUN);
    assert_eq!((&found.names[..], found.rate), (&["run/volts".to_owned()][..], Some(500.0)));
    assert_eq!(found.numbers(0), (0..300).map(|k| f64::from(k) / 4.0).collect::<Vec<_>>());
    assert!(found.warnings.contains("pair (100 × 2)"));
    assert_eq!(open(RUN, &ReadOptions::new()).unwrap().channels()[0].unit(), Some("V"));
    assert_all_ways_agree(RUN, &ReadOptions::new());
}

#[test]
fn a_matrix_that_is_asked_for_has_its_own_rate() {
    let options = ReadOptions::new().wanted_channels(["/pair"]);
    let found = read_with(RUN, &options).unwrap();
    assert_eq!((found.rate, found.numbers(1)), (Some(250.0), (0..100).map(|k| -f64::from(k)).collect()));
    assert_all_ways_agree(RUN, &options);
}

#[test]
fn netcdf_is_unpacked_and_its_times_have_their_unit() {
    let reader = open(TIDE, &ReadOptions::new().uneven_times(true)).unwrap();
    assert!(reader.time_is_seconds());
    assert_eq!(times(&reader), [0.0, 1.0, 4.1, 5.0].map(|hours| hours * 3600.0));
    let found = contents(reader).unwrap();
    assert!(found.numbers(0) == [101.0, 102.0, 104.0, 105.0] && found.warnings.contains("log (records"));
}

#[test]
fn matlab_has_its_axes_reversed_and_its_text_is_no_signal() {
    let found = read(MATLAB);
    assert_eq!((found.names.len(), found.rate, &found.warnings[..]), (2, Some(50.0), ""));
    assert_eq!(found.numbers(1), [3.0, -3.0, 4.0, -4.0, 5.0, -5.0]);
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(RUN, "hdf5");
    assert_survives_damage(MATLAB, "mat");
    assert_survives_damage_with(TIDE, &ReadOptions::new().uneven_times(true));
}
