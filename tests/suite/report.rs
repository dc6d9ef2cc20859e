//! What the report of a run holds, and its animation. `tests/python/test_report.py` drives the page in a browser.

use serde_json::Value;

use crate::support::*;

/// The data for the script of a page: those of the viewer, if it has one, and then those of each chart.
fn data(page: &str) -> Vec<Value> {
    let scripts = page.split("<script type=\"application/json\">").skip(1);
    scripts.map(|rest| serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()).collect()
}

/// The labels of the curves of each chart, joined by spaces.
fn charts(page: &str) -> Vec<String> {
    let labels =
        |curves: &Vec<Value>| Vec::from_iter(curves.iter().map(|curve| curve["label"].as_str().unwrap())).join(" ");
    data(page).iter().filter_map(|chart| chart["curves"].as_array()).map(labels).collect()
}

#[test]
fn a_resumed_run_has_the_film_and_the_animation_of_an_unbroken_one() {
    let folder = Folder::new();
    let drop = case(DROP, &["initial.velocity=[1, 0]", "time.end=0.1"]);
    meniscus::run(&drop, folder.path("whole")).unwrap();
    let half = meniscus::Task::new().watch(|event| match event {
        meniscus::Event::Progress { done, .. } if done > 0.51 => std::ops::ControlFlow::Break(()),
        _ => std::ops::ControlFlow::Continue(()),
    });
    half.run(&drop, folder.path("parts")).unwrap_err();
    assert_mentions(&folder.read("parts/report.html"), &["interrupted at t = 0.05", " of 0.1,"]);
    meniscus::resume(&drop, folder.path("parts")).unwrap();

    let state = 8 * 7 * 6 * 6 * 16;
    assert_below("a checkpoint, in states", folder.bytes("whole/checkpoint").len() as f64 / state as f64, 4.0);

    let [whole, parts] = ["whole", "parts"].map(|run| data(&folder.read(format!("{run}/report.html"))));
    assert!(whole == parts && folder.bytes("whole/animation.gif") == folder.bytes("parts/animation.gif"));
    assert_eq!(whole[0]["frames"].as_array().unwrap().len(), 41);
    // The 6 by 6 elements have 2 × 6 × 7 edges, each with four coordinates.
    assert_eq!(whole[0]["mesh"]["lines"].as_array().unwrap().len(), 4 * 84);
    let gif = folder.bytes("whole/animation.gif");
    assert_eq!(gif::Decoder::new(&gif[..]).unwrap().into_iter().map(Result::unwrap).count(), 41);
}

#[test]
fn charts_show_what_changes_and_what_has_a_meaning() {
    let folder = Folder::new();
    folder.run(0, &with(&["run", "rising-bubble"], &["mesh.elements=[4, 8]", "time.end=0.3"]));
    folder.run(0, &with(&["run", "sloshing"], &["mesh.elements=[6, 6]", "time.end=0.05"]));
    let [bubble, layer] = ["rising-bubble", "sloshing"].map(|name| folder.read(format!("{name}-out/report.html")));
    let has = |page: &str, labels: &str| charts(page).iter().any(|chart| chart == labels);
    assert!(
        has(&bubble, "centroid_y") && has(&bubble, "velocity_y") && has(&bubble, "circularity"),
        "{:?}",
        charts(&bubble)
    );
    assert_mentions(&bubble, &["so not drawn: centroid_x = 0.500000", "The centroid of fluid 1 went from (0.5, 0.5"]);
    // The level of the water moves by a hundredth of what the two centroids differ by.
    assert!(has(&layer, "centroid_x") && has(&layer, "centroid_y"), "{:?}", charts(&layer));
    assert!(!has(&layer, "circularity") && !has(&layer, "deformation"), "{:?}", charts(&layer));
}

#[test]
fn an_integral_is_not_judged_by_one_in_other_units_and_rest_has_no_speeds() {
    let folder = Folder::with_drop();
    let integrals = "integral=[{ name = 'large', of = '1e3*t' }, { name = 'small', of = '1e-9*t' }]";
    folder.run(0, &with(&["run", "drop.toml"], &["time.end=0.01", "initial={ phi = 1 }", integrals]));
    let page = folder.read("drop-out/report.html");
    assert_eq!(Vec::from_iter(charts(&page).into_iter().filter(|chart| chart != "dt")), ["large", "small"]);
    assert_mentions(&page, &["Nothing moved."]);
}

#[test]
fn a_sweep_over_two_keys_shows_both_for_each_term() {
    let folder = Folder::new();
    let sweep = ["stiffness", "viscous-drop", "--sweep", "constants.mu=1,10", "--sweep", "discretisation.degree=1,2"];
    folder.run(0, &with(&sweep, &["mesh.elements=[3, 3]"]));
    let page = folder.read("viscous-drop-stiffness/sweep.html");
    assert_eq!(charts(&page), ["discretisation.degree = 1 discretisation.degree = 2"; 5]);
    let viscous = data(&page).into_iter().find(|chart| chart["caption"] == "Radius: viscous").unwrap();
    for curve in viscous["curves"].as_array().unwrap() {
        assert_near("ten times the viscosity", number(&curve["y"][1]) / number(&curve["y"][0]), 10.0, 0.01);
    }
}
