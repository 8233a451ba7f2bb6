use super::*;

const RUN: &[u8] = include_bytes!("files/run.h5");
const TIDE: &[u8] = include_bytes!("files/tide.nc");
const MATLAB: &[u8] = include_bytes!("files/v73.mat");
const ODD: &[u8] = include_bytes!("files/odd.h5");
const STRAIN: &[u8] = include_bytes!("files/strain.h5");
const MASKED: &[u8] = include_bytes!("files/masked.nc");

/// One of the datasets of [`ODD`], and those of its length.
fn odd(name: &str) -> Contents {
    read_with(ODD, &ReadOptions::new().wanted_channels([name])).unwrap()
}

fn channel(found: &Contents, name: &str) -> Vec<f64> {
    found.numbers(found.names.iter().position(|own| own == name).expect(name))
}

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
fn chunks_keep_their_places_in_a_dataset_that_may_grow() {
    for name in ["roomy", "rows", "early"] {
        let found = odd(name);
        for column in 0..3 {
            let own = if found.names.len() == 3 { (column + 1).to_string() } else { format!("{name}.{}", column + 1) };
            assert_eq!(channel(&found, &own), (0..40).map(|k| f64::from(3 * k + column)).collect::<Vec<_>>(), "{name}");
        }
        assert_all_ways_agree(ODD, &ReadOptions::new().wanted_channels([name]));
    }
}

#[test]
fn numbers_are_read_wherever_their_bits_lie() {
    for name in ["low", "high", "brain"] {
        assert_eq!(channel(&odd(name), name), [-100.0, -1.0, 0.0, 3.0, 96.0], "{name}");
    }
    assert_eq!(odd("lzf").numbers(0), (0..600).map(|k| f64::from(k % 256 % 7)).collect::<Vec<_>>());
}

#[test]
fn a_rate_has_its_unit() {
    assert_eq!((odd("plain").rate, odd("rows").rate), (Some(2500.0), Some(48_000.0)));
}

#[test]
fn a_member_that_cannot_be_parsed_is_named_and_hides_no_other() {
    let warnings = read(ODD).warnings;
    assert!(warnings.contains("view (a virtual dataset)") && warnings.contains("few/native (HDF5's own complex"));
    assert_eq!(odd("few/pair").numbers(0), [1.0, 2.0, 3.0, -4.0]);
    assert!(read(STRAIN).warnings.contains("strain/view (a virtual dataset)"));
}

#[test]
fn a_gwosc_file_has_its_date() {
    assert_eq!(start(&open(STRAIN, &ReadOptions::new()).unwrap()), "2015-12-26T03:38:40Z");
}

#[test]
fn netcdf_has_many_ways_to_mark_a_missing_sample_and_its_times_are_known_by_their_unit() {
    let reader = open(MASKED, &ReadOptions::new()).unwrap();
    assert_eq!(start(&reader), "2024-03-05T05:00:00Z");
    let found = contents(reader).unwrap();
    assert_eq!((found.rate, &found.warnings[..]), (Some(1.0 / 3600.0), ""));
    assert_eq!(found.values, vec![vec![Some(1.0), None, Some(3.0), Some(4.0)]; 6]);
}

#[test]
fn the_vector_of_times_may_be_named() {
    let named = |name| read_with(ODD, &ReadOptions::new().time_column_named(name).wanted_channels(["roomy"]));
    let found = named("/plain").unwrap();
    assert!(!found.names.contains(&"plain".to_owned()) && found.warnings.contains("its times give 0.333"));
    assert!(named("low").unwrap_err().with_flags().contains("not as long as roomy"));
    assert!(named("absent").unwrap_err().with_flags().contains("no real vector"));
}

#[test]
fn damage_never_panics() {
    assert_survives_damage(RUN, "hdf5");
    assert_survives_damage(STRAIN, "hdf5");
    assert_survives_damage(MATLAB, "mat");
    assert_survives_damage_with(TIDE, &ReadOptions::new().uneven_times(true));
}
