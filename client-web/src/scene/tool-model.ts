import {
  CapsuleGeometry,
  Group,
  type Mesh,
  MeshStandardMaterial,
  Shape as Outline,
  type Quaternion,
  SphereGeometry,
  type Vector3,
} from "three";
import { Blade, type Instrument, Jaws, type Shape, Shape_Kind } from "../protocol.ts";
import { Label } from "./label.ts";
import { alongShaft, part, plate, rod } from "./solids.ts";

export interface ToolView {
  shape: Shape;
  /** Of one that is drawn as it is in a port. */
  instrument: Instrument;
  opening?: number;
  active: boolean;
  jaws: Jaws;
  blade: Blade;
  cutting: boolean;
  position: Vector3;
  rotation: Quaternion;
}

/** Lengths here are in tool radii. */
const HINGE = 2.8;
const HANDLE_START = 11;
const HANDLE_END = 18;
const OPEN_JAW_RAD = 0.3;
const SHUT_JAW_RAD = 0.06;
/** As the server has them. */
const SCISSOR_BLADE = 7;
const OPEN_SCISSORS_RAD = Math.PI / 6;
/** A scalpel's and a hook's solid is only their edge, which is so many times thinner than the handle. */
const EDGE_HANDLE = 5;

/** Two tools with the same key can share a model. */
export function toolModelKey({ shape, jaws, blade }: ToolView): string {
  return [shape.kind, shape.radiusM, shape.lengthM, blade, jaws === Jaws.UNSPECIFIED].join();
}

/** A steel instrument, with a handle in its owner's colour. */
export class ToolModel extends Group {
  readonly label: Label;
  private readonly jaws: Group[] = [];
  private readonly blades: Mesh[] = [];
  private readonly steel = new MeshStandardMaterial({
    color: 0xc9d3dc,
    metalness: 0.9,
    roughness: 0.3,
    emissive: 0x1b1e22,
  });

  constructor({ shape, jaws, blade }: ToolView, colour: string) {
    super();
    this.scale.setScalar(shape.radiusM);
    const length = shape.kind === Shape_Kind.SPHERE ? 0 : shape.lengthM / shape.radiusM;
    const paint = new MeshStandardMaterial({ color: colour, roughness: 0.4 });
    const [grasps, isEdge] = [
      jaws !== Jaws.UNSPECIFIED,
      blade === Blade.SCALPEL || blade === Blade.HOOK,
    ];
    if (blade === Blade.SCALPEL) this.addScalpel(length);
    else if (blade === Blade.HOOK) this.addHook(length);
    else if (blade === Blade.SCISSORS) this.addScissors(length);
    else if (grasps) this.addGrasper(length);
    else this.addProbe(shape.kind, length);
    const start = Math.max(HANDLE_START, length);
    const [radius, size] = isEdge ? [EDGE_HANDLE, 2 * EDGE_HANDLE] : [grasps ? 0.7 : 0.48, 1];
    const handle = new CapsuleGeometry(radius, size * (HANDLE_END - HANDLE_START), 6, 20);
    this.add(part(alongShaft(handle, start), paint));
    this.label = new Label(colour);
    this.label.position.z = isEdge ? start : HANDLE_START;
    this.add(this.label);
  }

  show({ position, rotation, jaws, cutting }: ToolView): void {
    this.position.copy(position);
    this.quaternion.copy(rotation);
    for (const jaw of this.jaws) jaw.rotation.y = jaws === Jaws.OPEN ? OPEN_JAW_RAD : SHUT_JAW_RAD;
    this.blades.forEach((blade, side) => {
      blade.rotation.x = jaws === Jaws.SHUT ? 0 : (1 - 2 * side) * OPEN_SCISSORS_RAD;
    });
    this.steel.emissive.set(cutting ? 0xff7a1a : 0x1b1e22);
  }

  /** Its edge is on the axis, and its back behind that. */
  private addScalpel(length: number): void {
    const outline = new Outline()
      .lineTo(0, length)
      .lineTo(-12, length)
      .lineTo(-12, 0.45 * length);
    this.add(part(plate(outline, 0.8), this.steel));
  }

  private addHook(length: number): void {
    const tip = new CapsuleGeometry(1, 7, 4, 12).translate(0, 3.5, 0);
    this.add(part(rod(1, 1, 0, length), this.steel), part(tip, this.steel));
  }

  private addScissors(length: number): void {
    for (const side of [-1, 1]) {
      const outline = new Outline()
        .lineTo(0, -SCISSOR_BLADE)
        .quadraticCurveTo(-1.3 * side, -4, -side, 0);
      this.blades.push(part(plate(outline, 0.3).translate(0.15 * side, 0, 0), this.steel));
    }
    const shaft = rod(0.8, 0.8, 0, Math.max(HANDLE_START, length));
    this.add(...this.blades, part(new SphereGeometry(1), this.steel), part(shaft, this.steel));
  }

  private addProbe(kind: Shape_Kind, length: number): void {
    const solid =
      kind === Shape_Kind.CYLINDER
        ? rod(1, 1, 0, length)
        : alongShaft(new CapsuleGeometry(1, length, 12, 32), 0);
    this.add(part(solid, this.steel), part(rod(0.22, 0.32, 0.5, HANDLE_START), this.steel));
  }

  private addGrasper(length: number): void {
    for (const turn of [0, Math.PI]) {
      // A spoon from the hinge to past the tip, where the held tissue is.
      const blade = new CapsuleGeometry(0.7, HINGE + 1, 6, 16).scale(0.55, 1, 1);
      const jaw = new Group().add(part(alongShaft(blade, -HINGE - 1.3), this.steel));
      jaw.children[0].position.x = -0.18;
      jaw.rotation.set(0, 0, turn, "ZYX");
      jaw.position.z = HINGE;
      this.jaws.push(jaw);
    }
    const hinge = new SphereGeometry(0.66).translate(0, 0, HINGE);
    const shaft = rod(0.5, 0.5, HINGE, Math.max(HANDLE_START, length));
    this.add(...this.jaws, part(hinge, this.steel), part(shaft, this.steel));
  }
}
