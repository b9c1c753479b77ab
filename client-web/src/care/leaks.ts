import { Group, MeshStandardMaterial, SphereGeometry, type Vector3 } from "three";
import { type Care_Leak, toVector3 } from "../protocol.ts";
import { Copies } from "../scene/copies.ts";
import { BILE_COLOUR, BLOOD_COLOUR } from "../scene/tissue-material.ts";

const GRAVITY_M_S2 = 9.81;
/** Slower than this, a jet would rise by under a millimetre, and the leak only wells. */
const SPURTING_M_S = 0.14;
const FASTEST_M_S = 0.9;
/** A jet or a drop is drawn until it has fallen so far, by when it has mostly met tissue. */
const FALL_M = 0.03;
const JET_DROPS = 20;
const DROP_ML = 0.05;
const DROP_RADIUS_M = 0.0012;
const HEARTBEAT_HZ = 1.2;
const MOST_DROPS = 1024;

/** Where a leak points, and whether the heart drives it. */
export interface Outlet {
  direction: Vector3;
  pulses: boolean;
}

/** The speed at which a flow leaves its opening. */
export function speedOf({ flowMlS, radiusM }: Care_Leak): number {
  return Math.min((1e-6 * flowMlS) / (Math.PI * radiusM ** 2 + 1e-12), FASTEST_M_S);
}

/** Open vessels and ducts. Each wells and drips, or spurts if its flow is fast enough. */
export class Leaks extends Group {
  private readonly fluids = [BLOOD_COLOUR, BILE_COLOUR].map(
    (color) =>
      new Copies(
        new SphereGeometry(1, 10, 7),
        new MeshStandardMaterial({ color, roughness: 0.14 }),
        MOST_DROPS,
      ),
  );

  constructor(private readonly down: Vector3) {
    super();
    this.add(...this.fluids);
  }

  show(leaks: Care_Leak[], outletOf: (leak: Care_Leak) => Outlet, nowS: number): void {
    for (const drops of this.fluids) drops.empty();
    leaks.forEach((leak, index) => {
      // An ooze shows as its stain alone.
      if (leak.ooze) return;
      const [drops, mouth] = [this.fluids[Number(leak.bile)], toVector3(leak.positionM)];
      const { direction, pulses } = outletOf(leak);
      const beat = pulses ? Math.sin(2 * Math.PI * HEARTBEAT_HZ * nowS) : 0;
      const swell = 1.15 + 0.12 * (pulses ? beat : Math.sin(5 * nowS + index));
      drops.lay(mouth, direction, swell * leak.radiusM, 0.8 * swell * leak.radiusM);
      const speedMS = speedOf(leak);
      if (speedMS > SPURTING_M_S) {
        const velocity = direction.clone().multiplyScalar(speedMS * (1 + 0.4 * beat));
        this.spurt(drops, mouth, velocity, leak.radiusM, nowS);
      } else {
        const share = (nowS * Math.min(leak.flowMlS / DROP_ML, 3) + 0.37 * index) % 1;
        const radiusM = Math.min(DROP_RADIUS_M, leak.radiusM) * Math.min(0.4 + share, 1);
        mouth.addScaledVector(this.down, leak.radiusM + FALL_M * share ** 6);
        drops.lay(mouth, this.down, radiusM, (1 + share) * radiusM);
      }
    });
  }

  /** A parabola of drops, which are one stream at first and then part. */
  private spurt(drops: Copies, mouth: Vector3, velocity: Vector3, radiusM: number, nowS: number) {
    const risingMS = -velocity.dot(this.down);
    const flightS =
      (risingMS + Math.sqrt(risingMS ** 2 + 2 * GRAVITY_M_S2 * FALL_M)) / GRAVITY_M_S2;
    for (let drop = 0; drop < JET_DROPS; drop++) {
      const share = (drop / JET_DROPS + 1.7 * nowS) % 1;
      const heading = velocity.clone().addScaledVector(this.down, GRAVITY_M_S2 * share * flightS);
      const place = mouth
        .clone()
        .addScaledVector(velocity.clone().add(heading), (share * flightS) / 2);
      const gapM = (heading.length() * flightS) / JET_DROPS;
      const widthM = radiusM * (0.7 - 0.3 * share * (1 + Math.sin(drop * 2.4)));
      drops.lay(place, heading, widthM, Math.max(widthM, gapM * (1.6 - 1.3 * share)));
    }
  }
}
