import {
  CylinderGeometry,
  Group,
  Mesh,
  MeshBasicMaterial,
  MeshStandardMaterial,
  RingGeometry,
  SphereGeometry,
  TorusGeometry,
  Vector3,
} from "three";
import { CSS2DObject } from "three/addons/renderers/CSS2DRenderer.js";
import type { People } from "../people.ts";
import { type AttemptState_Target, type Frame, toVector3 } from "../protocol.ts";
import type { Skin } from "../stream/skin.ts";
import type { Body } from "./body.ts";
import { Label } from "./label.ts";
import { nearestVertex } from "./tissue-parts.ts";

const COLOURS = { reached: 0x5fd47a, current: 0xffe14a, later: 0x9fb0c0 };
const POINTER_RADIUS_M = 0.003;
const PORT_RADIUS_M = 0.006;
const SHAFT_RADIUS_M = 0.0018;
const RULER_RADIUS_M = 0.02;

/** What an exercise and an instructor put in the scene: targets, an entry port, and a pointer. */
export class Markers extends Group {
  private readonly targets: Mesh<SphereGeometry, MeshBasicMaterial>[] = [];
  private readonly ball = new SphereGeometry(1, 24, 16);
  private readonly steel = new MeshStandardMaterial({
    color: 0xc9d3dc,
    metalness: 0.8,
    roughness: 0.35,
  });
  private readonly port = new Mesh(new TorusGeometry(1, 0.35, 12, 32), this.steel);
  private readonly shaft = new Mesh(
    new CylinderGeometry(1, 1, 1).rotateX(Math.PI / 2).translate(0, 0, 0.5),
    this.steel,
  );
  private readonly pointer = new Mesh(this.ball, new MeshBasicMaterial({ color: 0xffffff }));
  private readonly ring = new CSS2DObject(document.createElement("div"));
  private readonly ruler = makeRuler();
  private readonly label = new Label("#ffffff");
  private pointed: { restPoint: Vector3; vertex: number; of: Skin } | undefined;
  private picture = "";

  constructor(
    private readonly body: Body,
    private readonly tissue: { skin: Skin; restPositions: Float32Array },
    private readonly people: People,
    private readonly ownTip: () => Vector3 | undefined,
  ) {
    super();
    this.port.scale.setScalar(PORT_RADIUS_M * body.scale);
    this.pointer.scale.setScalar(POINTER_RADIUS_M * body.scale);
    this.ring.element.className = "target-ring";
    this.add(this.ring, this.ruler, this.port, this.shaft, this.pointer.add(this.label));
  }

  /** Says whether the picture has changed. */
  show(
    { attempt, tools }: Frame,
    pointed: { clientId: number; restPoint: Vector3 } | undefined,
    marked: { restPoint: Vector3; normal: Vector3 } | undefined,
  ): boolean {
    this.ruler.visible = marked !== undefined;
    if (marked) {
      this.ruler.position.copy(this.follow(marked.restPoint));
      this.ruler.quaternion.setFromUnitVectors(new Vector3(0, 0, 1), marked.normal);
    }
    const shown = tools.find(({ clientId }) => clientId === attempt?.clientId)?.pose?.positionM;
    const tip = attempt?.clientId === this.people.ownId ? this.ownTip() : shown && toVector3(shown);
    const hasSteps = Boolean(attempt?.steps.length);
    this.showTargets(hasSteps ? [] : (attempt?.targets ?? []));
    this.showRing(hasSteps ? attempt?.targets.find(({ current }) => current) : undefined);
    this.showPivot(attempt?.entryM && toVector3(attempt.entryM), tip);
    this.pointer.visible = pointed !== undefined;
    this.label.text = pointed ? this.people.nameOf(pointed.clientId) : "";
    if (pointed) this.pointer.position.copy(this.follow(pointed.restPoint));
    const before = this.picture;
    this.picture = JSON.stringify([
      attempt?.targets,
      attempt?.entryM,
      pointed && this.pointer.position,
      marked && this.ruler.position,
    ]);
    return this.picture !== before;
  }

  private showTargets(targets: AttemptState_Target[]): void {
    while (this.targets.length < targets.length) {
      const mesh = new Mesh(
        this.ball,
        new MeshBasicMaterial({ transparent: true, toneMapped: false }),
      );
      this.targets.push(mesh);
      this.add(mesh);
    }
    this.targets.forEach((mesh, index) => {
      mesh.visible = index < targets.length;
      if (!mesh.visible) return;
      const { positionM, radiusM, reached, current } = targets[index];
      mesh.position.copy(toVector3(positionM));
      mesh.scale.setScalar(radiusM);
      mesh.material.color.set(COLOURS[reached ? "reached" : current ? "current" : "later"]);
      mesh.material.opacity = current ? 0.95 : 0.45;
    });
  }

  /** A step's target says where to work, and so must not hide it. */
  private showRing(target: AttemptState_Target | undefined): void {
    this.ring.visible = target !== undefined;
    this.ring.position.copy(toVector3(target?.positionM));
  }

  private showPivot(entry: Vector3 | undefined, tip: Vector3 | undefined): void {
    const { port, shaft } = this;
    port.visible = entry !== undefined;
    shaft.visible = port.visible && tip !== undefined;
    if (!entry) return;
    port.position.copy(entry);
    port.lookAt(tip ?? this.body.centre);
    if (!tip) return;
    const radiusM = SHAFT_RADIUS_M * this.body.scale;
    shaft.position.copy(tip);
    shaft.scale.set(radiusM, radiusM, 1.3 * tip.distanceTo(entry));
    shaft.lookAt(entry);
  }

  /** Where a point is now, as its nearest vertex has moved. */
  private follow(restPoint: Vector3): Vector3 {
    const rest = (vertex: number) => new Vector3().fromArray(this.tissue.restPositions, 3 * vertex);
    if (!this.pointed?.restPoint.equals(restPoint) || this.pointed.of !== this.tissue.skin) {
      const vertex = nearestVertex(this.tissue.restPositions, restPoint);
      this.pointed = { restPoint, vertex, of: this.tissue.skin };
    }
    const { vertex } = this.pointed;
    return new Vector3()
      .fromArray(this.tissue.skin.positions, 3 * vertex)
      .sub(rest(vertex))
      .add(restPoint);
  }
}

/** A dot at the trainee's mark, and a ring round it, since a screen gives no sense of size. */
function makeRuler(): Group {
  const ink = new MeshBasicMaterial({ opacity: 0.55, transparent: true, depthTest: false });
  const label = new Label("#ffffff");
  label.text = `${1000 * RULER_RADIUS_M} mm from your mark`;
  label.position.x = RULER_RADIUS_M;
  const ring = new RingGeometry(RULER_RADIUS_M - 0.0002, RULER_RADIUS_M + 0.0002, 48);
  return new Group().add(
    new Mesh(ring, ink),
    new Mesh(new RingGeometry(0, 0.0012, 12), ink),
    label,
  );
}
