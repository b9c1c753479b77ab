import { Box3, Data3DTexture, LinearFilter, RedFormat, Vector3 } from "three";
import { type Care_Burn, toVector3 } from "../protocol.ts";
import type { TissueUniforms } from "../scene/tissue-material.ts";

/** Along the longest side. */
const MOST_VOXELS = 160;
const MARGIN_M = 0.01;

/** Burns, painted into a grid round the tissue at rest, so that any number costs one look-up. */
export class Burns {
  private readonly bounds: Box3;
  private readonly voxelM: number;
  private readonly sides: Vector3;
  private readonly painted = new Set<string>();
  private grid: { texture: Data3DTexture; levels: Uint8Array } | undefined;

  constructor(
    restPositions: Float32Array,
    private readonly uniforms: TissueUniforms,
  ) {
    this.bounds = new Box3().setFromArray(restPositions).expandByScalar(MARGIN_M);
    const size = this.bounds.getSize(new Vector3());
    this.voxelM = Math.max(size.x, size.y, size.z) / MOST_VOXELS;
    this.sides = size.divideScalar(this.voxelM).ceil();
    const mmPerM = 1000 / uniforms.bodyScale.value;
    uniforms.burnCornerMm.value.copy(this.bounds.min).multiplyScalar(mmPerM);
    uniforms.burnSizeMm.value.copy(this.sides).multiplyScalar(this.voxelM * mmPerM);
  }

  clear(): void {
    this.grid?.texture.dispose();
    this.grid = undefined;
    this.painted.clear();
    this.uniforms.hasBurns.value = false;
  }

  show(burns: Care_Burn[]): void {
    for (const { restPointM, radiusM } of burns) {
      const centre = toVector3(restPointM).sub(this.bounds.min).divideScalar(this.voxelM);
      const radius = Math.max(radiusM / this.voxelM, 1);
      const key = [...centre.toArray(), radius].map((voxels) => Math.round(4 * voxels)).join();
      if (!this.painted.has(key)) this.paint(centre.subScalar(0.5), radius);
      this.painted.add(key);
    }
  }

  /** In voxels. The level falls from 1 at the centre, through a half at the rim. */
  private paint(centre: Vector3, radius: number): void {
    const { sides } = this;
    this.grid ??= this.makeGrid();
    const { levels, texture } = this.grid;
    const corner = (sign: number): Vector3 =>
      centre
        .clone()
        .addScalar(2 * sign * radius)
        .round()
        .clamp(new Vector3(), sides.clone().subScalar(1));
    const [low, high, voxel] = [corner(-1), corner(1), new Vector3()];
    for (voxel.z = low.z; voxel.z <= high.z; voxel.z++)
      for (voxel.y = low.y; voxel.y <= high.y; voxel.y++)
        for (voxel.x = low.x; voxel.x <= high.x; voxel.x++) {
          const at = voxel.x + sides.x * (voxel.y + sides.y * voxel.z);
          levels[at] = Math.max(levels[at], 255 * (1 - voxel.distanceTo(centre) / (2 * radius)));
        }
    texture.needsUpdate = true;
  }

  private makeGrid(): { texture: Data3DTexture; levels: Uint8Array } {
    const { x, y, z } = this.sides;
    const levels = new Uint8Array(x * y * z);
    const texture = new Data3DTexture(levels, x, y, z);
    texture.format = RedFormat;
    texture.minFilter = texture.magFilter = LinearFilter;
    this.uniforms.burns.value = texture;
    this.uniforms.hasBurns.value = true;
    return { texture, levels };
  }
}
