use palpa_formats::Access;
use palpa_mesh::Vec3;
use palpa_model::{HoldKind, Mount, TrocarRole};
use palpa_scene::{Demo, Loaded, SceneError};

use crate::{assert_refused, folder_of, volume_ml};

const SIDE: usize = 96;
const DUCT_MM: f64 = 2.0;

/// In millimetres: two balls that touch, a duct from one's middle to a hollow third, and a plate behind the first.
fn label(at: Vec3) -> u8 {
    let from = |x, y, z| at.metric_distance(&Vec3::new(x, y, z));
    match () {
        _ if (at.x - 25.0).hypot(at.y - 30.0) < DUCT_MM && (25.0..66.0).contains(&at.z) => 3,
        _ if from(25.0, 30.0, 25.0) < 20.0 => 1,
        _ if from(60.0, 30.0, 25.0) < 17.0 => 2,
        // It is open at its top.
        _ if (13.0..15.0).contains(&from(25.0, 30.0, 78.0)) && at.z < 91.0 => 4,
        _ if (51.0..53.0).contains(&at.y) && at.x < 40.0 && at.z < 40.0 => 5,
        _ => 0,
    }
}

const TISSUES: &str = r#"
[source]
path = "labels.nrrd"
element_size_m = 0.004
[[tissue]]
name = "liver"
body = "liver"
labels = [1]
young_pa = 6000
[[tissue]]
name = "stomach"
body = "stomach"
labels = [2]
young_pa = 3000
[[tissue]]
name = "duct"
labels = [3]
strand = true
young_pa = 1e6
[[tissue]]
name = "gallbladder"
body = "gallbladder"
labels = [4]
fill = true
young_pa = 3000
"#;

fn load(scene: &str) -> Result<Loaded, SceneError> {
    let header = format!(
        "NRRD0004\ntype: uint8\ndimension: 3\nspace: left-posterior-superior\nsizes: {SIDE} {SIDE} {SIDE}\n\
         space directions: (1,0,0) (0,1,0) (0,0,1)\nspace origin: (0,0,0)\nencoding: raw\n\n"
    );
    let voxel = |index: usize| {
        label(Vec3::new(
            (index % SIDE) as f64,
            (index / SIDE % SIDE) as f64,
            (index / SIDE / SIDE) as f64,
        ))
    };
    let image: Vec<u8> = header.bytes().chain((0..SIDE.pow(3)).map(voxel)).collect();
    let plate = b"v 0 52 0\nv 80 52 0\nv 0 52 80\nv 80 70 80\nf 1 2 3\nf 2 4 3\n".to_vec();
    let folder =
        folder_of(&[("labels.nrrd", image), ("plate.obj", plate), ("scene.toml", scene.into())]);
    palpa_scene::load_all(&folder.path().join("scene.toml"), &Access::within(folder.path()))
}

#[test]
fn bodies_share_no_node_a_wall_is_filled_and_a_duct_becomes_a_strand_of_its_width() {
    let Loaded { body, settings, .. } = load(TISSUES).unwrap();
    let pieces = body.mesh.pieces();
    let mut owners: Vec<_> = body
        .mesh
        .tets
        .iter()
        .zip(&body.tet_tissues)
        .map(|(tet, &tissue)| (pieces[tet[0] as usize], tissue))
        .collect();
    owners.sort_unstable();
    owners.dedup();
    assert_eq!(owners.iter().map(|owner| owner.1).collect::<Vec<_>>(), [0, 1, 3]);
    crate::assert_volume(volume_ml(&body, "liver"), 20.0, 0.0);
    // As large as the ball less its cap.
    crate::assert_volume(volume_ml(&body, "gallbladder"), 14.9, 0.0);

    let [strand] = &settings.field.strands[..] else { panic!("{:?}", settings.field.strands) };
    assert!(strand.tissue == 2 && strand.segments.len() + 1 == strand.nodes.len());
    for node in &strand.nodes {
        let at = node.rest_m * 1e3;
        assert!(
            (at.x - 25.0).hypot(at.y - 30.0) < 1.0
                && (node.radius_m * 1e3 / DUCT_MM - 1.0).abs() < 0.2,
            "{node:?}"
        );
        assert!(!(47.0..61.0).contains(&at.z) || node.mount == Mount::Free, "{node:?}");
        assert!(
            (43.0..64.5).contains(&at.z) || matches!(node.mount, Mount::Embedded(_)),
            "{node:?}"
        );
    }
}

#[test]
fn anchors_go_by_a_label_or_a_surface_rigid_or_springy_and_only_on_their_body() {
    for place in ["labels = [5]", "surface = \"plate.obj\"\nunits = \"mm\""] {
        let anchor = format!("{TISSUES}[[anchor]]\n{place}\nwithin_m = 0.008\nbody = \"liver\"\n");
        let rigid = load(&anchor).unwrap().body;
        let held: Vec<Vec3> = rigid
            .mesh
            .nodes
            .iter()
            .zip(&rigid.fixed)
            .filter(|at| *at.1)
            .map(|at| at.0 * 1e3)
            .collect();
        assert!(held.len() > 15 && held.iter().all(|at| at.y > 42.5 && at.x < 42.0), "{held:?}");
        let springy = load(&format!("{anchor}stiffness_n_m = 300")).unwrap();
        let total_n_m: f64 =
            springy.settings.field.tethers().map(|(_, tether)| tether.stiffness_n_m).sum();
        assert!(!springy.body.fixed.contains(&true) && (total_n_m - 300.0).abs() < 1e-9);
    }
}

const LIGAMENT: &str = "[[ligament]]\nname = \"band\"\nbody = \"liver\"\nfrom_m = [[0.02, 0.011, 0.025], [0.03, 0.011, 0.025]]\nto_m = [[0.025, -0.02, 0.025]]\n";
const ADHESION: &str = "[[adhesion]]\nname = \"film\"\nbody = \"liver\"\nto_body = \"stomach\"\n";
const PORT: &str = "[[port]]\nrole = \"Scope\"\nat_m = [0, -0.1, 0]\n";

#[test]
fn ligaments_adhesions_ports_and_friction_are_read() {
    let scene =
        format!("down = [0, 2, 0]{TISSUES}{LIGAMENT}{ADHESION}{PORT}[contact]\nfriction = 0.3");
    let Loaded { body, settings, .. } = load(&scene).unwrap();
    let field = &settings.field;
    assert_eq!(
        (settings.friction, field.down, field.trocars[0].role),
        (0.3, Some(Vec3::y()), TrocarRole::Scope)
    );
    assert_eq!(
        field.holds.iter().map(|hold| hold.kind).collect::<Vec<_>>(),
        [HoldKind::Ligament, HoldKind::Adhesion]
    );
    assert!(
        field.holds[0]
            .tethers
            .iter()
            .all(|at| at.far_node.is_none() && (at.length_m - 0.031).abs() < 0.003)
    );
    let ends = field.holds[1].tethers.iter().flat_map(|at| [at.node, at.far_node.unwrap()]);
    assert!(
        ends.clone().count() > 8
            && ends.clone().all(|node| (body.mesh.nodes[node as usize].x - 0.044).abs() < 0.006)
    );
}

#[test]
fn a_faulty_field_is_refused_with_its_cause() {
    for (more, cause) in [
        (LIGAMENT.replace("\"liver\"", "\"livre\""), "there is no body \"livre\""),
        (LIGAMENT.replace("0.02, 0.011, 0.025", "20, 11, 25"), "off its body's surface"),
        (LIGAMENT.replace("[[0.025, -0.02, 0.025]]", "[]"), "`to_m` needs 1 to"),
        (LIGAMENT.replace("-0.02", "inf"), "far from any body"),
        (ADHESION.replace("stomach", "liver"), "two different bodies"),
        (ADHESION.replace("stomach", "gallbladder"), "nowhere within"),
        (format!("{ADHESION}strength_pa = 0"), "`strength_pa` is 0"),
        (PORT.replace("Scope", "camera"), "there is no role"),
        (PORT.replace("-0.1", "-100"), "over a metre"),
        (PORT.repeat(2), "an earlier port"),
        ("[[anchor]]\nlabels = [9]".into(), "holds no node"),
        ("[[anchor]]\nlabels = [5]\nside = \"+y\"".into(), "an anchor has either"),
        ("[[anchor]]\nside = \"+y\"\nwithin_m = 0.01".into(), "`within_m` is from"),
        ("[[anchor]]\nsurface = \"plate.obj\"".into(), "carries no units"),
        ("[contact]\nfriction = -1".into(), "`friction` is -1"),
    ] {
        assert_refused(load(&format!("{TISSUES}{more}")), cause);
    }
    assert_refused(load(&TISSUES.replace("fill = true", "")), "in the body \"gallbladder\"");
    assert_refused(
        load(&TISSUES.replace("strand = true", "strand = true\nbody = \"a\"")),
        "remove `body`",
    );
}

#[test]
fn the_demo_abdomen_has_its_organs_and_ducts_that_cross_open_space() {
    let Loaded { body, settings, .. } = Demo::named("abdomen").unwrap().load();
    assert!(body.mesh.check().is_ok() && settings.field.trocars.len() == 4);
    for (organ, least_ml) in
        [("liver", 1000.0), ("gallbladder", 25.0), ("stomach", 200.0), ("fat", 200.0)]
    {
        assert!(volume_ml(&body, organ) > least_ml, "{organ}: {}", volume_ml(&body, organ));
    }
    for strand in &settings.field.strands {
        assert!(strand.nodes.iter().filter(|node| node.mount == Mount::Free).count() > 8);
        assert!(strand.nodes.iter().all(|node| node.mount != Mount::Pinned));
    }
    assert!(settings.field.holds.iter().all(|hold| hold.tethers.len() > 4));
}
