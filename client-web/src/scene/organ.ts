import {
  BufferAttribute,
  BufferGeometry,
  DynamicDrawUsage,
  Group,
  Mesh,
  type MeshPhysicalMaterialParameters,
} from "three";
import type { Blend } from "../stream/playback.ts";
import { Skin } from "../stream/skin.ts";
import type { Snapshot } from "../stream/skinner.ts";
import { type Creased, woundsOf } from "../stream/wounds.ts";
import { findLevels } from "./front.ts";
import { type StrainUniforms, tissueMaterial } from "./tissue-material.ts";
import {
  layersOf,
  outerColours,
  type Sight,
  sortTriangles,
  type TissueParts,
} from "./tissue-parts.ts";

interface Looks {
  solid: Mesh;
  glass: Mesh;
}

/** Drawn just in front, since a tissue's own surface may lie in the boundary. */
const GLASS = {
  transparent: true,
  opacity: 0.2,
  depthWrite: false,
  polygonOffset: true,
  polygonOffsetFactor: -1,
};

/** The deforming body: solid or see-through, whole or with tissues hidden. */
export class Organ extends Group {
  skin = Skin.ofVertices(0);
  restPositions = new Float32Array();
  parts: TissueParts = { outer: [], inner: [], covering: 0 };
  readonly strain: StrainUniforms = { isShown: { value: false }, limit: { value: 1 } };
  private moving: Record<string, BufferAttribute> = {};
  private colours = new BufferAttribute(new Float32Array(), 3);
  /** All zero, unless the front is shown. */
  private levels = new BufferAttribute(new Float32Array(), 1);
  private shownSplit: Uint8Array | undefined;
  private readonly outside: Looks;
  private readonly tissues: Looks[];

  constructor(
    public shape: Creased,
    bodyScale: number,
  ) {
    super();
    const meshOf = (look: MeshPhysicalMaterialParameters): Mesh => {
      // Only the boundary has strains.
      const strain = look.vertexColors
        ? this.strain
        : { ...this.strain, isShown: { value: false } };
      const mesh = new Mesh(new BufferGeometry(), tissueMaterial(bodyScale, strain, look));
      // Its bounds change with every frame.
      mesh.frustumCulled = false;
      return mesh;
    };
    const looksOf = (look: MeshPhysicalMaterialParameters): Looks => {
      const [solid, glass] = [look, { ...look, ...GLASS }].map(meshOf);
      solid.castShadow = solid.receiveShadow = true;
      this.add(solid, glass);
      return { solid, glass };
    };
    this.outside = looksOf({ vertexColors: true });
    this.tissues = shape.surface.tissues.map(({ colour }) => looksOf({ color: colour }));
    this.reshape(shape);
  }

  /** Takes the surface of another epoch, which must then be revealed. The materials stay. */
  reshape(shape: Creased): void {
    this.shape = shape;
    this.restPositions = Float32Array.from(shape.surface.restPositionsM);
    const count = this.restPositions.length / 3;
    this.skin = Skin.ofVertices(count);
    this.parts = sortTriangles(shape.surface);
    this.moving = {
      position: new BufferAttribute(this.skin.positions, 3).setUsage(DynamicDrawUsage),
      normal: new BufferAttribute(this.skin.normals, 3).setUsage(DynamicDrawUsage),
      strain: new BufferAttribute(this.skin.strains, 1).setUsage(DynamicDrawUsage),
      hollow: new BufferAttribute(this.skin.hollows, 1).setUsage(DynamicDrawUsage),
    };
    this.colours = new BufferAttribute(new Float32Array(3 * count), 3);
    this.levels = new BufferAttribute(new Float32Array(count), 1);
    const attributes = {
      ...this.moving,
      restPosition: new BufferAttribute(this.restPositions, 3),
      wound: new BufferAttribute(woundsOf(shape), 3),
      color: this.colours,
      level: this.levels,
    };
    const indices = [this.parts.outer, ...this.parts.inner];
    [this.outside, ...this.tissues].forEach(({ solid, glass }, part) => {
      solid.geometry.dispose();
      solid.geometry = glass.geometry = new BufferGeometry().setIndex(indices[part]);
      solid.geometry.attributes = { ...attributes };
    });
  }

  reveal(sight: Sight): void {
    const { boundary, tissues, glassy } = layersOf(this.parts, sight);
    const choose = ({ solid, glass }: Looks, isShown: boolean, isGlass: boolean): void => {
      solid.visible = isShown && !isGlass;
      glass.visible = isShown && isGlass;
    };
    choose(this.outside, boundary, sight.seeThrough);
    this.tissues.forEach((looks, tissue) => {
      const { shell } = this.shape.surface.tissues[tissue];
      choose(
        looks,
        shell ? !sight.hidden.includes(tissue) : tissues.includes(tissue),
        shell || tissue === glassy,
      );
    });
    this.colours.copyArray(outerColours(this.shape.surface, this.parts.covering, sight.hidden));
    this.colours.needsUpdate = true;
  }

  /** Colours the boundary by an adaptive front, or with none, as usual. Says whether that is new. */
  showFront(split: Uint8Array | undefined): boolean {
    const { tree } = this.shape.surface;
    if (!tree || split === this.shownSplit) return false;
    this.shownSplit = split;
    const levels = this.levels.array as Float32Array;
    if (split) findLevels(tree, split, levels);
    else levels.fill(0);
    this.levels.needsUpdate = true;
    return true;
  }

  show({ from, to, share }: Blend<Snapshot>): void {
    this.skin.blend(from.floats, to.floats, share);
    for (const attribute of Object.values(this.moving)) attribute.needsUpdate = true;
  }
}
