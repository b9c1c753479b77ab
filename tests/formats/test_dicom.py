"""What DICOM says besides its pixels and their places, on files from pydicom."""

import struct
from itertools import product

import nibabel
import numpy as np
import phantom
import pydicom
import SimpleITK as sitk
from numpy.testing import assert_allclose
from phantom import LABELS, ORIGIN_MM, STEPS_MM, decimals, items, save, slices
from product import Case, call
from pydicom import encaps, uid
from pydicom.pixels import pack_bits

VOXEL_ML = np.linalg.det(STEPS_MM) / 1000


def marker(code, body):
    return bytes([0xFF, code]) + struct.pack(">H", len(body) + 2) + body


def coded(rows, predictor, first):
    """One restart interval of T.81's annex H, with a code of five bits for each size."""
    bits = ""
    for (y, x), value in np.ndenumerate(rows):
        a, b, c = rows[y, x - 1], rows[y - 1, x], rows[y - 1, x - 1]
        inner = [a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) >> 1][predictor - 1]
        guess = (inner if x else b) if y else (a if x else first)
        difference = int(value - guess + 32767) % 65536 - 32767
        size = abs(difference).bit_length()
        bits += f"{size:05b}"
        if 0 < size < 16:
            bits += f"{(difference - (difference < 0)) % (1 << size):0{size}b}"
    bits += "1" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big").replace(b"\xff", b"\xff\0")


def lossless_jpeg(plane, predictor, shift, restart_rows):
    (height, width), samples = plane.shape, plane.astype(int) >> shift
    stream = b"\xff\xd8" + marker(0xC3, struct.pack(">BHH4B", 16, height, width, 1, 1, 0x11, 0))
    stream += marker(0xC4, bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]))
    stream += marker(0xDD, struct.pack(">H", restart_rows * width)) + marker(0xDA, bytes([1, 1, 0, predictor, 0, shift]))
    step = restart_rows or height
    for number, top in enumerate(range(0, height, step)):
        stream += bytes([0xFF, 0xD0 + (number - 1) % 8]) * (number > 0) + coded(samples[top : top + step], predictor, 1 << (15 - shift))
    return stream + b"\xff\xd9"


def edited(edit, intercept=-1024, **options):
    series = list(slices(intercept=intercept, **options))
    for index, data in enumerate(series):
        edit(data, LABELS.T[index])
    return series


def as_ct(data, plane):
    data.PixelData = (np.where(plane, 40, -1000) + 1024).astype("<u2").tobytes()


def segmentation(kind, masks):
    """With no frame where a mask is empty."""
    frames = [(number, z, plane) for number, mask in enumerate(masks.values(), 1) for z, plane in enumerate(mask.T) if plane.any()]
    stored = np.stack([plane for _, _, plane in frames]).astype(np.uint8)
    data = phantom.scan_file(stored, 5, uid.ExplicitVRLittleEndian)
    bits = 1 if kind == "BINARY" else 8
    data.update({"Modality": "SEG", "SegmentationType": kind, "NumberOfFrames": len(frames), "MaximumFractionalValue": 200})
    data.BitsAllocated, data.BitsStored, data.HighBit = bits, bits, bits - 1
    data.add_new("PixelData", "OB", pack_bits(stored) if bits == 1 else stored.tobytes())
    data.SegmentSequence = [items(SegmentNumber=number, SegmentLabel=name)[0] for number, name in enumerate(masks, 1)]
    data.SharedFunctionalGroupsSequence = items(
        PixelMeasuresSequence=items(PixelSpacing=decimals(phantom.SPACING_MM[1::-1])),
        PlaneOrientationSequence=items(ImageOrientationPatient=decimals(phantom.DIRECTIONS.T[:2].ravel())),
    )
    data.PerFrameFunctionalGroupsSequence = [
        items(
            PlanePositionSequence=items(ImagePositionPatient=decimals(ORIGIN_MM + z * STEPS_MM[:, 2])),
            SegmentIdentificationSequence=items(ReferencedSegmentNumber=number),
        )[0]
        for number, z, _ in frames
    ]
    return data


class DicomCase(Case):
    def volumes_ml(self, *files):
        draft = self.result("init", *files, "-o", self.folder() / "scene.toml")
        return {tissue["name"]: tissue["volume_ml"] for tissue in draft["tissues"]}, " ".join(draft["notes"])

    def assert_region(self, region, mask):
        assert_allclose(region["volume"], 1000 * VOXEL_ML * mask.sum(), rtol=1e-4)
        assert_allclose(region["centroid"], ORIGIN_MM + STEPS_MM @ np.argwhere(mask).mean(0), atol=1e-3)


class Values(DicomCase):
    def test_lossless_jpeg_with_each_predictor_restarts_and_a_point_transform(self):
        for predictor, (shift, restart_rows) in product(range(1, 8), [(0, 0), (0, 1), (2, 0), (2, 5)]):
            with self.subTest(predictor=predictor, shift=shift, restart_rows=restart_rows):
                series = list(slices(intercept=0))
                for data, plane in zip(series, LABELS.T, strict=True):
                    data.file_meta.TransferSyntaxUID = uid.JPEGLossless
                    data.add_new(
                        "PixelData", "OB", encaps.encapsulate([lossless_jpeg(plane.astype(int) * 212, predictor, shift, restart_rows)])
                    )
                regions = self.result("inspect", save(self.folder(), series))["regions"]
                self.assertEqual(set(regions), {"212", "424", "63600"})
                for label in (1, 2, 300):
                    self.assert_region(regions[str(212 * label)], LABELS == label)

    def test_a_modality_lut_maps_values_and_clamps_at_its_ends(self):
        def edit(data, _):
            del data.RescaleSlope, data.RescaleIntercept
            data.ModalityLUTSequence = items(ModalityLUTType="US")
            data.ModalityLUTSequence[0].add_new("LUTDescriptor", "SS", [3, -100, 16])
            data.ModalityLUTSequence[0].add_new("LUTData", "US", [0, 70, 40000])

        for syntax in (uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.ExplicitVRBigEndian):
            regions = self.result("inspect", save(self.folder(), edited(edit, 100, syntax=syntax)))["regions"]
            self.assert_region(regions["70"], LABELS == 1)
            self.assert_region(regions["40000"], LABELS > 1)

    def test_padding_is_no_tissue(self):
        def edit(data, plane):
            stored = np.where(plane, 1064, 24).astype("<u2")
            stored[0], stored[-1] = 60000, 60010
            data.PixelData = stored.tobytes()
            data.add_new("PixelPaddingValue", "US", 60010)
            data.add_new("PixelPaddingRangeLimit", "US", 60000)

        self.assertEqual(self.result("inspect", save(self.folder(), edited(edit)))["range"], [-1000, 40])


class Series(DicomCase):
    def test_one_of_two_phases_is_read_and_a_file_chooses_it(self):
        for tag, offset in product(["AcquisitionNumber", "TemporalPositionIdentifier", "EchoNumbers"], [0, 0.5]):
            first, second = list(slices()), list(slices())
            for early, late in zip(first, second, strict=True):
                early.update({tag: 1})
                late.update({tag: 2, "RescaleSlope": 2, "RescaleIntercept": 2000})
                late.ImagePositionPatient = decimals(np.array(late.ImagePositionPatient) + offset * STEPS_MM[:, 2])
            folder = save(save(self.folder(), first, "a"), second, "b")
            self.assertIn("2 phases", call("inspect", folder).stderr)
            for path, top in [(folder, 300), (folder / f"b0.{phantom.PATIENT}", 600)]:
                report = self.result("inspect", path)
                self.assertEqual((report["dims"], report["range"]), (list(LABELS.shape), [0, top]))

    def test_steps_of_the_table_and_interleaved_slices_make_one_image(self):
        for acquisition in (lambda index: index // 4, lambda index: index % 2, lambda index: index):
            series = list(slices())
            for index, data in enumerate(series):
                data.AcquisitionNumber, data.SliceThickness = acquisition(index), 2.5
            self.assertEqual(self.result("inspect", save(self.folder(), series))["dims"], list(LABELS.shape))

    def test_a_concatenation_is_read_whole_or_refused(self):
        whole, folder = phantom.enhanced_dicom(uid.ExplicitVRLittleEndian)(self.folder()), self.folder()
        for number, frames in enumerate([slice(0, 5), slice(5, 9), slice(9, 13)], 1):
            data = pydicom.dcmread(whole)
            data.PixelData = data.pixel_array[frames].tobytes()
            data.PerFrameFunctionalGroupsSequence = data.PerFrameFunctionalGroupsSequence[frames]
            data.NumberOfFrames = frames.stop - frames.start
            data.update({"ConcatenationUID": "2.25.7", "InConcatenationNumber": number, "InConcatenationTotalNumber": 3})
            data.save_as(folder / f"{number}.dcm")
        self.assert_region(self.result("inspect", folder / "2.dcm")["regions"]["2"], LABELS == 2)
        (folder / "3.dcm").unlink()
        self.assertIn("only 2 are here", self.refusal("inspect", folder / "2.dcm"))

    def test_a_study_gives_its_longest_scan_and_lists_the_rest(self):
        study, scout = self.folder(), next(slices(series=1))
        scout.ImageType = ["ORIGINAL", "PRIMARY", "LOCALIZER"]
        save(study / "scout", [scout])
        save(study / "bolus", edited(as_ct, series=3)[:4])
        save(study / "venous", edited(as_ct))
        volumes, notes = self.volumes_ml(study)
        assert_allclose(volumes["soft tissue"], VOXEL_ML * (LABELS > 0).sum(), rtol=1e-4)
        self.assertRegex(notes, "bolus.*scout")

    def test_a_folder_names_its_mask(self):
        folder = self.folder()
        for name, label in [("liver", 1), ("livertumor01", 2)]:
            series = list(slices(intercept=0))
            for data, plane in zip(series, LABELS.T, strict=True):
                data.PixelData = (255 * (plane == label)).astype("<u2").tobytes()
            save(folder / name, series)
        assert_allclose(self.volumes_ml(folder)[0]["livertumor01"], VOXEL_ML * (LABELS == 2).sum(), rtol=1e-4)


class Segmentations(DicomCase):
    def test_segments_may_overlap_and_skip_frames(self):
        gapped = LABELS > 0
        gapped[:, :, 4] = False
        masks = {"Liver": gapped, "Lésion": (LABELS == 2) & gapped}
        for kind, stored in [
            ("BINARY", masks),
            ("FRACTIONAL", {name: np.where(mask, 120, 80 * mask.any((0, 1))) for name, mask in masks.items()}),
        ]:
            path = next(save(self.folder(), [segmentation(kind, stored)]).iterdir())
            segments = self.result("inspect", path)["segments"]
            self.assertEqual([(segment["name"], segment["layer"]) for segment in segments], [("Liver", 0), ("Lésion", 1)])
            for segment in segments:
                self.assert_region(segment, masks[segment["name"]])
            path.write_bytes(path.read_bytes()[:-9])
            self.assertIn("ends early", self.refusal("inspect", path))

    def test_a_map_of_labels(self):
        data = segmentation("LABELMAP", {"liver": LABELS % 300})
        data.SegmentSequence += items(SegmentNumber=2, SegmentLabel="vein")
        segments = self.result("inspect", next(save(self.folder(), [data]).iterdir()))["segments"]
        self.assert_region(segments[1], LABELS == 2)

    def test_one_among_its_scans_slices_makes_a_model(self):
        folder = save(self.folder() / "ct", [*edited(as_ct), segmentation("BINARY", {"liver": LABELS == 1})])
        volumes, _ = self.volumes_ml(folder)
        assert_allclose(
            [volumes["liver"], volumes["other tissue"]], VOXEL_ML * np.array([(LABELS == 1).sum(), (LABELS > 1).sum()]), rtol=0.01
        )

    def test_frames_too_far_apart_are_refused(self):
        data = segmentation("BINARY", {"liver": LABELS == 1})
        data.PerFrameFunctionalGroupsSequence[0].PlanePositionSequence[0].ImagePositionPatient = decimals(ORIGIN_MM + 5000 * STEPS_MM[:, 2])
        self.assertIn("limit of 4096 planes", self.refusal("inspect", next(save(self.folder(), [data]).iterdir())))


class Nifti(DicomCase):
    def test_an_sform_that_is_not_its_qform_is_used_with_a_warning(self):
        path = phantom.nifti("a.nii")(self.folder())
        for shift_mm, is_doubted in [(0, False), (9, True)]:
            image, copy = nibabel.load(path), path.with_name("b.nii")
            image.set_qform(nibabel.affines.from_matvec(image.affine[:3, :3], image.affine[:3, 3] + shift_mm), 1)
            image.to_filename(copy)
            self.assertEqual("qform" in call("inspect", copy).stderr, is_doubted)
            self.assert_region(self.result("inspect", copy)["regions"]["2"], LABELS == 2)

    def test_one_hot_volumes_are_labels_and_a_time_series_is_refused(self):
        folder, affine = self.folder(), np.diag([2.0, 2, 2, 1])
        nibabel.Nifti1Image(np.stack([LABELS == label for label in (0, 1, 2, 300)], -1).astype(np.uint8), affine).to_filename(
            folder / "a.nii"
        )
        volumes, _ = self.volumes_ml(folder / "a.nii")
        assert_allclose([volumes[f"label {at}"] for at in (1, 2, 3)], [0.008 * (LABELS == label).sum() for label in (1, 2, 300)])
        nibabel.Nifti1Image(np.stack([LABELS, LABELS], -1), affine).to_filename(folder / "b.nii")
        self.assertIn("not one 3D image", self.refusal("inspect", folder / "b.nii"))

    def test_itk_reads_the_export_of_a_tilted_scan(self):
        folder = self.folder()
        save(folder / "ct", edited(as_ct, step=STEPS_MM[:, 2] + 0.4 * STEPS_MM[:, 1]))
        (folder / "a.toml").write_text(
            'source = { path = "ct", element_size_m = 0.004 }\nanchor = [{ side = "+y" }]\n'
            'tissue = [{ name = "a", hounsfield = [-400, 50], young_pa = 1e6 }]'
        )
        (folder / "loads.json").write_text('[{"name": "sag", "gravity_m_s2": [0, 0, -0.01]}]')
        self.result("coarsen", folder / "a.toml", "-o", folder / "a.palpa", "--unknowns", 200, "--accuracy", "never")
        report = self.result(
            "resample", folder / "a.palpa", "--loads", folder / "loads.json", "-o", folder / "a.nii", "--field", folder / "f.nii"
        )
        image = sitk.ReadImage(folder / "a.nii")
        self.assertEqual([list(image.GetSize()), list(sitk.ReadImage(folder / "f.nii").GetSize())], [report["dims"]] * 2)
        shares = (sitk.GetArrayFromImage(image).T + 1000) / 1040
        centre = np.average(np.argwhere(shares > -1), 0, shares.ravel())
        x, y, z = np.argwhere(LABELS).mean(0)
        assert_allclose(image.TransformContinuousIndexToPhysicalPoint(centre), ORIGIN_MM + STEPS_MM @ [x, y + 0.4 * z, z], atol=0.05)
        assert_allclose(shares.sum(), (LABELS > 0).sum(), rtol=0.01)
