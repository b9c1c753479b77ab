import {
  BufferAttribute,
  BufferGeometry,
  DynamicDrawUsage,
  type Material,
  Mesh,
  Vector3,
} from "three";
import type { Field_Strand, Frame } from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import { type Cord, distanceToSegments, type Segment } from "./cords.ts";
import { chainsOf } from "./links.ts";

const MOVE_STEP_M = 5e-5;
const SIDES = 12;
/** The rings that round an end off, by their angle from the tube's side. */
const CAP_RADS = [Math.PI / 2, Math.PI / 4];

/** A duct or a vessel, as tubes with rounded ends. */
export class StrandModel extends Mesh {
  private readonly restNodes: Vector3[];
  private readonly nodes: Vector3[];
  private chains: number[][] = [];
  private severed: string | undefined;

  constructor(
    readonly strand: Field_Strand,
    material: Material,
  ) {
    super(new BufferGeometry(), material);
    this.restNodes = strand.radiiM.map((_, node) =>
      new Vector3().fromArray(strand.restPositionsM, 3 * node),
    );
    this.nodes = this.restNodes.map((node) => node.clone());
    this.frustumCulled = false;
    this.castShadow = this.receiveShadow = true;
  }

  show({ from, to, share }: Blend<Frame>): void {
    if (to.severedLinks.join() !== this.severed) this.rebuild(to.severedLinks);
    this.nodes.forEach((node, index) => {
      for (let axis = 0; axis < 3; axis++) {
        const at = 3 * (this.strand.firstNode + index) + axis;
        const steps = (1 - share) * (from.strandMoves[at] ?? 0) + share * (to.strandMoves[at] ?? 0);
        node.setComponent(axis, this.restNodes[index].getComponent(axis) + steps * MOVE_STEP_M);
      }
    });
    this.sweep(this.nodes);
  }

  /** How far a point is from the strand's surface. */
  distanceTo(point: Vector3): number {
    return distanceToSegments(point, this.segments());
  }

  *segments(): Generator<Segment> {
    const { nodes, strand } = this;
    for (const chain of this.chains)
      for (let at = 1; at < chain.length; at++)
        yield {
          from: nodes[chain[at - 1]],
          to: nodes[chain[at]],
          radiusM: strand.radiiM[chain[at]],
        };
  }

  /** The last segment at each end, pointing outward. */
  *ends(): Generator<Cord> {
    for (const chain of this.chains)
      for (const [end, next] of [chain, chain.toReversed()])
        yield {
          point: this.nodes[end],
          along: this.nodes[end].clone().sub(this.nodes[next]).normalize(),
        };
  }

  /** Of a link, if it is one of this strand's. */
  radiusOf(link: number): number | undefined {
    const { radiiM, segments, firstLink } = this.strand;
    return radiiM[segments[2 * (link - firstLink)]];
  }

  private rebuild(severedLinks: Uint8Array): void {
    this.severed = severedLinks.join();
    this.chains = chainsOf(this.strand, severedLinks);
    const indices: number[] = [];
    let rings = 0;
    for (const chain of this.chains) {
      const end = rings + chain.length + 2 * CAP_RADS.length;
      for (; rings < end - 1; rings++) {
        for (let side = 0; side < SIDES; side++) {
          const [a, b] = [rings * SIDES + side, rings * SIDES + ((side + 1) % SIDES)];
          indices.push(a, b, b + SIDES, a, b + SIDES, a + SIDES);
        }
      }
      rings = end;
    }
    this.geometry.dispose();
    this.geometry = new BufferGeometry().setIndex(indices);
    for (const name of ["position", "normal"]) {
      const values = new BufferAttribute(new Float32Array(3 * SIDES * rings), 3);
      this.geometry.setAttribute(name, values.setUsage(DynamicDrawUsage));
    }
    this.sweep(this.restNodes);
    this.geometry.setAttribute("restPosition", this.geometry.attributes.position.clone());
  }

  /** Carries a ring along each chain without twisting it. */
  private sweep(nodes: Vector3[]): void {
    const { position, normal } = this.geometry.attributes;
    const [tangent, across, up, outward, point] = Array.from({ length: 5 }, () => new Vector3());
    let vertex = 0;
    const ring = (node: number, capRad: number): void => {
      for (let side = 0; side < SIDES; side++, vertex++) {
        const turnRad = (2 * Math.PI * side) / SIDES;
        outward
          .copy(across)
          .multiplyScalar(Math.cos(turnRad))
          .addScaledVector(up, Math.sin(turnRad));
        outward.multiplyScalar(Math.cos(capRad)).addScaledVector(tangent, Math.sin(capRad));
        point.copy(nodes[node]).addScaledVector(outward, this.strand.radiiM[node]);
        position.setXYZ(vertex, point.x, point.y, point.z);
        normal.setXYZ(vertex, outward.x, outward.y, outward.z);
      }
    };
    for (const chain of this.chains) {
      // Along no axis, so that a straight strand is not likely to be parallel to it.
      across.set(0.36, 0.48, 0.8);
      chain.forEach((node, at) => {
        tangent.subVectors(nodes[chain[at + 1] ?? node], nodes[chain[at - 1] ?? node]).normalize();
        across.addScaledVector(tangent, -across.dot(tangent)).normalize();
        up.crossVectors(tangent, across);
        if (at === 0) for (const capRad of CAP_RADS) ring(node, -capRad);
        ring(node, 0);
        if (at === chain.length - 1) for (const capRad of CAP_RADS.toReversed()) ring(node, capRad);
      });
    }
    position.needsUpdate = normal.needsUpdate = true;
  }
}
