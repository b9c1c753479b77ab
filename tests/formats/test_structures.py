"""DICOM SEG from highdicom, RTSTRUCT from rt-utils and pydicom, and studies in zip archives."""

import shutil
from itertools import product

import highdicom as hd
import numpy as np
from numpy.testing import assert_allclose
from phantom import DIRECTIONS, LABELS, ORIGIN_MM, PATIENT, decimals, items, save, scan_file
from product import call
from pydicom import uid
from pydicom.sr.codedict import codes
from rt_utils import RTStructBuilder
from test_dicom import VOXEL_ML, DicomCase, as_ct, edited

X, Y, Z = np.indices(LABELS.shape)
LIVER = ((X - 10) / 9) ** 2 + ((Y - 8) / 7) ** 2 + ((Z - 6) / 5.5) ** 2 < 1
MASS = (X - 12) ** 2 + (Y - 8) ** 2 + (Z - 6) ** 2 < 8
# One pixel wide, and in two pieces.
VEIN = (X - 2 == Y) & (Y > 2) & (Y < 9) & np.isin(Z, [2, 3, 4, 9])
MASKS = {"Liver": LIVER, "Mass": MASS, "Portal vein": VEIN}


def study(spacing=None):
    """With all that the libraries copy from a scan."""
    series = edited(as_ct)
    for data in series:
        data.update({"StudyInstanceUID": "2.25.1", "FrameOfReferenceUID": "2.25.2", "StudyID": "1", "AccessionNumber": "1"})
        data.update({"StudyDate": "20200101", "StudyTime": "120000", "PatientBirthDate": "", "PatientSex": "O", "SliceThickness": 2.5})
        data.PixelSpacing = spacing or data.PixelSpacing
    return series


def highdicom_seg(kind, stored, names, **options):
    described = [
        hd.seg.SegmentDescription(number, name, codes.SCT.Organ, codes.SCT.Liver, "MANUAL") for number, name in enumerate(names, 1)
    ]
    return hd.seg.Segmentation(study(), stored, kind, described, hd.UID(), 9, hd.UID(), 1, "Maker", "Model", "1", "1", **options)


def structure_set(structures, syntax=uid.ImplicitVRLittleEndian, kind="CLOSED_PLANAR"):
    data = scan_file(np.zeros((1, 1), np.uint16), 7, syntax)
    del data.PixelData, data.Rows, data.Columns
    data.Modality, data.SOPClassUID = "RTSTRUCT", uid.RTStructureSetStorage
    data.StructureSetROISequence = [items(ROINumber=number, ROIName=name)[0] for number, name in enumerate(structures)]
    data.ROIContourSequence = []
    for number, contours in enumerate(structures.values()):
        drawn = [
            items(
                ContourGeometricType=kind if len(points) > 1 else "POINT",
                NumberOfContourPoints=len(points),
                ContourData=[f"{value:.2f}" for value in np.ravel(points)],
            )[0]
            for points in contours
        ]
        data.ROIContourSequence += items(ReferencedROINumber=number, ROIDisplayColor=[200, 10, number], ContourSequence=drawn)
    return data


def circle(radius, z, x=0):
    turns = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    return np.stack([x + radius * np.cos(turns), radius * np.sin(turns), np.full_like(turns, z)], 1)


class StructureCase(DicomCase):
    def file(self, data):
        return next(save(self.folder(), [data]).iterdir())

    def segments(self, path):
        return {segment["name"]: segment for segment in self.result("inspect", path)["segments"]}


class Highdicom(StructureCase):
    def test_each_kind_of_segmentation_keeps_its_voxels(self):
        stacked = np.stack([mask.T for mask in MASKS.values()], -1)
        for (kind, stored, syntax), omit in product(
            [
                ("BINARY", stacked, uid.ExplicitVRLittleEndian),
                ("BINARY", stacked, uid.ImplicitVRLittleEndian),
                ("FRACTIONAL", 0.7 * stacked, uid.RLELossless),
                ("FRACTIONAL", 1.0 * stacked, uid.JPEGLSLossless),
            ],
            [True, False],
        ):
            with self.subTest(kind=kind, syntax=syntax.name, omit=omit):
                found = self.segments(self.file(highdicom_seg(kind, stored, MASKS, omit_empty_frames=omit, transfer_syntax_uid=syntax)))
                for name, mask in MASKS.items():
                    self.assert_region(found[name], mask)

    def test_a_label_map_and_a_lone_gapped_segment(self):
        found = self.segments(self.file(highdicom_seg("LABELMAP", (LIVER.astype(np.uint8) + MASS).T, ["Liver", "Mass"])))
        self.assertEqual(list(found), ["Liver", "Mass"])
        self.assert_region(found["Liver"], LIVER & ~MASS)
        sparse = MASS & (Z % 2 == 0)
        self.assert_region(self.segments(self.file(highdicom_seg("BINARY", sparse.T, ["Mass"])))["Mass"], sparse)


class Contours(StructureCase):
    def test_masks_that_rt_utils_traced_come_back_voxel_for_voxel(self):
        # It takes a scan's two spacings in the wrong order, so the scan has them swapped.
        masks, folder = MASKS | {"Rind": LIVER & ~MASS}, save(self.folder(), study(decimals([1.5, 2.0])))
        for approximate in (True, False):
            built, path = RTStructBuilder.create_new(str(folder)), self.folder() / "rs.dcm"
            for name, mask in masks.items():
                built.add_roi(mask.transpose(1, 0, 2), [255, 0, 9], name, approximate_contours=approximate)
            built.save(str(path))
            found = self.segments(path)
            for name, mask in masks.items():
                self.assert_region(found[name], mask)

    def test_drawn_contours_may_be_oblique_nested_keyholed_repeated_and_parted(self):
        heights = np.arange(8) * 1.875
        for syntax, kind, turn in [
            (uid.ImplicitVRLittleEndian, "CLOSED_PLANAR", np.eye(3)),
            (uid.ExplicitVRLittleEndian, "CLOSEDPLANAR_XOR", DIRECTIONS),
            (uid.ExplicitVRBigEndian, "CLOSED_PLANAR", np.roll(np.eye(3), 1, 0)),
        ]:
            drawn = {
                "tube": [circle(radius, z) for z in heights for radius in (20, 10)],
                "keyhole": [np.vstack([circle(20, z), circle(20, z)[:1], circle(10, z)[:1], circle(10, z)[::-1]]) for z in heights],
                "parted": [circle(8, z, 5) for z in heights[[0, 0, 1, 2, 5, 6, 7]]],
                "isocentre": [np.zeros((1, 3))],
            }
            path = self.file(structure_set({name: [ORIGIN_MM + at @ turn.T for at in own] for name, own in drawn.items()}, syntax, kind))
            found = self.segments(path)
            self.assertIn("isocentre", call("inspect", path).stderr)
            for name, area, slices, x in [("tube", 300, 8, 0), ("keyhole", 300, 8, 0), ("parted", 64, 6, 5)]:
                assert_allclose(found[name]["volume"], np.pi * area * slices * 1.875, rtol=0.01)
                assert_allclose(found[name]["centroid"], ORIGIN_MM + turn @ [x, 0, heights.mean()], atol=0.05)

    def test_thicker_slices_leave_no_stripes(self):
        path = self.file(structure_set({"a": [circle(10, z) for z in [0, 2, 4, 6, 8, 12, 16, 20, 22]]}))
        assert_allclose(self.segments(path)["a"]["volume"], np.pi * 100 * 24, rtol=0.01)

    def test_planning_volumes_do_not_take_an_organs_place(self):
        radii = {"Liver": 30, "Liver-GTV": 29, "PTV_5000": 20, "CTV1": 15, "GTV": 10}
        volumes, notes = self.volumes_ml(
            self.file(structure_set({name: [circle(r, z) for z in range(0, 20, 2)] for name, r in radii.items()}))
        )
        self.assertEqual(list(volumes), ["GTV", "Liver"])
        assert_allclose(volumes["Liver"], np.pi * 0.8 * 20, rtol=0.01)
        self.assertRegex(notes, "CTV1.*Liver-GTV.*PTV_5000")

    def test_what_has_no_volume_or_passes_a_limit_is_refused(self):
        pair = [circle(9, 0), circle(9, 1), circle(9, 2)]
        for structures, cause in [
            ({"a": [np.zeros((1, 3))]}, "no closed contour"),
            ({"a": pair[:1]}, "one plane"),
            ({"a": pair, "b": [circle(9, 0)[:, ::-1]]}, "parallel planes"),
            ({"a": [*pair, circle(9, 5000)]}, "limit of 4096 planes"),
            ({str(name): [] for name in range(1001)}, "limit of 1000 structures"),
        ]:
            self.assertIn(cause, self.refusal("inspect", self.file(structure_set(structures))))


class Archives(StructureCase):
    def test_a_zipped_study_makes_a_model(self):
        folder = self.folder()
        save(folder / "study" / "ct", study())
        save(folder / "study" / "seg", [highdicom_seg("BINARY", (LABELS == 1).T, ["Liver"])])
        shutil.make_archive(folder / "export", "zip", folder / "study")
        shutil.make_archive(folder / "ct", "zip", folder / "study" / "ct")
        self.assertEqual(self.result("inspect", folder / "ct.zip"), self.result("inspect", folder / "study" / "ct"))
        shutil.rmtree(folder / "study")
        draft = self.result("init", folder / "export.zip", "-o", folder / "a.toml")
        self.assertEqual(draft["scan"], "export.zip/ct")
        assert_allclose(draft["tissues"][0]["volume_ml"], VOXEL_ML * (LABELS == 1).sum(), rtol=0.01)
        scene = (folder / "a.toml").read_text()
        (folder / "a.toml").write_text(scene.replace(f"element_size_m = {draft['element_size_m']}", "element_size_m = 0.004"))
        self.result("coarsen", folder / "a.toml", "-o", folder / "a.palpa", "--unknowns", 200, "--accuracy", "never")

    def test_damage_is_refused_without_the_patients_name(self):
        folder = self.folder()
        shutil.make_archive(folder / "ct", "zip", save(folder / "ct", study()))
        packed = bytearray((folder / "ct.zip").read_bytes())
        packed[200] ^= 1
        (folder / "ct.zip").write_bytes(packed)
        message = self.refusal("inspect", folder / "ct.zip")
        self.assertIn("damaged", message)
        self.assertNotIn(PATIENT, message)
