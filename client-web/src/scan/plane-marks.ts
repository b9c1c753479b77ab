import {
  Box3,
  BufferGeometry,
  DoubleSide,
  Group,
  LineBasicMaterial,
  LineLoop,
  Mesh,
  MeshBasicMaterial,
  Vector3,
} from "three";
import type { Body } from "../scene/body.ts";
import type { Triple } from "./lattice.ts";
import { PLANES } from "./planes.ts";

/** Round the body, as a share of its radius. */
const MARGIN = 0.08;

/** The slices' planes in the 3D view, each in the colour of its caption. */
export class PlaneMarks extends Group {
  constructor({ restPositions, radiusM }: Body) {
    super();
    const { min, max } = new Box3().setFromArray(restPositions).expandByScalar(MARGIN * radiusM);
    for (const { across, along, colour } of PLANES) {
      const corners = [
        [min, min],
        [max, min],
        [max, max],
        [min, max],
      ].map(([first, second]) =>
        new Vector3()
          .setComponent(across, first.getComponent(across))
          .setComponent(along, second.getComponent(along)),
      );
      const look = { color: colour, transparent: true, depthWrite: false, toneMapped: false };
      const pane = new Mesh(
        new BufferGeometry().setFromPoints(corners).setIndex([0, 1, 2, 0, 2, 3]),
        new MeshBasicMaterial({ ...look, opacity: 0.06, side: DoubleSide, forceSinglePass: true }),
      );
      const outline = new BufferGeometry().setFromPoints(corners);
      this.add(pane.add(new LineLoop(outline, new LineBasicMaterial({ ...look, opacity: 0.7 }))));
    }
  }

  centreOn(centreM: Triple): void {
    PLANES.forEach(({ normal }, slice) => {
      this.children[slice].position.setComponent(normal, centreM[normal]);
    });
  }
}
