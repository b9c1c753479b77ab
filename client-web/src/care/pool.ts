import {
  CircleGeometry,
  MathUtils,
  Mesh,
  MeshStandardMaterial,
  Plane,
  type Ray,
  Vector2,
  Vector3,
} from "three";
import type { Spot } from "../hands/picker.ts";
import { type Care, toVector3 } from "../protocol.ts";
import type { Organ } from "../scene/organ.ts";
import { BILE_COLOUR, BLOOD_COLOUR } from "../scene/tissue-material.ts";

const SECTORS = 64;
const LEAST_ML = 0.05;
/** With nothing round it, a puddle spreads until it is this deep. */
const PUDDLE_DEPTH_M = 0.004;
const REDRAWN_RISE_M = 0.0002;

/** The surface of what has leaked and not been drained. It hides all that is under it. */
export class Pool extends Mesh<CircleGeometry, MeshStandardMaterial> {
  private outlinedAtM = Number.NaN;
  /** How far from its middle a puddle in the open has spread, so that suction can stay put as it shrinks. */
  private reachM = 0;
  private source: Vector3 | undefined;

  constructor(private readonly organ: Organ) {
    super(new CircleGeometry(1, SECTORS), new MeshStandardMaterial({ roughness: 0.16 }));
    this.frustumCulled = this.visible = false;
    this.receiveShadow = true;
  }

  show(care: Care | undefined, centre: Vector3): void {
    this.visible = care?.pool !== undefined && care.pooledMl > LEAST_ML;
    if (!this.visible) [this.source, this.reachM] = [undefined, 0];
    if (!care?.pool || !this.visible) return;
    const plane = new Plane(toVector3(care.pool.normal), -care.pool.heightM);
    const bileShare = care.bileLostMl / (care.bileLostMl + care.bloodLostMl) || 0;
    this.material.color.lerpColors(BLOOD_COLOUR, BILE_COLOUR, bileShare ** 3).multiplyScalar(0.6);
    this.quaternion.setFromUnitVectors(new Vector3(0, 0, 1), plane.normal);
    const wall = this.organ.parts.bodies.find(({ encloses }) => encloses);
    if (wall) {
      plane.projectPoint(centre, this.position);
      if (!(Math.abs(care.pool.heightM - this.outlinedAtM) < REDRAWN_RISE_M)) this.fill(wall.outer);
      return;
    }
    this.source ??= care.leaks[0] ? toVector3(care.leaks[0].positionM) : centre;
    plane.projectPoint(this.source, this.position);
    const radiusM = Math.sqrt((1e-6 * care.pooledMl) / (Math.PI * PUDDLE_DEPTH_M));
    this.reachM = Math.max(this.reachM, 1.2 * radiusM);
    this.outline((rad) => {
      const lobes = 0.1 * Math.sin(3 * rad) + 0.06 * Math.sin(5 * rad + 1);
      return new Vector2(radiusM * (1 + lobes), 0).rotateAround(new Vector2(), rad);
    });
  }

  /** Where a ray from above meets the pool's level. */
  pick(ray: Ray): Spot | undefined {
    const normal = new Vector3(0, 0, 1).applyQuaternion(this.quaternion);
    const level = new Plane().setFromNormalAndCoplanarPoint(normal, this.position);
    const point = ray.direction.dot(normal) < 0 ? ray.intersectPlane(level, new Vector3()) : null;
    if (!this.visible || !point || point.distanceTo(this.position) > this.reachM) return undefined;
    return { point, normal, restPoint: point.clone() };
  }

  /** Out to the hull of where the plane crosses a wall's triangles. */
  private fill(triangles: number[]): void {
    this.updateMatrix();
    const poolFromWorld = this.matrix.clone().invert();
    const corner = (at: number): Vector3 =>
      new Vector3()
        .fromArray(this.organ.restPositions, 3 * triangles[at])
        .applyMatrix4(poolFromWorld);
    const shore: Vector2[] = [];
    for (let edge = 0; edge < triangles.length; edge++) {
      const [from, to] = [corner(edge), corner(edge % 3 === 2 ? edge - 2 : edge + 1)];
      if (from.z > 0 || to.z <= 0) continue;
      const { x, y } = from.lerp(to, MathUtils.inverseLerp(from.z, to.z, 0));
      shore.push(new Vector2(x, y));
    }
    this.outline((rad) => {
      const outward = new Vector2(Math.cos(rad), Math.sin(rad));
      return shore.reduce(
        (far, one) => (one.dot(outward) > far.dot(outward) ? one : far),
        shore[0] ?? new Vector2(),
      );
    });
    this.outlinedAtM = this.position.dot(new Vector3(0, 0, 1).applyQuaternion(this.quaternion));
  }

  private outline(rimAt: (rad: number) => Vector2): void {
    const { position } = this.geometry.attributes;
    const middle = new Vector2();
    for (let sector = 0; sector <= SECTORS; sector++) {
      const rim = rimAt((2 * Math.PI * sector) / SECTORS);
      position.setXY(sector + 1, rim.x, rim.y);
      middle.lerp(rim, 1 / (sector + 1));
    }
    position.setXY(0, middle.x, middle.y);
    position.needsUpdate = true;
  }
}
