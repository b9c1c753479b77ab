import {
  type BufferGeometry,
  CapsuleGeometry,
  CatmullRomCurve3,
  CylinderGeometry,
  Group,
  MathUtils,
  MeshStandardMaterial,
  Shape as Outline,
  SphereGeometry,
  TorusGeometry,
  TubeGeometry,
  Vector3,
} from "three";
import { Instrument, Jaws } from "../protocol.ts";
import { Label } from "./label.ts";
import { alongShaft, part, plate, rod } from "./solids.ts";
import type { ToolView } from "./tool-model.ts";
import {
  clipJaw,
  loopRing,
  NEEDLE_REACH,
  needle,
  suctionHoles,
  THREAD_COLOUR,
} from "./working-ends.ts";

/** Lengths here are in millimetres. */
const MM_PER_M = 1000;
const SHAFT_RADIUS = 2.2;
const GRASPER_JAW = 18;
const DISSECTOR_JAW = 26;
const SCISSOR_BLADE = 15.4;
const HOOK_REACH = 7;
const CLEVIS = 9;
const TOOTH = 1.2;
const LABEL_HEIGHT = 45;
/** Of each jaw, so that they stand 60 degrees apart. */
const OPEN_RAD = Math.PI / 6;

/** A long instrument, as for laparoscopy, with a ring and a knob in its owner's colour. */
export class PortedModel extends Group {
  readonly label: Label;
  /** Each turns about x, toward its own +y. */
  private readonly jaws: Group[] = [];
  private readonly lever = new Group();
  private readonly ring = new Group();
  private glow = 0xff7a1a;
  private readonly steel = new MeshStandardMaterial({
    color: 0xa4acb4,
    metalness: 0.8,
    roughness: 0.42,
  });
  private readonly insulation = new MeshStandardMaterial({ color: 0x17191d, roughness: 0.28 });
  private readonly paint: MeshStandardMaterial;

  constructor({ instrument, shape }: ToolView, colour: string) {
    super();
    this.scale.setScalar(1 / MM_PER_M);
    this.paint = new MeshStandardMaterial({ color: colour, roughness: 0.4 });
    const length = MM_PER_M * shape.lengthM;
    if (instrument === Instrument.RETRACTOR) this.addRetractor(length);
    else if (instrument === Instrument.HOOK) this.addHook(length);
    else if (instrument === Instrument.SCISSORS) this.addScissors(length);
    else if (instrument === Instrument.DISSECTOR) this.addDissector(length);
    else if (instrument === Instrument.CLIP_APPLIER) this.addClipApplier(length);
    else if (instrument === Instrument.LOOP) this.addLoop(length);
    else if (instrument === Instrument.SUCTION) this.addSuction(length);
    else if (instrument === Instrument.COAGULATOR) this.addCoagulator(length);
    else if (instrument === Instrument.NEEDLE_DRIVER) this.addNeedleDriver(length);
    else this.addGrasper(length);
    this.addHandle(length);
    this.label = new Label(colour);
    this.label.position.z = LABEL_HEIGHT;
    this.add(this.label);
  }

  show({ position, rotation, jaws, cutting, active, ...view }: ToolView): void {
    const opening = view.opening ?? Number(jaws === Jaws.OPEN);
    this.position.copy(position);
    this.quaternion.copy(rotation);
    for (const jaw of this.jaws) jaw.rotation.x = opening * OPEN_RAD;
    this.lever.rotation.x = -0.35 - 0.3 * opening;
    this.ring.scale.set(1, opening + 0.01, opening + 0.01);
    this.steel.emissive.set(cutting || active ? this.glow : 0x000000);
  }

  /** Two toothed rails round a window, joined at a blunt nose. */
  private addGrasper(length: number): void {
    this.addJaws(GRASPER_JAW, length, (jaw) => {
      for (const x of [-1.45, 1.45])
        jaw.add(part(plate(toothedJaw(GRASPER_JAW, 1.9, 1.3), 1.1).translate(x, 0, 0), this.steel));
      const nose = new SphereGeometry(2, 12, 8).scale(1, 0.4, 1).translate(0, 0.7, 2 - GRASPER_JAW);
      const heel = plate(toothedJaw(6, 1.9, 1.8), 2);
      jaw.add(part(nose, this.steel), part(heel, this.steel));
    });
  }

  /** Slender jaws that taper, and curve to one side. */
  private addDissector(length: number): void {
    this.addJaws(DISSECTOR_JAW, length, (jaw, side) => {
      const geometry = plate(toothedJaw(DISSECTOR_JAW, 2, 0.7), 3.4);
      const { position } = geometry.attributes;
      for (let at = 0; at < position.count; at++) {
        const share = Math.abs(position.getZ(at)) / DISSECTOR_JAW;
        // It bows out and comes back, since the server holds tissue at the axis.
        const bow = 2.2 * Math.sin(Math.PI * share ** 1.7);
        position.setX(at, position.getX(at) * (1 - 0.65 * share) + side * bow);
      }
      geometry.computeVertexNormals();
      jaw.add(part(geometry, this.steel));
    });
  }

  private addScissors(length: number): void {
    this.addJaws(0, length, (jaw) => {
      const blade = new Outline()
        .lineTo(0, -SCISSOR_BLADE)
        .quadraticCurveTo(2.6, -0.7 * SCISSOR_BLADE, 2, 0);
      jaw.add(part(plate(blade, 0.7).translate(0.35, 0, 0), this.steel));
    });
  }

  private addHook(length: number): void {
    const path = [
      [0, 2],
      [0, -3],
      [0, 1 - HOOK_REACH],
      [1, -HOOK_REACH],
      [3.5, -HOOK_REACH],
    ].map(([y, z]) => new Vector3(0, y, z));
    const wire = new TubeGeometry(new CatmullRomCurve3(path), 16, 0.5, 8);
    this.addElectrode(wire, length);
  }

  private addCoagulator(length: number): void {
    this.addElectrode(new SphereGeometry(SHAFT_RADIUS, 20, 14), length);
  }

  private addElectrode(tip: BufferGeometry, length: number): void {
    const ceramic = new MeshStandardMaterial({ color: 0xe8e2d2, roughness: 0.35 });
    this.add(part(tip, this.steel), part(rod(1, SHAFT_RADIUS, 0, 6), ceramic));
    this.addShaft(6, length);
  }

  private addClipApplier(length: number): void {
    this.addJaws(0, length, (jaw) => jaw.add(part(clipJaw(), this.steel)));
  }

  /** A slip knot at the end of its pusher. */
  private addLoop(length: number): void {
    const thread = new MeshStandardMaterial({ color: THREAD_COLOUR, roughness: 0.5 });
    const pusher = new MeshStandardMaterial({ color: 0xf2f0e6, roughness: 0.4 });
    this.add(this.ring.add(part(loopRing(), thread)), part(rod(0.9, 0.9, -1, 1.5), thread));
    this.add(part(rod(1, SHAFT_RADIUS, 1.5, 14), pusher));
    this.addShaft(14, length);
  }

  private addSuction(length: number): void {
    this.glow = 0x123a48;
    this.add(part(rod(SHAFT_RADIUS, SHAFT_RADIUS, -1.5, 40), this.steel));
    this.add(part(suctionHoles(SHAFT_RADIUS), this.insulation));
    this.addShaft(40, length);
  }

  private addNeedleDriver(length: number): void {
    this.add(
      part(needle(), this.steel),
      part(rod(1.2, SHAFT_RADIUS, -NEEDLE_REACH - 1, 8), this.steel),
    );
    this.addShaft(8, length);
  }

  private addRetractor(length: number): void {
    const pad = new MeshStandardMaterial({ color: 0xdcd8cc, roughness: 0.85 });
    this.add(part(alongShaft(new CapsuleGeometry(5, 55, 8, 20), 0), pad));
    this.add(part(rod(4.6, 4.6, 55, length), this.steel), part(rod(4.8, 4.8, 62, 65), this.paint));
  }

  private addJaws(hinge: number, length: number, fill: (jaw: Group, side: number) => void): void {
    for (const side of [1, -1]) {
      const jaw = new Group();
      fill(jaw, side);
      jaw.rotation.set(0, 0, side > 0 ? 0 : Math.PI, "ZYX");
      jaw.position.z = hinge;
      this.jaws.push(jaw);
    }
    const pin = new CylinderGeometry(0.7, 0.7, 2.05 * SHAFT_RADIUS, 10).rotateZ(Math.PI / 2);
    const clevis = new CapsuleGeometry(SHAFT_RADIUS - 0.1, CLEVIS, 4, 20);
    this.add(...this.jaws, part(alongShaft(clevis, hinge), this.steel));
    this.add(part(pin.translate(0, 0, hinge + 0.5), this.insulation));
    this.addShaft(hinge + CLEVIS, length);
  }

  private addShaft(start: number, length: number): void {
    const ringRadius = SHAFT_RADIUS + 0.05;
    this.add(part(rod(SHAFT_RADIUS, SHAFT_RADIUS, start, length), this.insulation));
    this.add(part(rod(ringRadius, ringRadius, start + 4, start + 5.5), this.paint));
  }

  /** A knob that rolls the shaft, and for jaws, two finger rings below it. */
  private addHandle(length: number): void {
    this.add(part(rod(6, 9, length, length + 18), this.paint));
    this.add(part(alongShaft(new CapsuleGeometry(7, 50, 4, 16), length + 24), this.insulation));
    if (this.jaws.length === 0) return;
    [new Group(), this.lever].forEach((arm, at) => {
      const ring = new TorusGeometry(11, 3, 8, 20).rotateY(Math.PI / 2).translate(0, -62, 0);
      const stem = new CylinderGeometry(4.5, 3, 50, 10).translate(0, -25, 0);
      arm.add(part(ring, this.insulation), part(stem, this.insulation));
      arm.position.z = length + 48 + 16 * at;
      this.add(arm);
    });
  }
}

/** A jaw from the side, with its hinge at the origin and its teeth on the axis. */
function toothedJaw(length: number, heelHeight: number, noseHeight: number): Outline {
  const outline = new Outline();
  const corners = 2 * Math.round(length / TOOTH);
  for (let at = 1; at <= corners; at++) outline.lineTo(0.35 * (at % 2), (-length * at) / corners);
  for (let at = corners - 1; at >= 0; at--) {
    const share = at / corners;
    outline.lineTo(MathUtils.lerp(heelHeight, noseHeight, share), -length * share);
  }
  return outline;
}
