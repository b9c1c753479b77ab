import {
  type BufferGeometry,
  InstancedMesh,
  type Material,
  Matrix4,
  Quaternion,
  Vector3,
} from "three";

const Z = new Vector3(0, 0, 1);

/** Many of one small solid, which are placed anew for each picture and drawn in one call. */
export class Copies extends InstancedMesh {
  private readonly placing = new Matrix4();

  constructor(
    geometry: BufferGeometry,
    material: Material,
    private readonly most: number,
  ) {
    super(geometry, material, most);
    this.frustumCulled = false;
    this.empty();
  }

  empty(): void {
    [this.count, this.visible] = [0, false];
  }

  place(position: Vector3, rotation: Quaternion, scale: Vector3): void {
    if (this.count === this.most) return;
    this.setMatrixAt(this.count++, this.placing.compose(position, rotation, scale));
    this.instanceMatrix.needsUpdate = this.visible = true;
  }

  /** Lays its z along a direction. */
  lay(position: Vector3, direction: Vector3, width: number, length: number): void {
    const rotation = new Quaternion().setFromUnitVectors(Z, direction.clone().normalize());
    this.place(position, rotation, new Vector3(width, width, length));
  }
}
