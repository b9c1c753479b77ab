import { Vector3 } from "three";
import { type Care_Leak, type Frame, Instrument, toVector3 } from "../protocol.ts";
import type { Organ } from "../scene/organ.ts";
import type { Creased } from "../stream/wounds.ts";
import { BILE, BLOOD, CLINGING_MM, FILM_STEP_S, Film } from "./film.ts";

/** Someone who joins late, or seeks in a replay, is shown so much of the present leaks' past. */
const CATCH_UP_STEPS = 60;
const MOST_STEPS = 10;
const WIPE_RADIUS_M = 0.009;
/** A leak that has moved so far looks anew for where it lands. */
const STRAY_M = 0.003;
/** A drop falls, so tissue below a leak counts as this much nearer than tissue beside it. */
const FALL_SHARE = 0.2;

/** Feeds a film from a frame's leaks, and hands it to the organ to draw. */
export class Stains {
  private film: Film | undefined;
  private shape: Creased | undefined;
  private landings: { place: Vector3; vertices: number[] }[] = [];
  private steppedMs = 0;

  constructor(
    private readonly organ: Organ,
    private readonly down: Vector3,
  ) {}

  clear(): void {
    if (this.film) this.organ.stain(() => 0);
    this.film = this.shape = undefined;
  }

  show({ care, tools }: Frame, nowMs: number): void {
    if (!care || (!this.film && care.leaks.length === 0)) return;
    const dueSteps = Math.floor((nowMs - this.steppedMs) / (1000 * FILM_STEP_S));
    const steps = this.film ? Math.min(dueSteps, MOST_STEPS) : CATCH_UP_STEPS;
    if (steps === 0 && this.shape === this.organ.shape) return;
    this.steppedMs = nowMs;
    const film = this.filmOnOrgan();
    const landings = care.leaks.map((leak, at) => this.landingOf(leak, at, film));
    // A leak that has just begun has no past.
    const lostMl = care.bloodLostMl + care.bileLostMl;
    const flowMlS = care.leaks.reduce((sum, leak) => sum + leak.flowMlS, 0);
    for (let step = 0; step < steps && step * FILM_STEP_S * flowMlS <= lostMl; step++) {
      care.leaks.forEach(({ bile, flowMlS }, at) => {
        film.pour(landings[at], bile ? BILE : BLOOD, flowMlS * FILM_STEP_S);
      });
      film.step(this.organ.skin, this.down);
    }
    for (const { instrument, active, pose } of tools)
      if (active && instrument === Instrument.SUCTION) this.wipe(film, toVector3(pose?.positionM));
    this.organ.stain((vertex, fluid) => film.depthsMm[2 * vertex + fluid] / CLINGING_MM);
  }

  private filmOnOrgan(): Film {
    const { shape, parts, restPositions } = this.organ;
    if (this.film && shape === this.shape) return this.film;
    // Without the lips' copies, so that blood runs out of a wound and onto the skin.
    const count = restPositions.length / 3 - shape.lips.length;
    const triangles = parts.bodies
      .flatMap(({ outer }) => outer)
      .map((vertex) => shape.lips[vertex - count] ?? vertex);
    [this.shape, this.landings] = [shape, []];
    this.film = new Film(triangles, restPositions, count, this.film);
    return this.film;
  }

  private landingOf({ positionM, radiusM }: Care_Leak, index: number, film: Film): number[] {
    const place = toVector3(positionM);
    if (this.landings[index]?.place.distanceTo(place) < STRAY_M)
      return this.landings[index].vertices;
    const offset = new Vector3();
    let [least, near] = [Number.POSITIVE_INFINITY, [] as [vertex: number, square: number][]];
    for (let vertex = 0; vertex < film.count; vertex++) {
      offset.fromArray(this.organ.skin.positions, 3 * vertex).sub(place);
      const fallM = Math.max(offset.dot(this.down), 0);
      const square = offset.lengthSq() - (1 - FALL_SHARE ** 2) * fallM ** 2;
      if (square > least + radiusM ** 2 || !film.covers(vertex)) continue;
      least = Math.min(least, square);
      near.push([vertex, square]);
    }
    near = near.filter(([, square]) => square <= least + radiusM ** 2);
    this.landings[index] = { place, vertices: near.map(([vertex]) => vertex) };
    return this.landings[index].vertices;
  }

  private wipe(film: Film, tip: Vector3): void {
    const point = new Vector3();
    for (let vertex = 0; vertex < film.count; vertex++) {
      point.fromArray(this.organ.skin.positions, 3 * vertex);
      if (point.distanceTo(tip) < WIPE_RADIUS_M) film.wipe(vertex);
    }
  }
}
