import { CapsuleGeometry, CylinderGeometry, Group, MeshStandardMaterial } from "three";
import {
  type Field_Port,
  Field_Port_Role,
  type Frame,
  Instrument,
  toVector3,
} from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import {
  type Bearings,
  firstTip,
  type Placement,
  pivoted,
  placementOf,
  toolIn,
  viewThrough,
} from "./pivot.ts";
import { OUTSIDE_LAYER } from "./scope-view.ts";
import { alongShaft, part, rod } from "./solids.ts";

export const SCOPE_RADIUS_M = 0.005;
export const SCOPE_LENGTH_M = 0.33;

/** The trocars, each along the shaft that is in it, and the scope. */
export class PortsModel extends Group {
  /** What the scope sees, if there is a port for one. */
  view: Placement | undefined;
  private readonly steel = new MeshStandardMaterial({
    color: 0xc9d3dc,
    metalness: 0.8,
    roughness: 0.3,
  });
  private readonly plastic = new MeshStandardMaterial({ color: 0xdfe6ea, roughness: 0.35 });
  private readonly rubber = new MeshStandardMaterial({ color: 0x24303a, roughness: 0.6 });
  private readonly scope = new Group();
  private readonly trocars: Group[];

  constructor(
    private readonly ports: Field_Port[],
    private readonly bearings: Bearings,
  ) {
    super();
    this.trocars = ports.map((port) => this.addTrocar(port));
    if (ports.some(({ role }) => role === Field_Port_Role.SCOPE)) this.addScope();
  }

  show(frames: Blend<Frame>): void {
    const { bearings, scope } = this;
    this.ports.forEach((port, at) => {
      const tool = toolIn(port, frames.to);
      const placement = tool
        ? placementOf(tool, frames)
        : pivoted(firstTip(port), toVector3(port.positionM), 0, bearings);
      this.trocars[at].quaternion.copy(placement.rotation);
      if (port.role !== Field_Port_Role.SCOPE) return;
      scope.position.copy(placement.position);
      scope.quaternion.copy(placement.rotation);
      this.view = viewThrough(placement, tool?.instrument === Instrument.SCOPE_30, bearings);
    });
  }

  private addTrocar({ role, positionM }: Field_Port): Group {
    const isWide = role === Field_Port_Role.SCOPE || role === Field_Port_Role.ASSISTANT;
    const radiusM = isWide ? 0.0062 : 0.0036;
    const trocar = new Group().add(
      part(rod(0.9 * radiusM, radiusM, -0.018, 0.045), this.plastic),
      part(rod(radiusM, radiusM + 0.007, 0.045, 0.055), this.plastic),
      part(rod(radiusM + 0.007, radiusM + 0.007, 0.055, 0.066), this.rubber),
    );
    trocar.position.copy(toVector3(positionM));
    this.add(trocar);
    return trocar;
  }

  /** A tube, the post for its light cable, and the camera's head. */
  private addScope(): void {
    const post = new CylinderGeometry(0.004, 0.004, 0.035).translate(
      0,
      0.02,
      SCOPE_LENGTH_M + 0.01,
    );
    const head = new CapsuleGeometry(0.018, 0.05, 6, 20);
    this.scope.add(
      part(rod(SCOPE_RADIUS_M, SCOPE_RADIUS_M, 0, SCOPE_LENGTH_M), this.steel),
      part(rod(0.008, 0.011, SCOPE_LENGTH_M, SCOPE_LENGTH_M + 0.04), this.steel),
      part(post, this.steel),
      part(alongShaft(head, SCOPE_LENGTH_M + 0.05), this.rubber),
    );
    for (const piece of this.scope.children) piece.layers.set(OUTSIDE_LAYER);
    this.add(this.scope);
  }
}
