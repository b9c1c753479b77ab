import {
  BufferAttribute,
  BufferGeometry,
  DoubleSide,
  type Ray,
  type Side,
  Triangle,
  Vector3,
} from "three";
import { MeshBVH } from "three-mesh-bvh";
import type { Skin } from "../stream/skin.ts";

/** A point of the tissue's surface. */
export interface Spot {
  point: Vector3;
  normal: Vector3;
  restPoint: Vector3;
}

/** Finds the tissue along a ray, as it was at the last `refresh`. */
export class Picker {
  private readonly positions: BufferAttribute;
  private readonly normals: BufferAttribute;
  private readonly restPositions: BufferAttribute;
  private built: MeshBVH | undefined;

  constructor(
    restPositions: Float32Array,
    private readonly indices: number[],
    private readonly side: Side = DoubleSide,
  ) {
    this.restPositions = new BufferAttribute(restPositions, 3);
    this.positions = this.restPositions.clone();
    this.normals = new BufferAttribute(new Float32Array(restPositions.length), 3);
  }

  /** Not before it is needed, since each cut brings a new picker. */
  private get tree(): MeshBVH {
    this.built ??= new MeshBVH(
      new BufferGeometry().setAttribute("position", this.positions).setIndex(this.indices),
    );
    return this.built;
  }

  refresh(skin: Skin): void {
    this.positions.copyArray(skin.positions);
    this.normals.copyArray(skin.normals);
    this.built?.refit();
  }

  pick(ray: Ray): Spot | undefined {
    const hit = this.tree.raycastFirst(ray, this.side);
    if (!hit?.face || !hit.barycoord) return undefined;
    const { face, barycoord } = hit;
    const mean = (values: BufferAttribute): Vector3 =>
      Triangle.getInterpolatedAttribute(values, face.a, face.b, face.c, barycoord, new Vector3());
    return {
      point: hit.point,
      normal: mean(this.normals).normalize(),
      restPoint: mean(this.restPositions),
    };
  }
}
